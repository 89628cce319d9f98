"""Spans that stay whole in any language, and the user's special cases.

For linear time, a pattern that could scan far starts only where a run of its characters does.
"""

import re
from collections.abc import Callable, Collection, Iterable

from spacy_mst.text._addresses import (
    ENDS_ADDRESS,
    SPACED_LETTER,
    CharSpan,
    find_addresses,
    greedy_addresses,
)
from spacy_mst.text._spelling import LONG_DASHES, STANDARD_SPELLING, Plain

# On a run with no space in it, the time of spaCy's rule-based tokenizer is quadratic or worse.
MAX_RUN_CHARS = 256
LONG_RUN = re.compile(rf"(?<!\S)\S{{{MAX_RUN_CHARS + 1},}}")
# A treebank overrules a pattern by cutting most of its matches, and at least so many.
_MIN_EVIDENCE = 10

_LONG_DASH = re.compile(f"[{LONG_DASHES}]+")
_PICTURE = "[\u231a-\u23ff\u2600-\u27bf\u2b00-\u2bff\U0001f000-\U0001faff]"
_MODIFIER = "[\ufe0e\ufe0f\u20e3\U0001f3fb-\U0001f3ff\U000e0020-\U000e007f]"
_MAY_HAVE_EMOJI = re.compile("[\u20e3\u231a-\u2bff\ufe0f\U0001f000-\U0001faff]")
_EMOJI = re.compile(
    "[\U0001f1e6-\U0001f1ff]{2}"
    rf"|(?:{_PICTURE}|\S(?=[\ufe0f\u20e3])){_MODIFIER}*(?:\u200d[\u2190-\u2bff\U0001f000-\U0001faff]{_MODIFIER}*)*"
)


def _emoji(text: str) -> Iterable[CharSpan]:
    if text.isascii() or not _MAY_HAVE_EMOJI.search(text):
        return ()
    return map(re.Match.span, _EMOJI.finditer(text))


# These may be part of a token, as in "1990s". They match folded text, where all digits are 0.
INNER_PATTERNS = {"number": re.compile(r"0(?:[.,:٫٬]?0)+"), "ellipsis": re.compile(r"\.\.\.")}
TOKEN_PATTERNS: dict[str, Callable[[str], Iterable[CharSpan]]] = {
    "emoji": _emoji,
    "link": find_addresses,
    "address": greedy_addresses,  # Formats 1 and 2 have this in place of "link".
}
# Those that training tries. Later ones prevail.
PATTERNS = (*INNER_PATTERNS, "emoji", "link")


def is_upheld(are_cut: Collection[bool]) -> bool:
    """Return whether a rule holds in a treebank, given which of its matches the treebank cuts."""
    return sum(are_cut) < max(_MIN_EVIDENCE, len(are_cut) / 2)


def find_edges(pattern: str, text: str, plain: Plain) -> list[int]:
    """Return the start and the end of each match in turn, by offsets in the original `text`."""
    if pattern != "emoji" and plain.text is not text and ENDS_ADDRESS.search(text):
        plain = STANDARD_SPELLING.align(ENDS_ADDRESS.sub(" ", text))
    edges = [edge for span in TOKEN_PATTERNS[pattern](plain.text) for edge in span]
    return plain.listed_in_original(edges)


def find_replaced_dashes(text: str, plain: Plain) -> list[int]:
    """Return the edges of long dashes that read as hyphens, but must not join words as those do."""
    if plain.text is text or _LONG_DASH.search(plain.text):
        return []
    return [edge for match in _LONG_DASH.finditer(text) for edge in match.span()]


def compile_special_cases(strings: Collection[str]) -> re.Pattern[str]:
    """Compile a pattern for the longest of the strings, except inside a word of a spaced script."""
    apart = rf"(?:(?<!{SPACED_LETTER})|(?!{SPACED_LETTER}))"
    choices = "|".join(map(re.escape, sorted(strings, key=len, reverse=True)))
    return re.compile(f"{apart}(?:{choices}){apart}")
