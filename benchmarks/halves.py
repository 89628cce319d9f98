"""Score the linear models, the network and their sum, in pipelines that have a network."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import spacy
from common import percent, print_table

from spacy_mst import evaluate_pipeline

# The network cannot be rid of the linear models, but it can drown them.
WEIGHTS = {"linear": 0.0, "network": 1e4, "sum": None}


def figures(model: Path, gold: Path) -> Iterator[list[float]]:
    for weight in WEIGHTS.values():
        keys = [f"components.{name}.model.network_weight" for name in ("mst_tagger", "mst_parser")]
        nlp = spacy.load(model, config={} if weight is None else dict.fromkeys(keys, weight))
        on_words, on_text = (evaluate_pipeline(nlp, gold, raw_text=raw) for raw in (False, True))
        yield [on_words["pos_acc"], on_words["dep_las"], on_text["sents_f"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="the folder that accuracy.py --keep filled")
    parser.add_argument("treebanks", type=Path, nargs="+")
    parser.add_argument("--split", choices=["dev", "test"], default="dev")
    args = parser.parse_args()
    rows = []
    for path in args.treebanks:
        found = figures(args.models / path.name / "model-best", path / f"{args.split}.conllu")
        rows.append(
            [path.name, *(" / ".join(map(percent, own)) for own in zip(*found, strict=True))]
        )
    print_table(" / ".join(WEIGHTS), ["Treebank", "UPOS", "LAS", "Sentences"], rows)


if __name__ == "__main__":
    main()
