"""Spans that stay whole in any language, and the user's special cases.

For linear time, a pattern that could scan far starts only where a run of its characters does.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator

from spacy_mst.text._spelling import LONG_DASHES, STANDARD_SPELLING, Plain

CharSpan = tuple[int, int]

# On a run with no space in it, the time of spaCy's rule-based tokenizer is quadratic or worse.
MAX_RUN_CHARS = 256
LONG_RUN = re.compile(rf"(?<!\S)\S{{{MAX_RUN_CHARS + 1},}}")
# A treebank overrules a pattern by cutting most of its matches, and at least so many.
_MIN_EVIDENCE = 10

# Thai to Myanmar, Khmer, and the scripts of Chinese and Japanese.
_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u2e80-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
_SPACED_LETTER = rf"[^\W{_UNSPACED}]"
_NAME = "-A-Za-z0-9_À-ÖØ-öø-ɏ"
_DOMAINS = "com|org|net|edu|gov|info|io"
_HOST = rf"(?:[{_NAME}]+\.)+"
# A letter of a script without spaces belongs to a URL only where a name could begin or go on.
_PATH = rf"(?:[!#-;=?-~\u0300-\u036f]|{_SPACED_LETTER}|(?<![A-Za-z0-9])[\w\u0e00-\u0eff])+"
_AFTER_DOT = rf"(?<=[wW]{{3}}\.)|(?:{_DOMAINS})\b"
# A search is far quicker for a pattern that begins with one literal character.
_MAY_HAVE_HOST = re.compile(rf"\.(?:{_AFTER_DOT})")
_MAY_HAVE_ADDRESS = re.compile(rf"[.:@](?:(?<=@)|//|{_AFTER_DOT}|[a-z]{{2}}/)")
_ADDRESS = re.compile(
    rf"""
      (?<![A-Za-z])(?:[A-Za-z]{{2,12}}://|[wW]{{3}}\.(?=\w)){_PATH}
    | (?<![{_NAME}.+%])(?:mailto:)?[{_NAME}][{_NAME}.+%]*@{_HOST}[A-Za-z]{{2,}}
    | (?<![{_NAME}.@]){_HOST}(?:(?:{_DOMAINS})(?:\.[a-z]{{2}})?(?![{_NAME}])|[a-z]{{2}}(?=/\w))
      (?:/(?:{_PATH})?)?
    """,
    re.VERBOSE,
)
# An address may hold the plain forms of these marks, but never the marks themselves.
_ENDS_ADDRESS = re.compile(f"(?<=[!-~])[，；：！？（）{LONG_DASHES}]")
_LONG_DASH = re.compile(f"[{LONG_DASHES}]+")
_BRACKETS = {")": "(", "]": "[", "}": "{"}
_MARKUP = re.compile(r"[,;|](?=[A-Za-z]{2,12}://|[wW]{3}\.)|[][(){}]")
_PICTURE = "[\u231a-\u23ff\u2600-\u27bf\u2b00-\u2bff\U0001f000-\U0001faff]"
_MODIFIER = "[\ufe0e\ufe0f\u20e3\U0001f3fb-\U0001f3ff\U000e0020-\U000e007f]"
_MAY_HAVE_EMOJI = re.compile("[\u20e3\u231a-\u2bff\ufe0f\U0001f000-\U0001faff]")
_EMOJI = re.compile(
    "[\U0001f1e6-\U0001f1ff]{2}"
    rf"|(?:{_PICTURE}|\S(?=[\ufe0f\u20e3])){_MODIFIER}*(?:\u200d[\u2190-\u2bff\U0001f000-\U0001faff]{_MODIFIER}*)*"
)


def _match_addresses(text: str) -> Iterator[re.Match[str]]:
    """Yield the matches of URLs and email addresses.

    The full pattern is slow, so it reads only from the space before a hint to the one after.
    """
    end = 0
    while hint := _MAY_HAVE_ADDRESS.search(text, end):
        start, space = text.rfind(" ", end, hint.start()), text.find(" ", hint.end())
        start, end = max(start, end), len(text) if space < 0 else space
        yield from _ADDRESS.finditer(text, start, end)


def _greedy_addresses(text: str) -> Iterator[CharSpan]:
    """Yield the spans of addresses, without closing punctuation and unopened brackets."""
    if "@" not in text and "/" not in text and not _MAY_HAVE_HOST.search(text):
        return
    for match in _match_addresses(text):
        found, end = match[0], match.end()
        unopened = {b: found.count(b) - found.count(opener) for b, opener in _BRACKETS.items()}
        while (last := text[end - 1]) in ".,;:!?'*" or unopened.get(last, 0) > 0:
            unopened[last] = unopened.get(last, 0) - 1
            end -= 1
        yield match.start(), end


def find_addresses(text: str) -> Iterator[CharSpan]:
    """Yield the spans of URLs and email addresses. Each ends where markup around it goes on."""
    for start, end in _greedy_addresses(text):
        found = _blank_markup(text[start:end])
        spans = _greedy_addresses(found) if " " in found else [(0, len(found))]
        yield from ((start + first, start + last) for first, last in spans)


def is_address(form: str) -> bool:
    """Return whether a word is a URL or an email address."""
    return not form.isalpha() and any(start == 0 for start, _ in _greedy_addresses(form))


def _blank_markup(address: str) -> str:
    """Put a space in place of each unopened bracket, and of any mark between two addresses."""
    depths = dict.fromkeys(_BRACKETS.values(), 0)

    def replace(match: re.Match[str]) -> str:
        mark = match[0]
        if mark in depths:
            depths[mark] += 1
        elif depths.get(_BRACKETS.get(mark, "")):
            depths[_BRACKETS[mark]] -= 1
        else:
            return " " * len(mark)
        return mark

    return _MARKUP.sub(replace, address)


def _emoji(text: str) -> Iterable[CharSpan]:
    if text.isascii() or not _MAY_HAVE_EMOJI.search(text):
        return ()
    return map(re.Match.span, _EMOJI.finditer(text))


# These may be part of a token, as in "1990s". They match folded text, where all digits are 0.
INNER_PATTERNS = {"number": re.compile(r"0(?:[.,:٫٬]?0)+"), "ellipsis": re.compile(r"\.\.\.")}
TOKEN_PATTERNS: dict[str, Callable[[str], Iterable[CharSpan]]] = {
    "emoji": _emoji,
    "link": find_addresses,
    "address": _greedy_addresses,  # Formats 1 and 2 have this in place of "link".
}
# Those that training tries. Later ones prevail.
PATTERNS = (*INNER_PATTERNS, "emoji", "link")


def is_upheld(are_cut: Collection[bool]) -> bool:
    """Return whether a rule holds in a treebank, given which of its matches the treebank cuts."""
    return sum(are_cut) < max(_MIN_EVIDENCE, len(are_cut) / 2)


def find_edges(pattern: str, text: str, plain: Plain) -> list[int]:
    """Return the start and the end of each match in turn, by offsets in the original `text`."""
    if pattern != "emoji" and plain.text is not text and _ENDS_ADDRESS.search(text):
        plain = STANDARD_SPELLING.align(_ENDS_ADDRESS.sub(" ", text))
    edges = [edge for span in TOKEN_PATTERNS[pattern](plain.text) for edge in span]
    return plain.listed_in_original(edges)


def find_replaced_dashes(text: str, plain: Plain) -> list[int]:
    """Return the edges of long dashes that read as hyphens, but must not join words as those do."""
    if plain.text is text or _LONG_DASH.search(plain.text):
        return []
    return [edge for match in _LONG_DASH.finditer(text) for edge in match.span()]


def compile_special_cases(strings: Collection[str]) -> re.Pattern[str]:
    """Compile a pattern for the longest of the strings, except inside a word of a spaced script."""
    apart = rf"(?:(?<!{_SPACED_LETTER})|(?!{_SPACED_LETTER}))"
    choices = "|".join(map(re.escape, sorted(strings, key=len, reverse=True)))
    return re.compile(f"{apart}(?:{choices}){apart}")
