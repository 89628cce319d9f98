"""Text as the tokenizer sees it: plain, lower-cased, with digits as 0 and single spaces."""

import sys
import unicodedata
from codecs import utf_32_le_decode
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
    """A folded text, with the way back to the offsets of the original."""

    codes: Hashes
    kinds: Hashes  # a hash of the Unicode category and script, above the sort
    offsets: Ints  # of each in the text, and the text's length last

    def spelled(self) -> str:
        return utf_32_le_decode(self.codes.astype("<u4", copy=False).data, "surrogatepass")[0]


def code_points(text: str) -> Hashes:
    """Return a text's code points, as a read-only array."""
    # This codec writes in the machine's order, after a mark.
    return np.frombuffer(text.encode("utf-32", "surrogatepass"), np.uint32, offset=4)


def fold(plain: Plain) -> Characters:
    """Fold a text: lower-case it, turn digits into 0, and collapse each run of whitespace."""
    text = code_points(plain.text)
    codes, kinds, offsets, is_complete = _fold(text, _properties)
    if is_complete:
        return Characters(codes, kinds, plain.in_original(offsets))
    for code in np.unique(text[_properties[text] == 0]).tolist():
        _properties[code] = _describe(chr(code))
    return fold(plain)


def _describe(character: str) -> int:
    """Return a character's kind in the high 32 bits, and its folded code in the low ones."""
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
def _fold(text: Hashes, properties: Array) -> tuple[Hashes, Hashes, Ints, bool]:
    """Return the fields of `Characters`, and whether `properties` knew all of the characters."""
    codes, kinds = np.empty(len(text), np.uint32), np.empty(len(text), np.uint32)
    offsets = np.empty(len(text) + 1, np.int64)
    size, after_space, is_complete = 0, False, True
    for i in range(len(text)):
        own = properties[text[i]]
        kind = as_int(own >> _HALF)
        is_space = kind & SORT_MASK >= SPACE
        if is_space & after_space:
            kinds[size - 1] |= WIDE_SPACE
        else:
            place = as_index(size)
            codes[place], kinds[place], offsets[place] = own, kind, i
            size += 1
        after_space = is_space
        is_complete &= kind != 0
    offsets[size] = len(text)
    return codes[:size], kinds[:size], offsets[: size + 1], is_complete
