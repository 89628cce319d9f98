"""A parsed batch as JSON Lines, each of which `Doc.from_json` reads."""

import json
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from spacy_mst._arrays import Bools, Ints
from spacy_mst.doc_io._batch import (
    DEP_COLUMN,
    ENT_IOB_COLUMN,
    ENT_TYPE_COLUMN,
    HEAD_COLUMN,
    LEMMA_COLUMN,
    SENT_START_COLUMN,
    Batch,
)
from spacy_mst.doc_io._description_cache import DescriptionCache
from spacy_mst.doc_io._parse_values import HEAD_PROB
from spacy_mst.formats._records import Record, with_own_fields

# What `Doc.from_json` takes for its own.
_DOC_KEYS = {
    "text", "tokens", "sents", "ents", "cats", "spans", "_", "underscore_token", "underscore_span",
}  # fmt: skip
_INSIDE, _BEGINS = 1, 3

_dumps = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
_strings = DescriptionCache(lambda string: [_dumps(string)], 1, object)
_tags = DescriptionCache(
    lambda pos, tag, morph: [_dumps({"tag": tag, "pos": pos, "morph": morph.strip("_")})[1:-1]],
    3,
    object,
)


def format_docs(batch: Batch, records: Sequence[Record], confidence: bool) -> Iterator[str]:
    """Yield a line for each record of a batch, with its fields and its parse."""
    values, string_of = batch.values, batch.string_of
    starts, ends = batch.spans(slice(None))
    starts, owners = starts.copy(), batch.text_of(np.arange(len(values)))
    heads = np.arange(len(values)) + values[:, HEAD_COLUMN].view(np.int64)
    is_kept = _fit_whitespace(records, owners, starts, ends, heads)
    edges = np.append(0, is_kept.cumsum())
    ids = edges[1:] - 1 - edges[batch.offsets[owners]]
    columns = (
        *(ids, starts, ends),
        *_tags(values[:, :LEMMA_COLUMN], string_of),
        *_strings(values[:, LEMMA_COLUMN, None], string_of),
        *_strings(values[:, DEP_COLUMN, None], string_of),
        *(ids[heads], _further_keys(batch, ids)),
    )
    tokens = [
        f'{{"id":{i},"start":{start},"end":{end},{tags},"lemma":{lemma},"dep":{dep},"head":{head}{more}}}'
        for i, start, end, tags, lemma, dep, head, more in zip(
            *(column[is_kept].tolist() for column in columns), strict=True
        )
    ]
    kept, starts, ends = values[is_kept], starts[is_kept].tolist(), ends[is_kept].tolist()
    sentences = _spans(kept[:, SENT_START_COLUMN] == 1, edges[batch.offsets], starts, ends)
    marks = kept[:, ENT_IOB_COLUMN]
    entities = _spans(marks != _INSIDE, edges[batch.offsets], starts, ends, marks == _BEGINS)
    probs = batch.head_probs[is_kept] if confidence and batch.head_probs is not None else None
    for record, (first, end) in zip(records, pairwise(edges[batch.offsets].tolist()), strict=True):
        doc = {**with_own_fields(record.fields, _DOC_KEYS), "text": record.text}
        doc["sents"], own_entities = [span for _, span in next(sentences)], next(entities)
        if marks[first:end].any():
            doc["ents"] = [
                {**span, "label": string_of(kept.item(token, ENT_TYPE_COLUMN))}
                for token, span in own_entities
            ]
        if probs is not None:
            own = zip(starts[first:end], probs[first:end].tolist(), strict=True)
            known = [{"start": at, "value": round(p, 3)} for at, p in own if not np.isnan(p)]
            doc["underscore_token"] = {HEAD_PROB: known}
        yield f'{_dumps(doc)[:-1]},"tokens":[{",".join(tokens[first:end])}]}}\n'


def _spans(
    are_edges: Bools, offsets: Ints, starts: list[int], ends: list[int], wanted: Bools | None = None
) -> Iterator[list[tuple[int, dict[str, Any]]]]:
    """Yield for each text the spans between edges, with their first tokens, if those are wanted."""
    edges = np.union1d(np.flatnonzero(are_edges), offsets)
    firsts, afters = edges[:-1], edges[1:]
    if wanted is not None:
        firsts, afters = firsts[wanted[firsts]], afters[wanted[firsts]]
    spans = [
        (first, {"start": starts[first], "end": ends[after - 1]})
        for first, after in zip(firsts.tolist(), afters.tolist(), strict=True)
    ]
    return (spans[first:end] for first, end in pairwise(firsts.searchsorted(offsets).tolist()))


def _further_keys(batch: Batch, ids: Ints) -> Any:
    """Return for each token the JSON of what spaCy has no key for, and passes over."""
    keys = np.full(len(ids), "", object)
    for found in batch.multiwords:
        for token, form in zip(found.tokens, found.forms, strict=True):
            keys[token] += f',"form":{_dumps(form)}'
    parents: dict[int, list[str]] = {}
    for dep, parent, label in batch.extra_arcs:
        parents.setdefault(dep, []).append(f"{ids[parent]}:{label}")
    for dep, arcs in parents.items():
        keys[dep] += f',"extra_parents":{_dumps("|".join(arcs))}'
    return keys


def _fit_whitespace(
    records: Sequence[Record], owners: Ints, starts: Ints, ends: Ints, heads: Ints
) -> Bools:
    """Make the whitespace tokens those that spaCy infers from a text. Return the tokens that stay.

    It refuses any other, such as the space that stands for the second word of Portuguese "à". The
    dependents of a token that goes get its head.
    """
    is_kept, texts = np.ones(len(starts), np.bool_), [record.text for record in records]
    own_texts = map(texts.__getitem__, owners.tolist())
    firsts = "".join(map(str.__getitem__, own_texts, starts.tolist()))
    blank = [token for token, first in enumerate(firsts) if first.isspace()]
    blank = [i for i in blank if texts[owners[i]][starts[i] : ends[i]].isspace()]
    is_blank = set(blank)
    for token in blank:
        text, has_previous = texts[owners[token]], token > 0 and owners[token - 1] == owners[token]
        if has_previous and token - 1 in is_blank:
            is_kept[token] = False
            continue
        after = token + 1
        while after in is_blank and owners[after] == owners[token]:
            after += 1
        has_next = after < len(starts) and owners[after] == owners[token]
        start = ends[token - 1] + (text[ends[token - 1]] == " ") if has_previous else 0
        starts[token], ends[token] = start, starts[after] if has_next else len(text)
        is_kept[token] = starts[token] < ends[token]
    for token in np.flatnonzero(~is_kept).tolist():
        children = np.flatnonzero(heads == token)
        others = children[children != token]
        heads[children] = others[0] if heads[token] == token and len(others) else heads[token]
    return is_kept
