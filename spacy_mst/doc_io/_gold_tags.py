"""The tags of annotated Docs, as a tagger learns from them."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from spacy.tokens import Doc

from spacy_mst._arrays import Array, Bools, Ints
from spacy_mst.doc_io._further import further_number, main_docs
from spacy_mst.doc_io._gold import reference_key
from spacy_mst.doc_io._streams import StreamedCorpus, in_chunks
from spacy_mst.doc_io._strings import StringOf
from spacy_mst.doc_io._tokens import Tokens, read_tokens
from spacy_mst.parser._segmenter import STARTS_SENTENCE
from spacy_mst.tagger._counts import TaggedWords
from spacy_mst.tagger._partial import FillRates
from spacy_mst.tagger._tags import Tag
from spacy_mst.tagger._trainer import TAGGER_FOLDS
from spacy_mst.text._spelling import Spelling

# Folds are long runs of the corpus, so that a held-out text is as new as a real one.
_RUNS = 4 * TAGGER_FOLDS


class TaggedCorpus:
    """A corpus's words with their tags and folds, in chunks."""

    def __init__(
        self, references: Iterable[Doc], spelling: Spelling, earlier: Sequence[Tag]
    ) -> None:
        """`earlier` has the tags of a trained tagger that goes on with this corpus."""
        self._references, self._spelling = references, spelling
        self.fill_rates = FillRates.of_corpus(
            (tags, tokens.preset == STARTS_SENTENCE)
            for _, tokens, tags in self._read(main_docs(references))
        )
        self.fill_rates.expect_kinds_of(earlier)
        # The folds of each Doc's tokens, by its key. Iterating fills this, except in a stream.
        self.doc_folds: dict[int, Ints] = {}

    def __iter__(self) -> Iterator[TaggedWords]:
        if isinstance(self._references, StreamedCorpus):
            for docs, tokens, tags in self._read(self._references):
                keys = [reference_key(doc) % TAGGER_FOLDS for doc in docs]
                yield self._words(docs, tokens, tags, np.repeat(keys, np.diff(tokens.offsets)))
            return
        for number in sorted(set(map(further_number, self._references))):
            yield from self._in_runs([d for d in self._references if further_number(d) == number])

    def _in_runs(self, treebank: list[Doc]) -> Iterator[TaggedWords]:
        """Yield the words of one treebank, each fold of which is a few runs of sentences."""
        n_words, before = sum(len(tags) for _, _, tags in self._read(treebank)), 0
        for docs, tokens, tags in self._read(treebank):
            starts = tokens.preset == STARTS_SENTENCE
            places = before + np.maximum.accumulate(np.arange(len(tags)) * starts)
            folds = np.zeros(len(tokens.values), np.int8)
            folds[tokens.words] = places * _RUNS // n_words % TAGGER_FOLDS
            self.doc_folds.update(
                zip(map(reference_key, docs), tokens.batch.split(folds), strict=True)
            )
            before += len(tags)
            yield self._words(docs, tokens, tags, folds)

    def _words(self, docs: list[Doc], tokens: Tokens, tags: list[Tag], folds: Ints) -> TaggedWords:
        words, starts = tokens.words, tokens.preset == STARTS_SENTENCE
        is_further = np.repeat(list(map(further_number, docs)), np.diff(tokens.offsets))[words] > 0
        lacking = find_lacking(self.fill_rates, tokens.values[words, :3], tags, starts, is_further)
        return TaggedWords(tokens.rows, tags, lacking, folds[words])

    def _read(self, references: Iterable[Doc]) -> Iterator[tuple[list[Doc], Tokens, list[Tag]]]:
        """Yield chunks of the Docs, with their tokens and their words' tags."""
        for docs in in_chunks(references):
            tokens = read_tokens(docs, self._spelling)
            if len(tokens.words):
                yield (
                    docs,
                    tokens,
                    read_tags(tokens.values[tokens.words, :3], tokens.batch.string_of),
                )


def find_lacking(
    fill_rates: FillRates, values: Array, tags: Sequence[Tag], starts: Bools, is_further: Bools
) -> Bools:
    """Return [word, kind]: whether a tagged word's UPOS, XPOS or FEATS is unknown, and not empty.

    `values` are the tags as spaCy's ids, and `is_further` marks the words of further treebanks.
    """
    is_unset = (values == 0) & fill_rates.has_kind & values.any(axis=1, keepdims=True)
    return np.where(is_further[:, None], is_unset, fill_rates.find_lacking(tags, starts))


def read_tags(values: Array, string_of: StringOf) -> list[Tag]:
    """Turn rows of spaCy's (POS, TAG, MORPH) ids into strings."""
    keys = list(zip(*values.T.tolist(), strict=True))
    tags = {
        (pos, tag, morph): (string_of(pos), string_of(tag), string_of(morph).removeprefix("_"))
        for pos, tag, morph in set(keys)
    }
    return [tags[key] for key in keys]
