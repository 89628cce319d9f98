"""Choosing neighbouring tags together: a linear chain over each word's best tag and its rival.

State 0 is the best tag. State 1 is the rival, which starts behind by the word's lead. Only steps
into or out of a word with a close rival are scored.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Hashes, Ints, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.linear._hashing import ItemHasher
from spacy_mst.linear._hildreth import meet_margins
from spacy_mst.linear._tables import Table, score_items
from spacy_mst.linear._weights import Weights, end_step
from spacy_mst.tagger._tagset import Tagset
from spacy_mst.text._words import WordTable

# The first three of a tag's columns, for the word before and then for the word itself.
TAG_PAIR_VALUES = tuple(
    f"{who}.{what}" for who in ("left", "right") for what in ("pos", "tag", "cat")
)
_MAX_LEAD = 1.5
_LOSS = 1.0
_MAX_STEP = 0.02


class Lattice(NamedTuple):
    """Each word's one or two states, and the steps between neighbours that have a choice."""

    tags: Ints  # [word, state]
    leads: Floats  # of each word; infinite if it has one state
    steps: Ints  # [step, (word, the state before it, its own state)], by rising word
    features: Hashes  # of each step


def make_lattice(
    hasher: ItemHasher, words: WordTable, tagset: Tagset, tags: Ints, rivals: Ints, leads: Floats
) -> Lattice:
    """Build the lattice. A word has a second state only if its rival is close."""
    leads = np.where(leads < _MAX_LEAD, leads, np.inf)
    both = np.column_stack((tags, rivals))
    steps, roles, values = _list_steps(words.word_nodes, both, leads, tagset.rows)
    return Lattice(both, leads, steps, hasher(words, roles, values))


def best_states(lattice: Lattice, table: Table) -> Floats:
    """Return by how much the best path through each word's state 0 beats that through state 1."""
    return _max_marginals(lattice.steps, score_items(*table, lattice.features), lattice.leads)


def train_chain(weights: Weights, lattice: Lattice, features: Hashes, gold: Ints) -> None:
    """Take a MIRA step for each run of wrongly tagged words. `gold` is each word's state, or -1."""
    scores = score_items(*weights.table, features)
    known = np.where(gold < 0, lattice.leads, np.where(gold, -1e6, np.maximum(lattice.leads, 1e6)))
    right = _max_marginals(lattice.steps, scores, known) < 0
    costs = np.where(gold < 0, 0.0, np.where(gold, _LOSS, -_LOSS))
    found = _max_marginals(lattice.steps, scores, lattice.leads + costs) < 0
    _update(weights, lattice.steps, features, lattice.leads, right, found, _LOSS, _MAX_STEP)
    end_step(weights)


@kernel
def _list_steps(nodes: Ints, tags: Ints, leads: Floats, rows: Hashes) -> tuple[Ints, Ints, Hashes]:
    """Return the steps between neighbours with a choice, with their roles and values to hash."""
    size = 0
    for word in range(1, len(nodes)):
        count = _count_states(leads, word - 1) * _count_states(leads, word)
        size += count * (count > 1 and nodes[word] == nodes[word - 1] + 1)
    steps, roles = np.empty((size, 3), np.int32), np.empty((1, size), np.int32)
    values = np.empty((len(TAG_PAIR_VALUES), size), np.uint32)
    size = 0
    for word in range(1, len(nodes)):
        n_before, n_own = _count_states(leads, word - 1), _count_states(leads, word)
        if n_before * n_own == 1 or nodes[word] != nodes[word - 1] + 1:
            continue
        for before in range(n_before):
            for own in range(n_own):
                steps[size, 0], steps[size, 1], steps[size, 2] = word, before, own
                roles[0, size] = nodes[word]
                for i in range(3):
                    values[i, size] = rows[tags[word - 1, before], i]
                    values[3 + i, size] = rows[tags[word, own], i]
                size += 1
    return steps, roles, values


@inline
def _count_states(leads: Floats, word: int) -> int:
    return 1 + as_int(leads[word] < np.inf)


@kernel
def _max_marginals(steps: Ints, scores: Floats, leads: Floats) -> Floats:
    """Return for each word the best path's score through state 0, minus that through state 1.

    This is Viterbi in both directions. A message is what a neighbour adds to state 0 over state 1.
    """
    margins, messages = np.empty(len(leads)), np.empty(len(leads))
    for word in range(len(leads)):
        margins[word] = leads[word]
    for backwards in range(2):
        for word in range(len(leads)):
            messages[word] = 0.0
        first = second = -np.inf
        for i in range(len(steps)):
            step, following = (len(steps) - 1 - i, len(steps) - 2 - i) if backwards else (i, i + 1)
            source, target = steps[step, 0] - 1 + backwards, steps[step, 0] - backwards
            score = scores[step]
            if steps[step, 1 + backwards]:
                score -= leads[source] + messages[source]
            if steps[step, 2 - backwards]:
                second = max(second, score)
            else:
                first = max(first, score)
            if i + 1 == len(steps) or steps[following, 0] != steps[step, 0]:
                messages[target] = first - second if second > -np.inf else 0.0
                margins[target] += messages[target]
                first = second = -np.inf
    return margins


@kernel
def _update(
    weights: Weights,
    steps: Ints,
    features: Hashes,
    leads: Floats,
    right: Bools,
    found: Bools,
    loss: float,
    max_step: float,
) -> None:
    """Take one MIRA step for each run of words whose `found` states are not the `right` ones."""
    indices, values = np.empty(features.size, np.uint32), np.empty(features.size, np.float32)
    span, margin = np.empty(2, np.int64), np.empty(1, np.float64)
    span[0], span[1], margin[0] = 0, 0, 0.0
    step = 0
    for word in range(len(leads)):
        while step < len(steps) and steps[step, 0] == word:
            before, own = steps[step, 1], steps[step, 2]
            sign = as_int(before == right[word - 1] and own == right[word])
            sign -= as_int(before == found[word - 1] and own == found[word])
            for i in range(features.shape[1] * abs(sign)):
                indices[span[1]], values[span[1]] = features[step, i], sign
                span[1] += 1
            step += 1
        if right[word] != found[word]:
            margin[0] += loss + (leads[word] if right[word] else -leads[word])
        if span[1] and (right[word] == found[word] or word + 1 == len(leads)):
            meet_margins(weights, span, indices, values, margin, max_step, as_int(1))
        if right[word] == found[word]:
            span[1], margin[0] = 0, 0.0
