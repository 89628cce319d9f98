"""The classifier that decides whether a token, or a word in one, starts at a place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints
from spacy_mst.features._hashing import ItemHasher, Rows
from spacy_mst.features._tables import Table, score_items
from spacy_mst.features._templates import parse_templates
from spacy_mst.tokenizer._attributes import GRAMMAR, describe_places
from spacy_mst.tokenizer._characters import Characters
from spacy_mst.tokenizer._dictionary import Dictionary
from spacy_mst.tokenizer._places import Spans, make_filter, open_places

# The features of a long text are found in blocks, to bound their memory.
_BLOCK = 1 << 13


class Task(NamedTuple):
    """Cuts are sought in the wanted runs of a text, at its open places."""

    characters: Characters
    states: Array
    runs: Spans
    wanted: Bools
    dictionary: Dictionary


class PlaceHasher:
    def __init__(self, group: str, templates: Sequence[str], bits: int) -> None:
        self._hasher = ItemHasher(parse_templates(group, templates, GRAMMAR, ()), bits)
        self._across_runs = group == "token"

    def describe(self, task: Task) -> Rows:
        codes, kinds, _ = task.characters
        return Rows(
            *describe_places(
                codes, kinds, *task.runs, task.wanted, task.dictionary, self._across_runs
            )
        )

    def features(self, rows: Rows, places: Ints) -> Hashes:
        return self._hasher(rows, places[None])


class BoundaryFinder(PlaceHasher):
    def __init__(
        self, group: str, templates: Sequence[str], bits: int, settled: Sequence[int]
    ) -> None:
        super().__init__(group, templates, bits)
        self._filter = make_filter(settled)

    def open_places(self, task: Task) -> tuple[Ints, Hashes, Ints]:
        codes, kinds, _ = task.characters
        return open_places(codes, kinds, task.states, *task.runs, task.wanted, self._filter)

    def cuts(self, task: Task, table: Table) -> Ints:
        places, _, settled = self.open_places(task)
        if not len(places):
            return settled
        rows, found = self.describe(task), [settled]
        for start in range(0, len(places), _BLOCK):
            block = places[start : start + _BLOCK]
            found.append(block[score_items(*table, self.features(rows, block)) > 0])
        return np.concatenate(found)
