"""Plant errors in a treebank, and count those among the first suspects of `cross-validate`.

With --time, race five folds against one training instead. Further arguments go to both commands.
"""

import argparse
import csv
import random
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from common import print_table, race, ratio, run

from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import DEPREL, HEAD, ID, UPOS, Sentence

COLUMNS = {"HEAD": HEAD, "DEPREL": DEPREL, "UPOS": UPOS}
FIRST = 100


def plant(
    sentences: Sequence[Sentence], column: int, count: int, rng: random.Random
) -> dict[tuple[str, str], str]:
    """Spoil some words' cells, and return what those held, by the sentence's and the word's id.

    A word without dependents moves to another noun or verb. A label or UPOS becomes another word's.
    """
    words = [(s, row) for s in sentences for row in s.words if row[HEAD] != "0"]
    values, originals = [row[column] for _, row in words], {}
    for sentence, row in rng.sample(words, len(words)):
        others = values
        if column == HEAD:
            is_leaf = all(other[HEAD] != row[ID] for other in sentence.words)
            heads = (other for other in sentence.words if other[UPOS] in ("NOUN", "VERB"))
            others = [other[ID] for other in heads if is_leaf and other is not row]
        if others := [value for value in others if value != row[column]]:
            originals[sentence.id_comment(), row[ID]] = row[column]
            row[column] = rng.choice(others)
        if len(originals) == count:
            break
    return originals


def count_found(args: argparse.Namespace, options: list[str], name: str) -> Iterator[list[int]]:
    """Yield for each seed how many of the first suspects are planted, and how many get mended."""
    for seed in range(args.seeds):
        sentences = list(islice(read_treebank(args.treebank), args.sentences))
        originals = plant(sentences, COLUMNS[name], args.errors, random.Random(seed))
        with TemporaryDirectory() as folder:
            spoiled, output = Path(folder, "spoiled.conllu"), Path(folder, "out")
            spoiled.write_text("".join(map(format_sentence, sentences)), encoding="utf-8")
            run("-m", "spacy", "mst", "cross-validate", spoiled, "-o", output, *options)
            with (output / "suspects.tsv").open(encoding="utf-8-sig", newline="") as file:
                first = list(islice(csv.DictReader(file, dialect="excel-tab"), FIRST))
        found = [(row, originals.get((row["sent_id"].lstrip("'"), row["id"]))) for row in first]
        mended = sum((row["column"], row["proposed"]) == (name, value) for row, value in found)
        yield [seed, sum(value is not None for _, value in found), mended]


def race_training(treebank: Path, options: list[str]) -> None:
    def command(name: str) -> None:
        with TemporaryDirectory() as folder:
            run("-m", "spacy", "mst", name, treebank, "-o", folder, *options)

    names = "train", "cross-validate"
    times = race({name: lambda name=name: command(name) for name in names}, rounds=2)
    rows = [[n, f"{min(times[n]):.0f}", f"{ratio(times[n], times['train']):.2f}"] for n in names]
    print_table("Time", ["Command", "Seconds", "Ratio"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("treebank", type=Path)
    parser.add_argument("--sentences", type=int, default=600)
    parser.add_argument("--errors", type=int, default=175)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--columns", nargs="+", choices=COLUMNS, default=list(COLUMNS))
    parser.add_argument("--time", action="store_true")
    args, options = parser.parse_known_args()
    if args.time:
        race_training(args.treebank, options)
    else:
        rows = ([name, *row] for name in args.columns for row in count_found(args, options, name))
        print_table(f"The first {FIRST} suspects", ["Column", "Seed", "Planted", "Mended"], rows)
