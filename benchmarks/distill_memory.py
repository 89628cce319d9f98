"""Measure the peak memory of `spacy mst distill` on a text, and on ten times as much.

The larger text has the same sentences, regrouped into new paragraphs. Further arguments go to the
command.
"""

import argparse
import random
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from common import print_table, run
from spacy.util import minibatch

from spacy_mst.formats._lines import read_lines

SENTENCE_END = re.compile(r"(?<=[a-z][.?!]) (?=[A-Z])")
SENTENCES_PER_PARAGRAPH = 4


def measure(teacher: str, text: Path, options: Sequence[str]) -> Iterator[list[str]]:
    sentences = [each for line in read_lines(text) if line for each in SENTENCE_END.split(line)]
    words, shuffler = sum(len(sentence.split()) for sentence in sentences), random.Random(0)
    for times in 1, 10:
        with tempfile.TemporaryDirectory() as scratch:
            with (source := Path(scratch, "text.txt")).open("w", encoding="utf-8") as file:
                for _ in range(times):
                    shuffler.shuffle(sentences)
                    for paragraph in minibatch(sentences, SENTENCES_PER_PARAGRAPH):
                        file.write(" ".join(paragraph) + "\n\n")
            output = Path(scratch, "student")
            cost = run("-m", "spacy", "mst", "distill", teacher, source, "-o", output, *options)
        yield [f"{times * words:,}", f"{cost.megabytes:.0f}", f"{cost.seconds:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("teacher", help="A small, quick one, so that the peak is the training's.")
    parser.add_argument("text", type=Path)
    args, options = parser.parse_known_args()
    print_table("Memory", ["Words", "MB", "Seconds"], measure(args.teacher, args.text, options))


if __name__ == "__main__":
    main()
