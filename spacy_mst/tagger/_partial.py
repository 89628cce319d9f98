"""Half-annotated treebanks: which sentences lack UPOS, XPOS or FEATS, and what to put there.

An empty value is ambiguous. A sentence may await its FEATS, or its words may have none.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import compress

import numpy as np

from spacy_mst._arrays import Array, Bools
from spacy_mst.tagger._tags import PartialTag, Tag

# A sentence with no value of one kind lacks that kind if this share of its words should have one,
# and it is this unlikely that none does. The first spares rare features, and the second headings.
_MIN_EXPECTED_SHARE, _MAX_CHANCE = 0.25, 1e-3


class FillRates:
    """How often words have each kind of tag, given their other tags, where it is annotated."""

    def __init__(self, counts: Sequence[Mapping[Tag, float]]) -> None:
        """`counts` has, for each kind, the tags' uses in the sentences that have that kind."""
        totals: defaultdict[Hashable, float] = defaultdict(float)
        filled = totals.copy()
        for kind, own in enumerate(counts):
            for tag, count in own.items():
                for group in _groups(tag, kind) if count else ():
                    totals[group] += count
                    filled[group] += count * bool(tag[kind])
        self._rates = {group: filled[group] / total for group, total in totals.items()}
        self.has_kind = np.array([self._rates.get((kind,), 0) > 0 for kind in range(3)])
        self._is_blank = np.zeros(3, np.bool_)  # the kinds that all words lack

    @classmethod
    def of_corpus(cls, chunks: Iterable[tuple[Sequence[Tag], Bools]]) -> "FillRates":
        """Count the rates in chunks of words: their tags, and which of them start a sentence."""
        counts: list[Counter[Tag]] = [Counter() for _ in range(3)]
        for tags, starts in chunks:
            has_values = _has_values(tags)
            is_counted = (_sum_by_sentence(has_values, starts) > 0) & _is_tagged(has_values)
            for own, words in zip(counts, is_counted.T.tolist(), strict=True):
                own.update(compress(tags, words))
        return cls(counts)

    def expect_kinds_of(self, tags: Sequence[Tag]) -> None:
        """Take a kind that these tags have and that the corpus never has as unannotated."""
        self._is_blank = _has_values(tags).any(axis=0) & ~self.has_kind
        self.has_kind |= self._is_blank

    def __bool__(self) -> bool:
        """Return whether any word had a tag."""
        return bool(self._rates)

    def find_lacking(self, tags: Sequence[Tag], starts: Bools) -> Bools:
        """Return [word, kind]: whether a tagged word's sentence lacks that kind of tag."""
        has_values = _has_values(tags)
        is_tagged = _is_tagged(has_values)
        is_empty = (_sum_by_sentence(has_values, starts) == 0) & is_tagged
        rates = np.zeros(is_empty.shape)
        for word, kind in np.argwhere(is_empty & [(k,) in self._rates for k in range(3)]).tolist():
            groups = filter(self._rates.__contains__, _groups(tags[word], kind))
            rates[word, kind] = self._rates[next(groups)]
        excess = _sum_by_sentence((rates - _MIN_EXPECTED_SHARE) * is_tagged, starts)
        log_chance = _sum_by_sentence(np.log(np.maximum(1 - rates, _MAX_CHANCE / 2)), starts)
        is_unlikely = (excess > 0) & (log_chance < np.log(_MAX_CHANCE))
        return is_empty & (is_unlikely | self._is_blank)


def _groups(tag: Tag, kind: int) -> list[Hashable]:
    """Return the groups that a word counts in for one kind of tag, the narrowest first."""
    coarser, finer = _other_values(tag, kind)
    return [(kind, coarser, finer), (kind, coarser), (kind,)]


def _other_values(tag: PartialTag, kind: int) -> PartialTag:
    return tag[:kind] + tag[kind + 1 :]


def _has_values(tags: Sequence[Tag]) -> Bools:
    return np.array(tags, object).reshape(-1, 3) != ""


def _is_tagged(has_values: Bools) -> Bools:
    return has_values.sum(axis=1, keepdims=True) > 0


def _sum_by_sentence(values: Array, starts: Bools) -> Array:
    """Return for each word the sum of its sentence's rows."""
    return np.add.reduceat(values, np.flatnonzero(starts))[starts.cumsum() - 1]


def known_part(tag: Tag, lacking: Sequence[bool]) -> PartialTag:
    return tuple(None if lacks else value for value, lacks in zip(tag, lacking, strict=True))


def complete_tags(
    tags: Sequence[Tag], lacking: Bools, forms: Sequence[Hashable], counts: Sequence[int]
) -> list[Tag]:
    """Return the tags of some counted words, with the likeliest value for each that is lacking.

    These guesses are never taught. They give the tagset a whole tag for each partial one.
    """
    completed = list(tags)
    for kind in np.flatnonzero(lacking.any(axis=0)).tolist():
        seen: defaultdict[Hashable, Counter[str]] = defaultdict(Counter)
        for word in np.flatnonzero(~lacking[:, kind]).tolist():
            if any(tag := completed[word]):
                for context in _contexts(tag, forms[word], kind):
                    seen[context][tag[kind]] += counts[word]
        commonest = {context: uses.most_common(1)[0][0] for context, uses in seen.items()}
        for word in np.flatnonzero(lacking[:, kind]).tolist():
            known = known_part(completed[word], lacking[word] & (np.arange(3) > kind))
            guesses = (commonest[c] for c in _contexts(known, forms[word], kind) if c in commonest)
            values = list(completed[word])
            values[kind] = next(guesses, "")
            completed[word] = values[0], values[1], values[2]
    return completed


def _contexts(tag: PartialTag, form: Hashable, kind: int) -> list[Hashable]:
    """Return what a word's value of one kind is guessed from, the best evidence first."""
    coarser, finer = _other_values(tag, kind)
    return [("tags", coarser, finer), ("form", coarser, form), coarser]
