"""What a tagger takes from a whole corpus before training: its tagset and its lexicons."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints
from spacy_mst.tagger._continuing import earlier_words, in_scheme_of, keep_columns
from spacy_mst.tagger._counts import TagCounts, TaggedWords
from spacy_mst.tagger._lexicon import Lexicon, count_uses, mark_guesses
from spacy_mst.tagger._listed import ListedTags
from spacy_mst.tagger._model_settings import TaggerModelSettings
from spacy_mst.tagger._partial import FillRates, complete_tags
from spacy_mst.tagger._tagger import Given, Tagger
from spacy_mst.tagger._tags import Tag
from spacy_mst.tagger._tagset import Tagset, choose_columns
from spacy_mst.tagger._trainer import TAGGER_FOLDS
from spacy_mst.text._spelling import Spelling
from spacy_mst.text._word_list import WordList
from spacy_mst.text._words import FORM_HASH, describe_form

# Of a log probability beside the linear model's scores, as for a network's.
_PRIOR_WEIGHT = 0.15


@dataclass
class TagModel:
    """All that a tagger knows besides its weights."""

    tagger: Tagger
    spelling: Spelling
    lexicon: Lexicon
    fold_lexicons: list[Lexicon]  # each without the words of its fold
    fill_rates: FillRates
    tag_counts: Array  # in the whole corpus, whatever words the lexicon keeps

    @classmethod
    def survey(
        cls,
        chunks: Iterable[TaggedWords],
        fill_rates: FillRates,
        settings: TaggerModelSettings,
        spelling: Spelling,
        word_list: WordList | None,
        earlier: "TagModel | None",
    ) -> "TagModel":
        """Read a corpus. `earlier` is that of a trained tagger, whose training goes on with it."""
        known = (earlier.tagset, earlier.lexicon) if earlier else None
        tagset, lexicon, fold_lexicons = _survey_tags(chunks, known)
        listed = earlier.tagger.listed if earlier else None
        if word_list:
            listed = ListedTags.of(word_list(), spelling, lexicon.tags_by_word(tagset))
        tagger = Tagger(settings, tagset, listed)
        return cls(tagger, spelling, lexicon, fold_lexicons, fill_rates, lexicon.tag_counts)

    @property
    def tagset(self) -> Tagset:
        return self.tagger.tagset

    def upos_prior(self, given: Given, n_words: int) -> Floats:
        """Return a bonus [word, column] for each UPOS, by how often it goes with the given tags.

        The weights are learned from bare words, so alone they would trust a rare pair too much.
        """
        tagset, counts = self.tagset, self.tag_counts
        is_upos = tagset.kinds == 0
        seen = np.array([counts[tags] @ tagset.has_column[tags] for tags in given.lists]) + 0.5
        shares = seen / seen[:, is_upos].sum(axis=1, keepdims=True)
        bonus = np.zeros((n_words, len(tagset.names)), np.float32)
        bonus[given.words] = (_PRIOR_WEIGHT * is_upos * np.log(shares))[given.which]
        return bonus

    def count_seen(self, forms: Iterable[str]) -> Ints:
        """Return how often the lexicon has seen each form."""
        return self.lexicon.count_forms(self._hash_forms(forms))

    def keep_words(self, forms: Iterable[str]) -> None:
        """Drop all other words from the lexicons."""
        kept = self._hash_forms(forms)
        self.lexicon, *self.fold_lexicons = (
            Lexicon(lexicon.uses[np.isin(lexicon.uses[:, 0], kept)], self.tagset)
            for lexicon in (self.lexicon, *self.fold_lexicons)
        )

    def _hash_forms(self, forms: Iterable[str]) -> Hashes:
        describe = cache(lambda form: describe_form(self.spelling(form))[FORM_HASH])
        return np.fromiter(map(describe, forms), np.uint32)

    def to_stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return what is saved: JSON, and arrays."""
        state: dict[str, Any] = {"tags": self.tagset.tags, "columns": self.tagset.names}
        arrays = {"lexicon": self.lexicon.uses, "tag_counts": self.tag_counts.astype(np.uint32)}
        if listed := self.tagger.listed:
            arrays["listed"], state["binding"] = listed.table, sorted(listed.binding.items())
        return state, arrays

    @classmethod
    def from_stored(
        cls,
        state: Mapping[str, Any],
        arrays: Mapping[str, Array],
        settings: TaggerModelSettings,
        spelling: Spelling,
    ) -> "TagModel":
        """Rebuild what was saved, and raise a ValueError if it is not sound."""
        tags = [(upos, xpos, feats) for upos, xpos, feats in state["tags"]]
        lexicon = Lexicon(arrays["lexicon"], tagset := Tagset(tags, state["columns"]))
        binding = {key: list(map(tuple, own)) for key, own in state["binding"]}
        listed = ListedTags(arrays["listed"], binding) if "listed" in arrays else None
        fill_rates = FillRates([dict(zip(tagset.tags, lexicon.tag_counts, strict=True))] * 3)
        tagger = Tagger(settings, tagset, listed)
        tag_counts = arrays.get("tag_counts", lexicon.tag_counts).reshape(len(tags))
        return cls(tagger, spelling, lexicon, [lexicon] * TAGGER_FOLDS, fill_rates, tag_counts)


def _survey_tags(
    chunks: Iterable[TaggedWords], earlier: tuple[Tagset, Lexicon] | None = None
) -> tuple[Tagset, Lexicon, list[Lexicon]]:
    """Return a corpus's tagset, its lexicon, and for each fold the lexicon of all other folds.

    `earlier` are those of a trained tagger, whose training goes on with this corpus.
    """
    counted = TagCounts.of(chunks)
    if earlier:
        known = earlier_words(*earlier)
        counted = counted.joined(in_scheme_of(counted, known))
    forms, words, tags, lacking, folds, counts = counted
    tags = complete_tags(tags, lacking, forms.tolist(), counts.tolist())
    totals: Counter[Tag] = Counter()
    for tag, count in zip(tags, counts.tolist(), strict=True):
        if any(tag):
            totals[tag] += count
    ranked = sorted(totals, key=lambda tag: (tag[0], -totals[tag], tag))
    columns = choose_columns(totals)
    if earlier:
        changes: Counter[tuple[Tag, Tag]] = Counter()
        new_tags = tags[len(tags) - len(known.tags) :]
        for old_tag, tag, count in zip(known.tags, new_tags, known.uses.tolist(), strict=True):
            changes[old_tag, tag] += count * any(tag)
        columns = keep_columns(earlier[0].names, columns, ranked, +changes)
    tagset = Tagset(ranked, columns)
    ids = mark_guesses(tagset.find_ids(tags), lacking, tagset)

    def lexicon(own: Bools) -> Lexicon:
        return Lexicon(count_uses(forms[own], words[own], ids[own], counts[own]), tagset)

    others = [lexicon((ids >= 0) & (folds != fold)) for fold in range(TAGGER_FOLDS)]
    return tagset, lexicon(ids >= 0), others
