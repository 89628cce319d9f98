"""Write the meta.json of a package: the pipeline's own, with test scores and credit."""

import argparse
import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

import srsly

from spacy_mst.corpus._output import write_text

CREDIT_FIELDS = ("name", "author", "license", "url")


def make_meta(training: Path, metrics: Path, given_credit: dict[str, str]) -> dict[str, Any]:
    credit = {**srsly.read_json(training / "treebank.json"), **given_credit}
    if not {"name", "license"} <= credit.keys():
        print(
            "Warning: the package does not name its treebank and that treebank's licence. "
            "Set --vars.treebank, --vars.treebank_authors and --vars.treebank_license.",
            file=sys.stderr,
        )
    scores = srsly.read_json(metrics)
    return {
        **srsly.read_json(training / "model-best" / "meta.json"),
        "description": "A spacy-mst dependency parser. Its scores are on the treebank's test "
        "file, given the words and the sentences.",
        # A trained pipeline derives from its treebank.
        "license": credit.get("license", ""),
        "sources": [credit] if "name" in credit else [],
        "performance": {name: score for name, score in scores.items() if score is not None},
        # Later releases read every earlier format, so spaCy's upper bound is not wanted.
        "requirements": [f"spacy-mst>={version('spacy-mst')}"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("training", "metrics", "output"):
        parser.add_argument(name, type=Path)
    for name in CREDIT_FIELDS:
        parser.add_argument(f"--{name}", default="", help=f"the treebank's {name}")
    args = parser.parse_args()
    credit = {name: value for name in CREDIT_FIELDS if (value := getattr(args, name))}
    write_text(args.output, [json.dumps(make_meta(args.training, args.metrics, credit), indent=2)])


if __name__ == "__main__":
    main()
