"""A parsed batch into the columns of CoNLL-U, and those into the rows of its sentences."""

from collections.abc import Collection, Sequence

import numpy as np

from spacy_mst._arrays import Array, Ints
from spacy_mst.doc_io._batch import (
    BEGINS_ENTITY,
    DEP_COLUMN,
    ENT_IOB_COLUMN,
    ENT_TYPE_COLUMN,
    HEAD_COLUMN,
    INSIDE_ENTITY,
    LEMMA_COLUMN,
    Batch,
)
from spacy_mst.doc_io._description_cache import DescriptionCache
from spacy_mst.doc_io._enhanced import marked_tree
from spacy_mst.formats._sentence import (
    DEPS,
    HEAD,
    LEMMA,
    MISC,
    ROOT_LABEL,
    UNSPECIFIED_LABEL,
    Row,
    Sentence,
    remove_misc,
)
from spacy_mst.formats._tags import decode_tags
from spacy_mst.formats._word_columns import ParseColumns, one_line
from spacy_mst.parser._enhanced_labels import EnhancedCounts, enhance

_NO_ANALYSIS = ["_"] * (DEPS - LEMMA)
NO_ENTITY = "O"
HEAD_PROB_KEY = "HeadProb="
CONFIDENCE_COMMENT = "# parse_confidence = "


def _tag_cells(pos: str, tag: str, morph: str) -> tuple[str, str, str]:
    upos, feats = decode_tags(pos, morph)
    return upos, one_line(tag) or "_", feats


def _label_cell(label: str) -> list[str]:
    """Return the DEPREL cell of a word that is not the root, with `dep` for a root's label."""
    cell = one_line(label)
    return [UNSPECIFIED_LABEL if cell in ("", "_", ROOT_LABEL, "ROOT") else cell]


_lemmas = DescriptionCache(lambda lemma: [one_line(lemma) or "_"], 1, object)
_tags, _labels = DescriptionCache(_tag_cells, 3, object), DescriptionCache(_label_cell, 1, object)


def read_parse(
    batch: Batch, tokens: Ints, edges: Sequence[int], enhanced: EnhancedCounts | None = None
) -> ParseColumns:
    """Return the parse of some words. It has DEPS if a parser's `enhanced` counts are given.

    `tokens` has each word's token. `edges` has each sentence's first word, and then their number.
    """
    values, string_of = batch.values, batch.string_of
    own, word_of = np.arange(len(tokens)), np.full(len(values), -1)
    word_of[tokens], bounds = own, np.array(edges)
    heads, lengths = (
        word_of[tokens + values[:, HEAD_COLUMN].view(np.int64)[tokens]],
        np.diff(bounds),
    )
    starts, ends = bounds[:-1].repeat(lengths), bounds[1:].repeat(lengths)
    # Another parser than ours may leave a head on whitespace or in the next sentence.
    roots = np.flatnonzero((heads == own) | (heads < starts) | (heads >= ends))
    heads[roots] = first_roots = roots[roots.searchsorted(starts[roots])]
    words = slice(None) if len(tokens) == len(values) else tokens
    (lemmas,) = _lemmas(values[words, LEMMA_COLUMN, None], string_of)
    upos, xpos, feats = _tags(values[words, :LEMMA_COLUMN], string_of)
    (labels,) = _labels(values[words, DEP_COLUMN, None], string_of)
    labels[roots], labels[first_roots] = UNSPECIFIED_LABEL, ROOT_LABEL
    numbers = np.where(heads == own, 0, heads - starts + 1)
    deps = None
    if enhanced is not None:
        arcs = [[arc] for arc in zip(numbers.tolist(), labels.tolist(), strict=True)]
        for dep, parent, label in batch.extra_arcs:
            if min(word_of[dep], word_of[parent]) >= 0:
                arcs[word_of[dep]].append((word_of[parent] - starts[word_of[parent]] + 1, label))
        deps = _deps_cells(batch, tokens, arcs, enhanced)
    probs = None if batch.head_probs is None else batch.head_probs[tokens]
    return ParseColumns(lemmas, upos, xpos, feats, numbers, labels, deps, probs)


def read_entities(batch: Batch, tokens: Ints) -> Array:
    """Return the entity of each of some words, as `B-PERSON`, `I-PERSON` or `O`."""
    marks, kinds = batch.values[tokens][:, [ENT_IOB_COLUMN, ENT_TYPE_COLUMN]].T
    string_of, entities = batch.string_of, np.full(len(tokens), NO_ENTITY, object)
    for mark, prefix in (INSIDE_ENTITY, "I-"), (BEGINS_ENTITY, "B-"):
        entities[marks == mark] = [
            prefix + string_of(kind) for kind in kinds[marks == mark].tolist()
        ]
    return entities


def _deps_cells(
    batch: Batch, tokens: Ints, arcs: list[list[tuple[int, str]]], enhanced: EnhancedCounts
) -> Array:
    """Return each word's DEPS, with enhanced labels, from its arcs as (head, label)."""
    if enhanced:
        tree = marked_tree(batch)
        for token, own in zip(tokens.tolist(), arcs, strict=True):
            own[:] = [(head, enhance(enhanced, tree, token, label)) for head, label in own]
    cells = ["|".join(f"{head}:{label}" for head, label in sorted(own)) for own in arcs]
    return np.array(cells, object)


def drop_old_parse(sentence: Sentence) -> None:
    """Empty a sentence's tree, and drop the DEPS, empty nodes and probabilities that go with it."""
    for row in sentence.words:
        row[HEAD:MISC] = "___"
    sentence.empty_nodes = []
    drop_confidence(sentence)


def drop_confidence(sentence: Sentence) -> None:
    for row in sentence.words:
        remove_misc(row, HEAD_PROB_KEY)
    sentence.comments = [c for c in sentence.comments if not c.startswith(CONFIDENCE_COMMENT)]


def copy_parse(
    parse: ParseColumns, sentences: Sequence[Sentence], overwritten: Collection[int] = ()
) -> None:
    """Write a parse into the rows' empty cells, and into all of the `overwritten` columns."""
    kept = [column for column in range(LEMMA, DEPS) if column not in overwritten]
    rows = (row for sentence in sentences for row in sentence.words)
    for row, cells in zip(rows, np.column_stack(parse.cells()).tolist(), strict=True):
        if row[LEMMA:DEPS] != _NO_ANALYSIS:
            for column in kept:
                if row[column] != "_":
                    cells[column - LEMMA] = row[column]
        row[LEMMA:DEPS] = cells
    if parse.deps is not None:
        _copy_graphs(parse.deps, sentences)


def _copy_graphs(deps: Array, sentences: Sequence[Sentence]) -> None:
    """Write DEPS, except in a sentence that has kept a graph of its own."""
    cells = iter(deps.tolist())
    for sentence in sentences:
        is_kept = sentence.has_graph()
        for row, cell in zip(sentence.words, cells, strict=False):
            row[DEPS] = row[DEPS] if is_kept else cell


def read_head_prob(row: Row) -> float | None:
    _, key, rest = f"|{row[MISC]}".rpartition(f"|{HEAD_PROB_KEY}")
    return float(rest.partition("|")[0]) if key else None
