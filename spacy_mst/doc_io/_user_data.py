"""Values of tokens in `doc.user_data`, such as the mark on a paragraph's first token.

They have the keys of spaCy's extensions, which makes them follow their tokens through
`Doc.from_docs` and `as_doc`.
"""

from collections.abc import Iterable, Sequence
from itertools import compress, repeat
from typing import Any

import numpy as np
from spacy.attrs import IDX
from spacy.tokens import Doc

from spacy_mst._arrays import Array, Ints

Key = tuple[str, str, int, None]
Entry = tuple[Key, Any]
_PARAGRAPH = "mst_paragraph"


def token_key(name: str, character: int) -> Key:
    """Return spaCy's key for a value of the token that starts at this character."""
    return "._.", name, character, None


def entries(name: str, characters: Array, values: Array) -> list[Entry]:
    """Return the entries of `user_data` for the tokens that start at these characters."""
    keys = zip(repeat("._."), repeat(name), characters.tolist(), repeat(None))
    return list(zip(keys, values.tolist(), strict=True))


def add_entries(doc: Doc, new: list[Entry]) -> None:
    user_data(doc).update(new)


def get_token_values(docs: Sequence[Doc], characters: Array, name: str) -> tuple[Ints, list[Any]]:
    """Return the tokens that have a value, and the values. Retokenizing can orphan some.

    The Docs' tokens are numbered in one run, and `characters` has the IDX of each.
    """
    found = [
        (number << 32 | key[2], value)
        for number, doc in enumerate(docs)
        for key, value in user_data(doc).items()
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


def clear_token_values(doc: Doc, name: str) -> None:
    for key in token_keys(doc, (name,)):
        del doc.user_data[key]


def token_keys(doc: Doc, names: tuple[str, ...]) -> list[Any]:
    """Return the Doc's keys for token values under any of these names."""
    return [
        key for key in user_data(doc) if type(key) is tuple and len(key) == 4 and key[1] in names
    ]


def keep_own_values(doc: Doc) -> None:
    """Drop all from `user_data` but this package's values, since others may be unfit to save."""
    for key in list(user_data(doc)):
        if not (type(key) is tuple and len(key) == 4 and str(key[1]).startswith("mst_")):
            del user_data(doc)[key]


def user_data(doc: Doc) -> dict[Any, Any]:
    return doc.user_data


def set_paragraph_starts(doc: Doc, tokens: Iterable[int]) -> None:
    for token in tokens:
        user_data(doc)[token_key(_PARAGRAPH, doc[token].idx)] = True


def get_paragraph_starts(doc: Doc) -> Ints:
    """Return the tokens that are marked as the first of a paragraph."""
    return get_token_values([doc], doc.to_array(IDX), _PARAGRAPH)[0]
