"""Race `spacy mst parse` against `nlp.pipe`, and two workers against one, on an idle machine."""

import os

from threads import ONE_THREAD

os.environ.update(ONE_THREAD)

import argparse
import shutil
import statistics
import tempfile
from collections import deque
from pathlib import Path

import spacy
from common import count_words, paragraphs, print_table, race, ratio, run

COPIES = 10
PIPE = """
import collections, spacy, sys
texts = open(sys.argv[2], encoding="utf-8").read().split("\\n\\n")
collections.deque(spacy.load(sys.argv[1]).pipe(texts), 0)
"""


def measure(model: Path, treebank: Path, rounds: int, scratch: Path) -> list[object]:
    texts, nlp = paragraphs(treebank), spacy.load(model)
    text, file, folder = "\n\n".join(texts) + "\n\n", scratch / "all.txt", scratch / "texts"
    file.write_text(text * COPIES, encoding="utf-8")
    folder.mkdir()
    for copy in range(COPIES):
        (folder / f"{copy}.txt").write_text(text, encoding="utf-8")

    def parse(source: Path, *options: object) -> float:
        output = scratch / "output"
        cost = run("-m", "spacy", "mst", "parse", model, source, "-o", output / "x", *options)
        shutil.rmtree(output)
        return cost.megabytes

    peaks = []
    runners = {
        "pipe": lambda: deque(nlp.pipe(texts * COPIES), 0),
        "command": lambda: peaks.append(parse(file)),
        "script": lambda: run("-c", PIPE, model, file),
        "one": lambda: parse(folder),
        "two": lambda: parse(folder, "--workers", 2),
    }
    times = race(runners, rounds)
    return [
        model,
        f"{COPIES * count_words(treebank) / statistics.median(times['command']):,.0f}",
        *(f"{ratio(times[name], times['command']):.0%}" for name in ("script", "pipe")),
        f"{ratio(times['one'], times['two']):.2f}",
        round(parse(folder / "0.txt")),
        round(statistics.median(peaks)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebank", type=Path, help="its `# text` lines are read ten times")
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    header = ["Pipeline", "Words/s", "Of a script's rate", "Of a warm `nlp.pipe`'s", "Two workers"]
    rows = []
    for model in args.models:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(measure(model, args.treebank, args.rounds, Path(scratch)))
    print_table("Whole processes", [*header, "Peak MB, once", "Ten times"], rows)


if __name__ == "__main__":
    main()
