"""Finding tokens in the text that they came from, and noting where, as UDPipe does."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from spacy_mst._errors import InputError, quote
from spacy_mst.formats._lines import BYTE_ORDER_MARK, DOS_END_OF_FILE
from spacy_mst.formats._sentence import NO_SPACE_AFTER

# Besides whitespace, the reader passes over these.
_SKIPPED = BYTE_ORDER_MARK + DOS_END_OF_FILE
_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}
_NEEDS_ESCAPE = re.compile(rf"[\s|\\{_SKIPPED}]")


class Excerpt(NamedTuple):
    """A part of a file or a record exactly as it is written, up to where the next part begins."""

    text: str
    offset: int = 0
    is_last: bool = True


def find_excerpts(pieces: Iterable[str], lines: Iterator[str]) -> Iterator[Excerpt]:
    """Yield the excerpt of each piece of a text, which has its words but maybe other spaces."""
    text, offset, end = "", 0, None

    def find(word: str, start: int) -> int:
        nonlocal text
        while (found := text.find(word, start)) < 0:
            text += next(lines)
        return found

    for piece in pieces:
        words = piece.split()
        if end is not None:
            start = find(words[0], end)
            yield Excerpt(text[:start], offset, is_last=False)
            text, offset = text[start:], offset + start
        end = 0
        for word in words:
            end = find(word, end) + len(word)
    if end is not None:
        yield Excerpt(text + "".join(lines), offset)


def describe_ranges(source: str, tokens: Sequence[str], excerpt: Excerpt) -> list[tuple[str, str]]:
    """Return two parts of each token's MISC: the spaces after it, and where it stands."""
    text, offset, is_last = excerpt
    spans: list[tuple[int, int]] = []
    for token in tokens:
        spans.append(_find(source, text, token, spans[-1][1] if spans else 0))
    found = []
    for index, (token, (start, end)) in enumerate(zip(tokens, spans, strict=True)):
        is_final = index + 1 == len(spans)
        gap = text[end : len(text) if is_final else spans[index + 1][0]]
        spaces = {" ": "", "": NO_SPACE_AFTER}.get(gap)
        # Another document may follow the last token, and then UD forbids SpaceAfter=No.
        if spaces is None or (is_final and is_last):
            spaces = f"SpacesAfter={_escape(gap)}"
        notes = [f"SpacesBefore={_escape(text[:start])}"] if index == 0 and start else []
        if text[start:end] != token:
            notes.append(f"SpacesInToken={_escape(text[start:end])}")
        found.append((spaces, "|".join([*notes, f"TokenRange={offset + start}:{offset + end}"])))
    return found


def _find(source: str, text: str, token: str, start: int) -> tuple[int, int]:
    """Return the span of the next token in a text, where its inner spaces may differ."""
    while start < len(text) and text[start] != token[0] and _is_filler(text[start]):
        start += 1
    if text.startswith(token, start):
        return start, start + len(token)
    end = start
    for character in "".join(token.split()):
        while end < len(text) and text[end] != character and _is_filler(text[end]):
            end += 1
        if not text.startswith(character, end):
            cause = f"the tokenizer changed the text, so {quote(token)} has no range"
            raise InputError.at(source, None, cause)
        end += 1
    return start, end


def _is_filler(character: str) -> bool:
    return character.isspace() or character in _SKIPPED


def _escape(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda match: _ESCAPES.get(match[0], f"\\u{ord(match[0]):04X}"), text)
