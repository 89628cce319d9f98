"""Docs to arrays."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy import attrs
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst._arrays import Array, Bools, Hashes, Ints
from spacy_mst.model._segmenter import STARTS
from spacy_mst.model._words import (
    BLANK,
    BLANK_LINE,
    GAP,
    SPACE,
    describe_form,
    describe_lemma,
    describe_tags,
    make_rows,
    pack,
)

_ATTRS: list[int | str] = [
    *(attrs.POS, attrs.TAG, attrs.MORPH, attrs.LEMMA, attrs.ORTH, attrs.SPACY, attrs.SENT_START)
]
TAG_COLUMNS = {"upos": 0, "xpos": 1, "feats": 2, "lemma": 3}
ORTH, _SPACY, _SENT_START = 4, 5, 6
_CACHE_SIZE = 50_000


class Tokens(NamedTuple):
    """The tokens of some Docs in one run. Words are the tokens that are not whitespace."""

    values: Array  # [token, attribute], as spaCy's ids
    offsets: Ints  # the first token of each Doc, and the number of tokens last
    token_preset: Ints  # is_sent_start as 1, 0 or -1
    words: Ints  # the token of each word
    rows: Hashes  # of each word
    preset: Ints  # of each word: a start on the whitespace before a word counts for it
    text_starts: Bools  # whether each word is the first of its Doc

    def split(self, per_token: Array) -> list[Array]:
        edges = self.offsets.tolist()
        return [per_token[start:end] for start, end in pairwise(edges)]


class _Cache(dict):
    """Packed descriptions by spaCy's ids. It is emptied when full, so memory stays flat."""

    def __init__(self, vocab: Vocab, describe: Callable[..., list[int]]) -> None:
        self._vocab, self._describe = vocab, describe

    def __missing__(self, key: int | tuple[int, ...]) -> bytes:
        if len(self) >= _CACHE_SIZE:
            self.clear()
        strings = self._vocab.strings
        texts = [strings[i] for i in key] if isinstance(key, tuple) else [strings[key]]
        value = self[key] = pack(self._describe(*texts))
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return _Cache, (self._vocab, self._describe)

    def join(self, keys: Iterable[Any]) -> bytes:
        return b"".join(map(self.__getitem__, keys))


class TokenReader:
    def __init__(self, vocab: Vocab) -> None:
        self._forms = _Cache(vocab, describe_form)
        self._tags = _Cache(vocab, describe_tags)
        self._lemmas = _Cache(vocab, describe_lemma)

    def __call__(self, docs: Sequence[Doc], tags: Collection[str] = ()) -> Tokens:
        """Read the Docs as if they had no other kinds of tag than `tags`."""
        values = np.concatenate([doc.to_array(_ATTRS) for doc in docs])
        offsets = np.cumsum([0, *map(len, docs)])
        used = values[:, :3] * [np.uint64(kind in tags) for kind in ("upos", "xpos", "feats")]
        rows = make_rows(
            self._forms.join(values[:, ORTH].tolist()),
            self._tags.join(zip(*used.T.tolist(), strict=True)) if tags else b"",
            self._lemmas.join(values[:, TAG_COLUMNS["lemma"]].tolist()) if "lemma" in tags else b"",
        )
        doc_starts = np.zeros(len(values) + 1, np.bool_)
        doc_starts[offsets] = True
        doc_starts = doc_starts[:-1]
        token_preset = np.where(doc_starts, STARTS, values[:, _SENT_START].astype(np.int8))
        rows[1:, GAP] = values[:-1, _SPACY]
        rows[doc_starts, GAP] = SPACE
        words = np.flatnonzero(rows[:, BLANK] == 0)
        if len(words) == len(rows):
            return Tokens(values, offsets, token_preset, words, rows, token_preset, doc_starts)

        def since_last_word(counts: Array) -> Ints:
            return np.diff(np.cumsum(counts, dtype=np.int64)[words], prepend=0)

        line_breaks = since_last_word(np.maximum(rows[:, BLANK], SPACE) - SPACE)
        rows = rows[words]
        after_blank = np.diff(words, prepend=-1) > 1
        rows[after_blank, GAP] = np.minimum(SPACE + line_breaks, BLANK_LINE)[after_blank]
        preset = np.where(since_last_word(token_preset == STARTS), STARTS, token_preset[words])
        return Tokens(
            values, offsets, token_preset, words, rows, preset, since_last_word(doc_starts) > 0
        )
