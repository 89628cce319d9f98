"""Which tags each word had in training."""

from collections import defaultdict

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.linear._hash_arrays import index_hashes, look_up
from spacy_mst.tagger._tags import Tag
from spacy_mst.tagger._tagset import Tagset
from spacy_mst.text._words import COLUMNS, FORM_HASH, POS, TAG, WORD

# A form seen this often is taken to have shown all its tags.
_TRUSTED_COUNT = 20
# A tag with a smaller share of a word's uses is left out of the word's features.
_RARE_SHARE = 0.03
_SEEN = COLUMNS["seen_pos"]
# How much of a tag is a guess, where its sentence lacks a column. The last may include FEATS.
_NO_GUESS, _GUESSED_FEATS, _GUESSED_XPOS = range(3)


def mark_guesses(tags: Ints, lacking: Bools, tagset: Tagset) -> Ints:
    """Return ids that also tell how much of each tag is a guess, or -1 if its UPOS is one.

    `lacking` is [word, kind], where the kinds are UPOS, XPOS and FEATS.
    """
    lacks_upos, lacks_xpos, lacks_feats = lacking.T
    guesses = np.select([lacks_xpos, lacks_feats], [_GUESSED_XPOS, _GUESSED_FEATS], _NO_GUESS)
    return np.where(lacks_upos, -1, tags + guesses * len(tagset.tags))


def count_uses(forms: Hashes, words: Hashes, tags: Ints, counts: Ints) -> Hashes:
    """Return a row of (form, lower-cased word, tag, total count) for each pair of form and tag.

    The tags' ids come from `mark_guesses`.
    """
    uses = np.stack((forms, words, tags.astype(np.uint32)), axis=1)
    _, first, which = np.unique(_pair(forms, uses[:, 2]), return_index=True, return_inverse=True)
    return np.column_stack((uses[first], np.bincount(which, counts).astype(np.uint32)))


def _pair(high: Ints, low: Ints) -> Ints:
    return high.astype(np.uint64) << np.uint64(32) | low


class Lexicon:
    """The tags of training words: as features for any word, and as limits for frequent ones."""

    def __init__(self, uses: Hashes, tagset: Tagset) -> None:
        if uses.dtype != np.uint32 or uses.shape[1:] != (4,):
            raise ValueError("its lexicon has the wrong shape or type")
        self.uses, self._n_tags = uses, len(tagset.tags)
        forms, words, tags, counts = uses.T
        guesses, tags = np.divmod(tags, len(tagset.tags))
        if (guesses > _GUESSED_XPOS).any():
            raise ValueError("its lexicon has tags that its tagset lacks")
        words, word_ids = np.unique(words, return_inverse=True)
        self._words = index_hashes(words)
        self._seen = np.zeros((len(words) + 1, 3), np.uint32)
        xpos_counts = counts * (guesses != _GUESSED_XPOS)
        for i, (column, certain) in enumerate(((POS, counts), (TAG, xpos_counts))):
            totals = np.maximum(np.bincount(word_ids, certain), 1)
            values = tagset.rows[tags, column - POS]
            pairs, pair_ids = np.unique(_pair(word_ids, values), return_inverse=True)
            owners, hashes = (pairs >> np.uint64(32)).astype(np.intp), pairs.astype(np.uint32)
            shares = np.bincount(pair_ids, certain) / totals[owners]
            common = shares >= _RARE_SHARE
            np.add.at(self._seen[:, i], owners[common], hashes[common])
            if column == TAG:
                usual = shares > 0.5
                self._seen[owners[usual], 2] = hashes[usual] + (shares[usual] > 0.9)

        # A form may take a guessed tag, whose UPOS it did have. Only whole tags earn it trust.
        _, first, pair_ids = np.unique(_pair(forms, tags), return_index=True, return_inverse=True)
        forms, tags = forms[first], tags[first]
        counts = np.bincount(pair_ids, counts * (guesses == _NO_GUESS))
        self.tag_counts = np.bincount(tags, counts, len(tagset.tags))
        forms, starts, form_ids = np.unique(forms, return_index=True, return_inverse=True)
        trusted = np.bincount(form_ids, counts) >= _TRUSTED_COUNT
        every_tag = [len(tags), len(tags) + len(tagset.tags)]
        spans = np.column_stack((starts, np.append(starts[1:], len(tags))[: len(starts)]))
        self._spans = np.vstack((spans[trusted], every_tag)).astype(np.int32)
        self._forms = index_hashes(forms[trusted])
        # Like tags in a row make the search's branches predictable.
        grouped = np.lexsort((np.diff(tagset.starts), tagset.columns[tagset.starts[:-1]]))
        self.choices = np.concatenate((tags, grouped)).astype(np.int32)

    def certain_uses(self) -> Hashes:
        """Return the rows of `uses` in which no part of the tag is a guess."""
        return self.uses[self.uses[:, 2] < self._n_tags]

    def tags_by_word(self, tagset: Tagset) -> dict[int, set[Tag]]:
        """Return the whole tags of each hashed lower-cased word."""
        found: defaultdict[int, set[Tag]] = defaultdict(set)
        for word, tag in self.certain_uses()[:, 1:3].tolist():
            found[word].add(tagset.tags[tag])
        return dict(found)

    def count_forms(self, forms: Hashes) -> Ints:
        """Return how often training had each of these hashed forms."""
        totals = np.append(0, self.uses[:, 3].cumsum(dtype=np.int64))
        starts, ends = (self.uses[:, 0].searchsorted(forms, side) for side in ("left", "right"))
        return totals[ends] - totals[starts]

    def describe(self, rows: Hashes) -> Ints:
        """Fill the lexicon's columns of `rows`. Return the span of `choices` open to each word."""
        spans = np.empty((len(rows), 2), np.int32)
        look_up(*self._words, self._seen, rows, WORD, rows, _SEEN)
        look_up(
            *self._forms, self._spans.view(np.uint32), rows, FORM_HASH, spans.view(np.uint32), 0
        )
        return spans
