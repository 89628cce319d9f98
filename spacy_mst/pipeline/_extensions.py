"""The custom attributes that the parser sets on tokens and spans."""

from collections.abc import Iterable, Sequence
from itertools import compress, repeat
from typing import Any

import numpy as np
from spacy.attrs import IDX
from spacy.tokens import Doc, Span, Token

from spacy_mst._arrays import Array, Ints

# spaCy keeps an extension's value in `doc.user_data` under ("._.", name, character offset, None).
# Using those keys makes the values follow their tokens through `Doc.from_docs` and `as_doc`.
_EXTRA_PARENTS = "mst_extra_parents"
HEAD_PROB = "head_prob"
# What `mst_tagger` tells `mst_parser` about a tag that it nearly chose instead.
TAG_DOUBT = "mst_tag_doubt"

Entry = tuple[tuple[str, str, int, None], Any]


def register_extensions() -> None:
    Token.set_extension("parents", getter=_get_parents, force=True)
    Token.set_extension(HEAD_PROB, default=None, force=True)
    Span.set_extension("parse_confidence", getter=_get_parse_confidence, force=True)


def set_extra_parents(doc: Doc, arcs: Iterable[tuple[int, int, str]]) -> None:
    """Add arcs beyond the tree, given as (dependent, parent, label) by token index."""
    data = _data(doc)
    for dep, parent, label in arcs:
        key = ("._.", _EXTRA_PARENTS, doc[dep].idx, None)
        data[key] = [*data.get(key, ()), (parent - dep, label)]


def get_extra_parents(doc: Doc) -> list[tuple[int, int, str]]:
    """Return the arcs beyond the tree as (dependent, parent, label) by token index."""
    tokens, _ = get_token_values([doc], doc.to_array(IDX), _EXTRA_PARENTS)
    return [
        (i, p.i, label) for i in sorted(tokens.tolist()) for p, label in _extra_parents_of(doc[i])
    ]


def entries(name: str, characters: Array, values: Array) -> list[Entry]:
    """Return the entries of `user_data` for the tokens that start at these characters."""
    keys = zip(repeat("._."), repeat(name), characters.tolist(), repeat(None))
    return list(zip(keys, values.tolist(), strict=True))


def add_entries(doc: Doc, new: list[Entry]) -> None:
    _data(doc).update(new)


def get_token_values(docs: Sequence[Doc], characters: Array, name: str) -> tuple[Ints, list[Any]]:
    """Return the tokens that have a value, and the values. Retokenizing can orphan some.

    The Docs' tokens are numbered in one run, and `characters` has the IDX of each.
    """
    found = [
        (number << 32 | key[2], value)
        for number, doc in enumerate(docs)
        for key, value in _data(doc).items()
        if type(key) is tuple and len(key) == 4 and key[1] == name
    ]
    if not found or not len(characters):
        return np.empty(0, np.intp), []
    wanted, values = zip(*found, strict=True)
    places = np.arange(len(docs), dtype=np.int64).repeat(list(map(len, docs))) << 32
    places |= characters.view(np.int64)
    tokens = places[1:].searchsorted(wanted, "right")
    exists = places[tokens] == wanted
    return tokens[exists], list(compress(values, exists.tolist()))


def clear_parse_values(doc: Doc, start: int, end: int) -> None:
    """Drop what an earlier parse left on the tokens from `start` up to `end`."""
    if keys := _keys(doc, (_EXTRA_PARENTS, HEAD_PROB)):
        first, last = doc[start].idx, doc[end - 1].idx
        for key in keys:
            if first <= key[2] <= last:
                del doc.user_data[key]


def clear_token_values(doc: Doc, name: str) -> None:
    for key in _keys(doc, (name,)):
        del doc.user_data[key]


def _keys(doc: Doc, names: tuple[str, ...]) -> list[Any]:
    return [key for key in _data(doc) if type(key) is tuple and len(key) == 4 and key[1] in names]


def _data(doc: Doc) -> dict[Any, Any]:
    return doc.user_data


def _extra_parents_of(token: Token) -> list[tuple[Token, str]]:
    doc = token.doc
    stored = _data(doc).get(("._.", _EXTRA_PARENTS, token.idx, None), ())
    # `Span.as_doc` can cut a parent off.
    return [
        (doc[token.i + step], label) for step, label in stored if 0 <= token.i + step < len(doc)
    ]


def _get_parents(token: Token) -> list[tuple[Token, str]]:
    return [(token.head, token.dep_), *_extra_parents_of(token)] if token.has_dep() else []


def _get_parse_confidence(span: Span) -> float | None:
    """The expected share of right heads among the span's words."""
    probs = [prob for token in span if (prob := token._.head_prob) is not None]
    return sum(probs) / len(probs) if probs else None
