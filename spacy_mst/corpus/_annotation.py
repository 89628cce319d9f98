"""A parsed Doc back into the columns of its sentences."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from spacy.tokens import Doc

from .._tags import decode_tags
from ..pipeline._extensions import get_extra_parents
from ._docs import first_words
from ._sentence import (
    DEPREL,
    DEPS,
    FEATS,
    HEAD,
    ID,
    LEMMA,
    MISC,
    ROOT_LABEL,
    UNSPECIFIED_LABEL,
    UPOS,
    XPOS,
    Row,
    Sentence,
)

_HEAD_PROB = "HeadProb="
_CONFIDENCE_COMMENT = "# parse_confidence = "

Tokens = NDArray[np.intp]


def copy_tags(doc: Doc, tokens: Tokens, sentences: Sequence[Sentence]) -> None:
    """Fill the empty tag and lemma cells. `tokens` has the Doc's token for each word."""

    @cache
    def cells(pos: int, tag: int, morph: int) -> tuple[str, str, str]:
        upos, feats = decode_tags(doc.vocab.strings[pos], doc.vocab.strings[morph])
        return upos, _cell(doc, tag), feats

    values = doc.to_array(["POS", "TAG", "MORPH", "LEMMA"])[tokens].T.tolist()
    for row, pos, tag, morph, lemma in zip(_rows(sentences), *values, strict=True):
        upos, xpos, feats = cells(pos, tag, morph)
        if row[UPOS] == "_":
            row[UPOS] = upos
        if row[XPOS] == "_":
            row[XPOS] = xpos
        if row[FEATS] == "_":
            row[FEATS] = feats
        if lemma and row[LEMMA] == "_":
            row[LEMMA] = _cell(doc, lemma)


def copy_trees(doc: Doc, tokens: Tokens, sentences: Sequence[Sentence]) -> None:
    """Set HEAD and DEPREL, and drop all that belonged to an earlier analysis."""
    steps, label_ids = doc.to_array(["HEAD", "DEP"])[tokens].T
    sizes = list(map(len, sentences))
    word_of = np.full(len(doc), -1)
    word_of[tokens] = np.arange(len(tokens))
    heads = word_of[tokens + steps.view(np.int64)] - np.repeat(first_words(sentences), sizes) + 1
    # Another parser than ours may leave a head on whitespace or in the next sentence.
    heads[(steps == 0) | (heads < 0) | (heads > np.repeat(sizes, sizes))] = 0
    labels = {key: _cell(doc, key, UNSPECIFIED_LABEL) for key in np.unique(label_ids).tolist()}
    arcs = zip(heads.tolist(), label_ids.tolist(), strict=True)
    for sentence in sentences:
        roots = 0
        for row, (head, label) in zip(sentence.words, arcs, strict=False):
            row[HEAD : DEPS + 1] = str(head), labels[label] if head else ROOT_LABEL, "_"
            roots += not head
            if _HEAD_PROB in row[MISC]:
                kept = [item for item in row[MISC].split("|") if not item.startswith(_HEAD_PROB)]
                row[MISC] = "|".join(kept) or "_"
        if roots > 1:
            for row, head, name in zip(sentence.words, *sentence.tree(), strict=True):
                row[HEAD], row[DEPREL] = str(head), name
        sentence.empty_nodes = []
        sentence.comments = [c for c in sentence.comments if not c.startswith(_CONFIDENCE_COMMENT)]


def copy_graphs(doc: Doc, tokens: Tokens, sentences: Sequence[Sentence]) -> None:
    """Set DEPS to the tree, which must be in place, and the extra parents."""
    rows = _rows(sentences)
    word_of = {token: word for word, token in enumerate(tokens.tolist())}
    extra = defaultdict(list)
    for dep, parent, label in get_extra_parents(doc):
        if dep in word_of and parent in word_of:
            extra[word_of[dep]].append((int(rows[word_of[parent]][ID]), label))
    for row in rows:
        row[DEPS] = f"{row[HEAD]}:{row[DEPREL]}"
    for word, arcs in extra.items():
        row = rows[word]
        arcs.append((int(row[HEAD]), row[DEPREL]))
        row[DEPS] = "|".join(f"{head}:{label}" for head, label in sorted(arcs))


def copy_confidence(doc: Doc, tokens: Tokens, sentences: Sequence[Sentence]) -> None:
    """Add each head's probability to MISC, and their mean to the comments."""
    probs = (doc[token]._.head_prob for token in tokens.tolist())
    for sentence in sentences:
        known = [pair for pair in zip(sentence.words, probs, strict=False) if pair[1] is not None]
        for row, prob in known:
            item = f"{_HEAD_PROB}{prob:.3f}"
            row[MISC] = item if row[MISC] == "_" else f"{row[MISC]}|{item}"
        if known:
            sentence.confidence = sum(prob for _, prob in known) / len(known)
            sentence.comments.append(f"{_CONFIDENCE_COMMENT}{sentence.confidence:.3f}")


def _rows(sentences: Sequence[Sentence]) -> list[Row]:
    return [row for sentence in sentences for row in sentence.words]


def _cell(doc: Doc, key: int, default: str = "_") -> str:
    return " ".join(doc.vocab.strings[key].split()) or default
