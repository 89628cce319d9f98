"""The custom attributes that the parser sets on tokens and spans."""

from collections.abc import Iterable

from spacy.tokens import Doc, Span, Token

# spaCy keeps an extension's value in `doc.user_data` under ("._.", name, character offset, None).
# Using those keys makes the values follow their tokens through `Doc.from_docs` and `as_doc`.
_EXTRA_PARENTS = "mst_extra_parents"
_HEAD_PROB = "head_prob"


def register_extensions() -> None:
    Token.set_extension("parents", getter=_get_parents, force=True)
    Token.set_extension(_HEAD_PROB, default=None, force=True)
    Span.set_extension("parse_confidence", getter=_get_parse_confidence, force=True)


def set_extra_parents(doc: Doc, arcs: Iterable[tuple[int, int, str]]) -> None:
    """Add arcs beyond the tree, given as (dependent, parent, label) by token index."""
    for dep, parent, label in arcs:
        key = ("._.", _EXTRA_PARENTS, doc[dep].idx, None)
        doc.user_data[key] = [*doc.user_data.get(key, ()), (parent - dep, label)]


def get_extra_parents(doc: Doc) -> list[tuple[int, int, str]]:
    """Return the arcs beyond the tree as (dependent, parent, label) by token index."""
    if not doc.user_data:
        return []
    return [
        (token.i, parent.i, label) for token in doc for parent, label in _extra_parents_of(token)
    ]


def set_head_probs(doc: Doc, character_offsets: list[int], probs: list[float]) -> None:
    keys = [("._.", _HEAD_PROB, offset, None) for offset in character_offsets]
    doc.user_data.update(zip(keys, probs, strict=True))


def clear_extensions(doc: Doc, start: int, end: int) -> None:
    """Drop what an earlier parse left on the tokens from `start` up to `end`."""
    if doc.user_data:
        for token in doc[start:end]:
            doc.user_data.pop(("._.", _EXTRA_PARENTS, token.idx, None), None)
            doc.user_data.pop(("._.", _HEAD_PROB, token.idx, None), None)


def _extra_parents_of(token: Token) -> list[tuple[Token, str]]:
    doc = token.doc
    stored = doc.user_data.get(("._.", _EXTRA_PARENTS, token.idx, None), ())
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
