"""Raw text as a pipeline should see it, and a batch's words and sentences as CoNLL-U has them."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.util import get_words_and_spaces

from spacy_mst.doc_io._batch import (
    ORTH_COLUMN,
    SENT_START_COLUMN,
    SPACY_COLUMN,
    Batch,
)
from spacy_mst.doc_io._description_cache import DescriptionCache
from spacy_mst.formats._word_columns import WordColumns, one_line
from spacy_mst.pipeline._tokenizer import MSTTokenizer
from spacy_mst.text._spelling import AS_WRITTEN, Plain
from spacy_mst.tokenizer._patterns import LONG_RUN, MAX_RUN_CHARS
from spacy_mst.tokenizer._places import MAX_TOKEN_CHARS

_LONG_RUN_PIECE = re.compile(f".{{1,{MAX_TOKEN_CHARS}}}")
_STAND_IN = "x" * (MAX_RUN_CHARS + 1)
# Sudachi takes 49,149 bytes, and 65,535 once it has spelled out signs such as ㌖, in up to 18 each.
_SUDACHI_CHARACTERS = 3_600
# The rest of a text, or else up to the last end of a sentence, the last comma, or the limit.
_SUDACHI_PIECE = re.compile(
    "|".join(
        f".{{0,{_SUDACHI_CHARACTERS - 1}}}{end}"
        for end in (r".\Z", r"[。！？\n](?!\s)", r"[、,\s](?!\s)", ".")
    ),
    re.DOTALL,
)


class Passage(NamedTuple):
    """A piece of prose, made the same whatever its spacing and however accents are composed."""

    text: str  # as the pipeline should see it
    # If its tokens must be spelled otherwise: the text before composing, the way back to that, and
    # the long runs for which it has stand-ins.
    written: tuple[str, Plain, list[str]] | None = None

    @classmethod
    def of(cls, nlp: Language, text: str) -> "Passage":
        text = "\n".join(map(one_line, text.split("\n")))
        long_runs = LONG_RUN.findall(text) if isinstance(nlp.tokenizer, Tokenizer) else []
        if long_runs:
            text = LONG_RUN.sub(_STAND_IN, text)
        composed = AS_WRITTEN.align(text)
        is_same = composed.sources is None and not long_runs
        if is_same or not isinstance(nlp.tokenizer, Tokenizer | MSTTokenizer):
            return cls(composed.text)  # Other tokenizers may change the text.
        return cls(composed.text, (text, composed, long_runs))


def tokenize_text(nlp: Language, text: str) -> Doc:
    """Tokenize a text. spaCy's rules take quadratic time on a long run, so they are shown none.

    `nlp.make_doc` would refuse a long text, for fear of memory that this parser does not need.
    """
    if type(nlp.tokenizer).__module__ == "spacy.lang.ja" and len(text) > _SUDACHI_CHARACTERS:
        pieces = [nlp.tokenizer(piece[0]) for piece in _SUDACHI_PIECE.finditer(text)]
        join: Any = Doc.from_docs  # Its stub lacks `exclude`.
        return join(pieces, ensure_whitespace=False, exclude=["user_data"])
    if not isinstance(nlp.tokenizer, Tokenizer) or not LONG_RUN.search(text):
        return nlp.tokenizer(text)
    words: list[tuple[str, str]] = []  # with their norms, which special cases may have set
    for between, run in zip(LONG_RUN.split(text), [*LONG_RUN.findall(text), ""], strict=True):
        words += [
            (token.text, token.norm_) for token in nlp.tokenizer(between) if not token.is_space
        ]
        words += [(piece, piece.lower()) for piece in _LONG_RUN_PIECE.findall(run)]
    doc = Doc(nlp.vocab, *get_words_and_spaces([word for word, _ in words], text))
    for token, (_, norm) in zip((own for own in doc if not own.is_space), words, strict=True):
        token.norm_ = norm
    return doc


# Other tokenizers than ours and spaCy's may put a line break in a token.
_forms = DescriptionCache(lambda form: [one_line(form)], 1, object)


def find_words(batch: Batch, passages: Sequence[Passage] = ()) -> WordColumns:
    """Return a batch's words as CoNLL-U has them, spelled as its `passages` were written."""
    values, offsets = batch.values, batch.offsets
    forms = _forms(values[:, ORTH_COLUMN, None], batch.string_of)[0]
    is_word = forms.astype(bool)
    has_gap = (values[:, SPACY_COLUMN] != 0) | ~is_word
    has_gap[offsets[offsets > 0] - 1] = True
    is_restored = np.zeros(len(forms), np.bool_)
    for here, written in _written_forms(batch, passages):
        forms[here], is_word[here], is_restored[here] = written, list(map(bool, written)), True

    surfaces, starts = {}, np.append(values[:, SENT_START_COLUMN] == 1, True)
    starts[offsets] = True
    for found in batch.multiwords:
        first, end, surface = found.first, found.first + len(found.forms), one_line(found.surface)
        if is_restored[first]:
            surface = "".join(pieces := forms[first:end].tolist())
            if surface and (found.is_respelled or "" in pieces):
                forms[first:end] = list(map(one_line, found.forms))
                is_word[first:end] = forms[first:end].astype(bool)
        if surface:
            surfaces[first] = surface, end - first
            # Another parser than ours may begin a sentence inside the token.
            if any(starts[first + 1 : end].tolist()):
                starts[first + 1 : end], starts[end] = False, True
    # Whitespace has no form. Nor has a token that split what the text writes as one character.
    tokens = np.flatnonzero(is_word)
    gaps_before = np.append(0, has_gap.cumsum())[np.append(tokens, len(forms))]
    edges = tokens.searchsorted(np.flatnonzero(starts))
    edges = edges[np.diff(edges, prepend=-1) > 0]
    return WordColumns(
        tokens,
        forms if len(tokens) == len(forms) else forms[tokens],
        np.diff(gaps_before) == 0,
        dict(zip(tokens.searchsorted(list(surfaces)).tolist(), surfaces.values(), strict=True)),
        edges.tolist(),
        edges.searchsorted(tokens.searchsorted(offsets)).tolist(),
    )


def paragraph_starts(batch: Batch, words: WordColumns, texts: Sequence[str]) -> set[int]:
    """Return the sentences that begin a text, or come after a blank line."""
    found = {start for start, end in pairwise(words.passage_edges) if start < end}
    firsts = np.array(words.edges[1:-1], np.intp)
    ends = batch.spans(words.tokens[firsts - 1])[1]
    starts = batch.spans(words.tokens[firsts])[0]
    owners = batch.text_of(words.tokens[firsts])
    for i in np.flatnonzero(starts - ends > 1).tolist():
        if len(f"{texts[owners[i]][ends[i] : starts[i]]}.".splitlines()) > 2:
            found.add(i + 1)
    return found


def _written_forms(batch: Batch, passages: Sequence[Passage]) -> Iterator[tuple[slice, list[str]]]:
    """Yield the tokens of each passage that the pipeline saw otherwise, and their own forms."""
    for number, (_, written) in enumerate(passages):
        if written:
            (text, composed, long_runs), here = written, slice(*batch.offsets[number : number + 2])
            starts, ends = (composed.in_original(at).tolist() for at in batch.spans(here))
            forms = (text[start:end].strip() for start, end in zip(starts, ends, strict=True))
            runs = iter(long_runs)
            yield here, [next(runs, form) if form == _STAND_IN else form for form in forms]
