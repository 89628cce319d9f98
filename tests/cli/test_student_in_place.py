"""A student in the place of its teacher, in an application that does not change."""

import json
import os
import shlex
import subprocess
import sys
import zipfile
from importlib import metadata

import application
import numpy as np
import pytest
import spacy
from filelock import FileLock
from networks import STOCK
from pipelines import ROOT, SAMPLE, SMALL_NETWORK
from spacy.language import Language
from spacy.training import Example
from spacy.util import fix_random_seed
from teachers import QUICK, SMALL_TABLES, STEPS, fit_stock, flags, sample_paragraphs

from spacy_mst import distill_pipeline, parse_columns
from spacy_mst.parse import _steps
from spacy_mst.train import _packaging

PARAGRAPHS = sample_paragraphs()
CODE = application.__file__


@pytest.fixture
def text(tmp_path):
    (tmp_path / "text.txt").write_text("\n\n".join(PARAGRAPHS), encoding="utf-8")
    return tmp_path / "text.txt"


def run_python(*arguments, path=()):
    """Run Python in a new process, which has not imported the application."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [ROOT / "tests", *path]))}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def folder(shared_folder):
    """A folder with the application's `teacher`, and its student as `out/model-best`."""
    folder = shared_folder / "application"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "printed").exists():
            folder.mkdir(exist_ok=True)
            fix_random_seed(0)
            application.save_pipeline(folder / "teacher")
            with (folder / "tickets.jsonl").open("w", encoding="utf-8") as file:
                for number, paragraph in enumerate(PARAGRAPHS):
                    call = f"She has the book. He called 555-{number:04} about Zorblax Pro."
                    print(json.dumps({"text": f"Hello,\n\n{paragraph}\r\n\r\n{call}"}), file=file)
            settings = SMALL_NETWORK | SMALL_TABLES | dict.fromkeys(STEPS, 150)
            result = run_python(
                *("-m", "spacy", "mst", "distill", folder / "teacher", folder / "tickets.jsonl"),
                *("-o", folder / "out", "--code", CODE, "--package", "--workers", 2),
                *flags(settings | {"components.parser.threads": 2}),
            )
            assert result.returncode == 0, result.stderr
            (folder / "printed").write_text(result.stdout, "utf-8")
    return folder


@pytest.fixture
def student(folder):
    return folder / "out" / "model-best"


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_application_runs_with_only_the_path_changed(folder, student):
    expected = application.run(folder / "teacher")
    assert expected["whole"]["by rules"] == [("555-0199", "PHONE"), ("Zorblax Pro", "PRODUCT")]
    assert (expected["whole"]["brands"], expected["whole"]["own"]) == (["zorb"], (1, ["12"]))
    assert expected["matches"] == [(1, 4), ([1, 0],)]
    assert expected["enable", "ner"] == (set(), ["She"])
    assert expected["enable", "tok2vec", "parser"] == ({"DEP", "SENT_START"}, [])
    assert application.run(student) == expected


def test_rules_are_copied_and_not_learned(student):
    nlp = spacy.load(student)
    assert nlp.get_pipe("ner").labels == ("NAME",)
    assert not any("BRAND" in label for label in nlp.get_pipe("tagger").labels)
    # The one for "he" came before spaCy's closing two, and so is learned.
    assert len(nlp.get_pipe("attribute_ruler").patterns) == 3
    assert nlp("He left.")[0].lemma_ == "he"
    assert "0001" not in (student / "vocab" / "strings.json").read_text("utf-8")


def test_settings_go_by_the_teachers_names(student):
    assert spacy.load(student).get_pipe("parser").threads == 2
    nlp = spacy.load(student, config={"components.tagger.threads": 3})
    assert nlp.get_pipe("tagger").threads == 3
    nlp = spacy.load(student, config={"components.ner.factory": "ner"})
    assert nlp("She left.").ents[0].text == "She"


@pytest.mark.parametrize(
    ("name", "needed"),
    [
        ("parser", ["tok2vec", "tagger"]),
        ("lemmatizer", ["tok2vec", "tagger"]),
        ("ner", ["tok2vec"]),
    ],
)
def test_a_component_gives_the_same_without_those_that_it_needs(student, tmp_path, name, needed):
    def results(nlp):
        docs = nlp.pipe(["", *PARAGRAPHS[:9], " "])
        return [doc.to_array(["HEAD", "DEP", "LEMMA", "ENT_TYPE"]).tolist() for doc in docs]

    unused = set(spacy.load(student).component_names) - {name, *needed}
    whole = spacy.load(student, exclude=unused)
    expected, sourcing = results(whole), spacy.blank("en")
    sourcing.add_pipe("tok2vec").initialize(lambda: [Example(whole("A"), whole("A"))])
    sourcing.add_pipe(name, source=whole)
    for nlp in (
        spacy.load(student, exclude=unused, disable=needed),
        spacy.load(student, exclude=[*unused, *needed]),
        spacy.load(student, exclude=[*unused, needed[-1]]),
        sourcing,
    ):
        assert results(nlp) == expected
        assert not nlp("She left.").has_annotation("TAG")
        nlp.to_disk(tmp_path)
        assert results(spacy.load(tmp_path)) == expected
    whole.to_disk(tmp_path)
    assert not (tmp_path / name / "needs").exists()


def test_a_student_of_ours_alone_needs_no_docs_for_tables(student):
    own = ["tok2vec", "tagger", "morphologizer", "parser"]
    nlp = spacy.load(student, exclude=set(spacy.load(student).component_names) - set(own))
    assert len(_steps._own_pipes(nlp)) == 3
    heads = next(parse_columns(nlp, PARAGRAPHS[:9]))["head"].tolist()
    nlp.disable_pipe("tok2vec")
    assert next(parse_columns(nlp, PARAGRAPHS[:9]))["head"].tolist() == heads


def test_the_report_is_on_whole_records(folder, student):
    printed, agreement = (folder / "printed").read_text("utf-8"), spacy.load(student).meta
    copied = "senter, attribute_ruler, entity_ruler, textcat, root_counter, pattern_finder"
    assert f"Copied from the teacher: {copied}\n  'textcat' has its own copy of" in printed
    assert "Not carried over" not in printed
    assert "Words per second  One call, ms\nTeacher" in printed
    for title, score in agreement["agreement"].items():
        assert f"{title:<20}{100 * score:>7.2f}" in printed


def test_the_wheel_has_the_code_and_loads_beside_the_applications_own(folder, tmp_path):
    [wheel] = folder.glob("out/*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path)
    use = "import spacy; print(spacy.load('en_pipeline_mst')('She has the book.')._.n_roots)"
    for before in "", "import application; ":
        result = run_python("-c", before + use, path=[tmp_path])
        assert result.stdout == "1\n", result.stderr
    lines = (folder / "printed").read_text("utf-8").partition("To install it:\n")[2].splitlines()
    assert shlex.split(lines[0]) == ["pip", "install", _packaging._own_source(), str(wheel)]
    assert lines[1] == "spacy mst compile en_pipeline_mst"


@pytest.mark.parametrize("command", ["compile", "evaluate", "train", "cross-validate"])
def test_commands_take_the_code(student, tmp_path, command):
    training = ["--from", student, "-o", tmp_path, "--training.max_steps", 2]
    arguments = {
        "compile": [student],
        "evaluate": [student, SAMPLE / "dev.conllu"],
        "train": [SAMPLE, *training],
        "cross-validate": [SAMPLE / "dev.conllu", *training, "--folds", 2, "--workers", 2],
    }[command]
    if command == "compile":
        assert (
            "name the file with --code" in run_python("-m", "spacy", "mst", command, student).stderr
        )
    result = run_python("-m", "spacy", "mst", command, *arguments, "--code", CODE)
    assert result.returncode == 0, result.stderr
    if command == "train":
        before, after = (
            spacy.load(path)(application.TEXT) for path in (student, tmp_path / "model-best")
        )
        assert (after.cats, after._.n_roots) == (before.cats, 1)
        assert "PHONE" in [entity.label_ for entity in after.ents]
        assert "numpy>=1" in spacy.util.get_model_meta(tmp_path / "model-best")["requirements"]


@pytest.mark.parametrize(
    ("record", "source"),
    [
        ({"url": ROOT.as_uri(), "dir_info": {"editable": True}}, f"spacy-mst @ {ROOT.as_uri()}"),
        (
            {"url": "https://example.org/m.git", "subdirectory": "py"}
            | {"vcs_info": {"vcs": "git", "commit_id": "abc"}},
            "spacy-mst @ git+https://example.org/m.git@abc#subdirectory=py",
        ),
        ({"url": (ROOT / "deleted.whl").as_uri(), "archive_info": {}}, "SPACY_MST"),
        (None, "SPACY_MST"),
    ],
)
def test_pip_is_never_sent_to_an_index_for_us(record, source, tmp_path, monkeypatch, capsys):
    if record:
        (tmp_path / "direct_url.json").write_text(json.dumps(record))
    nlp = spacy.blank("en")
    monkeypatch.setattr(
        metadata, "distributions", lambda name: [metadata.Distribution.at(tmp_path)]
    )
    _packaging.say_how_to_use(nlp, tmp_path, tmp_path / "x-1.whl", "text.txt", None)
    assert shlex.split(capsys.readouterr().out.splitlines()[2])[:3] == ["pip", "install", source]


@Language.component("hashtag_merger")
def merge_hashtags(doc):
    """It declares nothing, although it merges tokens and sets entities."""
    with doc.retokenize() as retokenizer:
        for token in doc[:-1]:
            if token.text == "#":
                retokenizer.merge(doc[token.i : token.i + 2], {"ENT_TYPE": "TAG", "ENT_IOB": 3})
    return doc


def test_components_before_the_parser_shape_the_labels_but_teach_no_entities(
    stock_teacher, tmp_path
):
    teacher = spacy.load(stock_teacher)
    teacher.add_pipe("hashtag_merger", first=True)
    teacher.to_disk(tmp_path / "teacher")
    (tmp_path / "text.txt").write_text("\n\n".join(f"{own} #fun" for own in PARAGRAPHS), "utf-8")
    student = distill_pipeline(
        tmp_path / "teacher",
        tmp_path / "text.txt",
        tmp_path / "out",
        overrides=SMALL_NETWORK | QUICK,
    )
    assert student.pipe_names == teacher.pipe_names
    assert student.get_pipe("ner").labels == ("NAME",)
    assert ("#joy", "TAG") in [(own.text, own.label_) for own in student("It is. #joy").ents]


def test_vectors_come_along_or_their_readers_are_named(text, tmp_path, capsys):
    teacher = spacy.blank("en")
    for number, word in enumerate(["dog", "cat", "the"]):
        teacher.vocab.set_vector(word, np.arange(4, dtype=np.float32) - number)
    teacher.add_pipe("parser", "trees", config={"model": {"tok2vec": STOCK}, "min_action_freq": 1})
    teacher.add_pipe("tagger", config={"model": {"tok2vec": STOCK}})
    teacher.add_pipe("ner", config={"model": {"tok2vec": STOCK | {"pretrained_vectors": True}}})
    teacher.meta["requirements"] = ["spacy_transformers>=1", "own-rules==2"]
    fit_stock(teacher).to_disk(tmp_path / "teacher")

    def distill(**overrides):
        options = {"config": "fast", "overrides": QUICK | overrides}
        return distill_pipeline(tmp_path / "teacher", text, tmp_path / "out", **options)

    student = distill()
    assert student.pipe_names == ["tagger", "trees", "ner"]  # Our parser reads tags.
    assert student.meta["requirements"][1:] == ["own-rules==2"]
    ours, theirs = (nlp("dog cat") for nlp in (student, teacher))
    assert ours[0].similarity(ours[1]) == theirs[0].similarity(theirs[1]) != 0
    for paragraph in PARAGRAPHS[:5]:
        ours, theirs = (nlp(paragraph, disable=["trees"]).ents for nlp in (student, teacher))
        assert str(ours) == str(theirs)
    other = spacy.blank("en")
    other.vocab.set_vector("dog", np.ones(2, np.float32))
    other.to_disk(tmp_path / "other")
    assert "ner" not in distill(**{"paths.vectors": tmp_path / "other"}).pipe_names
    assert "Not carried over: 'ner', since it reads the teacher's word" in capsys.readouterr().out


def test_the_decoder_follows_the_teachers_trees(text, tmp_path):
    def decoder(step, **overrides):
        teacher = spacy.blank("en")
        teacher.add_pipe("chain_parser", "parser", config={"step": step})
        teacher.to_disk(tmp_path / "teacher")
        quick = {"training.max_steps": 2, "components.parser.model.bits": 17}
        options = {"config": "fast", "overrides": quick | overrides}
        student = distill_pipeline(tmp_path / "teacher", text, tmp_path / "out", **options)
        return student.get_pipe_config("parser")["decoder"]

    assert decoder(1) == "eisner"
    assert decoder(1, **{"components.parser.decoder": "dual"}) == "dual"
    assert decoder(1, **{"components.parser.max_changes": 5}) == "hill_climb"
    assert decoder(2) == "hill_climb"


@Language.factory("chain_parser", assigns=["token.dep", "token.head"])
def make_chain_parser(nlp, name, step):
    def parse(doc):
        for token in doc:
            token.head = doc[min(token.i + step, len(doc) - 1)]
            token.dep_ = "ROOT" if token.head == token else "dep"
        return doc

    return parse
