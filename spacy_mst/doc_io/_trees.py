"""Parses on a batch's tokens, and writing them to Docs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from spacy import attrs
from spacy.tokens import Doc

from spacy_mst._arrays import Array, Bools, Floats, Ints
from spacy_mst.doc_io._batch import DEP_COLUMN, HEAD_COLUMN, SENT_START_COLUMN, Batch
from spacy_mst.doc_io._parse_values import clear_parse_values, set_extra_parents, set_head_probs
from spacy_mst.doc_io._tokens import Tokens
from spacy_mst.parser._parser import JOIN_LABEL_ID, ROOT_LABEL_ID, Analysis
from spacy_mst.parser._segmenter import STARTS_SENTENCE

_ARC_ATTRS: list[int | str] = [attrs.HEAD, attrs.DEP]


class DocParse(NamedTuple):
    """The parse of one Doc's tokens, ready to be written."""

    arcs: Array  # [token, (HEAD, DEP)] as `Doc.from_array` takes them
    starts: Array  # each token's SENT_START, in the same form
    head_probs: Floats | None  # NaN on whitespace
    extra_arcs: list[tuple[int, int, str]]


def add_parse(
    tokens: Tokens, starts: Bools, analysis: Analysis, label_ids: Array, extra_labels: Sequence[str]
) -> None:
    """Carry an analysis of the words over to the batch. `label_ids` are the labels' hashes."""
    words, own = tokens.words, np.arange(len(tokens.values))
    token_starts = tokens.token_preset == STARTS_SENTENCE
    token_starts[words[starts & (tokens.preset != STARTS_SENTENCE)]] = True
    heads: Ints = own.copy()
    labels = np.full(len(own), JOIN_LABEL_ID)
    if len(words) < len(own):
        heads = _whitespace_heads(words, token_starts)
        labels[heads == own] = ROOT_LABEL_ID
    heads[words], labels[words] = words[analysis.heads], analysis.labels
    batch = tokens.batch
    batch.values[:, HEAD_COLUMN] = (heads - own).view(np.uint64)
    batch.values[:, DEP_COLUMN] = label_ids[labels]
    batch.values[:, SENT_START_COLUMN] = np.where(token_starts, 1, -1).view(np.uint64)
    batch.head_probs = None
    if len(analysis.head_probs):
        batch.head_probs = np.full(len(own), np.nan)
        batch.head_probs[words] = analysis.head_probs
    ends, names = words[analysis.extra_arcs[:, :2]].tolist(), analysis.extra_arcs[:, 2].tolist()
    batch.extra_arcs = [
        (dep, parent, extra_labels[name]) for (dep, parent), name in zip(ends, names, strict=True)
    ]


def doc_parses(batch: Batch) -> Iterator[DocParse]:
    """Yield a copy of each text's parse."""
    arcs, flags = batch.values[:, [HEAD_COLUMN, DEP_COLUMN]], batch.values[:, SENT_START_COLUMN]
    n_docs, probs = len(batch.offsets) - 1, batch.head_probs
    extra: list[list[tuple[int, int, str]]] = [[] for _ in range(n_docs)]
    owners = batch.text_of(np.array([dep for dep, _, _ in batch.extra_arcs])).tolist()
    for doc, (dep, parent, label) in zip(owners, batch.extra_arcs, strict=True):
        first = batch.offsets.item(doc)
        extra[doc].append((dep - first, parent - first, label))
    own_probs = [None] * n_docs if probs is None else batch.split(probs)
    yield from map(DocParse, batch.split(arcs), batch.split(flags.copy()), own_probs, extra)


def _whitespace_heads(words: Ints, token_starts: Bools) -> Ints:
    """Return a head for each token, for use where it is whitespace.

    That is the word before it in the sentence, else the word after, else the sentence's first
    token.
    """
    own = np.arange(len(token_starts))
    first = np.maximum.accumulate(own * token_starts)
    if not len(words):
        return first
    place = np.searchsorted(words, own)
    before, after = words[np.maximum(place - 1, 0)], words[np.minimum(place, len(words) - 1)]
    return np.where(first[before] == first, before, np.where(first[after] == first, after, first))


def write_parse(doc: Doc, parse: DocParse, start: int = 0) -> None:
    """Annotate the tokens from `start` on, as many as the parse covers."""
    arcs: Any = parse.arcs
    starts: Any = parse.starts
    end = start + len(arcs)
    if start == end:
        return
    if len(arcs) < len(doc):
        arcs, starts = doc.to_array(_ARC_ATTRS), doc.to_array(attrs.SENT_START)
        heads = np.arange(len(doc)) + arcs[:, 0].view(np.int64)
        heads[start:end] = -1
        if ((heads >= start) & (heads < end)).any():
            raise ValueError(
                f"Tokens outside doc[{start}:{end}] have their heads inside it, "
                "so it is not a whole sentence of this Doc."
            )
        arcs[start:end], starts[start:end], starts[end : end + 1] = parse.arcs, parse.starts, 1
    doc.from_array(_ARC_ATTRS, arcs)
    # spaCy has just derived the starts from the trees' edges, which crossing arcs can mislead.
    doc.from_array([attrs.SENT_START], starts)
    clear_parse_values(doc, start, end)
    if parse.extra_arcs:
        set_extra_parents(doc, [(start + d, start + h, label) for d, h, label in parse.extra_arcs])
    if parse.head_probs is not None:
        words = np.flatnonzero(~np.isnan(parse.head_probs))
        set_head_probs(doc, start + words, parse.head_probs[words])


@dataclass(frozen=True)
class Tree:
    """One labelled tree of a sentence, from `MSTParser.k_best`.

    score: The model's score for the tree.
    start: The index in the Doc of the sentence's first token.
    heads: Each token's head, as an index in the Doc. A root is its own head.
    labels: Each token's label.
    """

    score: float
    start: int
    heads: list[int]
    labels: list[str]
    _parse: DocParse = field(repr=False, compare=False)

    def apply(self, doc: Doc) -> Doc:
        """Make this the sentence's parse, in the Doc that it came from or a copy of it."""
        if self.start + len(self.heads) > len(doc):
            raise ValueError("This tree belongs to a longer Doc.")
        for label in set(self.labels):
            doc.vocab.strings.add(label)
        write_parse(doc, self._parse, self.start)
        return doc
