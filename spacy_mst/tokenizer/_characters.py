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
# A character's class is the low bits of its kind. A WIDE_SPACE_CHAR is never inside a word.
LOWER_CHAR, UPPER_CHAR, DIGIT_CHAR, SYMBOL_CHAR, MARK_CHAR = 1, 2, 3, 4, 5
SPACE_CHAR, WIDE_SPACE_CHAR = 6, 7
CLASS_MASK = 7
_HALF = np.uint64(32)
# The kind and the folded code of each character that has been met, and else 0.
_properties = np.zeros(sys.maxunicode + 1, np.uint64)


class Characters(NamedTuple):
    """A folded text, with the way back to the offsets of the original."""

    codes: Hashes
    kinds: Hashes  # a hash of the Unicode category and script, above the class
    offsets: Ints  # of each in the text, and the text's length last

    def spelled(self) -> str:
        return utf_32_le_decode(self.codes.astype("<u4", copy=False).data, "surrogatepass")[0]


def code_points(text: str) -> Hashes:
    """Return a text's code points, as a read-only array."""
    # This codec writes in the machine's order, after a mark.
    return np.frombuffer(text.encode("utf-32", "surrogatepass"), np.uint32, offset=4)


def fold(plain: Plain, final_space: bool = False) -> Characters:
    """Fold a text: lower-case it, turn digits into 0, and collapse each run of whitespace.

    With `final_space` it ends in a space of no width, so that its last word looks like any other.
    """
    text = code_points(plain.text + " " * final_space)
    codes, kinds, offsets, is_complete = _fold(text, _properties)
    if is_complete:
        offsets[-1] = len(plain.text)
        return Characters(codes, kinds, plain.in_original(offsets))
    for code in np.unique(text[_properties[text] == 0]).tolist():
        _properties[code] = _describe(chr(code))
    return fold(plain, final_space)


def _describe(character: str) -> int:
    """Return a character's kind in the high 32 bits, and its folded code in the low ones."""
    category, folded, script = unicodedata.category(character), character.lower()[0], ""
    if character.isspace():
        category, folded = "Zs", " "
        char_class = SPACE_CHAR if character == " " else WIDE_SPACE_CHAR
    elif is_mark(character):
        char_class = MARK_CHAR
    elif category[0] == "L":
        char_class = UPPER_CHAR if character.isupper() else LOWER_CHAR
        # Japanese changes script between words. Scripts with case all behave alike.
        if category in ("Lo", "Lm"):
            script = unicodedata.name(character, "?").split()[0]
    elif category == "Nd":
        char_class, folded = DIGIT_CHAR, "0"
    else:
        char_class = SYMBOL_CHAR
    kind = hash_text(category + script) & ~CLASS_MASK | char_class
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
        is_space = kind & CLASS_MASK >= SPACE_CHAR
        if is_space & after_space:
            kinds[size - 1] |= WIDE_SPACE_CHAR
        else:
            place = as_index(size)
            codes[place], kinds[place], offsets[place] = own, kind, i
            size += 1
        after_space = is_space
        is_complete &= kind != 0
    offsets[size] = len(text)
    return codes[:size], kinds[:size], offsets[: size + 1], is_complete
