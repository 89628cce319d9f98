"""Which tags each word had in training."""

import numpy as np

from spacy_mst._arrays import Hashes, Ints
from spacy_mst._jit import kernel
from spacy_mst.model._tagset import Tagset
from spacy_mst.model._words import COLUMNS, FORM, POS, TAG, WORD

# A form seen this often is taken to have shown all its tags.
_TRUSTED_COUNT = 20
# A tag with a smaller share of a word's uses is left out of the word's features.
_RARE_SHARE = 0.03
_SEEN = COLUMNS["seen_pos"]


def count_uses(rows: Hashes, tags: Ints) -> Hashes:
    """Return a row of (form, lower-cased word, tag, count) for each pairing."""
    uses = np.stack((rows[:, FORM], rows[:, WORD], tags.astype(np.uint32)), axis=1)
    _, first, counts = np.unique(
        _pair(uses[:, 0], uses[:, 2]), return_index=True, return_counts=True
    )
    return np.column_stack((uses[first], counts.astype(np.uint32)))


def _pair(high: Ints, low: Ints) -> Ints:
    return high.astype(np.uint64) << np.uint64(32) | low


class Lexicon:
    def __init__(self, uses: Hashes, tagset: Tagset) -> None:
        if uses.dtype != np.uint32 or uses.shape[1:] != (4,):
            raise ValueError("its lexicon has the wrong shape or type")
        self.uses = uses
        forms, words, tags, counts = uses.T
        self._words, word_ids = np.unique(words, return_inverse=True)
        totals = np.bincount(word_ids, counts)
        self._seen = np.zeros((len(self._words) + 1, 3), np.uint32)
        for i, column in enumerate((POS, TAG)):
            values = tagset.rows[tags, column - POS]
            pairs, pair_ids = np.unique(_pair(word_ids, values), return_inverse=True)
            owners, hashes = (pairs >> np.uint64(32)).astype(np.intp), pairs.astype(np.uint32)
            shares = np.bincount(pair_ids, counts) / totals[owners]
            common = shares >= _RARE_SHARE
            np.add.at(self._seen[:, i], owners[common], hashes[common])
            if column == TAG:
                usual = shares > 0.5
                self._seen[owners[usual], 2] = hashes[usual] + (shares[usual] > 0.9)

        self._forms, starts, form_ids = np.unique(forms, return_index=True, return_inverse=True)
        trusted = np.bincount(form_ids, counts) >= _TRUSTED_COUNT
        every_tag = [len(tags), len(tags) + len(tagset.tags)]
        spans = np.column_stack((starts, np.append(starts[1:], len(tags))[: len(starts)]))
        self._spans = np.vstack((spans[trusted], every_tag)).astype(np.int32)
        self._forms = self._forms[trusted]
        # Like tags in a row make the search's branches predictable.
        grouped = np.lexsort((np.diff(tagset.starts), tagset.columns[tagset.starts[:-1]]))
        self.choices = np.concatenate((tags, grouped)).astype(np.int32)

    def describe(self, rows: Hashes) -> Ints:
        """Fill the lexicon's columns of `rows`. Return the span of `choices` open to each word."""
        rows[:, _SEEN : _SEEN + 3] = self._seen[_look_up(self._words, rows, WORD)]
        return self._spans[_look_up(self._forms, rows, FORM)]


@kernel
def _look_up(keys: Hashes, rows: Hashes, column: int) -> Ints:
    """Return each word's place among the sorted keys, or -1."""
    places = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        low, size = 0, len(keys)
        while size > 1:
            half = size >> 1
            low += half * (keys[np.uint64(low + half)] <= rows[i, column])
            size -= half
        places[i] = low if len(keys) and keys[low] == rows[i, column] else -1
    return places
