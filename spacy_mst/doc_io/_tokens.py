"""A batch's words, with the hashed attributes that the models read."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from spacy import attrs
from spacy.tokens import Doc, Span

from spacy_mst._arrays import Array, Bools, Hashes, Ints, as_int
from spacy_mst._kernels._jit import kernel
from spacy_mst.doc_io._batch import (
    DOUBT_COLUMN,
    LEMMA_COLUMN,
    ORTH_COLUMN,
    POS_COLUMN,
    SENT_START_COLUMN,
    SPACY_COLUMN,
    Batch,
    read_batch,
)
from spacy_mst.doc_io._description_cache import DescriptionCache
from spacy_mst.doc_io._multiwords import MULTIWORD
from spacy_mst.doc_io._parse_values import TAG_DOUBT, is_marked_tagged, mark_tagged
from spacy_mst.doc_io._user_data import token_key, user_data
from spacy_mst.parser._segmenter import CONTINUES_SENTENCE, STARTS_SENTENCE, UNDECIDED
from spacy_mst.text._spelling import Spelling
from spacy_mst.text._words import (
    BLANK,
    BLANK_LINE,
    COLUMNS,
    DOUBT,
    GAP,
    INVISIBLE,
    N_COLUMNS,
    POS,
    SPACE,
    describe_form,
    describe_lemma,
    describe_tags,
)

_MORPHOLOGY = "upos", "xpos", "feats"
# That makes two words on each side, whatever whitespace lies between them.
_NEAR_TOKENS = 4
_HALF = np.uint64(32)
# An id is a hash of its string in every Vocab, so all components can share these.
_tags = DescriptionCache(describe_tags, 3)


@cache
def _forms(spelling: Spelling) -> DescriptionCache:
    return DescriptionCache(lambda form: describe_form(spelling(form)), 1)


@cache
def _lemmas(spelling: Spelling) -> DescriptionCache:
    return DescriptionCache(lambda lemma: describe_lemma(spelling(lemma)), 1)


class Tokens(NamedTuple):
    """A batch with its words, which are the tokens that are neither whitespace nor invisible."""

    batch: Batch
    token_preset: Ints  # is_sent_start as 1, 0 or -1
    words: Ints  # the token of each word
    rows: Hashes  # [word, column]: the hashed attributes that templates read
    preset: Ints  # `token_preset` by word; a start on the whitespace before a word counts for it
    text_starts: Bools  # whether each word is the first of its Doc

    @property
    def values(self) -> Array:
        return self.batch.values

    @property
    def offsets(self) -> Ints:
        return self.batch.offsets

    def known_starts(self) -> Bools:
        """Return the words that start a sentence whatever a model may think."""
        return (self.preset == STARTS_SENTENCE) | (
            (self.preset == 0) & (self.rows[:, GAP] == BLANK_LINE)
        )


def pack_doubts(upos: Array, doubts: Hashes) -> Array:
    """Pack each doubt with the UPOS that it is about, so that correcting the tag voids it."""
    return upos << _HALF | doubts


def distinct_forms(tokens: Tokens) -> tuple[list[str], Ints]:
    """Return the distinct forms, and each word's index among them."""
    ids, places = np.unique(tokens.values[tokens.words, ORTH_COLUMN], return_inverse=True)
    return list(map(tokens.batch.string_of, ids.tolist())), places


def has_tensor(doc: Doc) -> bool:
    """Return whether the Doc has a vector for each token. spaCy's `doc_cleaner` leaves None."""
    return doc.tensor is not None and len(doc.tensor) == len(doc)


def excerpt(span: Span) -> Doc:
    """Copy what a parser reads of a span into a new Doc. `Span.as_doc` would read the whole Doc."""
    words, spaces = [token.text for token in span], [bool(token.whitespace_) for token in span]
    doc = Doc(span.vocab, words=words, spaces=spaces)
    tags: Any = [attrs.POS, attrs.TAG, attrs.MORPH, attrs.LEMMA]
    doc.from_array(tags, span.to_array(tags))  # type: ignore[attr-defined]
    if has_tensor(span.doc):
        doc.tensor = span.doc.tensor[span.start : span.end]
    if is_marked_tagged(span.doc):
        mark_tagged(doc)
    for token, copy in zip(span, doc, strict=True):
        for name in (TAG_DOUBT, MULTIWORD):
            if value := user_data(span.doc).get(token_key(name, token.idx)):
                user_data(doc)[token_key(name, copy.idx)] = value
    return doc


def columns_for(tags: Collection[str] = ()) -> list[int]:
    """Return the columns that a model reads, if it reads these kinds of tag."""
    own = [*range(LEMMA_COLUMN + ("lemma" in tags)), SPACY_COLUMN, SENT_START_COLUMN]
    return [*own, DOUBT_COLUMN] if tags else own


def read_tokens(docs: Sequence[Doc], spelling: Spelling, tags: Collection[str] = ()) -> Tokens:
    """Read and describe some Docs. Only the kinds of tag in `tags` are described."""
    return describe(read_batch(docs, columns_for(tags)), spelling, tags)


def with_whole_multiwords(tokens: Tokens) -> Tokens:
    """Return the tokens with no sentence start left open inside a multiword token.

    The Docs do not say so themselves, since spaCy would take them to have all their boundaries.
    """
    is_inner = np.zeros(len(tokens.values), np.bool_)
    is_inner[[token for found in tokens.batch.multiwords for token in found.tokens[1:]]] = True
    is_closed = is_inner[tokens.words] & (tokens.preset == UNDECIDED)
    return tokens._replace(preset=np.where(is_closed, CONTINUES_SENTENCE, tokens.preset))


def describe_around(batch: Batch, centres: Ints, spelling: Spelling) -> tuple[Tokens, Ints]:
    """Describe the tagged tokens near some words.

    Each word's neighbours count as a text of their own. Return them, and the words' new numbers.
    """
    texts = batch.text_of(centres)
    starts = np.maximum(centres - _NEAR_TOKENS, batch.offsets[texts])
    sizes = np.minimum(centres + _NEAR_TOKENS + 1, batch.offsets[texts + 1]) - starts
    edges = np.append(0, sizes.cumsum())
    shifts = starts - edges[:-1]
    near, places = Batch.empty(edges, batch.vocabs), np.arange(edges[-1]) + shifts.repeat(sizes)
    for column in (*range(LEMMA_COLUMN), ORTH_COLUMN, SENT_START_COLUMN):
        near.values[:, column] = batch.values[:, column].take(places)
    tokens = describe(near, spelling, _MORPHOLOGY)
    return tokens, tokens.words.searchsorted(centres - shifts)


def describe(batch: Batch, spelling: Spelling, tags: Collection[str] = ()) -> Tokens:
    """Find the words among a batch's tokens, and hash their forms and these kinds of tag."""
    values, offsets, string_of = batch.values, batch.offsets, batch.string_of
    rows = np.zeros((len(values), N_COLUMNS), np.uint32)
    _forms(spelling).fill(values[:, ORTH_COLUMN, None], string_of, rows, 0)
    if "lemma" in tags:
        _lemmas(spelling).fill(values[:, LEMMA_COLUMN, None], string_of, rows, COLUMNS["lemma"])
    if tags:
        used = np.array([kind in tags for kind in _MORPHOLOGY], np.uint64)
        _tags.fill(values[:, :3] * used, string_of, rows, POS)
        doubts = values[:, DOUBT_COLUMN]
        rows[:, DOUBT] = doubts.astype(np.uint32) * (doubts >> _HALF == values[:, POS_COLUMN])
    token_preset = values[:, SENT_START_COLUMN].astype(np.int8)
    token_preset[offsets[offsets < len(values)]] = STARTS_SENTENCE
    spaces = values[:, SPACY_COLUMN].astype(np.bool_)
    words, preset, text_starts = _keep_words(rows, spaces, token_preset, offsets)
    return Tokens(batch, token_preset, words, rows[: len(words)], preset, text_starts)


@kernel
def _keep_words(
    rows: Hashes, spaces: Bools, token_preset: Ints, offsets: Ints
) -> tuple[Ints, Ints, Bools]:
    """Move the words' rows to the top, with the gap before each. Return their other fields."""
    words, preset = np.empty(len(rows), np.int64), np.empty(len(rows), np.int8)
    text_starts, size = np.empty(len(rows), np.bool_), 0
    for text in range(len(offsets) - 1):
        # What ends one text says nothing about the next.
        is_first, is_spaced, starts_sentence, line_breaks = True, True, False, 0
        for token in range(offsets[text], offsets[text + 1]):
            blank = as_int(rows[token, BLANK])
            starts_sentence |= token_preset[token] == STARTS_SENTENCE
            if blank:
                is_spaced |= spaces[token] or blank != INVISIBLE
                line_breaks += 0 if blank == INVISIBLE else blank - SPACE
                continue
            for column in range(N_COLUMNS * (size < token)):
                rows[size, column] = rows[token, column]
            rows[size, GAP] = min(SPACE + line_breaks, BLANK_LINE) * is_spaced
            words[size], text_starts[size] = token, is_first
            preset[size] = STARTS_SENTENCE if starts_sentence else token_preset[token]
            is_first, is_spaced, starts_sentence, line_breaks = False, spaces[token], False, 0
            size += 1
    return words[:size], preset[:size], text_starts[:size]
