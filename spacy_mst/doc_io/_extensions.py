"""The custom attributes of tokens and spans. They are for users: our code never reads them."""

from typing import Any

from spacy.tokens import Span, Token

from spacy_mst.doc_io._multiwords import get_form, get_multiword_span
from spacy_mst.doc_io._parse_values import (
    HEAD_PROB,
    extra_parents_of,
    get_head_prob,
    set_head_prob,
)


def register_extensions() -> None:
    """Register our extensions, except under names that are already taken."""
    extensions: list[tuple[Any, str, Any, Any]] = [
        (Token, "parents", _get_parents, None),
        (Token, HEAD_PROB, get_head_prob, set_head_prob),
        (Token, "mst_form", get_form, None),
        (Token, "mst_multiword", get_multiword_span, None),
        (Span, "parse_confidence", _get_parse_confidence, None),
    ]
    for owner, name, getter, setter in extensions:
        if not owner.has_extension(name):
            owner.set_extension(name, getter=getter, setter=setter)


def _get_parents(token: Token) -> list[tuple[Token, str]]:
    return [(token.head, token.dep_), *extra_parents_of(token)] if token.has_dep() else []


def _get_parse_confidence(span: Span) -> float | None:
    """Return the expected share of right heads among the span's words."""
    probs = [prob for prob in map(get_head_prob, span) if prob is not None]
    return sum(probs) / len(probs) if probs else None
