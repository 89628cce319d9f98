"""The tags that Docs already have, as a tagger learns from them or keeps to them."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example

from spacy_mst._arrays import Array, Bools, Ints
from spacy_mst.doc_io._batch import TAG_KIND_COLUMNS
from spacy_mst.doc_io._chunks import reference_key
from spacy_mst.doc_io._corpora import Corpora, in_chunks, is_main
from spacy_mst.doc_io._gold import Match, match
from spacy_mst.doc_io._strings import StringOf, strings_of
from spacy_mst.doc_io._tokens import Tokens, describe, read_tokens
from spacy_mst.parser._segmenter import STARTS_SENTENCE
from spacy_mst.tagger._counts import TaggedWords
from spacy_mst.tagger._gold import GoldTags, find_gold_tags
from spacy_mst.tagger._model import TagModel
from spacy_mst.tagger._partial import FillRates
from spacy_mst.tagger._tagger import Given
from spacy_mst.tagger._tags import Tag
from spacy_mst.tagger._tagset import Tagset
from spacy_mst.tagger._trainer import TAGGER_FOLDS
from spacy_mst.text._spelling import Spelling

# Folds are long runs of the corpus, so that a held-out text is as new as a real one.
_RUNS = 4 * TAGGER_FOLDS


class TaggedCorpus:
    """A corpus's words with their tags and folds, in chunks."""

    def __init__(self, corpora: Corpora, spelling: Spelling, earlier: Sequence[Tag]) -> None:
        """`earlier` has the tags of a trained tagger that goes on with these corpora."""
        self._corpora, self._spelling = corpora, spelling
        self.fill_rates = FillRates.of_corpus(
            (tags, tokens.preset == STARTS_SENTENCE) for _, tokens, tags in self._read(corpora.main)
        )
        self.fill_rates.expect_kinds_of(earlier)
        # The folds of each Doc's tokens, by its key. Iterating fills this, except in a stream.
        self.doc_folds: dict[int, Ints] = {}

    def __iter__(self) -> Iterator[TaggedWords]:
        main, further = self._corpora.main, self._corpora.further
        if not self._corpora.is_streamed:
            for corpus in main, *further:
                yield from self._in_runs(corpus)
            return
        for corpus in *further, main:
            for keys, tokens, tags in self._read(corpus):
                folds = [key % TAGGER_FOLDS for key in keys]
                yield self._words(corpus, tokens, tags, np.repeat(folds, np.diff(tokens.offsets)))

    def _in_runs(self, treebank: Iterable[Doc]) -> Iterator[TaggedWords]:
        """Yield the words of one treebank, each fold of which is a few runs of sentences."""
        n_words, before = sum(len(tags) for _, _, tags in self._read(treebank)), 0
        for keys, tokens, tags in self._read(treebank):
            starts = tokens.preset == STARTS_SENTENCE
            places = before + np.maximum.accumulate(np.arange(len(tags)) * starts)
            folds = np.zeros(len(tokens.values), np.int8)
            folds[tokens.words] = places * _RUNS // n_words % TAGGER_FOLDS
            self.doc_folds.update(zip(keys, tokens.batch.split(folds), strict=True))
            before += len(tags)
            yield self._words(treebank, tokens, tags, folds)

    def _words(
        self, corpus: Iterable[Doc], tokens: Tokens, tags: list[Tag], folds: Ints
    ) -> TaggedWords:
        words, starts = tokens.words, tokens.preset == STARTS_SENTENCE
        is_further = corpus is not self._corpora.main
        lacking = find_lacking(self.fill_rates, tokens.values[words, :3], tags, starts, is_further)
        return TaggedWords(tokens.rows, tags, lacking, folds[words])

    def _read(self, corpus: Iterable[Doc]) -> Iterator[tuple[list[int], Tokens, list[Tag]]]:
        """Yield the keys of each chunk's Docs, with their tokens and their words' tags."""
        for batch, keys in in_chunks(corpus):
            tokens = describe(batch, self._spelling)
            if len(tokens.words):
                yield keys, tokens, read_tags(tokens.values[tokens.words, :3], batch.string_of)


def find_lacking(
    fill_rates: FillRates, values: Array, tags: Sequence[Tag], starts: Bools, is_further: bool
) -> Bools:
    """Return [word, kind]: whether a tagged word's UPOS, XPOS or FEATS is unknown, and not empty.

    `values` are the tags as spaCy's ids. In a further corpus, all that is not set is unknown.
    """
    if is_further:
        return (values == 0) & fill_rates.has_kind & values.any(axis=1, keepdims=True)
    return fill_rates.find_lacking(tags, starts)


class TaggedExample(NamedTuple):
    """An Example's predicted words with their gold tags."""

    tokens: Tokens
    matched: Match
    gold: GoldTags
    has_new_tags: bool  # whether the tagset lacks some of them

    @classmethod
    def read(cls, example: Example, model: TagModel) -> "TaggedExample":
        tokens, reference = read_tokens([example.predicted], model.spelling), example.reference
        matched = match(example, tokens)
        values = reference.to_array(["POS", "TAG", "MORPH"])[matched.gold_token]
        values[matched.gold_token < 0] = 0
        tags, is_further = read_tags(values, strings_of([reference])), not is_main(reference)
        lacking = find_lacking(model.fill_rates, values, tags, matched.starts, is_further)
        gold = find_gold_tags(model.tagset, tags, lacking)
        return cls(tokens, matched, gold, any(any(tags[i]) for i in np.flatnonzero(gold.ids < 0)))

    def folds(self, reference: Doc, doc_folds: Mapping[int, Ints]) -> Ints:
        """Return each word's fold: as `TaggedCorpus` has noted it, or else by the Doc's key."""
        if (key := reference_key(reference)) not in doc_folds:
            return np.full(len(self.gold.ids), key % TAGGER_FOLDS)
        return doc_folds[key][np.maximum.accumulate(np.maximum(self.matched.gold_token, 0))]


def read_given_tags(tokens: Tokens, tagset: Tagset, ignored: Collection[str]) -> Given | None:
    """For the words that are already partly tagged, list the tags that agree with them.

    The kinds of tag in `ignored` do not count.
    """
    if not tokens.values[:, :3].any():
        return None
    values = tokens.values[tokens.words, :3]
    values[:, [TAG_KIND_COLUMNS[kind] for kind in ignored]] = 0
    if not len(words := np.flatnonzero(values.any(axis=1))):
        return None
    numbers: dict[tuple[int, ...], int] = {}
    keys = zip(*values[words].T.tolist(), strict=True)
    which = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)
    tags = read_tags(np.array(list(numbers), np.uint64).reshape(-1, 3), tokens.batch.string_of)
    lists = [
        tagset.closest(tuple(text if value else None for text, value in zip(tag, key, strict=True)))
        for key, tag in zip(numbers, tags, strict=True)
    ]
    return Given(words, which, lists)


def read_tags(values: Array, string_of: StringOf) -> list[Tag]:
    """Turn rows of spaCy's (POS, TAG, MORPH) ids into strings."""
    keys = list(zip(*values.T.tolist(), strict=True))
    tags = {
        (pos, tag, morph): (string_of(pos), string_of(tag), string_of(morph).removeprefix("_"))
        for pos, tag, morph in set(keys)
    }
    return [tags[key] for key in keys]
