import hashlib
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest
import srsly
from teachers import sample_paragraphs
from ud_server import archive, sample_files
from weasel.cli.run import project_run

ROOT = Path(__file__).parent.parent
QUICK_TRAINING = "--training.max_steps 20 --components.mst_parser.model.bits 17"
SPLITS = ("train", "dev", "test")


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A copy of the project in which the sample, at file URLs, stands for English-EWT."""
    monkeypatch.setenv("SPACY_CONFIG_OVERRIDES", QUICK_TRAINING)
    for folder in ("scripts", "configs", "assets/sample"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    config = srsly.read_yaml(ROOT / "project.yml")
    for asset, split in zip(config["assets"], SPLITS, strict=True):
        source = tmp_path / "assets" / "sample" / f"{split}.conllu"
        asset.update(url=source.as_uri(), checksum=hashlib.md5(source.read_bytes()).hexdigest())
    # Building a wheel would download its build tools.
    package = next(command for command in config["commands"] if command["name"] == "package")
    package["script"][-1] = package["script"][-1].replace("--build wheel", "--build none")
    srsly.write_yaml(tmp_path / "project.yml", config)
    return tmp_path


def run(project, name, **variables):
    project_run(project, name, overrides={f"vars.{k}": value for k, value in variables.items()})


def packaged_meta(project):
    [path] = (project / "packages").glob("*/meta.json")
    return srsly.read_json(path)


@pytest.fixture(params=["posix", "windows"])
def splitting(request, monkeypatch):
    """The runner splits a command in another way on Windows."""
    monkeypatch.setattr("weasel.util.commands.is_windows", request.param == "windows")


@pytest.mark.usefixtures("splitting")
def test_all_ends_in_a_package_with_scores_and_credit(project):
    run(project, "all", config="configs/given_tags.cfg", lang="xx")
    meta = packaged_meta(project)
    assert meta["lang"] == "xx"
    assert meta["requirements"][0] == f"spacy-mst>={version('spacy-mst')}"
    scores = srsly.read_json(project / "metrics" / "test.json")
    assert meta["performance"]["dep_las"] == pytest.approx(scores["dep_las"])
    assert (meta["license"], meta["sources"][0]["name"]) == ("CC BY-SA 4.0", "UD English-EWT r2.16")


def test_all_takes_a_ud_name_and_does_not_train_twice(project, ud, capfd):
    files = {name.replace("en_", "da_"): text for name, text in sample_files().items()}
    del files["da_sample-ud-dev.conllu"]
    ud.publish(archive(files), "2.10")
    variables = {"source": "English-Sample", "release": "r2.10", "config": "configs/given_tags.cfg"}
    run(project, "all", **variables)
    meta = packaged_meta(project)
    assert (meta["lang"], meta["sources"][0]["name"]) == ("da", "UD English-Sample r2.10")
    assert "held out" in capfd.readouterr().out
    run(project, "convert", **variables)
    run(project, "train", **variables)
    assert "Saved pipeline" not in capfd.readouterr().out


@pytest.mark.usefixtures("splitting")
def test_a_users_treebank_gets_only_the_users_credit(project, given_tags_model):
    own = project / "my own.conllu"
    own.write_text("1\tHej\t_\tINTJ\t_\t_\t0\troot\t_\t_\n")
    run(project, "convert", train=own.name, dev=own.name)
    shutil.copytree(given_tags_model, project / "training" / "pipeline" / "model-best")
    assert "name" not in srsly.read_json(project / "corpus" / "treebank.json")
    srsly.write_json(project / "training" / "pipeline" / "treebank.json", {"author": "Anne"})
    srsly.write_json(project / "metrics" / "test.json", {"dep_las": 0.5})
    run(project, "package", treebank="Anne's trees; v2", treebank_license="MIT")
    meta = packaged_meta(project)
    assert meta["sources"] == [{"name": "Anne's trees; v2", "license": "MIT", "author": "Anne"}]
    assert meta["license"] == "MIT"


@pytest.mark.usefixtures("splitting")
def test_the_papers_benchmark_gets_its_arguments_whole(project):
    (project / "benchmarks").mkdir()
    (project / "benchmarks" / "papers.py").write_text(
        "import json, sys; json.dump(sys.argv[1:], open('arguments', 'w'))"
    )
    run(project, "compare", train="Anne's trees.conllu", dev="d", test="t")
    expected = ["--train", "Anne's trees.conllu", "--dev", "d", "--test", "t", "--lang", "en"]
    assert srsly.read_json(project / "arguments") == expected


@pytest.mark.parametrize("damaged", ["assets/en_ewt-ud-train.conllu", "assets/sample/train.conllu"])
def test_a_wrong_checksum_stops_the_workflow(project, capfd, damaged):
    (project / damaged).write_text("not the treebank")
    with pytest.raises(SystemExit):
        run(project, "all")
    assert "wrong checksum" in capfd.readouterr().err
    assert (project / "assets/en_ewt-ud-train.conllu").exists() == ("ewt" in damaged)


def test_distill_ends_in_a_package_that_credits_treebank_and_teacher(project, capfd):
    text = project / "my text.txt"
    variables = {"text": text.name, "teacher_config": "configs/fast.cfg", "student_config": "fast"}
    with pytest.raises(SystemExit):
        run(project, "distill", **variables)
    assert "my text.txt does not exist" in capfd.readouterr().err
    assert not (project / "training" / "teacher").exists()
    text.write_text("\n\n".join(sample_paragraphs() + sample_paragraphs("test")[:3]), "utf-8")
    run(project, "distill", **variables)
    assert "dev or test text: 3\n" in capfd.readouterr().out
    meta = packaged_meta(project)
    assert [source["name"] for source in meta["sources"]] == [
        "UD English-EWT r2.16",
        "en_mst 0.1.0",
    ]
    assert meta["performance"]["dep_las"] > 0.5


def test_the_demo_shows_parses_and_draws_them(project, capfd):
    run(project, "demo")
    output = capfd.readouterr().out
    assert "The old bridge was closed in March." in output
    assert "no measure of the parser" in output
    assert "bridge" in (project / "metrics" / "demo.html").read_text("utf-8")


def test_the_wheel_is_given_every_folder_of_the_package():
    listed = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    folders = [init.parent.relative_to(ROOT) for init in ROOT.glob("spacy_mst/**/__init__.py")]
    assert [
        folder for folder in folders if f'\n    "{".".join(folder.parts)}",' not in listed
    ] == []
