"""Each word's place in its tree: its arc's length, its depth, and whether its arc crosses one."""

import numpy as np

from spacy_mst._arrays import Bools, Ints
from spacy_mst.evaluate._records import ROOT
from spacy_mst.evaluate._trees import Trees


def arc_lengths(trees: Trees) -> Ints:
    """Return each word's distance from its head, and 0 if it has none."""
    return np.where(trees.heads < 0, 0, np.abs(trees.heads - np.arange(len(trees.heads))))


def depths(trees: Trees) -> Ints:
    """Return the number of arcs from each word up to its root, or -1 if a head is missing."""
    has_head = trees.heads >= 0
    above = np.where(has_head, trees.heads, np.arange(len(has_head)))
    steps = has_head.astype(int)
    # Each round doubles how far up `above` points.
    while has_head[above].any():
        steps, above = steps + steps[above], above[above]
    return np.where(trees.heads[above] == ROOT, steps, -1)


def crossing_arcs(trees: Trees) -> Bools:
    """Return whether the arc into each word crosses another. A root's comes from the far left."""
    words = np.arange(len(trees.heads))
    before_sentence = trees.first_words[trees.sentence_numbers] - 1
    heads = np.select([trees.heads == ROOT, trees.heads < 0], [before_sentence, words], trees.heads)
    # The outermost words that each word has an arc with.
    left, right = np.minimum(words, heads), np.maximum(words, heads)
    leftmost, rightmost, has_head = left.copy(), right.copy(), trees.heads >= 0
    np.minimum.at(leftmost, heads[has_head], words[has_head])
    np.maximum.at(rightmost, heads[has_head], words[has_head])
    # An arc is crossed if a word under it has an arc that leads outside.
    long = np.flatnonzero(right - left > 1)
    under = np.column_stack((left[long] + 1, right[long])).ravel()
    crosses = np.zeros(len(words), bool)
    crosses[long] = (np.minimum.reduceat(leftmost, under)[::2] < left[long]) | (
        np.maximum.reduceat(rightmost, under)[::2] > right[long]
    )
    return crosses
