"""A parsed Doc back into the columns of its sentences."""

from collections.abc import Collection, Sequence

import numpy as np
from spacy import attrs
from spacy.tokens import Doc

from spacy_mst._arrays import Array, Ints
from spacy_mst.corpus.convert._passages import one_line
from spacy_mst.corpus.convert._tags import decode_tags
from spacy_mst.corpus.formats._sentence import (
    DEPREL,
    DEPS,
    HEAD,
    ID,
    LEMMA,
    MISC,
    ROOT_LABEL,
    UNSPECIFIED_LABEL,
    UPOS,
    Row,
    Sentence,
    add_misc,
    remove_misc,
)
from spacy_mst.doc_io._description_cache import DescriptionCache
from spacy_mst.doc_io._enhanced import marked_tree
from spacy_mst.doc_io._parse_values import get_extra_parents, get_head_probs
from spacy_mst.doc_io._strings import strings_of
from spacy_mst.parser._enhanced_labels import EnhancedCounts, enhance

_ATTRS: list[int | str] = [attrs.LEMMA, attrs.POS, attrs.TAG, attrs.MORPH, attrs.HEAD, attrs.DEP]
_NO_ANALYSIS = ["_"] * (DEPS - LEMMA)
_MISC_KEY = "HeadProb="
_CONFIDENCE_COMMENT = "# parse_confidence = "

# The Doc's token for each word of its sentences.
WordTokens = Sequence[int]


def _tag_cells(pos: str, tag: str, morph: str) -> tuple[str, str, str]:
    upos, feats = decode_tags(pos, morph)
    return upos, one_line(tag) or "_", feats


def _label_cell(label: str) -> list[str]:
    """Return the DEPREL cell of a word that is not the root, with `dep` for a root's label."""
    cell = one_line(label)
    return [UNSPECIFIED_LABEL if cell in ("", "_", ROOT_LABEL, "ROOT") else cell]


_lemmas = DescriptionCache(lambda lemma: [one_line(lemma) or "_"], 1, object)
_tags, _labels = DescriptionCache(_tag_cells, 3, object), DescriptionCache(_label_cell, 1, object)


def read_analysis(docs: Sequence[Doc], tokens: Ints, edges: Sequence[int]) -> Array:
    """Return each word's cells from LEMMA to DEPREL, with one root in each sentence.

    `tokens` has each word's token, counted through all the Docs. `edges` has each sentence's first
    word, and then the number of words.
    """
    values, string_of = np.concatenate([doc.to_array(_ATTRS) for doc in docs]), strings_of(docs)
    own, word_of = np.arange(len(tokens)), np.full(len(values), -1)
    word_of[tokens], values = own, values[tokens]
    heads, lengths = word_of[tokens + values[:, 4].view(np.int64)], np.diff(edges)
    starts, ends = np.repeat(edges[:-1], lengths), np.repeat(edges[1:], lengths)
    # Another parser than ours may leave a head on whitespace or in the next sentence.
    roots = np.flatnonzero((heads == own) | (heads < starts) | (heads >= ends))
    heads[roots] = first_roots = roots[roots.searchsorted(starts[roots])]
    numbers = np.where(heads == own, 0, heads - starts + 1).astype(np.intp)
    cells = np.empty((len(tokens), 6), object)
    cells[:, :1], cells[:, 1:4] = (
        _lemmas(values[:, :1], string_of),
        _tags(values[:, 1:4], string_of),
    )
    cells[:, 4] = np.array(list(map(str, range(numbers.max(initial=0) + 1))), object)[numbers]
    cells[:, 5:] = _labels(values[:, 5:], string_of)
    cells[roots, 5] = UNSPECIFIED_LABEL
    cells[first_roots, 5] = ROOT_LABEL
    return cells


def drop_old_parse(sentence: Sentence) -> None:
    """Empty a sentence's tree, and drop the DEPS, empty nodes and probabilities that go with it."""
    for row in sentence.words:
        row[HEAD:MISC] = "___"
    sentence.empty_nodes = []
    _drop_confidence(sentence)


def _drop_confidence(sentence: Sentence) -> None:
    for row in sentence.words:
        remove_misc(row, _MISC_KEY)
    sentence.comments = [c for c in sentence.comments if not c.startswith(_CONFIDENCE_COMMENT)]


def copy_analysis(
    analysis: Array, sentences: Sequence[Sentence], overwritten: Collection[int] = ()
) -> None:
    """Write an analysis into the rows' empty cells, and into all of the `overwritten` columns."""
    kept = [column for column in range(LEMMA, DEPS) if column not in overwritten]
    each = iter(analysis.tolist())
    for sentence in sentences:
        finished = _finished_columns(sentence)
        for row, cells in zip(sentence.words, each, strict=False):
            if row[LEMMA:DEPS] != _NO_ANALYSIS:
                for column in kept:
                    if row[column] != "_" or column in finished:
                        cells[column - LEMMA] = row[column]
            row[LEMMA:DEPS] = cells


def _finished_columns(sentence: Sentence) -> list[int]:
    """Return the columns in which `_` is meant, as it is for the lemma of a `goeswith` part."""
    if sentence.has_whole_tree() and all(row[UPOS] != "_" for row in sentence.words):
        return list(filter(sentence.has_column, range(LEMMA, HEAD)))
    return []


def copy_graphs(
    doc: Doc, tokens: WordTokens, sentences: Sequence[Sentence], enhanced: EnhancedCounts
) -> None:
    """Write each word's head and extra parents to DEPS. HEAD and DEPREL must be in place."""
    rows = dict(zip(tokens, _rows(sentences), strict=True))
    arcs = {token: [(int(row[HEAD]), row[DEPREL])] for token, row in rows.items()}
    for dep, parent, label in get_extra_parents(doc):
        if dep in rows and parent in rows:
            arcs[dep].append((int(rows[parent][ID]), label))
    if enhanced:
        tree = marked_tree(doc)
        for token, own in arcs.items():
            own[:] = [(head, enhance(enhanced, tree, token, label)) for head, label in own]
    for token, row in rows.items():
        row[DEPS] = "|".join(f"{head}:{label}" for head, label in sorted(arcs[token]))


def copy_confidence(doc: Doc, tokens: WordTokens, sentences: Sequence[Sentence]) -> None:
    """Write each head's probability to MISC, and their mean to the comments."""
    probs = map(get_head_probs(doc).get, tokens)
    for sentence in sentences:
        _drop_confidence(sentence)
        known = [(row, p) for row, p in zip(sentence.words, probs, strict=False) if p is not None]
        for row, prob in known:
            add_misc(row, f"{_MISC_KEY}{prob:.3f}")
        if known:
            sentence.confidence = sum(prob for _, prob in known) / len(known)
            sentence.comments.append(f"{_CONFIDENCE_COMMENT}{sentence.confidence:.3f}")


def read_head_prob(row: Row) -> float | None:
    _, key, rest = f"|{row[MISC]}".rpartition(f"|{_MISC_KEY}")
    return float(rest.partition("|")[0]) if key else None


def _rows(sentences: Sequence[Sentence]) -> list[Row]:
    return [row for sentence in sentences for row in sentence.words]
