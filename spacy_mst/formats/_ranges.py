"""Finding tokens in the text that they came from, and noting where, as UDPipe does."""

import re
from collections.abc import Iterable, Iterator

from spacy_mst._errors import InputError, quote
from spacy_mst.formats._sentence import (
    FORM,
    MISC,
    NO_SPACE_AFTER,
    Row,
    Sentence,
    add_misc,
    remove_misc,
)

# Besides whitespace, the reader passes over byte-order marks and DOS's end of file.
_SKIPPED = "\ufeff\x1a"
_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}
_NEEDS_ESCAPE = re.compile(rf"[\s|\\{_SKIPPED}]")


class SourceText:
    """The decoded input, from the last token that was found in it to where it has been read."""

    def __init__(self, text: str = "") -> None:
        self._unseen: list[str] = []
        self._is_closed = False
        self._text = text
        self._offset = 0  # of `_text` in the input
        self._end = 0  # of the last found token in `_text`

    def add(self, text: str) -> None:
        if not self._is_closed:
            self._unseen.append(text)

    def close(self) -> None:
        """Keep no more of the input, since no token will be sought in it."""
        self._is_closed = True

    def with_ranges(self, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
        """Yield the sentences with each token's range and spacing added to MISC.

        A sentence is held back until the next one shows what follows its last token.
        """
        waiting, last = None, None
        for sentence in sentences:
            self._catch_up()
            for row, _ in sentence.tokens():
                start, end = self._find(sentence.source, row[FORM])
                gap = self._text[self._end : start]
                remove_misc(row, NO_SPACE_AFTER)
                if last is not None:
                    _set_gap_after(last, gap)
                elif gap:
                    add_misc(row, f"SpacesBefore={_escape(gap)}")
                if (written := self._text[start:end]) != row[FORM]:
                    add_misc(row, f"SpacesInToken={_escape(written)}")
                add_misc(row, f"TokenRange={self._offset + start}:{self._offset + end}")
                last, self._end = row, end
            if waiting:
                yield waiting
            waiting = sentence
        if waiting and last:
            self._catch_up()
            # Another document may follow, and then UD forbids SpaceAfter=No.
            _prepend(last, f"SpacesAfter={_escape(self._text[self._end :])}")
            yield waiting

    def _catch_up(self) -> None:
        """Append the newly read text, and drop what lies before the last found token."""
        if self._unseen:
            self._text = "".join([self._text[self._end :], *self._unseen])
            self._offset, self._end, self._unseen = self._offset + self._end, 0, []

    def _find(self, source: str, form: str) -> tuple[int, int]:
        """Return the span of the next token in `_text`, where its inner spaces may differ."""
        text, start = self._text, self._end
        while start < len(text) and text[start] != form[0] and _is_filler(text[start]):
            start += 1
        if text.startswith(form, start):
            return start, start + len(form)
        end = start
        for character in "".join(form.split()):
            while end < len(text) and text[end] != character and _is_filler(text[end]):
                end += 1
            if not text.startswith(character, end):
                cause = f"the tokenizer changed the text, so {quote(form)} has no range"
                raise InputError.at(source, None, cause)
            end += 1
        return start, end


def _is_filler(character: str) -> bool:
    return character.isspace() or character in _SKIPPED


def _set_gap_after(row: Row, gap: str) -> None:
    if gap != " ":
        _prepend(row, f"SpacesAfter={_escape(gap)}" if gap else NO_SPACE_AFTER)


def _prepend(row: Row, item: str) -> None:
    row[MISC] = f"{item}|{row[MISC]}"


def _escape(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda match: _ESCAPES.get(match[0], f"\\u{ord(match[0]):04X}"), text)
