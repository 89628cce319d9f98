"""Half-annotated treebanks: which sentences lack UPOS, XPOS or FEATS, and what to put there.

An empty value is ambiguous. A sentence may await its FEATS, or its words may have none.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from spacy_mst._arrays import Array, Bools
from spacy_mst.tagger._tagset import PartialTag, Tag

# A sentence with no value of one kind lacks that kind, if this share of its words would have one.
_MIN_EXPECTED_SHARE = 0.25


class FillRates:
    """How often the words of each UPOS have each kind of tag, where that kind is annotated."""

    def __init__(self, tags: Sequence[Tag], counts: Array) -> None:
        """`counts` is [tag, kind]: its uses in the sentences that have that kind of tag."""
        names, which = np.unique([upos for upos, _, _ in tags], return_inverse=True)
        totals, filled = np.zeros((2, len(names), 3))
        np.add.at(totals, which, counts)
        np.add.at(filled, which, counts * _has_values(tags))
        self._overall = filled.sum(axis=0) / np.maximum(totals.sum(axis=0), 1)
        rates = np.where(totals > 0, filled / np.maximum(totals, 1), self._overall)
        self._by_upos = {name: own for name, own in zip(names.tolist(), rates, strict=True) if name}

    @classmethod
    def of_corpus(cls, tags: Sequence[Tag], starts: Bools) -> "FillRates":
        """Count the rates in some words. `starts` marks the first of each sentence."""
        has_values = _has_values(tags)
        return cls(tags, (_sum_by_sentence(has_values, starts) > 0) & _is_tagged(has_values))

    def find_lacking(self, tags: Sequence[Tag], starts: Bools) -> Bools:
        """Return [word, kind]: whether a tagged word's sentence lacks that kind of tag."""
        has_values = _has_values(tags)
        is_tagged = _is_tagged(has_values)
        is_empty = (_sum_by_sentence(has_values, starts) == 0) & is_tagged
        if not (is_empty & (self._overall > 0)).any():
            return np.zeros_like(is_empty)
        rates = np.array([self._by_upos.get(upos, self._overall) for upos, _, _ in tags])
        excess = _sum_by_sentence((rates - _MIN_EXPECTED_SHARE) * is_tagged, starts)
        return is_empty & (excess > 0)


def _has_values(tags: Sequence[Tag]) -> Bools:
    return np.array(tags, object).reshape(-1, 3) != ""


def _is_tagged(has_values: Bools) -> Bools:
    return has_values.sum(axis=1, keepdims=True) > 0


def _sum_by_sentence(values: Array, starts: Bools) -> Array:
    """Return for each word the sum of its sentence's rows."""
    return np.add.reduceat(values, np.flatnonzero(starts))[starts.cumsum() - 1]


def known_part(tag: Tag, lacking: Sequence[bool]) -> PartialTag:
    return tuple(None if lacks else value for value, lacks in zip(tag, lacking, strict=True))


def complete_tags(tags: Sequence[Tag], lacking: Bools, forms: Sequence[Hashable]) -> list[Tag]:
    """Return the tags with the likeliest value for each that is lacking.

    These guesses are never taught. They give the tagset a whole tag for each partial one.
    """
    completed = list(tags)
    for kind in np.flatnonzero(lacking.any(axis=0)).tolist():
        seen: defaultdict[Hashable, Counter[str]] = defaultdict(Counter)
        for word in np.flatnonzero(~lacking[:, kind]).tolist():
            if any(tag := completed[word]):
                for context in _contexts(tag, forms[word], kind):
                    seen[context][tag[kind]] += 1
        commonest = {context: counts.most_common(1)[0][0] for context, counts in seen.items()}
        for word in np.flatnonzero(lacking[:, kind]).tolist():
            known = known_part(completed[word], lacking[word] & (np.arange(3) > kind))
            guesses = (commonest[c] for c in _contexts(known, forms[word], kind) if c in commonest)
            values = list(completed[word])
            values[kind] = next(guesses, "")
            completed[word] = values[0], values[1], values[2]
    return completed


def _contexts(tag: PartialTag, form: Hashable, kind: int) -> list[Hashable]:
    """Return what a word's value of one kind is guessed from, the best evidence first."""
    coarser, finer = (value for other, value in enumerate(tag) if other != kind)
    return [("tags", coarser, finer), ("form", coarser, form), coarser]
