"""Pieces of raw text to Docs, and those to the words and sentences that CoNLL-U is to have."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from spacy.attrs import IDX, LENGTH, ORTH, SENT_START, SPACY
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc

from spacy_mst.corpus.formats._word_columns import WordColumns
from spacy_mst.doc_io._description_cache import DescriptionCache
from spacy_mst.doc_io._multiwords import find_multiwords
from spacy_mst.doc_io._strings import strings_of
from spacy_mst.features._spelling import AS_WRITTEN
from spacy_mst.pipeline._tokenizer import MSTTokenizer
from spacy_mst.tokenizer._patterns import LONG_RUN, MAX_RUN_CHARS

_STAND_IN = "x" * (MAX_RUN_CHARS + 1)


def one_line(text: str) -> str:
    """Leave single spaces between the words, and no other whitespace."""
    # The only whitespace that is printable is the plain space.
    return text.strip() if text.isprintable() and "  " not in text else " ".join(text.split())


# Other tokenizers than ours and spaCy's may put a line break in a token.
_forms = DescriptionCache(lambda form: [one_line(form)], 1, object)


class Passage(NamedTuple):
    """A tokenized piece of text. The Doc has it in the form that the pipeline should see."""

    doc: Doc
    originals: list[str] | None  # each token as the text spells it, if the Doc does not


def tokenize(nlp: Language, text: str) -> Passage:
    """Tokenize a text, in the same way whatever its spacing and however accents are composed."""
    text = "\n".join(map(one_line, text.split("\n")))
    long_runs = LONG_RUN.findall(text) if isinstance(nlp.tokenizer, Tokenizer) else []
    if long_runs:
        text = LONG_RUN.sub(_STAND_IN, text)
    composed = AS_WRITTEN.align(text)
    # `make_doc` would refuse a long text for fear of a memory use that this parser does not have.
    doc = nlp.tokenizer(composed.text)
    keeps_text = isinstance(nlp.tokenizer, Tokenizer | MSTTokenizer)
    if not keeps_text or (composed.sources is None and not long_runs):
        return Passage(doc, None)
    spans = composed.in_original(doc.to_array([IDX, LENGTH]).cumsum(axis=1, dtype=np.int64))
    forms, originals = (text[start:end].strip() for start, end in spans.tolist()), iter(long_runs)
    return Passage(doc, [next(originals, form) if form == _STAND_IN else form for form in forms])


def split_multiwords(nlp: Language, text: str) -> Passage:
    """Take a text's tokens from its spaces, and split those that are several words."""
    return Passage(cast(MSTTokenizer, nlp.tokenizer).split_multiwords(text.split()), None)


def find_words(passages: Sequence[Passage]) -> WordColumns:
    """Return the passages' words as CoNLL-U has them, in the sentences that the Docs now mark."""
    docs = [passage.doc for passage in passages]
    values = np.concatenate([doc.to_array([ORTH, IDX, SPACY, SENT_START]) for doc in docs])
    offsets = np.cumsum([0, *map(len, docs)])
    forms = _forms(values[:, :1], strings_of(docs))[:, 0]
    has_gap = (values[:, 2] != 0) | ~forms.astype(bool)
    has_gap[offsets[offsets > 0] - 1] = True
    for (_, originals), start in zip(passages, offsets.tolist(), strict=False):
        if originals:
            forms[start : start + len(originals)] = originals

    surfaces, starts = {}, np.append(values[:, 3] == 1, True)
    starts[offsets] = True
    for found in find_multiwords(docs, values[:, 1], values[:, 0]):
        first, end = found.first, found.first + len(found.forms)
        pieces = forms[first:end].tolist()
        if surface := "".join(pieces):
            surfaces[first] = surface, len(pieces)
            if found.is_respelled or "" in pieces:
                forms[first:end] = list(map(one_line, found.forms))
            # Another parser than ours may begin a sentence inside the token.
            if any(starts[first + 1 : end].tolist()):
                starts[first + 1 : end], starts[end] = False, True
    # Whitespace has no form. Nor has a token that split what the text writes as one character.
    tokens = np.flatnonzero(forms)
    gaps_before = np.append(0, has_gap.cumsum())[np.append(tokens, len(forms))]
    edges = np.unique(tokens.searchsorted(np.flatnonzero(starts)))
    return WordColumns(
        tokens,
        forms[tokens],
        np.diff(gaps_before) == 0,
        dict(zip(tokens.searchsorted(list(surfaces)).tolist(), surfaces.values(), strict=True)),
        edges.tolist(),
        edges.searchsorted(tokens.searchsorted(offsets)).tolist(),
    )
