"""Text as the tokenizer sees it: plain, lower-cased, with digits as 0 and single spaces."""

import sys
import unicodedata
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import kernel
from spacy_mst.features._spelling import Plain, is_mark
from spacy_mst.features._words import hash_text

# Saved weights depend on every value that this module computes.
# A character's sort is the low bits of its kind. A WIDE_SPACE is never inside a word.
LOWER, UPPER, DIGIT, OTHER, MARK, SPACE, WIDE_SPACE = range(1, 8)
SORT_MASK = 7
_HALF = np.uint64(32)
# The kind and the folded code of each character that has been met, and else 0.
_properties = np.zeros(sys.maxunicode + 1, np.uint64)


class Characters(NamedTuple):
    codes: Hashes
    kinds: Hashes  # a hash of the Unicode category and script, above the sort
    offsets: Ints  # of each in the text, and the text's length last

    def spelled(self) -> str:
        return self.codes.astype("<u4").tobytes().decode("utf-32-le", "surrogatepass")


def code_points(text: str) -> Hashes:
    encoded = bytearray(text.encode("utf-32-le", "surrogatepass"))
    return np.frombuffer(encoded, "<u4").astype(np.uint32, copy=False)


def fold(plain: Plain) -> Characters:
    codes, kinds, offsets = _fold(_look_up(plain.text))
    return Characters(codes, kinds, plain.in_original(offsets))


def _look_up(text: str) -> Array:
    codes = code_points(text)
    found = _properties.take(codes)
    if found.all():
        return found
    for code in np.unique(codes[found == 0]).tolist():
        _properties[code] = _describe(chr(code))
    return _properties.take(codes)


def _describe(character: str) -> int:
    category, folded, script = unicodedata.category(character), character.lower()[0], ""
    if character.isspace():
        category, folded = "Zs", " "
        sort = SPACE if character == " " else WIDE_SPACE
    elif is_mark(character):
        sort = MARK
    elif category[0] == "L":
        sort = UPPER if character.isupper() else LOWER
        # Japanese changes script between words. Scripts with case all behave alike.
        if category in ("Lo", "Lm"):
            script = unicodedata.name(character, "?").split()[0]
    elif category == "Nd":
        sort, folded = DIGIT, "0"
    else:
        sort = OTHER
    kind = hash_text(category + script) & ~SORT_MASK | sort
    return kind << 32 | ord(folded)


@kernel
def _fold(properties: Array) -> tuple[Hashes, Hashes, Ints]:
    codes, kinds = np.empty(len(properties), np.uint32), np.empty(len(properties), np.uint32)
    offsets = np.empty(len(properties) + 1, np.int64)
    size, after_space = 0, False
    for i in range(len(properties)):
        kind = as_int(properties[i] >> _HALF)
        is_space = kind & SORT_MASK >= SPACE
        if is_space and after_space:
            kinds[size - 1] |= WIDE_SPACE
        else:
            place = as_index(size)
            codes[place], kinds[place], offsets[place] = properties[i], kind, i
            size += 1
        after_space = is_space
    offsets[size] = len(properties)
    return codes[:size], kinds[:size], offsets[: size + 1]
