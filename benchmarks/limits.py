"""Time and peak memory of `spacy mst parse` on extreme input and on a large corpus."""

import argparse
import random
import tempfile
from pathlib import Path

from common import paragraphs, print_table, run


def inputs(treebank: Path) -> dict[str, str]:
    corpus = "\n\n".join(paragraphs(treebank)) + "\n\n"
    words = [word.lower() for word in corpus.split() if word.isalpha()]
    chosen = random.Random(0).choices(words, k=50_000)
    return {
        "one word": "word",
        "5,000 words, no punctuation": " ".join(chosen[:5000]),
        "50,000 words, no punctuation": " ".join(chosen),
        "a run of 1,000,000 letters": "a" * 1_000_000,
        "the treebank's text": corpus,
        "that text ten times": corpus * 10,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a pipeline trained with default.cfg")
    parser.add_argument("treebank", type=Path)
    args = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "input.txt"
        for name, text in inputs(args.treebank).items():
            path.write_text(text, encoding="utf-8")
            cost = min(run("-m", "spacy", "mst", "parse", args.model, path) for _ in range(2))
            rows.append([name, f"{cost.seconds:.2f}", round(cost.megabytes)])
    print_table("Whole process, the faster of two runs", ["Input", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
