"""Deciding which words start a sentence."""

import numpy as np

from spacy_mst._arrays import Bools, Floats, Hashes, Ints
from spacy_mst.model._templates import PARSER_ATTRIBUTES, Grammar
from spacy_mst.model._words import BLANK_LINE, GAP

SENTENCE_GRAMMAR = Grammar(("word",), attributes=(*PARSER_ATTRIBUTES, "gap"))
MAX_LENGTH = 600
# What the caller has said about each word, as spaCy writes it.
STARTS, UNDECIDED, CONTINUES = 1, 0, -1


def decide_starts(rows: Hashes, preset: Ints, scores: Floats) -> Bools:
    likely = (scores > 0) | (rows[:, GAP] == BLANK_LINE)
    return (preset == STARTS) | ((preset == UNDECIDED) & likely)


def overlong(starts: Bools) -> list[tuple[int, int]]:
    """Return the start and end of each sentence that is too long to decode whole."""
    edges = np.append(np.flatnonzero(starts), len(starts))
    return [(edges[i], edges[i + 1]) for i in np.flatnonzero(np.diff(edges) > MAX_LENGTH)]


def cut_overlong(starts: Bools, preset: Ints, scores: Floats) -> Bools:
    """Return `starts` with long sentences cut at their likeliest boundaries, in linear time."""
    pieces, shortest = starts.copy(), MAX_LENGTH // 10
    for start, end in overlong(starts):
        while end - start > MAX_LENGTH:
            window = slice(start + shortest, min(start + MAX_LENGTH, end - shortest) + 1)
            free = preset[window] == UNDECIDED
            ranked = np.where(free, scores[window], -np.inf) if free.any() else scores[window]
            start = window.start + int(ranked.argmax())
            pieces[start] = True
    return pieces
