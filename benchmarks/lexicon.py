"""What a large lexicon adds to the time of loading and of parsing, with `default.cfg`.

The lexicon is filled up with made-up compounds of its own entries. The race is on one thread, on
the dev and test text, of which each round reads a new share.
"""

import os

from threads import ONE_THREAD

os.environ.update(ONE_THREAD)

import argparse
import random
import statistics
import sys
import tempfile
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import spacy
from common import paragraphs, print_table, race, race_on_new_text, ratio, run

from spacy_mst import train_pipeline
from spacy_mst.formats._word_list import read_word_list


def fill_up(lexicon: Path, size: int, output: Path) -> Path:
    entries, chance = list(read_word_list(lexicon, None)), random.Random(0)
    lines = set(map("\t".join, entries))
    while len(lines) < size:
        first, (form, lemma, *tags) = chance.choice(entries).form, chance.choice(entries)
        lines.add("\t".join([first + form, first + lemma, *tags]))
    output.write_text("\n".join(sorted(lines)), encoding="utf-8")
    return output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebank", type=Path, help="a folder with train, dev and test.conllu")
    parser.add_argument("lexicon", type=Path)
    parser.add_argument("--entries", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=100)
    args = parser.parse_args()
    texts = paragraphs(args.treebank / "dev.conllu") + paragraphs(args.treebank / "test.conllu")
    with tempfile.TemporaryDirectory() as scratch:
        lexicons = {
            "None": None,
            "Large": fill_up(args.lexicon, args.entries, Path(scratch, "tsv")),
        }
        with redirect_stdout(sys.stderr):
            folders = {
                name: train_pipeline(args.treebank, Path(scratch, name), lexicon=lexicon).path
                for name, lexicon in lexicons.items()
            }
        # In a new process: here, collecting the garbage of training takes longer than loading.
        load = partial(run, "-c", "import spacy, sys; spacy.load(sys.argv[1])")
        loading = race({name: partial(load, path) for name, path in folders.items()}, 7)
        parsing = race_on_new_text(
            lambda: {name: spacy.load(path) for name, path in folders.items()}, texts, args.rounds
        )
        rows = [
            [
                name,
                f"{sum(file.stat().st_size for file in path.rglob('*')) / 1e6:.0f}",
                f"{statistics.median(loading[name]):.2f}",
                f"{ratio(parsing[name], parsing['None']):.3f}",
            ]
            for name, path in folders.items()
        ]
    header = ["Lexicon", "MB", "Seconds to start and load", "Relative time to parse"]
    print_table(f"{args.entries:,} entries", header, rows)


if __name__ == "__main__":
    main()
