"""Text as the tokenizer sees it: plain, lower-cased, with digits as 0 and single spaces."""

import sys
import unicodedata
from codecs import utf_32_le_decode
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import kernel
from spacy_mst.text._spelling import is_mark
from spacy_mst.text._words import hash_text
from spacy_mst.tokenizer._texts import SEPARATOR, Texts, joined_starts

# Saved weights depend on every value that this module computes.
# A character's class is the low bits of its kind. A WIDE_SPACE_CHAR is never inside a word.
LOWER_CHAR, UPPER_CHAR, DIGIT_CHAR, SYMBOL_CHAR, MARK_CHAR = 1, 2, 3, 4, 5
SPACE_CHAR, WIDE_SPACE_CHAR = 6, 7
CLASS_MASK = 7
# The kind of what stands between two texts. Every character's kind also has a hash.
TEXT_END = WIDE_SPACE_CHAR
_SEPARATOR_CHARS = len(SEPARATOR)
_HALF = np.uint64(32)
# The kind and the folded code of each character that has been met, and else 0.
_properties = np.zeros(sys.maxunicode + 1, np.uint64)


class Characters(NamedTuple):
    """Folded texts, with the way back to the offsets of the originals."""

    codes: Hashes
    kinds: Hashes  # a hash of the Unicode category and script, above the class
    offsets: Ints  # of each in the joined texts, and their length last

    def spelled(self) -> str:
        return utf_32_le_decode(self.codes.astype("<u4", copy=False).data, "surrogatepass")[0]


def code_points(text: str) -> Hashes:
    """Return a text's code points, as a read-only array."""
    # This codec writes in the machine's order, after a mark.
    return np.frombuffer(text.encode("utf-32", "surrogatepass"), np.uint32, offset=4)


def fold(texts: Texts, final_space: bool = False) -> Characters:
    """Fold texts: lower-case them, turn digits into 0, and collapse each run of whitespace.

    With `final_space` each ends in a space of no width, so that its last word looks like any other.
    """
    plains = [plain.text for plain in texts.plains]
    text = code_points(SEPARATOR.join(plains) + " ")
    bounds = np.array([joined_starts(plains), texts.starts], np.int64)
    codes, kinds, offsets, ends, is_complete = _fold(text, bounds, final_space, _properties)
    if not is_complete:
        for code in np.unique(text[_properties[text] == 0]).tolist():
            _properties[code] = _describe(chr(code))
        return fold(texts, final_space)
    for number, (_, sources) in enumerate(texts.plains):
        if sources is not None:
            own, start = offsets[ends[number] : ends[number + 1]], texts.starts[number]
            own[:] = sources[own - start] + start
    return Characters(codes, kinds, offsets)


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
def _fold(
    text: Hashes, bounds: Ints, final_space: bool, properties: Array
) -> tuple[Hashes, Hashes, Ints, Ints, bool]:
    """Return the fields of `Characters`, each text's first place, and whether all were described.

    `bounds` has the texts' starts in `text`, and in a second row their starts among the originals.
    """
    codes, kinds = np.empty(len(text) + 1, np.uint32), np.empty(len(text) + 1, np.uint32)
    offsets, firsts = np.empty(len(text) + 1, np.int64), np.empty(bounds.shape[1], np.int64)
    size, is_complete = 0, True
    for number in range(len(firsts) - 1):
        start, end = bounds[0, number], bounds[0, number + 1] - _SEPARATOR_CHARS
        firsts[number], shift, after_space = size, bounds[1, number] - start, False
        for i in range(start, end + final_space):
            own = properties[text[as_index(i if i < end else len(text) - 1)]]
            kind = as_int(own >> _HALF)
            is_space = kind & CLASS_MASK >= SPACE_CHAR
            if is_space & after_space:
                kinds[size - 1] |= WIDE_SPACE_CHAR
            else:
                place = as_index(size)
                codes[place], kinds[place], offsets[place] = own, kind, i + shift
                size += 1
            after_space = is_space
            is_complete &= kind != 0
        codes[size], kinds[size], offsets[size] = ord("\n"), TEXT_END, end + shift
        size += 1
    firsts[len(firsts) - 1] = size
    return codes[: size - 1], kinds[: size - 1], offsets[:size], firsts, is_complete
