"""Reading and checking the DEPS column of CoNLL-U."""

import re
from functools import lru_cache

from spacy_mst.corpus.files._errors import quote
from spacy_mst.corpus.formats._sentence import DEPS, Sentence

EMPTY_NODE = -2

_ARC = re.compile(r"([0-9]{1,9})(\.[0-9]+)?:(.+)")


@lru_cache(maxsize=4096)
def parse_deps(cell: str) -> tuple[tuple[int, str], ...]:
    """Return the (head, label) pairs of a DEPS cell. Raise ValueError if it is malformed."""
    if cell == "_":
        return ()
    arcs = []
    for arc in cell.split("|"):
        if not (match := _ARC.fullmatch(arc)):
            raise ValueError(f"DEPS has {quote(arc)}, which is not head:label")
        arcs.append((EMPTY_NODE if match[2] else int(match[1]), match[3]))
    return tuple(arcs)


def check_deps(sentence: Sentence) -> None:
    """Raise an InputError if a DEPS cell is malformed or names a head beyond the sentence."""
    size = len(sentence.words)
    for word, row in enumerate(sentence.words):
        try:
            arcs = parse_deps(row[DEPS])
        except ValueError as error:
            raise sentence.error(word, str(error)) from None
        for head, _ in arcs:
            if head > size:
                raise sentence.error(word, f"DEPS has head {head} in a sentence of {size} words")
