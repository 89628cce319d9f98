"""A tagger's tags, each scored as the sum of a few shared columns."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst._kernels._lanes import SCORE_LANES
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.tagger._tags import PartialTag, Tag, pieces_of
from spacy_mst.text._words import describe_tags

_COSTS = {"upos": 0.5, "xpos": 0.25, "feat": 0.125}
_MAX_SHADOWED = 0.002


def choose_columns(counts: Counter[Tag]) -> list[str]:
    """Take the commonest pieces of tags until nearly every word's tag can be told from the rest.

    Czech has a thousand tags but needs some 200 columns, and a word's cost follows the columns.
    """
    uses: Counter[str] = Counter()
    for tag, count in counts.items():
        uses.update(dict.fromkeys(pieces_of(tag), count))
    ranked = sorted(uses, key=lambda piece: (not piece.startswith("upos:"), -uses[piece], piece))
    for width in range(SCORE_LANES, MAX_CLASSES + 1, SCORE_LANES):
        columns = set(ranked[:width])
        winners: dict[frozenset[str], int] = {}
        for tag, count in counts.most_common():
            winners.setdefault(frozenset(columns.intersection(pieces_of(tag))), count)
        if sum(winners.values()) >= (1 - _MAX_SHADOWED) * counts.total():
            break
    return ranked[:width]


def _places(texts: Sequence[str]) -> dict[str | None, Ints]:
    places: dict[str, list[int]] = {}
    for i, text in enumerate(texts):
        places.setdefault(text, []).append(i)
    return {text: np.array(found) for text, found in places.items()}


def _count_alike(first_columns: Ints) -> Ints:
    """Return for each tag how many in a row, from it on, have its first column."""
    ends = np.append(np.flatnonzero(np.diff(first_columns)) + 1, len(first_columns))
    return (ends.repeat(np.diff(ends, prepend=0)) - np.arange(len(first_columns))).astype(np.int32)


class Tagset:
    """The tags, and the columns that each one sums.

    `tags` are sorted by UPOS, then by falling frequency. Of two with the same columns the first
    wins.
    """

    def __init__(self, tags: Sequence[Tag], names: Sequence[str]) -> None:
        self.tags, self.names = list(tags), list(names)
        self.ids = {tag: i for i, tag in enumerate(self.tags)}
        places = {name: i for i, name in enumerate(names)}
        columns = [[places[piece] for piece in pieces_of(tag) if piece in places] for tag in tags]
        if not 0 < len(names) <= MAX_CLASSES or not columns or not all(columns):
            raise ValueError("its tags and their columns do not match")
        self.starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
        self.columns = np.concatenate(columns).astype(np.int32)
        first_columns = self.columns[self.starts[:-1]]
        self.alike, self.group_sizes = _count_alike(first_columns), np.bincount(first_columns)
        prefixes = [name.partition(":")[0] for name in names]
        self.costs = np.array([_COSTS[prefix] for prefix in prefixes], np.float32)
        # Whether each column is part of UPOS, XPOS or FEATS, as 0, 1 or 2.
        self.kinds = np.array(list(map(list(_COSTS).index, prefixes)))
        self._having = [_places(texts) for texts in zip(*self.tags, strict=True)]
        self.rows = np.array([describe_tags(*tag) for tag in tags], np.uint32)
        self.upos_columns = np.unique(first_columns)
        self.pos = self.rows[:, 0].copy()

    @cached_property
    def has_column(self) -> Floats:
        """A matrix [tag, column] with 1 where the tag has the column."""
        matrix = np.zeros((len(self.tags), len(self.names)), np.float32)
        matrix[np.arange(len(self.tags)).repeat(np.diff(self.starts)), self.columns] = 1
        return matrix

    def find_ids(self, tags: Sequence[Tag]) -> Ints:
        """Return each tag's id, or -1 if the tagset lacks it."""
        return np.array([self.ids.get(tag, -1) for tag in tags], np.int32)

    def closest(self, given: PartialTag) -> Ints:
        """Return the tags that agree with most of the given UPOS, XPOS and FEATS."""
        matches = self._count_matches(given)
        return np.flatnonzero(matches == matches.max()).astype(np.int32)

    def agreeing(self, given: PartialTag) -> Bools:
        """Return for each tag whether it agrees with all that is given."""
        return self._count_matches(given) == len(given) - given.count(None)

    def _count_matches(self, given: PartialTag) -> Ints:
        matches = np.zeros(len(self.tags), np.int8)
        for having, text in zip(self._having, given, strict=True):
            if text in having:
                matches[having[text]] += 1
        return matches
