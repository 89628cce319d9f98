"""Dividing a treebank's sentences into folds."""

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst._errors import InputError
from spacy_mst.formats._sentence import Sentence
from spacy_mst.formats._text import group_paragraphs
from spacy_mst.train.treebanks._splits import find_originals

# Documents stay whole if no fold is then more than this many times as large as another.
_MAX_IMBALANCE = 2
# Training needs a sentence to learn from, and one to choose its best model on.
_MIN_TRAINING_SENTENCES = 2


class Folds(NamedTuple):
    """The fold of each sentence, from 0, and how they were chosen."""

    numbers: Ints
    method: str


class FoldPassage(NamedTuple):
    """Consecutive sentences of one paragraph and one fold."""

    fold: int
    sentences: list[Sentence]


def assign_folds(sentences: Sequence[Sentence], n_folds: int) -> Folds:
    """Divide sentences into folds of whole documents, or else into runs of equal length.

    Neighbouring sentences share words, so to scatter them would flatter the scores. For the same
    reason, each copy of a sentence goes into the fold of its original.
    """
    originals = np.array(find_originals(sentences))
    is_counted = (originals == np.arange(len(sentences))) & list(map(Sentence.has_tree, sentences))
    sizes = np.array(list(map(len, sentences))) * is_counted
    n_annotated = np.count_nonzero(sizes)
    if n_annotated < n_folds or n_annotated * (n_folds - 1) // n_folds < _MIN_TRAINING_SENTENCES:
        cause = f"too few sentences have trees for {n_folds} folds: only {n_annotated} different"
        raise InputError.at(sentences[0].source, None, cause)
    is_first = [
        i == 0 or sentence.starts_document() or sentence.source != sentences[i - 1].source
        for i, sentence in enumerate(sentences)
    ]
    documents = np.cumsum(is_first) - 1
    numbers = _balance(np.bincount(documents, sizes), n_folds)[documents]
    totals, counts = (np.bincount(numbers, each, n_folds) for each in (sizes, sizes > 0))
    can_train = n_annotated - counts.max() >= _MIN_TRAINING_SENTENCES
    if can_train and totals.max() <= _MAX_IMBALANCE * totals.min():
        return Folds(numbers[originals], f"of whole documents, {sum(is_first):,} in all")
    annotated_before = np.maximum(np.cumsum(sizes > 0) - 1, 0)
    method = "of consecutive sentences, since there are too few documents to share out"
    return Folds(annotated_before[originals] * n_folds // n_annotated, method)


def cut_passages(sentences: Sequence[Sentence], folds: Ints) -> list[FoldPassage]:
    """Return the treebank's paragraphs, cut wherever the fold changes."""
    return [
        FoldPassage(fold, paragraph)
        for fold, run in groupby(zip(folds.tolist(), sentences, strict=True), itemgetter(0))
        for paragraph in group_paragraphs(sentence for _, sentence in run)
    ]


def _balance(sizes: Ints, n_folds: int) -> Ints:
    """Return a fold for each document: the largest go first, each to the smallest fold."""
    folds, totals = np.empty(len(sizes), int), np.zeros(n_folds)
    for document in np.argsort(-sizes, kind="stable"):
        folds[document] = totals.argmin()
        totals[folds[document]] += sizes[document]
    return folds
