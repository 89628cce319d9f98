"""The classifier that decides whether a token, or a word in one, starts at a place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints, as_int
from spacy_mst._kernels._jit import kernel
from spacy_mst.linear._hashing import INDEX_SHIFT, ItemHasher, Rows, hash_items
from spacy_mst.linear._tables import Table, sum_item
from spacy_mst.linear._templates import Program, parse_templates
from spacy_mst.tokenizer._attributes import PLACE_GRAMMAR, describe_places
from spacy_mst.tokenizer._characters import Characters
from spacy_mst.tokenizer._dictionary import Dictionary
from spacy_mst.tokenizer._places import Spans, make_filter, open_places

# The features of a long text are found in blocks, to bound their memory.
_BLOCK = 1 << 13


class CutSearch(NamedTuple):
    """A text in which to seek cuts: at the open places of its wanted runs."""

    characters: Characters
    states: Array
    runs: Spans
    wanted: Bools
    dictionary: Dictionary


class PlaceHasher:
    """Turns places in a text into the weight indices of one group of templates."""

    def __init__(self, group: str, templates: Sequence[str], bits: int) -> None:
        self._hasher = ItemHasher(parse_templates(group, templates, PLACE_GRAMMAR, ()), bits)
        self._across_runs = group == "token"

    def describe(self, search: CutSearch) -> Rows:
        codes, kinds, _ = search.characters
        return Rows(
            *describe_places(
                codes, kinds, *search.runs, search.wanted, search.dictionary, self._across_runs
            )
        )

    def features(self, rows: Rows, places: Ints) -> Hashes:
        return self._hasher(rows, places[None])


class BoundaryFinder(PlaceHasher):
    """Decides open places: by their context if training settled that, and else by the weights."""

    def __init__(
        self, group: str, templates: Sequence[str], bits: int, settled: Sequence[int]
    ) -> None:
        super().__init__(group, templates, bits)
        self._filter = make_filter(settled)

    def open_places(self, search: CutSearch) -> tuple[Ints, Hashes, Ints]:
        codes, kinds, _ = search.characters
        return open_places(codes, kinds, search.states, *search.runs, search.wanted, self._filter)

    def cuts(self, search: CutSearch, table: Table) -> Ints:
        """Return the places where the wanted runs are cut, in no order."""
        (codes, kinds, _), states, (starts, ends), wanted, dictionary = search
        model = self._filter, self._across_runs, self._hasher.program, self._hasher.mask
        return _find_cuts(
            codes, kinds, states, starts, ends, wanted, dictionary, *model, table.weights
        )


@kernel
def _find_cuts(
    codes: Hashes,
    kinds: Hashes,
    states: Array,
    starts: Ints,
    ends: Ints,
    wanted: Bools,
    dictionary: Dictionary,
    settled: Hashes,
    across_runs: bool,
    program: Program,
    mask: int,
    weights: Array,
) -> Ints:
    """Return the places to cut: those settled as cuts, and those that score above 0.

    These are the steps that training takes one by one. For most texts a call costs more than a
    step.
    """
    places, _, certain = open_places(codes, kinds, states, starts, ends, wanted, settled)
    if not len(places):
        return certain
    cuts, size = np.empty(len(places) + len(certain), np.int32), len(certain)
    for i in range(size):
        cuts[i] = certain[i]
    table, root = describe_places(codes, kinds, starts, ends, wanted, dictionary, across_runs)
    no_values, width = np.empty((0, 0), np.uint32), program.width
    for first in range(0, len(places), _BLOCK):
        roles = np.empty((1, min(_BLOCK, len(places) - first)), np.int32)
        for i in range(roles.shape[1]):
            roles[0, i] = places[first + i]
        features = hash_items(table, root, roles, no_values, program, as_int(INDEX_SHIFT), mask)
        for i in range(roles.shape[1]):
            cuts[size] = roles[0, i]
            size += sum_item(weights, features, i * width, (i + 1) * width) > 0
    return cuts[:size]
