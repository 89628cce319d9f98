"""Small training runs on the sample."""

import shutil
import subprocess
import sys
from pathlib import Path

from spacy.cli.train import train as spacy_train

from spacy_mst.parse._annotate import ParseOptions
from spacy_mst.parse._command import make_job, parse_into_file
from spacy_mst.parse._items import InputOptions
from spacy_mst.parse._outputs import Output
from spacy_mst.runner._runner import Runner

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "assets" / "sample"
SMALL_NETWORK = {
    "components.tok2vec.model.width": 64,
    "components.tok2vec.model.embed_width": 32,
    "training.batcher.epochs": 10,
    "training.max_steps": 400,
    "training.eval_frequency": 400,
    "training.optimizer.learn_rate.initial_rate": 0.01,
    "training.optimizer.learn_rate.warmup_steps": 10,
    "training.optimizer.learn_rate.total_steps": 400,
}


def train(config, output, overrides=None):
    """Run `spacy train` with small tables. `config` is a path or the name of one of ours."""
    path = ROOT / "configs" / f"{config}.cfg" if isinstance(config, str) else config
    settings = {
        "paths.train": str(SAMPLE / "train.conllu"),
        "paths.dev": str(SAMPLE / "dev.conllu"),
        "training.max_steps": 50,
        "training.eval_frequency": 50,
    }
    for name in ("mst_tagger", "mst_parser"):
        if f"[components.{name}.model]" in path.read_text(encoding="utf-8"):
            settings[f"components.{name}.model.bits"] = 17
    spacy_train(path, output, overrides=settings | (overrides or {}))
    return Path(output) / "model-last"


def analysis(doc):
    """Everything that our components set, in a form that can be compared."""
    return [
        (
            *(token.text, token.pos_, token.tag_, str(token.morph), token.is_sent_start),
            [(parent.i, label) for parent, label in token._.parents],
            token._.head_prob,
        )
        for token in doc
    ]


def assert_valid(conllu, lang):
    validator = shutil.which("udvalidate", path=Path(sys.executable).parent) or "udvalidate"
    command = [validator, "--lang", lang, "--level", "2", conllu]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def assert_one_tree_per_sentence(doc):
    for sentence in doc.sents:
        roots = [token for token in sentence if token.head == token]
        assert [token for token in sentence if token.dep_ == "ROOT"] == roots
        assert len(roots) == 1
        assert sorted(token.i for token in roots[0].subtree) == [token.i for token in sentence]


def parse_file(load, input, output, format=None, **options):
    """Parse a file into CoNLL-U with the pipeline that `load` gives."""
    job = make_job(load, "", Output.CONLLU, InputOptions(format), ParseOptions(**options))
    parse_into_file(job, [input], output, Output.CONLLU, Runner())
