import json
import subprocess
import sys

import pytest
import spacy
from spacy.tokens import DocBin


def test_evaluate_prints_and_writes_the_scores(mst, default_model, gold, tmp_path):
    table = mst("evaluate", default_model, gold, "--output", tmp_path / "new" / "m.json").stdout
    metrics = json.loads((tmp_path / "new" / "m.json").read_text())
    assert ["LAS", f"{100 * metrics['dep_las']:.2f}"] in map(str.split, table.splitlines())
    assert 0.3 < metrics["dep_las"] <= metrics["dep_uas"] < 1


def test_the_files_tags_are_given_only_without_a_tagger_or_on_request(
    mst, default_model, given_tags_model, gold
):
    def tag_accuracy(model, *options):
        return json.loads(mst("evaluate", model, gold, "-o", "-", *options).stdout)["tag_acc"]

    assert tag_accuracy(default_model) < 1
    assert tag_accuracy(default_model, "--given-tags") == tag_accuracy(given_tags_model) == 1
    assert "tag" in mst("evaluate", given_tags_model, gold, "--predicted-tags", exit_code=1).stderr


def test_a_pipeline_scores_as_its_output_does(mst, full_model, gold, tmp_path):
    mst("parse", full_model, gold, "-o", tmp_path / "out.conllu")
    from_file = mst("evaluate", tmp_path / "out.conllu", gold, "--no-punct").stdout
    assert from_file == mst("evaluate", full_model, gold, "--given-tags", "--no-punct").stdout
    assert from_file != mst("evaluate", tmp_path / "out.conllu", gold).stdout
    assert "ELAS" in from_file


def test_evaluate_takes_overrides(mst, full_model, gold):
    override = "--components.mst_parser.multiple_parents=false"
    assert "ELAS" not in mst("evaluate", full_model, gold, override).stdout
    assert "need a pipeline" in mst("evaluate", gold, gold, override, exit_code=2).stderr


def test_convert_reports_what_it_leaves_out(mst, tmp_path):
    good = "1\tGo\t_\t_\t_\t_\t0\troot\t0:root|1.1:conj\t_\n\n"
    output = tmp_path / "out.spacy"
    source = f"{good}1\tbroken\n\n{good}"
    assert "line 3" in mst("convert", "-", output, stdin=source, exit_code=1).stderr
    assert not output.exists()
    options = "--skip-broken", "--sentences-per-doc", 1
    report = mst("convert", "-", output, *options, stdin=source).stdout
    assert "skipped: 1" in report
    assert "2 from or to an empty node" in report
    assert len(DocBin().from_disk(output)) == 2


def test_convert_cannot_overwrite_a_treebank(mst, gold, tmp_path):
    assert ".spacy" in mst("convert", gold, tmp_path / "dev.conllu", exit_code=1).stderr


@pytest.mark.parametrize("name", ["default", "accurate", "transformer", "fast", "given_tags"])
def test_init_config_writes_a_config(mst, tmp_path, name):
    mst("init-config", name, tmp_path / "out.cfg")
    assert "mst_parser" in spacy.util.load_config(tmp_path / "out.cfg")["nlp"]["pipeline"]


def test_init_config_lists_the_names(mst):
    assert "default, fast" in mst("init-config", "../cli/x", "-", exit_code=1).stderr


def test_spacys_training_on_a_broken_file_ends_with_the_cause(mst, gold, tmp_path):
    config, broken = tmp_path / "config.cfg", tmp_path / "broken.conllu"
    mst("init-config", "given_tags", config)
    broken.write_text("1\tbroken\n")
    command = [sys.executable, "-m", "spacy", "train", config]
    command += ["--paths.train", broken, "--paths.dev", gold]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert f"{broken}, line 1: expected 10 columns" in " ".join(result.stderr.split())


def test_the_commands_the_reader_and_the_scorers_import_nothing_heavy():
    code = (
        "import sys, spacy_mst; assert 'spacy' not in sys.modules;"
        "import spacy_mst.cli, spacy_mst.train.treebanks._reader, spacy_mst.evaluate._scorer;"
        "assert sys.excepthook.__module__.split('.')[0] != 'spacy_mst';"
        "assert not {'numba', 'dask', 'distributed'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
