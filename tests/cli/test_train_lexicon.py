"""`spacy mst train --lexicon`, on a language whose new words show neither their UPOS nor lemma."""

import gzip
import random
import shutil

import pytest
import spacy
from pipelines import SAMPLE, train
from teachers import SMALL_TABLES

from spacy_mst import evaluate_pipeline, train_pipeline
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._word_list import read_word_list

QUICK = SMALL_TABLES | {"training.max_steps": 30, "training.eval_frequency": 30}
FLAGS = [word for name, value in QUICK.items() for word in (f"--{name}", value)]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """A treebank, and a lexicon that has another name for ADJ and no "+" before a verb's lemma."""
    folder, chance, entries = tmp_path_factory.mktemp("lexicon"), random.Random(0), []
    for split, size in ("train", 150), ("dev", 10), ("test", 40):
        rows = []
        for number in [1, 2, 3, 4] * size:
            form, lemma = ("".join(chance.choices("abcdefghik", k=7)) for _ in range(2))
            upos = chance.choice(["NOUN", "VERB", "ADJ"])
            entries.append(f"{form}\t{lemma}\t{upos.replace('ADJ', 'A')}\t_\t_\n")
            arc = ("0", "root") if number == 1 else ("1", "obj")
            row = number, form, "+" * (upos == "VERB") + lemma, upos, "_", "_", *arc, "_", "_"
            rows.append("\t".join(map(str, row)) + "\n" * (1 + number // 4))
        (folder / f"{split}.conllu").write_text("".join(rows))
    (folder / "words.tsv.gz").write_bytes(gzip.compress("".join(entries).encode()))
    return folder


def scores(nlp, data):
    found = evaluate_pipeline(nlp, data / "test.conllu")
    return found["pos_acc"], found["lemma_acc"]


def test_it_is_learned_saved_and_kept_in_further_training(mst, data, tmp_path):
    assert max(scores(train_pipeline(data, tmp_path / "alone", overrides=QUICK), data)) < 0.5
    lexicon = shutil.copy(data / "words.tsv.gz", tmp_path / "$words.gz")
    report = mst("train", data, "-o", tmp_path / "out", "--lexicon", lexicon, *FLAGS).stdout
    assert "800 entries" in report
    lexicon.unlink()
    nlp = spacy.load(tmp_path / "out" / "model-best")
    assert min(scores(nlp, data)) > 0.95
    assert nlp.meta["sources"][-1] == {"name": "$words.gz"}
    later = train_pipeline(data, tmp_path / "later", from_model=nlp.path, overrides=QUICK)
    assert min(scores(later, data)) > 0.95


def test_a_config_takes_it(data, tmp_path):
    paths = {f"paths.{split}": str(data / f"{split}.conllu") for split in ("train", "dev")}
    model = train("fast", tmp_path, paths | {"paths.lexicon": str(data / "words.tsv.gz")})
    assert min(scores(model, data)) > 0.95


def test_a_misleading_one_is_not_believed(nlp, tmp_path):
    rows = [line.split("\t") for f in SAMPLE.glob("*.conllu") for line in f.open(encoding="utf-8")]
    forms, chance = sorted({row[1] for row in rows if row[0].isdigit()}), random.Random(0)
    lines = [f"{form}\t{chance.choice(forms)}\t{chance.choice('ABC')}\t_\t_\n" for form in forms]
    (tmp_path / "noise").write_text("".join(lines), encoding="utf-8")
    misled = train_pipeline(SAMPLE, tmp_path / "out", lexicon=tmp_path / "noise", overrides=QUICK)
    assert scores(misled, SAMPLE) == pytest.approx(scores(nlp, SAMPLE), abs=0.04)


@pytest.mark.parametrize("n_wrong", [0, 5])
def test_entries_for_new_words_hold_in_the_columns_that_shared_words_bear_out(tmp_path, n_wrong):
    entries = [
        "larvae larva NOUN NNS Number=Plur",
        "swore take~an~oath VERB VBD _",
        "oft _ ADV _ _",
    ]
    nouns = sorted(
        {
            row[1]
            for s in read_treebank(SAMPLE / "train.conllu")
            for row in s.words
            if row[4] == "NNS"
        }
    )
    entries += [f"{form} {form[::-1]} NOUN NNS Number=Plur" for form in nouns[:n_wrong]]
    (tmp_path / "words").write_text(
        "\n".join(entries).replace(" ", "\t").replace("~", " "), encoding="utf-8"
    )
    nlp = train_pipeline(SAMPLE, tmp_path / "out", lexicon=tmp_path / "words", overrides=QUICK)
    doc = nlp("The oft swore will larvae it.")
    assert [doc[1].pos_, doc[2].tag_, doc[4].tag_] == ["ADV", "VBD", "NNS"]
    assert str(doc[4].morph) == "Number=Plur"
    assert (doc[2].lemma_ == "take an oath") == (n_wrong == 0)
    assert doc[4].lemma_ == "larva" or n_wrong


def test_a_spreadsheet_reads_like_a_clean_file(tmp_path):
    text = "Form\tLemma\tUPOS\tXPOS\tFEATS\r\n# Note\r\n\t\t\t\t\r\né \t\tX\t_\t\r\n#\t#\tSYM\t_\t_"
    text += '\r\n"a""b"\t"a"\t"X"\t"_"\t"_"\t\r\n"\t"\tPUNCT\t_\t_'
    (tmp_path / "words").write_bytes(text.encode("utf-8-sig"))
    entries = list(read_word_list(tmp_path / "words", None))
    assert entries == [
        ("é", "", "X", "", ""),
        ("#", "#", "SYM", "", ""),
        ('a"b', "a", "X", "", ""),
        ('"', '"', "PUNCT", "", ""),
    ]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"a\ta\tX\t_\t_\n\nb b X _ _\n", [], "words, line 3: a lexicon has five columns"),
        (b"\ta\tX\t_\t_\n", [], "words, line 1: FORM is empty"),
        (b"a\ta\tX\t_\t_\n\xe9\ta\tX\t_\t_\n", [], "words, line 2: this is not UTF-8 text"),
        (b"Lemma\tForm\tUPOS\tXPOS\tFEATS\n", [], "line 1: the columns must be FORM, LEMMA"),
        (b"Form\tLemma\tFEATS\tUPOS\tXPOS\n", [], "line 1: the columns must be FORM, LEMMA"),
        (b"\n", [], "words, line 1: there are no entries"),
        (b"", ["--config", "given_tags"], "is for a config with mst_tagger"),
        (b"", ["--paths.lexicon", "words"], "Use --lexicon"),
    ],
)
def test_a_fault_is_named_before_training(mst, tmp_path, content, options, message):
    (tmp_path / "words").write_bytes(content)
    arguments = "train", SAMPLE, "-o", tmp_path / "out", "--lexicon", tmp_path / "words", *options
    assert message in mst(*arguments, exit_code=1).stderr
    assert not (tmp_path / "out").exists()
