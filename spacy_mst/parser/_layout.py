"""What lists, notes, quotes and abbreviations say about sentences, in any language.

A treebank has too few of them to learn from. The patterns here read a text's *outline*, which has
two characters for each word: the gap before it, and its mark from `text/_marks.py`. A gap is
`~` for none, a space, a line break, or a form feed at the start of a paragraph.

Saved weights depend on the rows that this module returns.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.parser._segmenter import CONTINUES_SENTENCE, STARTS_SENTENCE
from spacy_mst.text._words import (
    BLANK_LINE,
    FORM_HASH,
    FORM_KIND,
    GAP,
    LINE_BREAK,
    MARK,
    NO_GAP,
    SPACE,
    TERMINAL,
)

# Wrapping makes lines of so many words. Any other line break was meant, and has a gap of its own.
MIN_WRAPPED_WORDS, MAX_WRAPPED_WORDS = 7, 25
_MEANT_BREAK = BLANK_LINE + 1
# Two items of a list begin at most so many lines apart.
_MAX_ITEM_LINES = 3
# A quote that stays open for longer has probably lost its other half.
_MAX_QUOTED_WORDS = 50
# Titles are far commoner in people's text than in treebanks, so a cut in one needs this score.
_TITLE_MARGIN = np.float32(0.5)
_MAX_TITLE_WORDS = 20
# No model's score comes near this.
_CERTAIN = 1e4

_GAPS = bytes.maketrans(bytes([NO_GAP, SPACE, LINE_BREAK, BLANK_LINE]), b"~ \n\f")
_QUOTES, _AFTER_QUOTE = tuple(b"\"'"), tuple(b".!,)[]^")
_OPENER, _CLOSER, _STOP, _ABBREVIATION = b"().b"
_LINE_START = re.compile("[\n\f]")
_BULLET = re.compile(
    r"""[\n\f]
    (?: (?P<symbol>\*(?:~\*)*) | (?P<dash>-) | >
      | (?P<number>n | (?:\(~)?[1i]~[.)] | \[~1~\] | (?<=\f)1(?=\ A))
    )(?=[~ ])""",
    re.VERBOSE,
)
_SHORT_ITEM = re.compile(rf"(?:[~ ].){{1,{MIN_WRAPPED_WORDS - 1}}}(?<!,)(?=\n[Ax])")
# What trails a word and says nothing about the next. Each begins with one literal character, for
# which a search is far quicker.
_TRAILERS = (
    re.compile(r"\[(?<=[~ ].)~1(?:~[-,][~ ]1)*~\]"),  # [4], [4-6]
    re.compile(r"\[(?<=~.)(?:[~ ][^][]){1,4}~\](?!~[aAi])"),  # [citation needed]
    re.compile(r"\^(?<=~.)"),  # a superscript
    re.compile(r"\)(?<=[.!]~.)(?:~[)\]])*"),  # quotes and brackets after a terminal mark
)
_AFTER_ABBREVIATION = [re.compile(rf"{mark}(?=[ \n](?:\(~)?[a19])") for mark in "bn"]
# A run of terminal marks with something glued to it, and a gap there that may have been left out.
_ENDING = re.compile(r"[.!?](?=~)(?:~[.!?)\]])*")
_OPTIONAL_SPACE = re.compile(r"~[Ax(]|(?<=[!?])~[^,]")


class Layout(NamedTuple):
    """A text as the sentence model reads it, and the boundaries that need no model."""

    rulings: Ints  # of each word: STARTS_SENTENCE, CONTINUES_SENTENCE or UNDECIDED
    words: Ints  # those that the model reads, which are all but bullets and `_TRAILERS`
    rows: Hashes  # of those words
    text_starts: Bools  # whether each of those begins a paragraph or an item

    def gather(self, scores: Floats) -> Floats:
        """Return each read word's score, or that of an unread word just before it if higher."""
        firsts = np.append(0, self.words[:-1] + 1)
        return np.maximum.reduceat(scores[: self.words[-1] + 1], firsts)

    def overrule(self, scores: Floats) -> Floats:
        """Return a score for every word, from the rulings and the scores of the read words."""
        ruled = self.rulings * np.float32(_CERTAIN)
        ruled[self.words] += _weigh_paragraphs(scores, self.rows, self.text_starts)
        return ruled


def read_layout(rows: Hashes, text_starts: Bools, abbreviations: Hashes) -> Layout:
    """Find the layout of some texts. `abbreviations` has hashes of forms, without their stops."""
    gaps, marks = _read_gaps_and_marks(rows, text_starts)
    rulings, words = _set_aside(gaps, marks)
    rows, gaps, marks = rows.take(words, axis=0), gaps[words], marks[words]
    outline = _outline(gaps, marks)
    for ending in _ENDING.finditer(outline):
        start, end = ending.span()
        rulings[words[start // 2 + 1 : end // 2]] = CONTINUES_SENTENCE
        # Chinese writes no space here, whatever its treebanks do, and any writer may forget one.
        if _OPTIONAL_SPACE.match(outline, end):
            gaps[end // 2] = SPACE
    _write_gaps_and_marks(rows, gaps, marks, abbreviations)
    return Layout(rulings, words, rows, gaps == BLANK_LINE)


def _outline(gaps: Array, marks: Array) -> str:
    characters = bytearray(2 * len(gaps))
    characters[::2], characters[1::2] = gaps.tobytes().translate(_GAPS), marks.tobytes()
    return characters.decode("ascii")


def _set_aside(gaps: Array, marks: Array) -> tuple[Ints, Ints]:
    """Rule on abbreviations, trailers and lists. Return the rulings, and the words left to read.

    This changes `gaps`, where each item of a list becomes a paragraph, and some `marks`.
    """
    outline = _outline(gaps, marks)
    rulings, is_read = np.zeros(len(gaps), np.int8), np.ones(len(gaps), np.bool_)
    for pattern in _AFTER_ABBREVIATION:
        for match in pattern.finditer(outline):
            rulings[match.end() // 2] = CONTINUES_SENTENCE
    for pattern in _TRAILERS:
        for match in pattern.finditer(outline):
            trailer = slice(match.start() // 2, match.end() // 2)
            rulings[trailer], is_read[trailer] = CONTINUES_SENTENCE, False
            # A quoted question often ends no sentence, so its mark shows that a quote was there.
            if outline.startswith("!~)", match.start() - 2):
                marks[trailer.start - 1] = ord("?")
    for bullet in _find_bullets(outline):
        first, after = bullet.start() // 2, bullet.end() // 2
        rulings[first], rulings[first + 1 : after + 1] = STARTS_SENTENCE, CONTINUES_SENTENCE
        is_read[first:after], is_read[after], gaps[after] = False, True, BLANK_LINE
        if item := _SHORT_ITEM.match(outline, bullet.end()):
            rulings[item.end() // 2] = STARTS_SENTENCE
    return rulings, is_read.nonzero()[0]


def _find_bullets(outline: str) -> Iterator[re.Match[str]]:
    """Yield the bullet or the number of each item of a list.

    Wrapping can put a dash or a number at the start of a line too. So those count only at the start
    of a paragraph, after a short line, or near another of their kind. Company says nothing for `>`,
    which begins every line of a quoted mail.
    """
    bullets, in_company = list(_BULLET.finditer(outline)), set()
    for one, other in pairwise(bullets):
        between = outline[one.end() : other.end()]
        is_near = "\f" not in between and between.count("\n") <= _MAX_ITEM_LINES
        if is_near and one.lastgroup and one.lastgroup == other.lastgroup:
            in_company |= {one, other}
    for bullet in bullets:
        start, end = bullet.span()
        if (
            (bullet.lastgroup == "symbol" and outline[end] == " ")
            or outline[start] == "\f"
            or _LINE_START.search(outline, max(start - 2 * MIN_WRAPPED_WORDS + 2, 0), start)
            or bullet in in_company
        ):
            yield bullet


@kernel
def _read_gaps_and_marks(rows: Hashes, text_starts: Bools) -> tuple[Array, Array]:
    """Return each word's gap and mark. A quote gets a bracket's mark, unless spaces surround it.

    A quote with no space on either side closes the one that is open, or else opens one.
    """
    gaps, marks = np.empty(len(rows), np.uint8), np.empty(len(rows), np.uint8)
    for word in range(len(rows)):
        gaps[word] = BLANK_LINE if text_starts[word] else rows[word, GAP]
        marks[word] = rows[word, MARK]
    for quote in _QUOTES:
        open_until = -1
        for word in range(len(rows)):
            if gaps[word] == BLANK_LINE:
                open_until = -1
            if marks[word] != quote:
                continue
            is_first, after = gaps[word] != NO_GAP, word + 1
            is_last = after == len(rows) or gaps[after] != NO_GAP
            is_last = is_last or as_int(rows[after, MARK]) in _AFTER_QUOTE
            opens = is_first if is_first != is_last else word > open_until
            open_until = word + _MAX_QUOTED_WORDS if opens else -1
            if not (is_first and is_last):
                marks[word] = _OPENER if opens else _CLOSER
    return gaps, marks


@kernel
def _write_gaps_and_marks(rows: Hashes, gaps: Array, marks: Array, abbreviations: Hashes) -> None:
    """Put gaps and marks into the rows, with meant breaks and abbreviations' stops set apart."""
    line_start = 0
    for word in range(len(rows)):
        rows[word, GAP], rows[word, MARK] = gaps[word], marks[word]
        if gaps[word] == BLANK_LINE:
            rows[word, GAP], line_start = SPACE, word
        elif gaps[word] == LINE_BREAK:
            if not MIN_WRAPPED_WORDS <= word - line_start <= MAX_WRAPPED_WORDS:
                rows[word, GAP] = _MEANT_BREAK
            line_start = word
        elif gaps[word] == NO_GAP and marks[word] == _STOP:
            form = rows[word - 1, FORM_HASH]
            for listed in abbreviations:
                if listed == form:
                    rows[word, MARK] = _ABBREVIATION


@kernel
def _weigh_paragraphs(scores: Floats, rows: Hashes, text_starts: Bools) -> Floats:
    """Return the scores, lowered in titles and at each paragraph's less likely kind of gap."""
    weighed, first = np.empty(len(scores), np.float32), 0
    for end in range(1, len(scores) + 1):
        if end == len(scores) or text_starts[end]:
            margin = _TITLE_MARGIN if _is_title(rows, first, end) else np.float32(0)
            for word in range(first, end):
                weighed[word] = scores[word] - margin
            _keep_one_kind_of_gap(weighed, rows, first, end)
            first = end
    return weighed


@inline
def _follows_break(rows: Hashes, word: int) -> bool:
    """Return whether a line break or a terminal mark comes before a word."""
    return rows[word, GAP] > SPACE or rows[word - 1, FORM_KIND] & TERMINAL != 0


@inline
def _is_title(rows: Hashes, first: int, end: int) -> bool:
    """Return whether a paragraph is one short line, with no full stop and no terminal inside."""
    is_title = end - first <= _MAX_TITLE_WORDS and rows[end - 1, MARK] != _STOP
    for word in range(first + 1, end):
        is_title = is_title and not _follows_break(rows, word)
    return is_title


@inline
def _keep_one_kind_of_gap(scores: Floats, rows: Hashes, first: int, end: int) -> None:
    """Lower the scores of starts without punctuation, either at spaces or where there is none.

    A paragraph puts a space between all such sentences, as Thai does, or between none, as Classical
    Chinese does. The model knows both ways, and the one with the higher scores is taken.
    """
    for_spaces = 0.0
    for word in range(first + 1, end):
        if scores[word] > 0 and not _follows_break(rows, word):
            for_spaces += scores[word] if rows[word, GAP] == SPACE else -scores[word]
    unlikely_gap = NO_GAP if for_spaces >= 0 else SPACE
    for word in range(first + 1, end):
        if scores[word] > 0 and rows[word, GAP] == unlikely_gap and not _follows_break(rows, word):
            scores[word] = 0
