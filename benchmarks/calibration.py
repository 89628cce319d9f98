"""Measure how well `head_prob` tells right heads from wrong ones, on gold words and sentences."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import spacy
from common import create_corpus, percent, print_table

BINS = 10


def outcomes(model: Path, gold: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return each word's [chosen head, runner-up]: their probabilities, and which is right."""
    nlp = spacy.load(model)
    tagged = "mst_tagger" not in nlp.pipe_names
    examples = list(create_corpus(gold, given_tags=tagged, given_sentences=True)(nlp))
    probs, right = [], []
    for doc, example in zip(nlp.pipe(eg.predicted for eg in examples), examples, strict=True):
        for sentence in doc.sents:
            columns = nlp.get_pipe("mst_parser").head_probs(sentence).T
            for token, others in zip(sentence, columns, strict=True):
                others[token.head.i - sentence.start] = 0
                head, runner_up = example.reference[token.i].head.i, others.argmax()
                probs.append((token._.head_prob, others[runner_up]))
                is_second = token.head.i != head == sentence.start + runner_up
                right.append((token.head.i == head, is_second))
    return np.array(probs), np.array(right)


def binned(probs: np.ndarray, right: np.ndarray) -> list[np.ndarray]:
    """Return each bin's size, and its claimed and real number of right heads."""
    bins = np.minimum(probs * BINS, BINS - 1).astype(int)
    return [np.bincount(bins, weights) for weights in (None, probs, right)]


def calibration_error(probs: np.ndarray, right: np.ndarray) -> float:
    _, claimed, found = binned(probs, right)
    return np.abs(claimed - found).sum() / len(probs)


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
        both = outcomes(model, treebank / f"{args.split}.conllu")
        (probs, second_probs), (right, second_right) = (table.T for table in both)
        rows.append(
            [
                treebank.name,
                percent(right.mean()),
                f"{calibration_error(probs, right):.3f}",
                f"{area_under_roc(probs, right):.3f}",
                percent(second_right[~right].mean()),
                f"{calibration_error(second_probs, second_right):.3f}",
            ]
        )
        size, claimed, found = binned(probs, right)
        shown = size >= 20
        axes.plot(
            claimed[shown] / size[shown], found[shown] / size[shown], "o-", label=treebank.name
        )
    header = ["Treebank", "UAS", "Calibration error", "Area under ROC"]
    print_table("Confidence", [*header, "Runner-up right %", "Its calibration error"], rows)
    if args.plot:
        axes.set(
            xlabel="Mean head_prob in a bin of 20 words or more", ylabel="Share of right heads"
        )
        axes.legend()
        figure.savefig(args.plot, dpi=110)


if __name__ == "__main__":
    main()
