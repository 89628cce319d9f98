import errno
import json
import shlex
import shutil
import zipfile
from unittest.mock import DEFAULT, Mock

import pytest
import spacy
from ud_server import archive, sample_files

from spacy_mst import MSTParser
from spacy_mst.train import _checkpoints

QUICK = "--training.max_steps 10 --components.mst_parser.model.bits 17"


@pytest.fixture(autouse=True)
def quick(monkeypatch, tmp_path):
    monkeypatch.setenv("SPACY_CONFIG_OVERRIDES", QUICK)
    monkeypatch.chdir(tmp_path)


def test_a_name_becomes_a_scored_and_credited_pipeline(mst, ud, gold, tmp_path):
    ud.publish(archive(sample_files()))
    output = tmp_path / "Anne's; out"
    report = mst(
        "train", "English-Sample", "-o", output, "--components.mst_parser.threads", 2
    ).stdout
    assert {path.name for path in output.iterdir()} == {"model-best", "model-last"}
    model = output / "model-best"
    nlp = spacy.load(model)
    assert (nlp.lang, nlp.get_pipe_config("mst_parser")["threads"]) == ("en", 2)
    assert nlp.config["training"]["max_steps"] == 10
    assert nlp.meta["license"] == "CC BY-SA 4.0"
    assert nlp.meta["sources"][0]["name"] == "UD English-Sample r2.18"
    assert (model / "LICENSES_SOURCES").read_text() == "The terms."
    assert mst("evaluate", model, gold, "--raw-text").stdout in report
    scores = json.loads(mst("evaluate", model, gold, "--raw-text", "-o", "-").stdout)
    assert nlp.meta["performance"]["dep_las"] == pytest.approx(scores["dep_las"])
    assert shlex.split(report.splitlines()[-1])[:4] == ["spacy", "mst", "parse", str(model)]


def test_a_lone_file_and_a_config_file(mst, gold, tmp_path):
    (tmp_path / "mine.conllu").write_text(gold.read_text("utf-8").replace("the", "thé"), "cp1252")
    mst("init-config", "given_tags", "my.cfg")
    options = "--config", "my.cfg", "--encoding", "cp1252", "--nlp.lang", "da"
    report = mst("train", "mine.conllu", "-o", "out", *options).stdout
    assert "2 of the 25 sentences are held out" in report
    assert "Test scores" not in report
    nlp = spacy.load("out/model-best")
    assert (nlp.lang, nlp.pipe_names, nlp.meta["sources"]) == ("da", ["mst_parser"], [])


def test_a_parser_alone_is_scored_with_given_tags_and_packaged(mst, gold, tmp_path):
    report = mst("train", gold.parent, "-o", "out", "--config", "given_tags", "--package").stdout
    assert "with the given words and tags" in report
    wheel = zipfile.ZipFile(tmp_path / "out" / "xx_mst-0.1.0-py3-none-any.whl")
    meta = json.loads(wheel.read("xx_mst/meta.json"))
    assert meta["performance"]["tag_acc"] == 1
    assert [name.partition(">=")[0] for name in meta["requirements"]] == ["spacy-mst"]


@pytest.mark.parametrize("name", ["2017", "true", "${a} $b %c"])
def test_a_files_name_stays_text(mst, gold, name):
    shutil.copy(gold, name)
    report = mst("train", name, "-o", "out", "--config", "given_tags", "--paths.dev", gold).stdout
    assert f"Training: {name}\n" in report
    assert spacy.load("out/model-best").get_pipe("mst_parser").labels[2:]


def test_an_earlier_pipeline_stays_until_training_ends(mst, gold, tmp_path, monkeypatch):
    old = tmp_path / "out" / "model-best" / "old"
    old.parent.mkdir(parents=True)
    old.touch()
    arguments = "train", gold, "-o", "out", "--config", "given_tags"
    with monkeypatch.context() as patch:
        patch.setattr(spacy.training.loop, "update_meta", Mock(side_effect=KeyboardInterrupt))
        mst(*arguments, exit_code=130)
    assert old.exists()
    mst(*arguments)
    assert not old.exists()
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"model-best", "model-last"}


@pytest.mark.parametrize(
    ("failure", "exit_code"),
    [(KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space left on device"), 1)],
)
@pytest.mark.parametrize("failing", ["saving the best", "copying it to the last"])
def test_a_checkpoint_that_fails_leaves_whole_pipelines(
    mst, gold, tmp_path, monkeypatch, failure, exit_code, failing
):
    to_disk, copytree = Mock(wraps=MSTParser.to_disk), Mock(wraps=shutil.copytree)
    (to_disk if failing == "saving the best" else copytree).side_effect = [DEFAULT, failure]
    monkeypatch.setattr(MSTParser, "to_disk", lambda *args, **options: to_disk(*args, **options))
    monkeypatch.setattr(_checkpoints, "shutil", Mock(copytree=copytree))
    options = "--config", "given_tags", "--training.eval_frequency", 10
    result = mst("train", gold.parent, "-o", "out", *options, exit_code=exit_code)
    left = sorted((tmp_path / "out" / "unfinished").iterdir())
    assert [folder.name for folder in left] == ["model-best", "model-last"]
    assert all(spacy.load(folder).get_pipe("mst_parser").labels[2:] for folder in left)
    if exit_code == 1:
        assert "cannot write: No space left on device. The best pipeline so far is" in result.stderr


@pytest.mark.parametrize("split", ["train", "dev", "test"])
def test_any_broken_file_is_found_before_training(mst, gold, tmp_path, split):
    folder = shutil.copytree(gold.parent, tmp_path / "data")
    (folder / f"{split}.conllu").write_text("# text = a\n1\tbroken\n")
    assert f"{split}.conllu, line 2" in mst("train", folder, "-o", "out", exit_code=1).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--config", "quick"], "Choose from"),
        (["--paths.train", "other.conllu"], "leave out --paths.train"),
        (["--paths.dev", "absent.conllu"], "absent.conllu"),
        (["--components.mst_parser.decoder", "guess"], "guess"),
        (["--nlp.lang", "wo"], "no language 'wo'. Use --nlp.lang xx"),
        (["--training.patience", "many"], "patience"),
        (["--absent.setting", "1"], "absent -> setting"),
        (["--training.patience", "${absent.steps}"], "absent"),
        (["--corpora.train.path", "other.conllu"], "must have path"),
        (["--corpora.train.@readers", "spacy.Corpus.v1"], "must use the reader"),
    ],
)
def test_misuse_is_explained(mst, gold, options, message):
    assert message in mst("train", gold, "-o", "out", *options, exit_code=1).stderr
