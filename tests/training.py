"""Small training runs on the sample."""

from pathlib import Path

from spacy.cli.train import train as spacy_train

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "assets" / "sample"


def train(config, output, overrides=None):
    """Run `spacy train` with small tables. `config` is a path or the name of one of ours."""
    path = ROOT / "configs" / f"{config}.cfg" if isinstance(config, str) else config
    settings = {
        "paths.train": str(SAMPLE / "train.conllu"),
        "paths.dev": str(SAMPLE / "dev.conllu"),
        "components.mst_parser.model.bits": 17,
        "training.max_steps": 50,
        "training.eval_frequency": 50,
    }
    if "[components.mst_tagger.model]" in path.read_text(encoding="utf-8"):
        settings["components.mst_tagger.model.bits"] = 17
    spacy_train(path, output, overrides=settings | (overrides or {}))
    return Path(output) / "model-last"
