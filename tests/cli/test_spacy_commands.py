"""spaCy's own commands, on our configs."""

import pytest
import spacy
from pipelines import ROOT, SAMPLE
from spacy.cli import app
from tiny_transformers import needs_extra, save_tiny
from typer.testing import CliRunner

PATHS = "--paths.train", SAMPLE / "train.conllu", "--paths.dev", SAMPLE / "dev.conllu"
CONFIGS = sorted((ROOT / "configs").glob("*.cfg"))


def debug(*arguments):
    arguments = ["debug", *map(str, (*arguments, *PATHS))]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.mark.parametrize(
    "config",
    [pytest.param(c, id=c.stem, marks=[needs_extra] * (c.stem == "transformer")) for c in CONFIGS],
)
class TestDebug:
    @pytest.fixture
    def flags(self, config, tmp_path):
        if config.stem != "transformer":
            return []
        return ["--paths.transformer", save_tiny("uncased", tmp_path / "tiny")]

    def test_config(self, config, flags):
        report = debug("config", config, "--show-functions", "--show-variables", *flags)
        assert "Config is valid" in report

    def test_data(self, config, flags):
        # spaCy wants a hundred Docs.
        report = debug("data", config, "--corpora.train.sentences_per_doc", 1, *flags)
        assert "Corpus is loadable" in report

    @pytest.mark.filterwarnings("ignore:.*trains without tags")
    def test_model(self, config, flags):
        for name in spacy.util.load_config(config)["nlp"]["pipeline"]:
            report = debug("model", config, name, "-P1", "-P2", "-P3", "-PAR", "-ATTR", *flags)
            assert "model looks good" in report


def test_debug_model_takes_a_filled_config(full_model):
    with pytest.warns(UserWarning, match="trains without tags"):
        assert "model looks good" in debug("model", full_model / "config.cfg", "mst_parser")
