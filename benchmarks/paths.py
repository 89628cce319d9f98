"""Score and race pipelines of one treebank, such as a teacher, its students and the plain configs.

The race is on one thread, on the dev and test text, of which each round reads a new share.
"""

import os

from threads import ONE_THREAD

os.environ.update(ONE_THREAD)

import argparse
import statistics
from pathlib import Path

import spacy
from common import count_words, paragraphs, percent, print_table, race_on_new_text, ratio
from plotting import plot

from spacy_mst import evaluate_pipeline

SCORES = {"UPOS": "pos_acc", "UFeats": "morph_acc", "Lemmas": "lemma_acc", "LAS": "dep_las"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebank", type=Path, help="a folder with dev.conllu and test.conllu")
    parser.add_argument("pipelines", nargs="+", help="NAME=FOLDER; the first is the unit of speed")
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument("--plot", type=Path, help="where to draw accuracy against speed")
    args = parser.parse_args()
    folders = dict(pipeline.split("=", 1) for pipeline in args.pipelines)
    dev, test = args.treebank / "dev.conllu", args.treebank / "test.conllu"
    times = race_on_new_text(
        lambda: {name: spacy.load(folder) for name, folder in folders.items()},
        paragraphs(dev) + paragraphs(test),
        args.rounds,
    )
    unit, words = next(iter(folders)), (count_words(dev) + count_words(test)) / 6
    rows, points = [], {}
    for name, folder in folders.items():
        scores = evaluate_pipeline(folder, test, raw_text=True)
        speed = ratio(times[unit], times[name])
        figures = (percent(scores[key]) for key in SCORES.values())
        rows.append(
            [name, *figures, f"{words / statistics.median(times[name]):,.0f}", f"{speed:.3g}"]
        )
        points[name] = speed, 100 * scores["dep_las"]
    print_table("Test, from raw text", ["Pipeline", *SCORES, "Words/s", f"Times {unit}"], rows)
    if args.plot:
        plot(points, f"Speed on one thread, times that of {unit}", args.plot)


if __name__ == "__main__":
    main()
