"""Measure how well `head_prob` tells right heads from wrong ones, on gold words and sentences."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import spacy
from common import percent, print_table

from spacy_mst.corpus._reader import create_corpus

BINS = 10


def outcomes(model: Path, gold: Path) -> tuple[np.ndarray, np.ndarray]:
    nlp = spacy.load(model)
    tagged = "mst_tagger" not in nlp.pipe_names
    examples = list(create_corpus(gold, given_tags=tagged, given_sentences=True)(nlp))
    docs = nlp.pipe(example.predicted for example in examples)
    pairs = [
        (token._.head_prob, token.head.i == right.head.i)
        for doc, example in zip(docs, examples, strict=True)
        for token, right in zip(doc, example.reference, strict=True)
    ]
    probs, right = np.array(pairs).T
    return probs, right.astype(bool)


def area_under_roc(probs: np.ndarray, right: np.ndarray) -> float:
    """The chance that a right head has a higher probability than a wrong one; ties count half."""
    wrong = np.sort(probs[~right])
    below = wrong.searchsorted(probs[right], "left") + wrong.searchsorted(probs[right], "right")
    return below.mean() / 2 / len(wrong)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="the folder that accuracy.py --keep filled")
    parser.add_argument("treebanks", type=Path, nargs="+")
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    figure, axes = plt.subplots(figsize=(4.5, 4.5), layout="constrained")
    axes.plot([0, 1], [0, 1], ":", color="grey")
    rows = []
    for treebank in args.treebanks:
        model = args.models / treebank.name / "model-best"
        probs, right = outcomes(model, treebank / f"{args.split}.conllu")
        bins = np.minimum(probs * BINS, BINS - 1).astype(int)
        size, claimed, found = (np.bincount(bins, weights) for weights in (None, probs, right))
        error = np.abs(claimed - found).sum() / len(probs)
        area = area_under_roc(probs, right)
        rows.append([treebank.name, percent(right.mean()), f"{error:.3f}", f"{area:.3f}"])
        shown = size >= 20
        axes.plot(
            claimed[shown] / size[shown], found[shown] / size[shown], "o-", label=treebank.name
        )
    print_table("Confidence", ["Treebank", "UAS", "Calibration error", "Area under ROC"], rows)
    if args.plot:
        axes.set(
            xlabel="Mean head_prob in a bin of 20 words or more", ylabel="Share of right heads"
        )
        axes.legend()
        figure.savefig(args.plot, dpi=110)


if __name__ == "__main__":
    main()
