"""Race a teacher in torch as `distill` runs it against itself as it is, and score their agreement.

The race is on one thread, on the first paragraphs of a text.
"""

import os

from threads import ONE_THREAD

os.environ.update(ONE_THREAD)

import argparse
import time
from collections import Counter, defaultdict
from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import spacy
from common import percent, print_table
from spacy.util import minibatch
from xopen import xopen

from spacy_mst.evaluate._agreement import score_agreement
from spacy_mst.formats._text import split_paragraphs
from spacy_mst.train.distill import _labels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("teacher")
    parser.add_argument("text", type=Path)
    parser.add_argument("--paragraphs", type=int, default=320)
    args = parser.parse_args()
    teacher = spacy.load(args.teacher)
    with xopen(args.text, encoding="utf-8") as lines:
        paragraphs = split_paragraphs(line.rstrip("\n") for line in lines)
        texts = [text for text, _ in islice(paragraphs, args.paragraphs)]
    _labels.label_docs(teacher, texts[:1])  # The first call times the products, and rounds.
    ways = {"As it is": nullcontext, "Sped up": _labels._quicker_linear_layers}
    docs, seconds = defaultdict(list), Counter()
    for batch in minibatch(sorted(texts, key=len), 32):
        for title, context in ways.items():
            with patch.object(_labels, "_quicker_linear_layers", context):
                start = time.perf_counter()
                docs[title] += _labels.label_docs(teacher, batch)
                seconds[title] += time.perf_counter() - start
    words = sum(map(len, docs["As it is"]))
    rows = [
        [title, f"{words / seconds[title]:,.0f}", f"{seconds['As it is'] / seconds[title]:.2f}"]
        for title in ways
    ]
    print_table(f"Labelling {words:,} words", ["Teacher", "Words/s", "Times as fast"], rows)
    agreement = score_agreement(docs["Sped up"], docs["As it is"])
    rows = [[title, percent(score)] for title, score in agreement.items()]
    print_table("Agreement", ["Annotation", "%"], rows)


if __name__ == "__main__":
    main()
