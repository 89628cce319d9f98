"""Multiword tokens in a Doc.

Such a token is one spaCy token for each of its words. In a tokenizer's Doc these are the pieces
of its text, and in a treebank's they are the words themselves. Its text and its words' forms are
kept in `user_data`, at the first of them.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from spacy.attrs import IDX
from spacy.tokens import Doc, Span, Token

from spacy_mst._arrays import Array
from spacy_mst.doc_io._strings import strings_of
from spacy_mst.doc_io._user_data import get_token_values, token_key, user_data
from spacy_mst.tokenizer._pieces import MAX_TOKEN_WORDS

MULTIWORD = "mst_words"


class Multiword(NamedTuple):
    """A multiword token in a Doc: its text, and the forms of its words."""

    first: int  # token
    surface: str
    forms: Sequence[str]
    is_cut: bool = True  # whether the tokens spell the surface

    @property
    def tokens(self) -> range:
        return range(self.first, self.first + len(self.forms))

    @property
    def is_respelled(self) -> bool:
        return "".join(self.forms) != self.surface

    @property
    def hides_words(self) -> bool:
        """Whether the texts of its tokens are not its words."""
        return self.is_cut and self.is_respelled


def set_multiword(doc: Doc, first: int, surface: str, forms: Sequence[str]) -> None:
    user_data(doc)[token_key(MULTIWORD, doc[first].idx)] = [surface, *forms]


def set_cut_multiwords(doc: Doc, multiwords: Sequence[Multiword]) -> None:
    """Store the tokenizer's multiword tokens. Their words also go into `norm_`, as in spaCy."""
    for found in multiwords:
        set_multiword(doc, found.first, found.surface, found.forms)
        if found.is_respelled:
            for token, form in enumerate(found.forms, found.first):
                doc[token].norm_ = form.lower()


def get_multiwords(doc: Doc) -> list[Multiword]:
    firsts, values = get_token_values([doc], doc.to_array(IDX), MULTIWORD)
    pairs = sorted(zip(firsts.tolist(), values, strict=True))
    return list(filter(None, (_in_doc(doc, first, value) for first, value in pairs)))


def find_multiwords(
    docs: Sequence[Doc], characters: Array, orths: Array, only_respelled: bool = False
) -> Iterator[Multiword]:
    """Yield the multiword tokens of some Docs, whose tokens are numbered in one run.

    `characters` and `orths` have each token's IDX and ORTH.
    """
    string_of = strings_of(docs)
    firsts, values = get_token_values(docs, characters, MULTIWORD)
    for first, value in zip(firsts.tolist(), values, strict=True):
        if only_respelled and "".join(value[1:]) == value[0]:
            continue
        texts = list(map(string_of, orths[first : first + len(value) - 1].tolist()))
        if found := _checked(first, value, texts):
            yield found


def _in_doc(doc: Doc, first: int, value: Any) -> Multiword | None:
    return _checked(first, value, [token.text for token in doc[first : first + len(value) - 1]])


def _checked(first: int, value: Any, texts: list[str]) -> Multiword | None:
    """Return a stored multiword token, or None if retokenizing or slicing has broken it up."""
    surface, *forms = value
    is_cut = len(texts) == len(forms) and "".join(texts).rstrip() == surface
    return Multiword(first, surface, forms, is_cut) if is_cut or texts == forms else None


def _around(token: Token) -> Multiword | None:
    """Return the multiword token that a token is part of, if any."""
    doc = token.doc
    for first in range(token.i, max(token.i - MAX_TOKEN_WORDS, -1), -1):
        if value := user_data(doc).get(token_key(MULTIWORD, doc[first].idx)):
            found = _in_doc(doc, first, value)
            return found if found and token.i in found.tokens else None
    return None


def get_form(token: Token) -> str:
    """Return a token's word, which can differ from its text inside a multiword token."""
    found = _around(token)
    return found.forms[token.i - found.first] if found else token.text


def get_multiword_span(token: Token) -> Span | None:
    found = _around(token)
    return token.doc[found.first : found.tokens.stop] if found else None
