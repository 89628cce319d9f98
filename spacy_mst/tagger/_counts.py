"""How often a corpus has each word with each tag."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.linear._hash_arrays import count_rows
from spacy_mst.tagger._tags import Tag
from spacy_mst.text._words import FORM_HASH, WORD


class TaggedWords(NamedTuple):
    """A chunk of a corpus, word by word."""

    rows: Hashes
    tags: list[Tag]
    lacking: Bools  # [word, kind], where the kinds are UPOS, XPOS and FEATS
    folds: Ints


class TagCounts(NamedTuple):
    """The distinct `TaggedWords` of a corpus, each with its number of uses."""

    forms: Hashes
    words: Hashes  # in lower case
    tags: list[Tag]
    lacking: Bools
    folds: Ints
    uses: Ints

    @classmethod
    def of(cls, chunks: Iterable[TaggedWords]) -> "TagCounts":
        numbers: dict[Tag, int] = {}

        def tables() -> Iterator[Hashes]:
            for rows, tags, lacking, folds in chunks:
                given = [numbers.setdefault(tag, len(numbers)) for tag in tags]
                columns = rows[:, FORM_HASH], rows[:, WORD], given, folds, lacking
                yield np.column_stack(columns).astype(np.uint32)

        distinct, counts = count_rows(tables())
        (forms, words, given, folds), lacking = distinct[:, :4].T, distinct[:, 4:] != 0
        tags = list(map(list(numbers).__getitem__, given.tolist()))
        return cls(forms, words, tags, lacking, folds, counts)

    def joined(self, other: "TagCounts") -> "TagCounts":
        pairs: Iterable[tuple[Any, Any]] = zip(self, other, strict=True)
        fields: list[Any] = [a + b if a is self.tags else np.concatenate((a, b)) for a, b in pairs]
        return TagCounts(*fields)

    def by_word(self) -> Counter[tuple[Hashable, Tag]]:
        """Return how often each lower-cased word has each whole tag."""
        totals: Counter[tuple[Hashable, Tag]] = Counter()
        whole_counts = (self.uses * ~self.lacking.any(axis=1)).tolist()
        for word, tag, count in zip(self.words.tolist(), self.tags, whole_counts, strict=True):
            if count and any(tag):
                totals[word, tag] += count
        return totals
