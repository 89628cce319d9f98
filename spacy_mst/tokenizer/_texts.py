"""Several texts joined into one, so that each kernel is called once for them all."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from spacy_mst.text._spelling import Plain, Spelling

# A blank line, since no word takes a character from one.
SEPARATOR = "\n\n"


class Texts(NamedTuple):
    """Texts to tokenize together. Offsets count through `joined`, but no token spans two texts."""

    originals: Sequence[str]
    plains: list[Plain]
    joined: str
    starts: list[int]  # of each in `joined`, and last that of one more

    @classmethod
    def of(cls, texts: Sequence[str], spelling: Spelling) -> "Texts":
        plains = list(map(spelling.align, texts))
        return cls(texts, plains, SEPARATOR.join(texts), joined_starts(texts))

    def gather(self, find: Callable[[str, Plain], Iterable[int]]) -> list[int]:
        """Call `find` on each text and its plain form, and return its offsets as joined ones."""
        found = map(find, self.originals, self.plains)
        return [
            start + each for own, start in zip(found, self.starts, strict=False) for each in own
        ]


def joined_starts(texts: Iterable[str]) -> list[int]:
    return [0, *accumulate(len(text) + len(SEPARATOR) for text in texts)]
