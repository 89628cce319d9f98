"""The names that `spacy_mst` exports."""

import json
import re
import subprocess
import sys
from importlib.metadata import version

import pytest
import spacy
from pipelines import ROOT, SAMPLE

import spacy_mst
from spacy_mst import evaluate_pipeline, train_pipeline

GOLD = SAMPLE / "test.conllu"
QUICK = {"training.max_steps": 10, "components.mst_parser.model.bits": 17}


def run_python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_importing_loads_neither_spacy_nor_numba():
    code = "import sys, spacy_mst; print(*{'spacy', 'numba', 'numpy'} & set(sys.modules))"
    assert run_python("-c", code).split() == []


def test_the_classes_are_those_of_a_pipeline(nlp):
    assert type(nlp.tokenizer) is spacy_mst.MSTTokenizer
    components = [spacy_mst.MSTTagger, spacy_mst.MSTLemmatizer, spacy_mst.MSTParser]
    assert [type(component) for _, component in nlp.pipeline] == components
    [tree] = nlp.get_pipe("mst_parser").k_best(nlp("Mary left."), 1)
    assert type(tree) is spacy_mst.Tree


def test_the_reference_has_each_name_that_is_exported():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in spacy_mst.__all__:
        assert getattr(spacy_mst, name)
        assert f"`{name}`" in reference
    assert not hasattr(spacy_mst, "Parser")


def test_the_package_and_the_changelog_have_one_version():
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    newest = re.search(r"^## (\S+)", changelog, re.MULTILINE)[1]
    assert spacy_mst.__version__ == version("spacy-mst") == newest


def test_training_gives_the_pipeline_that_the_command_gives(tmp_path, capsys):
    flags = [word for name, value in QUICK.items() for word in (f"--{name}", value)]
    run_python("-m", "spacy", "mst", "train", SAMPLE, "-o", tmp_path / "command", *flags)
    overrides = QUICK | {"paths.dev": SAMPLE / "dev.conllu"}
    nlp = train_pipeline(SAMPLE, tmp_path / "function", overrides=overrides)
    assert "paths.dev" in overrides
    assert "Test scores from raw text" in capsys.readouterr().out
    assert nlp.path == tmp_path / "function" / "model-best"
    other = spacy.load(tmp_path / "command" / "model-best")
    for name, component in nlp.pipeline:
        assert component.to_bytes() == other.get_pipe(name).to_bytes()
    assert nlp.meta["performance"]["dep_las"] == pytest.approx(other.meta["performance"]["dep_las"])
    assert nlp.meta["requirements"] == [f"spacy-mst>={spacy_mst.__version__}"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"config": "quick"}, "Choose from"),
        ({"release": "2.5"}, "is for a UD name"),
        ({"overrides": {"nlp.lang": "wo"}}, "no language 'wo'"),
        ({"overrides": {"absent.setting": 1}}, "absent"),
        ({"overrides": {"training.max_steps": "many"}}, "max_steps"),
        ({"overrides": {"paths.vectors": ROOT / "absent"}}, "absent"),
    ],
)
def test_training_raises_where_the_command_exits(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        train_pipeline(SAMPLE, tmp_path, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_pipeline_its_folder_and_the_command_get_the_same_scores(nlp, default_model):
    printed = run_python("-m", "spacy", "mst", "evaluate", default_model, GOLD, "-o", "-")
    scores = evaluate_pipeline(nlp, GOLD)
    assert scores == evaluate_pipeline(default_model, str(GOLD)) == json.loads(printed)


def test_evaluation_obeys_overrides_or_refuses_them(nlp, default_model):
    one_head = {"components.mst_parser.model.max_heads": 1}
    pruned = evaluate_pipeline(default_model, GOLD, overrides=one_head)
    assert pruned["dep_uas"] < evaluate_pipeline(nlp, GOLD)["dep_uas"]
    with pytest.raises(ValueError, match="takes no overrides"):
        evaluate_pipeline(nlp, GOLD, overrides=one_head)
    for options in {"overrides": one_head}, {"given_tags": True}:
        with pytest.raises(ValueError, match="not a parsed file"):
            evaluate_pipeline(GOLD, GOLD, **options)


def test_evaluation_needs_a_parser():
    with pytest.raises(ValueError, match="has no parser"):
        evaluate_pipeline(spacy.blank("en"), GOLD)
