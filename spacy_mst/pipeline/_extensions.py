"""The custom attributes that we set on tokens and spans."""

from collections.abc import Iterable

from spacy.attrs import IDX
from spacy.tokens import Doc, Span, Token

from spacy_mst.pipeline._multiwords import get_form, get_multiword_span
from spacy_mst.pipeline._user_data import get_token_values, token_key, token_keys, user_data

_EXTRA_PARENTS = "mst_extra_parents"
HEAD_PROB = "head_prob"
# What `mst_tagger` tells `mst_parser` about a tag that it nearly chose instead.
TAG_DOUBT = "mst_tag_doubt"


def register_extensions() -> None:
    Token.set_extension("parents", getter=_get_parents, force=True)
    Token.set_extension(HEAD_PROB, default=None, force=True)
    Token.set_extension("mst_form", getter=get_form, force=True)
    Token.set_extension("mst_multiword", getter=get_multiword_span, force=True)
    Span.set_extension("parse_confidence", getter=_get_parse_confidence, force=True)


def set_extra_parents(doc: Doc, arcs: Iterable[tuple[int, int, str]]) -> None:
    """Add arcs beyond the tree, given as (dependent, parent, label) by token index."""
    data = user_data(doc)
    for dep, parent, label in arcs:
        key = token_key(_EXTRA_PARENTS, doc[dep].idx)
        data[key] = [*data.get(key, ()), (parent - dep, label)]


def get_extra_parents(doc: Doc) -> list[tuple[int, int, str]]:
    """Return the arcs beyond the tree as (dependent, parent, label) by token index."""
    tokens, _ = get_token_values([doc], doc.to_array(IDX), _EXTRA_PARENTS)
    return [
        (i, p.i, label) for i in sorted(tokens.tolist()) for p, label in _extra_parents_of(doc[i])
    ]


def clear_parse_values(doc: Doc, start: int, end: int) -> None:
    """Drop what an earlier parse left on the tokens from `start` up to `end`."""
    if keys := token_keys(doc, (_EXTRA_PARENTS, HEAD_PROB)):
        first, last = doc[start].idx, doc[end - 1].idx
        for key in keys:
            if first <= key[2] <= last:
                del doc.user_data[key]


def _extra_parents_of(token: Token) -> list[tuple[Token, str]]:
    doc = token.doc
    stored = user_data(doc).get(token_key(_EXTRA_PARENTS, token.idx), ())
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
