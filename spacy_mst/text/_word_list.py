"""The user's morphological lexicon. It is called a word list, since training makes a lexicon."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

# A list that errs on more words than this does no better than our own guesses.
_MAX_ERROR_SHARE = 0.03
_FORGIVEN_SLIPS = 1


class Entry(NamedTuple):
    """One analysis of a form. What is unknown is an empty string."""

    form: str
    lemma: str
    upos: str
    xpos: str
    feats: str


# Each call reads the entries again, so that a large list is never held as Python objects.
WordList = Callable[[], Iterator[Entry]]


def is_reliable(agrees: Collection[bool]) -> bool:
    """Return whether a list's column holds, given for each shared word if the treebank agrees."""
    return len(agrees) - sum(agrees) <= _FORGIVEN_SLIPS + _MAX_ERROR_SHARE * len(agrees)
