"""What a word list says of each word's tags, as features and as limits for new words.

Saved weights depend on every value that this module computes.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import islice

import numpy as np

from spacy_mst._arrays import Hashes, Ints
from spacy_mst.linear._hash_arrays import count_rows, index_hashes, look_up
from spacy_mst.linear._templates import LEXICON_ATTRIBUTES
from spacy_mst.tagger._tags import PartialTag, Tag
from spacy_mst.text._spelling import Spelling
from spacy_mst.text._word_list import Entry, is_reliable
from spacy_mst.text._words import (
    CAT,
    COLUMNS,
    POS,
    WORD,
    describe_form,
    describe_tags,
    hash_text,
)

LISTED_ATTRIBUTES = LEXICON_ATTRIBUTES[-3:]
_CHUNK_ENTRIES = 50_000


class ListedTags:
    """For each lower-cased word, a hash of its parts of speech, of its `cat`s and of its tags."""

    def __init__(self, table: Hashes, binding: Mapping[int, list[PartialTag]]) -> None:
        """`table` has a row for each word, sorted: its hash, and then the LISTED_ATTRIBUTES.

        `binding` has the analyses behind a hash of tags, in the columns where the list holds.
        """
        self.binding = binding
        if table.dtype != np.uint32 or table.shape[1:] != (1 + len(LISTED_ATTRIBUTES),):
            raise ValueError("its word list has the wrong shape or type")
        self.table, self._words = table, index_hashes(table[:, 0].copy())
        self._values = np.vstack((table[:, 1:], np.zeros(len(LISTED_ATTRIBUTES), np.uint32)))

    @classmethod
    def of(
        cls, entries: Iterable[Entry], spelling: Spelling, known: Mapping[int, set[Tag]]
    ) -> "ListedTags":
        """Index a word list. `known` has the treebank's tags for each of its hashed words."""
        analyses: dict[int, Tag] = {}
        rows = count_rows(_describe(iter(entries), spelling, analyses)).rows
        words = np.unique(rows[:, 0])
        table = np.zeros((len(words), rows.shape[1]), np.uint32)
        table[:, 0] = words
        for column in range(1, rows.shape[1]):  # A set's hash is the sum of its members'.
            owners, values = count_rows([rows[:, [0, column]].copy()]).rows.T
            np.add.at(table[:, column], words.searchsorted(owners), values)
        return cls(table, _find_binding(table, rows, analyses, known))

    def describe(self, rows: Hashes) -> None:
        """Fill the LISTED_ATTRIBUTES of some words' rows."""
        look_up(*self._words, self._values, rows, WORD, rows, COLUMNS[LISTED_ATTRIBUTES[0]])

    def find_bound(self, rows: Hashes) -> tuple[Ints, Hashes]:
        """Return the described words that the treebank lacks and the list binds, and their keys."""
        keys = rows[:, COLUMNS[LISTED_ATTRIBUTES[-1]]]
        is_new = (rows[:, COLUMNS["seen_pos"]] | rows[:, COLUMNS["seen_tags"]]) == 0
        new = np.flatnonzero(is_new & (keys != 0))
        words = new[[key in self.binding for key in keys[new].tolist()]]
        return words, keys[words]


def _find_binding(
    table: Hashes, rows: Hashes, analyses: Mapping[int, Tag], known: Mapping[int, set[Tag]]
) -> dict[int, list[PartialTag]]:
    """Return the analyses behind each hash of tags, in the columns that the treebank bears out."""
    rows = rows[rows[:, 0].argsort(kind="stable")]
    edges = np.append(rows[:, 0].searchsorted(table[:, 0]), len(rows))
    keys, firsts = np.unique(table[:, -1], return_index=True)
    listed = {
        key: [analyses[each] for each in rows[edges[word] : edges[word + 1], -1].tolist()]
        for key, word in zip(keys.tolist(), firsts.tolist(), strict=True)
    }
    shared = table[np.isin(table[:, 0], list(known))][:, [0, -1]].tolist()
    holds = [
        any(tag[kind] for tags in known.values() for tag in tags)
        and is_reliable(
            [
                tag[kind] in values
                for word, key in shared
                if "" not in (values := {analysis[kind] for analysis in listed[key]})
                for tag in known[word]
            ]
        )
        for kind in range(3)
    ]
    binding = {
        key: [tuple(tag[k] if holds[k] and tag[k] else None for k in range(3)) for tag in tags]
        for key, tags in listed.items()
    }
    return {key: list(dict.fromkeys(tags)) for key, tags in binding.items() if all(map(any, tags))}


def _describe(
    entries: Iterator[Entry], spelling: Spelling, analyses: dict[int, Tag]
) -> Iterator[Hashes]:
    """Yield chunks with a row for each entry: its word, and the hashes of its own analysis.

    Each analysis is added to `analyses`, under the last of those.
    """

    @cache
    def analysis(upos: str, xpos: str, feats: str) -> tuple[int, ...]:
        described, key = describe_tags(upos, xpos, feats), hash_text(f"{upos}\t{xpos}\t{feats}")
        in_order = sorted(feats.split("|"), key=lambda feature: feature.partition("=")[0])
        analyses[key] = upos, xpos, "|".join(in_order)
        # An entry without tags still differs from none, which is 0.
        return described[0] | 1, described[CAT - POS] | 1, key

    while chunk := list(islice(entries, _CHUNK_ENTRIES)):
        rows = [(describe_form(spelling(e.form))[WORD], *analysis(*e[2:])) for e in chunk]
        yield np.array(rows, np.uint32)
