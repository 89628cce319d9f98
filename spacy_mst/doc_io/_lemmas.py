"""The words of Docs and their lemmas, as the lemmatizer reads them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import repeat

import numpy as np
from spacy.strings import get_string_id
from spacy.tokens import Doc

from spacy_mst._arrays import Array, Bools, Hashes, Ints
from spacy_mst.doc_io._batch import (
    DEP_COLUMN,
    HEAD_COLUMN,
    LEMMA_COLUMN,
    MORPH_COLUMN,
    ORTH_COLUMN,
    POS_COLUMN,
    SENT_START_COLUMN,
    TAG_COLUMN,
    Batch,
)
from spacy_mst.doc_io._corpora import in_chunks
from spacy_mst.doc_io._strings import StringOf
from spacy_mst.doc_io._tokens import describe_around
from spacy_mst.lemmatizer._lemmatizer import TaggedWord
from spacy_mst.lemmatizer._model import LemmatizedChunk, Use
from spacy_mst.text._spelling import Spelling

# What a word's lemma depends on, out of context.
WORD_COLUMNS = [ORTH_COLUMN, POS_COLUMN, TAG_COLUMN, MORPH_COLUMN]
LEMMATIZER_COLUMNS = [*WORD_COLUMNS, LEMMA_COLUMN, SENT_START_COLUMN]


def read_tagged_words(
    ids: Array, string_of: StringOf, spelling: Spelling
) -> tuple[list[TaggedWord], list[str]]:
    """Return the words that rows of `WORD_COLUMNS` stand for, and their forms as written."""
    forms, *tags = ids.T.tolist()
    names = {key: string_of(key) for key in set().union(*tags)}
    upos, xpos, feats = (map(names.__getitem__, column) for column in tags)
    written = list(map(string_of, forms))
    plain, bare_feats = map(spelling, written), map(str.removeprefix, feats, repeat("_"))
    return list(map(TaggedWord._make, zip(plain, upos, xpos, bare_feats, strict=True))), written


def read_around(batch: Batch, spelling: Spelling, tokens: Ints) -> tuple[Hashes, Bools, Ints]:
    """Describe the contexts of some tokens, which are words. See `Around`."""
    near, words = describe_around(batch, tokens, spelling)
    return near.rows, near.known_starts(), words


def read_lemmatized(references: Iterable[Doc], spelling: Spelling) -> Iterator[LemmatizedChunk]:
    """Yield annotated Docs in chunks."""
    for batch, _ in in_chunks(references):
        yield LemmatizedChunk(
            list(_read_uses(batch, spelling)), partial(read_around, batch, spelling)
        )


def _read_uses(batch: Batch, spelling: Spelling) -> Iterator[Use]:
    """Yield the distinct pairs of word and lemma."""
    values, string_of = batch.values, batch.string_of
    ids = values[:, [*WORD_COLUMNS, LEMMA_COLUMN]]
    # The first part of a word that a stray space divides has the lemma of the whole.
    later_parts = np.flatnonzero(values[:, DEP_COLUMN] == get_string_id("goeswith"))
    ids[later_parts + values[later_parts, HEAD_COLUMN].view(np.int64), -1] = 0
    tokens_of: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    for token, row in enumerate(map(tuple, ids.tolist())):
        tokens_of[row].append(token)
    firsts = [tokens[0] for tokens in tokens_of.values()]
    words, forms = read_tagged_words(ids[firsts, :-1], string_of, spelling)
    for word, form, (row, tokens) in zip(words, forms, tokens_of.items(), strict=True):
        written = string_of(row[-1])
        lemma = spelling(written).strip()
        # `spacy convert` keeps the `_` of a treebank that has no lemmas.
        if word.form.strip() and lemma not in ("", "_"):
            yield Use(word, lemma, form, written, tokens)
