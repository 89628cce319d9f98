import pytest
from pipelines import SAMPLE

from spacy_mst._errors import InputError
from spacy_mst.formats._input import read_treebank
from spacy_mst.train.treebanks._references import Reading
from spacy_mst.train.treebanks._splits import prepare_splits
from spacy_mst.train.treebanks._treebank import find_treebank

ROW = "1\t{}\t_\t_\t_\t_\t{}\t_\t_\t_\n\n"


def find(tmp_path, folder, *names):
    (tmp_path / folder).mkdir()
    for name in names:
        (tmp_path / folder / name).touch()
    return find_treebank(str(tmp_path / folder))


def texts(path, **options):
    return [sentence.spelled_text() for sentence in read_treebank(path, **options)]


@pytest.mark.parametrize(
    ("names", "sizes"),
    [
        ("de_hdt-ud-train-a-1.conllu de_hdt-ud-train-b-1.conllu de_hdt-ud-dev.conllu", (2, 1, 0)),
        ("Train.conll.gz valid.conll test.conll train.spacy notes.conllu stats.xml", (1, 1, 1)),
        ("xx_test-ud-train.conllu", (1, 0, 0)),
        ("latest.conllu device.conllu", (2, 0, 0)),
    ],
)
def test_files_are_told_apart_by_their_names(tmp_path, names, sizes):
    treebank = find(tmp_path, "data", *names.split())
    assert (len(treebank.train), len(treebank.dev), len(treebank.test)) == sizes


@pytest.mark.parametrize(
    ("folder", "name", "lang"),
    [
        ("fr_sequoia", "train.conllu", "fr"),
        ("my_data", "grc_perseus-ud-train.conllu", "grc"),
        ("data", "no_nynorsk-ud-train.conllu", "nn"),
        ("data", "wo_wtb-ud-train.conllu", "xx"),
        ("data", "train.conllu", None),
    ],
)
def test_the_language_is_in_a_name(tmp_path, folder, name, lang):
    assert find(tmp_path, folder, name).lang == lang
    assert find_treebank(str(tmp_path / folder / name)).lang == lang


@pytest.mark.parametrize(
    ("name", "message"), [("cs_pud-ud-test.conllu", "no training file"), ("a.txt", "no treebank")]
)
def test_a_folder_must_have_training_data(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        find(tmp_path, "data", name)


def test_held_out_sentences_are_not_trained_on(tmp_path):
    files = [SAMPLE / "train.conllu", SAMPLE / "dev.conllu"]
    train, dev, report = prepare_splits(files, [], tmp_path, Reading())
    assert sorted(texts(train) + texts(dev)) == sorted(texts(files[0]) + texts(files[1]))
    assert len(texts(dev)) == 20
    assert "20 of the 200 sentences" in report[0]


def test_only_annotated_sentences_are_held_out_and_any_encoding_survives(tmp_path):
    source = tmp_path / "source"
    annotated = (ROW.format("è", 0) + ROW.format("é", 0)).replace("0\t_", "0\troot")
    source.write_text(annotated + ROW.format("ü", "_") * 30 + "1\tbroken", "cp1252")
    train, dev, report = prepare_splits([source], [], tmp_path, Reading("cp1252", skip_broken=True))
    assert texts(dev, encoding="cp1252") == ["é"]
    assert texts(train, encoding="cp1252") == ["è"] + ["ü"] * 30
    assert "skipped: 1" in report[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ROW.format("_", 0) * 3 + ROW.format(".", 0),
            "words are withheld.*clone the treebank's repo",
        ),
        (ROW.format("a", "_") * 3, "no word has a HEAD"),
        (ROW.format("a", 0).replace("0\t_", "0\troot") * 2, "too few"),
        ("", "no sentences"),
    ],
)
def test_a_file_that_cannot_teach_is_refused(tmp_path, text, message):
    (tmp_path / "source").write_text(text)
    with pytest.raises(InputError, match=f"source.*{message}"):
        prepare_splits([tmp_path / "source"], [], tmp_path, Reading())


def test_a_folder_that_is_named_like_uds_gets_no_address(tmp_path):
    (folder := tmp_path / "UD_Nahuatl-Fieldnotes").mkdir()
    (folder / "train.conllu").touch()
    assert find_treebank(folder).credit.source == {"name": "UD Nahuatl-Fieldnotes"}
