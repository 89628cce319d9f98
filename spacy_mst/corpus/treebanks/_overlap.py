"""Finding a treebank's dev and test sentences in other text, however that spaces or quotes them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

# In UTF-8. Anything shorter, such as "Thank you", also occurs by chance.
_MIN_BYTES = 24
_NO_LETTERS = re.compile(r"[\W_]+")


class HeldOutText:
    """The sentences that further text must not bring into training."""

    def __init__(self, sentences: Iterable[str]) -> None:
        keys = list(map(letters_of, sentences))
        self._sentences, self._joined = set(keys), b"".join(keys)
        self._by_start: defaultdict[bytes, list[bytes]] = defaultdict(list)
        for key in self._sentences:
            if len(key) >= _MIN_BYTES:
                self._by_start[key[:_MIN_BYTES]].append(key)

    def overlaps(self, paragraph: str) -> bool:
        """Return whether a paragraph is a sentence, or has a long one, or is a long part of one."""
        key = letters_of(paragraph)
        if key in self._sentences or (len(key) >= _MIN_BYTES and key in self._joined):
            return True
        return any(
            key.startswith(sentence, start)
            for start in range(len(key) - _MIN_BYTES + 1)
            for sentence in self._by_start.get(key[start : start + _MIN_BYTES], ())
        )


def letters_of(text: str) -> bytes:
    """Return a text's letters and digits, in one case."""
    return _NO_LETTERS.sub("", unicodedata.normalize("NFKC", text).casefold()).encode()
