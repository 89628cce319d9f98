"""Deciding which words start a sentence."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from spacy_mst._arrays import Bools, Floats, Hashes, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.linear._templates import PARSER_ATTRIBUTES, Grammar
from spacy_mst.parser._pairs import distance_bin
from spacy_mst.text._words import (
    AUX,
    BLANK_LINE,
    COLUMNS,
    GAP,
    KIND,
    LOWER_CASE,
    TERMINAL,
    VERB,
)

# `left` and `right` are the two sentences that a start at `word` would make, if the only other
# boundaries were after terminal punctuation. `first` begins the one and `last` ends the other.
SENTENCE_GRAMMAR = Grammar(
    ("word", "first", "last"),
    ("left.length", "left.verbs", "left.lower", "right.length", "right.verbs", "right.lower"),
    attributes=(*PARSER_ATTRIBUTES, "gap", "mark"),
    columns=tuple("mark" if name == "_mark" else name for name in COLUMNS),
)
MAX_DECODED_WORDS = 600
# What the caller has said about each word, as spaCy writes it.
STARTS_SENTENCE, UNDECIDED, CONTINUES_SENTENCE = 1, 0, -1


@inline
def _is_edge(table: Hashes, root: Ints, node: int) -> bool:
    """Return whether a text ends before this node, or a blank line or terminal mark comes there."""
    if node == len(root) or node - root[node] <= 1 or table[node, GAP] == BLANK_LINE:
        return True
    return table[node - 1, KIND] & TERMINAL != 0 and table[node, GAP] != 0


@kernel
def start_items(table: Hashes, root: Ints, nodes: Ints) -> tuple[Ints, Hashes]:
    """Return the roles and values of SENTENCE_GRAMMAR for each word."""
    roles, values = np.empty((3, len(nodes)), np.int32), np.empty((6, len(nodes)), np.uint32)
    for side in range(2):
        end = verbs = lower = 0
        for step in range(len(nodes)):
            word = len(nodes) - 1 - step if side else step
            node = roles[0, word] = nodes[word]
            # The word itself is on the right, so the left side ends one before it.
            latest = node if side else node - 1
            if step == 0 or _is_edge(table, root, latest + side):
                end, verbs, lower = latest, 0, 0
            verbs += table[latest, KIND] & (VERB | AUX) != 0
            lower += table[latest, KIND] & LOWER_CASE != 0
            roles[1 + side, word], values[3 * side, word] = end, distance_bin(end, latest)
            values[3 * side + 1, word], values[3 * side + 2, word] = min(verbs, 2), min(lower, 2)
    return roles, values


def decide_starts(rows: Hashes, preset: Ints, scores: Floats, roots: Collection[int]) -> Bools:
    """Return which words start a sentence, by the presets and else by the scores.

    `roots` are words that are known to be roots, so a boundary lies between each two.
    """
    likely = (scores > 0) | (rows[:, GAP] == BLANK_LINE)
    starts = (preset == STARTS_SENTENCE) | ((preset == UNDECIDED) & likely)
    for root, next_root in pairwise(sorted(roots)):
        free = root + 1 + np.flatnonzero(preset[root + 1 : next_root + 1] == UNDECIDED)
        if len(free) and not starts[root + 1 : next_root + 1].any():
            starts[free[scores[free].argmax()]] = True
    return starts


def overlong(starts: Bools) -> list[tuple[int, int]]:
    """Return the start and end of each sentence that is too long to decode whole."""
    edges = np.append(np.flatnonzero(starts), len(starts))
    return [(edges[i], edges[i + 1]) for i in np.flatnonzero(np.diff(edges) > MAX_DECODED_WORDS)]


def cut_overlong(starts: Bools, preset: Ints, scores: Floats) -> Bools:
    """Return `starts` with long sentences cut at their likeliest boundaries, in linear time."""
    pieces, shortest = starts.copy(), MAX_DECODED_WORDS // 10
    for start, end in overlong(starts):
        while end - start > MAX_DECODED_WORDS:
            window = slice(start + shortest, min(start + MAX_DECODED_WORDS, end - shortest) + 1)
            free = preset[window] == UNDECIDED
            ranked = np.where(free, scores[window], -np.inf) if free.any() else scores[window]
            start = window.start + int(ranked.argmax())
            pieces[start] = True
    return pieces
