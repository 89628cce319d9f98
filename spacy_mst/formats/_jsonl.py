"""JSON Lines: records in, and out a line for each parsed text, which `Doc.from_json` reads."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from spacy_mst._arrays import Bools, Ints
from spacy_mst._errors import InputError
from spacy_mst.doc_io._batch import (
    BEGINS_ENTITY,
    DEP_COLUMN,
    ENT_IOB_COLUMN,
    ENT_TYPE_COLUMN,
    HEAD_COLUMN,
    INSIDE_ENTITY,
    LEMMA_COLUMN,
    SENT_START_COLUMN,
    Batch,
)
from spacy_mst.doc_io._description_cache import DescriptionCache
from spacy_mst.doc_io._parse_values import HEAD_PROB
from spacy_mst.formats._lines import without_ends
from spacy_mst.formats._records import (
    MAX_DEPTH,
    TOO_DEEP,
    Record,
    Records,
    whole_lines,
    with_own_fields,
)

_ONE_A_LINE = "JSON Lines has one whole object on each line, as from `jq -c`"
# What `Doc.from_json` takes for its own, and our key for the tokens that it would refuse.
_ALL_TOKENS = "all_tokens"
_DOC_KEYS = {
    "text", "tokens", "sents", "ents", "cats", "spans", "_", "underscore_token", "underscore_span",
    _ALL_TOKENS,
}  # fmt: skip

_loads = json.JSONDecoder().decode
_dumps = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
_strings = DescriptionCache(lambda string: [_dumps(string)], 1, object)
_tags = DescriptionCache(
    lambda pos, tag, morph: [_dumps({"tag": tag, "pos": pos, "morph": morph.strip("_")})[1:-1]],
    3,
    object,
)


def read_jsonl(source: str, text: Iterable[str]) -> Records:
    """Yield the record on each line that is not blank."""
    for number, line in enumerate(without_ends(whole_lines(source, text)), 1):
        if line and not line.isspace():
            try:
                yield Record(number, _decode_object(line))
            except ValueError as error:
                yield InputError.at(source, number, str(error))


def _decode_object(line: str) -> dict[str, Any]:
    """Return a line's object, or raise a ValueError with the cause."""
    try:
        found = _loads(line)
    except json.JSONDecodeError as error:
        cause = f"this is not JSON ({error.msg}: column {error.colno}). {_ONE_A_LINE}"
        raise ValueError(cause) from None
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    if type(found) is not dict:
        raise ValueError(f"this is no JSON object. {_ONE_A_LINE}")
    # Few lines have enough brackets to be worth the walk.
    level: list[Any] = [found] if line.count("{") + line.count("[") > MAX_DEPTH else []
    for _ in range(MAX_DEPTH if level else 0):
        inner = (each for own in level for each in (own.values() if type(own) is dict else own))
        level = [each for each in inner if type(each) in (dict, list)]
    if level:
        raise ValueError(TOO_DEEP)
    return found


def format_docs(
    batch: Batch, texts: Sequence[str], fields: Sequence[dict[str, Any]], confidence: bool
) -> Iterator[str]:
    """Yield a line for each text of a batch, with its record's fields and its parse."""
    values, string_of = batch.values, batch.string_of
    starts, ends = (own.copy() for own in batch.spans(slice(None)))
    heads, owners = _heads(batch), batch.text_of(np.arange(len(values)))
    is_kept = _fit_whitespace(texts, owners, starts, ends, heads)
    tokens = _format_tokens(batch, is_kept, starts, ends, heads)
    all_tokens = _all_tokens(batch, is_kept)
    edges = np.append(0, is_kept.cumsum())[batch.offsets]
    kept, starts, ends = values[is_kept], starts[is_kept].tolist(), ends[is_kept].tolist()
    sentences = _spans(kept[:, SENT_START_COLUMN] == 1, edges, starts, ends)
    marks = kept[:, ENT_IOB_COLUMN]
    entities = _spans(marks != INSIDE_ENTITY, edges, starts, ends, marks == BEGINS_ENTITY)
    probs = batch.head_probs[is_kept] if confidence and batch.head_probs is not None else None
    for number, (first, end) in enumerate(pairwise(edges.tolist())):
        doc = {**with_own_fields(fields[number], _DOC_KEYS), "text": texts[number]}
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
        more = all_tokens.get(number, "")
        yield f'{_dumps(doc)[:-1]},"tokens":[{",".join(tokens[first:end])}]{more}}}\n'


def _heads(batch: Batch) -> Ints:
    return np.arange(len(batch.values)) + batch.values[:, HEAD_COLUMN].view(np.int64)


def _format_tokens(
    batch: Batch, is_kept: Bools, starts: Ints, ends: Ints, heads: Ints
) -> list[str]:
    """Return the JSON of each token that is kept."""
    values, string_of = batch.values, batch.string_of
    edges = np.append(0, is_kept.cumsum())
    ids = edges[1:] - 1 - edges[batch.offsets[batch.text_of(np.arange(len(values)))]]
    columns = (
        *(ids, starts, ends),
        *_tags(values[:, :LEMMA_COLUMN], string_of),
        *_strings(values[:, LEMMA_COLUMN, None], string_of),
        *_strings(values[:, DEP_COLUMN, None], string_of),
        *(ids[heads], _further_keys(batch, ids)),
    )
    return [
        f'{{"id":{i},"start":{start},"end":{end},{tags},"lemma":{lemma},"dep":{dep},"head":{head}{more}}}'
        for i, start, end, tags, lemma, dep, head, more in zip(
            *(column[is_kept].tolist() for column in columns), strict=True
        )
    ]


def _all_tokens(batch: Batch, is_kept: Bools) -> dict[int, str]:
    """Return the key with all tokens, for each text in which spaCy would refuse a word's token."""
    words = np.array([token for found in batch.multiwords for token in found.tokens], np.intp)
    if not len(numbers := batch.text_of(words[~is_kept[words]])):
        return {}
    every = np.ones_like(is_kept)
    tokens = _format_tokens(batch, every, *batch.spans(slice(None)), _heads(batch))
    return {
        number: f',"{_ALL_TOKENS}":[{",".join(tokens[slice(*batch.offsets[number:][:2])])}]'
        for number in numbers.tolist()
    }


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
    texts: Sequence[str], owners: Ints, starts: Ints, ends: Ints, heads: Ints
) -> Bools:
    """Make the whitespace tokens those that spaCy infers from a text. Return the tokens that stay.

    It refuses any other, such as the space that stands for the second word of Portuguese "à". The
    dependents of a token that goes get its head.
    """
    is_kept = np.ones(len(starts), np.bool_)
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
