"""`parse_columns`: parsed texts as tables with one row a word."""

from collections.abc import Iterable, Iterator

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._arrays import Array
from spacy_mst.doc_io._batch import Batch
from spacy_mst.formats._annotation import read_entities, read_parse
from spacy_mst.parse._loading import enhanced_counts, finds_entities, gives_confidence, parser_name
from spacy_mst.parse._passages import find_words
from spacy_mst.parse._steps import parse_batches


def parse_columns(nlp: Language, texts: Iterable[str | Doc]) -> Iterator[dict[str, Array]]:
    """Parse a stream of texts, and yield batches of named columns with one row a word.

    The parses are those of `nlp.pipe`, but a pipeline whose parts are all from this package makes
    no Doc. pandas, Polars and pyarrow take a batch as it is. See docs/api.md for the columns.
    """
    if isinstance(texts, str | Doc):
        raise TypeError("parse_columns takes several texts. Put a single one in a list.")
    parser_name(nlp)
    return _tables(nlp, map(_checked, enumerate(texts)))


def _checked(numbered: tuple[int, object]) -> str | Doc:
    number, text = numbered
    if not isinstance(text, str | Doc):
        raise TypeError(f"Text {number} is a {type(text).__name__}, and not a string or a Doc.")
    return text


def _tables(nlp: Language, texts: Iterable[str | Doc]) -> Iterator[dict[str, Array]]:
    first = 0
    for batch in parse_batches(nlp, texts):
        table = word_table(nlp, batch, first, gives_confidence(nlp))
        first += len(batch.offsets) - 1
        if len(table["id"]):  # No library could tell the types of empty columns.
            yield table


def word_table(nlp: Language, batch: Batch, first_doc: int, confidence: bool) -> dict[str, Array]:
    """Return a parsed batch's words as named columns, with its texts numbered from `first_doc`."""
    words = find_words(batch)
    parse = read_parse(batch, words.tokens, words.edges, enhanced_counts(nlp))
    lengths, firsts = np.diff(words.edges), np.array(words.passage_edges)
    docs = np.arange(len(firsts) - 1).repeat(np.diff(firsts))
    starts, ends = batch.spans(words.tokens)
    table: dict[str, Array] = {
        "doc": (first_doc + docs).repeat(lengths),
        "sentence": (np.arange(len(docs)) - firsts[docs]).repeat(lengths),
        "id": words.numbers(),
        "form": words.forms,
        "lemma": parse.lemmas,
        "upos": parse.upos,
        "xpos": parse.xpos,
        "feats": parse.feats,
        "head": parse.heads,
        "deprel": parse.labels,
        "start": starts,
        "end": ends,
    }
    if parse.deps is not None:
        table["deps"] = parse.deps
    if confidence:
        probs = parse.head_probs
        table["head_prob"] = np.full(len(starts), np.nan) if probs is None else probs
    if finds_entities(nlp):
        table["entity"] = read_entities(batch, words.tokens)
    return table
