"""Strings and their ids, where the Docs need not share a component's Vocab.

`nlp.add_pipe(name, source=other)` leaves the component with the other pipeline's Vocab.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from spacy.tokens import Doc
from spacy.vocab import Vocab

StringOf = Callable[[int], str]


def vocabs_of(docs: Iterable[Doc]) -> list[Vocab]:
    return list({id(doc.vocab): doc.vocab for doc in docs}.values())


def strings_of(docs: Sequence[Doc]) -> StringOf:
    """Return a function from an id to its string, which looks in all of the Docs' Vocabs."""
    return strings_in(vocabs_of(docs))


def strings_in(vocabs: Iterable[Vocab]) -> StringOf:
    stores: list[Any] = [vocab.strings for vocab in vocabs]
    *others, last = stores
    if not others:
        return last.__getitem__
    return lambda key: next((store for store in others if key in store), last)[key]


def share_strings(docs: Sequence[Doc], own: Vocab, keys: Iterable[int]) -> None:
    """Make some of a component's strings known to the Docs."""
    foreign = [vocab for vocab in vocabs_of(docs) if vocab is not own]
    for key in set(keys) if foreign else ():
        for vocab in foreign:
            vocab.strings.add(own.strings[key])
