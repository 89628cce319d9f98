"""Finding URLs and email addresses in a text."""

import re
from collections.abc import Iterator

from spacy_mst.text._spelling import LONG_DASHES

CharSpan = tuple[int, int]
# Thai to Myanmar, Khmer, and the scripts of Chinese and Japanese.
_UNSPACED = "\u0e00-\u109f\u1780-\u17ff\u2e80-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff"
SPACED_LETTER = rf"[^\W{_UNSPACED}]"
_NAME = "-A-Za-z0-9_À-ÖØ-öø-ɏ"
_DOMAINS = "com|org|net|edu|gov|info|io"
_HOST = rf"(?:[{_NAME}]+\.)+"
# A letter of a script without spaces belongs to a URL only where a name could begin or go on.
_PATH = rf"(?:[!#-;=?-~\u0300-\u036f]|{SPACED_LETTER}|(?<![A-Za-z0-9])[\w\u0e00-\u0eff])+"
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
ENDS_ADDRESS = re.compile(f"(?<=[!-~])[，；：！？（）{LONG_DASHES}]")
_BRACKETS = {")": "(", "]": "[", "}": "{"}
_MARKUP = re.compile(r"[,;|](?=[A-Za-z]{2,12}://|[wW]{3}\.)|[][(){}]")


def _match_addresses(text: str) -> Iterator[re.Match[str]]:
    """Yield the matches of URLs and email addresses.

    The full pattern is slow, so it reads only from the space before a hint to the one after.
    """
    end = 0
    while hint := _MAY_HAVE_ADDRESS.search(text, end):
        start, space = text.rfind(" ", end, hint.start()), text.find(" ", hint.end())
        start, end = max(start, end), len(text) if space < 0 else space
        yield from _ADDRESS.finditer(text, start, end)


def greedy_addresses(text: str) -> Iterator[CharSpan]:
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
    for start, end in greedy_addresses(text):
        found = _blank_markup(text[start:end])
        spans = greedy_addresses(found) if " " in found else [(0, len(found))]
        yield from ((start + first, start + last) for first, last in spans)


def is_address(form: str) -> bool:
    """Return whether a word is a URL or an email address."""
    return not form.isalpha() and any(start == 0 for start, _ in greedy_addresses(form))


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
