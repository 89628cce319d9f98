"""An annotated Doc's text and tokens, as the tokenizer learns from them."""

from itertools import pairwise

import numpy as np
from spacy.attrs import IS_PUNCT, ORTH, POS, SENT_START, SPACY
from spacy.tokens import Doc

from spacy_mst._arrays import Ints
from spacy_mst.doc_io._multiwords import get_multiwords
from spacy_mst.text._spelling import Spelling
from spacy_mst.text._words import MIN_GLUED_SHARE
from spacy_mst.tokenizer._gold import GoldText
from spacy_mst.tokenizer._places import Spans


def _varied_spaces(reference: Doc) -> Ints:
    """Return whether a space follows each token, changed after every other sentence if need be.

    That is for treebanks of languages without spaces, and for those that put none after a sentence.
    Their gap between two sentences is a mere convention, and people may write either.
    """
    spaces, starts, is_punct = reference.to_array([SPACY, SENT_START, IS_PUNCT]).T
    ends = np.flatnonzero(starts[1:] == 1)
    inner = np.delete(spaces[:-1], ends)
    is_unspaced = len(inner) - inner.sum() > MIN_GLUED_SHARE * len(inner)
    if is_unspaced or 2 * spaces[ends].sum() < len(ends):
        # Between two words, a cut with no space is the harder case, and all of those stay.
        spaces[ends[::2]] = is_punct[ends[::2]] & ~spaces[ends[::2]]
    return spaces


def gold_text(reference: Doc, spelling: Spelling) -> GoldText:
    """Rebuild a reference Doc's text, with the spans, words and tags of its tokens."""
    strings = reference.vocab.strings
    words, tags = reference.to_array([ORTH, POS]).T.tolist()
    spaces = _varied_spaces(reference).tolist()
    multiwords = {found.first: found for found in get_multiwords(reference)}
    inner = {token for found in multiwords.values() for token in found.tokens[1:]}
    firsts = [token for token in range(len(words)) if token not in inner]
    spans: list[tuple[int, int]] = []
    pieces, size, forms, token_tags = [], 0, {}, []
    for first, after in pairwise([*firsts, len(words)]):
        text, gap = strings[words[first]], " " * spaces[after - 1]
        if first in multiwords:
            text, forms[len(spans)] = multiwords[first].surface, tuple(multiwords[first].forms)
            gap = gap or " " * strings[words[after - 1]].isspace()
        if spelling(text).strip():
            spans.append((size + len(text) - len(text.lstrip()), size + len(text.rstrip())))
            token_tags.append(tags[first:after])
        pieces.append(text + gap)
        size += len(pieces[-1])
    return GoldText("".join(pieces), Spans(*np.array(spans).T.copy()), forms, token_tags)
