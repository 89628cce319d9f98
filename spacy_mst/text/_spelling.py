"""Plain spelling: text without its typography and its invisible characters.

Saved weights depend on every table and pattern in this module.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Ints

LONG_DASHES = "—―⸺⸻﹘"
_MARKS = {
    "'": "’‘‚‛ʼʻ′´`‹›",
    '"': "“”„‟″«»〝〞〟「」『』",
    "-": "‐‑‒–−﹣",
    "--": LONG_DASHES,
    " ": "\u00a0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))),
}
# Ligatures, ellipses, doubled marks, and Arabic, small, full-width and half-width forms.
_COMPATIBLE = (
    *((0x0132, 0x0133), (0x01C4, 0x01CC), (0x2024, 0x2026), (0x203C, 0x203C), (0x2047, 0x2049)),
    *((0xFB00, 0xFB17), (0xFB50, 0xFBB1), (0xFBD3, 0xFD3D), (0xFE50, 0xFEFC), (0xFF01, 0xFF9F)),
    (0xFFE0, 0xFFE6),
)
# The soft hyphen, zero-width spaces, marks of direction, variation selectors and emoji tags.
_INVISIBLE = (
    *((0x00AD, 0x00AD), (0x034F, 0x034F), (0x061C, 0x061C), (0x200B, 0x200B), (0x200E, 0x200F)),
    *((0x202A, 0x202E), (0x2060, 0x2064), (0x2066, 0x206F), (0xFE00, 0xFE0F), (0xFEFF, 0xFEFF)),
    *((0xFFF9, 0xFFFB), (0xE0020, 0xE007F), (0xE0100, 0xE01EF)),
)
_ZERO_WIDTH_SPACE = "\u200b"
_JOINERS = "\u180e\u200c\u200d"
# Joiners are spelling in Arabic, Syriac, N'Ko, Mongolian, the Brahmic scripts, and emoji.
_JOINING = "\u0600-\u109f\u1780-\u18af\u2190-\u2bff\ufb50-\ufefc\U0001f000-\U0001faff"
_IDLE_JOINERS = re.compile(f"(?<![{_JOINING}{_JOINERS}])[{_JOINERS}]+")
# So many invisible characters are read as spaces, since they would make a token of any length.
_LONG_INVISIBLE = re.compile(
    "[" + "".join(f"{chr(first)}-{chr(last)}" for first, last in _INVISIBLE) + "]{64,}"
)
# Composing takes quadratic time in the number of marks on one letter.
_MAX_MARKS = 30

# A treebank shows that a variant matters if it has that and the other spellings so often each,
# and their uses differ by this much in total variation.
_MIN_USES = 100
_MIN_DIFFERENCE = 0.3
# A long dash reads as two hyphens only where the treebank has those so often.
_MIN_DOUBLE_HYPHENS = 20


class Plain(NamedTuple):
    """A text in plain spelling."""

    text: str
    # Of each character in the original, and the original's length last. None if none has moved.
    # An invisible character goes with the character before it, or after whitespace with the next.
    sources: Ints | None

    def in_original(self, offsets: Ints) -> Ints:
        return offsets if self.sources is None else self.sources[offsets]

    def listed_in_original(self, offsets: list[int]) -> list[int]:
        return offsets if self.sources is None or not offsets else self.sources[offsets].tolist()


class Spelling:
    """Gives the plain form of any text, in NFC.

    `exceptions` replace entries of the standard table. With None there is no table, as in format 1.
    """

    def __init__(self, exceptions: Mapping[str, str] | None) -> None:
        self.exceptions = None if exceptions is None else dict(sorted(exceptions.items()))
        table = {} if exceptions is None else {**_standard_table(), **exceptions}
        self.variants = {variant: plain for variant, plain in table.items() if variant != plain}
        self._variant = re.compile(f"[{_as_ranges([*table, *_JOINERS])}]" if table else "(?!)")
        self._ascii_variants = list(filter(str.isascii, self.variants))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spelling) and self.exceptions == other.exceptions

    def __hash__(self) -> int:
        return hash(str(self.exceptions))

    @classmethod
    def from_json(cls, exceptions: dict[str, str] | None) -> "Spelling":
        for variant, plain in (exceptions or {}).items():
            if plain not in (variant, "-") or variant not in _standard_table():
                raise ValueError(f"its spelling of {variant!r} is not one that training gives")
        return cls(exceptions)

    def __call__(self, text: str) -> str:
        """Return the text in plain spelling."""
        if self._variant.search(text):
            text = self._variant.sub(self._replacement, _unify_invisible(text))
        return unicodedata.normalize("NFC", text)

    def _replacement(self, match: re.Match[str]) -> str:
        return self.variants.get(match[0], match[0])

    def align(self, text: str) -> Plain:
        """Return the plain text with each character's offset in the original, in linear time."""
        if text.isascii() and not any(map(text.__contains__, self._ascii_variants)):
            return Plain(text, None)
        plain = self._replace(text) if self._variant.search(text) else Plain(text, None)
        if unicodedata.is_normalized("NFC", plain.text):
            return plain
        composed, sources = _compose(plain.text)
        return Plain(composed, plain.in_original(sources))

    def _replace(self, text: str) -> Plain:
        """Replace the variants in a text, keeping track of the offsets."""
        text = _unify_invisible(text)
        plain = self._variant.sub(self._replacement, text)
        sizes = {m.start(): len(self._replacement(m)) for m in self._variant.finditer(text)}
        if set(sizes.values()) <= {1}:
            return Plain(plain, None)
        repeats = np.ones(len(text) + 1, np.intp)
        repeats[list(sizes)] = list(sizes.values())
        kept = repeats.nonzero()[0]
        sources, previous = kept.copy(), np.append(-1, kept[:-1])
        for i in np.flatnonzero((kept - previous)[:-1] > 1).tolist():
            if not text[kept[i]].isspace() and (i == 0 or text[previous[i]].isspace()):
                sources[i] = previous[i] + 1
        return Plain(plain, sources.repeat(repeats[kept]))


def learn_spelling(uses: Mapping[tuple[str, Hashable], int]) -> Spelling:
    """Return the standard spelling, except for the variants that a treebank uses in their own way.

    `uses` counts (form, use) pairs, where a use is any description of the word's role.
    """
    table = {
        variant: plain
        for variant, plain in _standard_table().items()
        if plain.strip() and not plain.isalnum()
    }
    pattern = re.compile(rf"\.\.\.|--|[{_as_ranges([*table, *''.join(table.values())])}]")
    seen: dict[str, Counter[Hashable]] = defaultdict(Counter)
    for (form, use), count in uses.items():
        for mark in pattern.findall(form):
            seen[mark][use if mark == form else None] += count
    if seen["--"].total() < _MIN_DOUBLE_HYPHENS:
        table.update(dict.fromkeys(LONG_DASHES, "-"))
    families: dict[str, Counter[Hashable]] = defaultdict(Counter)
    for mark, counts in seen.items():
        families[table.get(mark, mark)].update(counts)
    for variant in table.keys() & seen.keys():
        if _differ(seen[variant], families[table[variant]] - seen[variant]):
            table[variant] = variant
    return Spelling(dict(table.items() - _standard_table().items()))


def _differ(uses: Counter[Hashable], others: Counter[Hashable]) -> bool:
    """Return whether two distributions of uses are both large enough, and far enough apart."""
    total, other_total = uses.total(), others.total()
    if min(total, other_total) < _MIN_USES:
        return False
    shared = sum(min(count / total, others[use] / other_total) for use, count in uses.items())
    return 1 - shared >= _MIN_DIFFERENCE


@cache
def _standard_table() -> dict[str, str]:
    """Return the plain form of every variant character."""
    marks = {variant: plain for plain, variants in _MARKS.items() for variant in variants}
    compatible = {each: unicodedata.normalize("NFKC", each) for each in _characters(_COMPATIBLE)}
    return {
        **{
            variant: "".join(marks.get(character, character) for character in plain)
            for variant, plain in compatible.items()
            if plain != variant and " " not in plain
        },
        **marks,
        **dict.fromkeys(_characters(_INVISIBLE), ""),
    }


def _characters(ranges: Iterable[tuple[int, int]]) -> list[str]:
    return [chr(code) for first, last in ranges for code in range(first, last + 1)]


def _as_ranges(characters: Iterable[str]) -> str:
    """Write the inside of a character class. As ranges, it is quick to compile and to match."""
    codes = set(map(ord, characters))
    firsts, lasts = (sorted(c for c in codes if c + step not in codes) for step in (-1, 1))
    return "".join(rf"\U{a:08x}-\U{b:08x}" for a, b in zip(firsts, lasts, strict=True))


def _unify_invisible(text: str) -> str:
    """Replace the invisible characters whose reading depends on context, keeping the length."""
    text = _IDLE_JOINERS.sub(lambda run: _ZERO_WIDTH_SPACE * len(run[0]), text)
    return _LONG_INVISIBLE.sub(lambda run: " " * len(run[0]), text)


def is_mark(character: str) -> bool:
    """Return whether a character combines with the one before it.

    The vowels and final consonants of decomposed Hangul compose as marks do.
    """
    category = unicodedata.category(character)
    return category[0] == "M" or character in _JOINERS or "\u1160" <= character <= "\u11ff"


def _compose(text: str) -> tuple[str, Ints]:
    """Return a text in NFC with each character's offset in the original, in linear time."""
    marks = set(filter(is_mark, set(text)))
    places = np.arange(len(text))
    is_base = np.array([character not in marks for character in text])
    depths = places - np.maximum.accumulate(places * is_base)
    edges = np.append(np.flatnonzero(depths % (_MAX_MARKS + 1) == 0), len(text))
    clusters = [unicodedata.normalize("NFC", text[a:b]) for a, b in pairwise(edges.tolist())]
    # A character takes its own offset, counted from its cluster's and kept within the cluster.
    sizes = np.array(list(map(len, clusters)))
    places = np.arange(sizes.sum()) - (sizes.cumsum() - sizes - edges[:-1]).repeat(sizes)
    return "".join(clusters), np.append(np.minimum(places, edges[1:].repeat(sizes) - 1), len(text))


STANDARD_SPELLING = Spelling({})
AS_WRITTEN = Spelling(None)
