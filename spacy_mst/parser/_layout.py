"""What lists, notes, quotes and abbreviations say about sentences, in any language.

A treebank has too few of them to learn from. The patterns here read a text's *outline*, which has
two characters for each word: the gap before it, and its mark from `features/_marks.py`. A gap is
`~` for none, a space, a line break, or a form feed at the start of a paragraph.

Saved weights depend on the rows that this module returns.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints
from spacy_mst.features._words import (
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
from spacy_mst.parser._segmenter import CONTINUES_SENTENCE, STARTS_SENTENCE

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

_GAPS = np.frombuffer(b"~ \n\f", np.uint8)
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
        scores = scores - _TITLE_MARGIN * _in_titles(self.rows, self.text_starts)
        ruled = self.rulings * np.float32(_CERTAIN)
        ruled[self.words] += _one_kind_of_gap(scores, self.rows, self.text_starts)
        return ruled


def read_layout(rows: Hashes, text_starts: Bools, abbreviations: Hashes) -> Layout:
    """Find the layout of some texts. `abbreviations` has hashes of forms, without their stops."""
    gaps = np.where(text_starts, BLANK_LINE, rows[:, GAP])
    marks = rows[:, MARK].astype(np.uint8)
    _mark_quotes(marks, gaps)
    rulings, words = _set_aside(gaps, marks)
    rows, gaps = rows.take(words, axis=0), gaps[words]
    rows[:, MARK] = marks[words]
    outline = _outline(gaps, rows[:, MARK])
    for ending in _ENDING.finditer(outline):
        start, end = ending.span()
        rulings[words[start // 2 + 1 : end // 2]] = CONTINUES_SENTENCE
        # Chinese writes no space here, whatever its treebanks do, and any writer may forget one.
        if _OPTIONAL_SPACE.match(outline, end):
            gaps[end // 2] = SPACE
    stops = 1 + np.flatnonzero((rows[1:, MARK] == ord(".")) & (gaps[1:] == NO_GAP))
    rows[stops[np.isin(rows[stops - 1, FORM_HASH], abbreviations)], MARK] = ord("b")

    line_starts = np.flatnonzero(gaps >= LINE_BREAK)
    lengths = np.diff(line_starts)
    is_meant = (lengths < MIN_WRAPPED_WORDS) | (lengths > MAX_WRAPPED_WORDS)
    rows[:, GAP] = gaps
    rows[line_starts[1:][is_meant], GAP] = _MEANT_BREAK
    rows[gaps == BLANK_LINE, GAP] = SPACE
    return Layout(rulings, words, rows, gaps == BLANK_LINE)


def _outline(gaps: Ints, marks: Array) -> str:
    characters = np.empty((len(gaps), 2), np.uint8)
    characters[:, 0], characters[:, 1] = _GAPS[gaps], marks
    return characters.tobytes().decode("ascii")


def _set_aside(gaps: Ints, marks: Array) -> tuple[Ints, Ints]:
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
    return rulings, np.flatnonzero(is_read)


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


def _mark_quotes(marks: Array, gaps: Ints) -> None:
    """Give each quote the mark of an opening or a closing bracket, unless spaces surround it.

    One with no space on either side closes the quote that is open, or else opens one.
    """
    quotes = np.flatnonzero((marks == ord('"')) | (marks == ord("'")))
    paragraphs = np.flatnonzero(gaps == BLANK_LINE).searchsorted(quotes, "right")
    opened: dict[tuple[int, int], int] = {}
    for word, paragraph in zip(quotes.tolist(), paragraphs.tolist(), strict=True):
        key, is_first = (paragraph, marks.item(word)), gaps.item(word) != NO_GAP
        is_last = word + 1 == len(gaps) or gaps.item(word + 1) != NO_GAP
        is_last = is_last or chr(marks.item(word + 1)) in ".!,)[]^"
        is_open = word - opened.pop(key, -np.inf) <= _MAX_QUOTED_WORDS
        opens = is_first if is_first != is_last else not is_open
        if opens:
            opened[key] = word
        if not (is_first and is_last):
            marks[word] = ord("(" if opens else ")")


def _in_titles(rows: Hashes, text_starts: Bools) -> Bools:
    """Return the words of short one-line paragraphs with no full stop and no terminal inside."""
    firsts = np.flatnonzero(text_starts)
    lengths = np.diff(firsts, append=len(rows))
    after_break = (rows[:, GAP] > SPACE) | np.roll(rows[:, FORM_KIND] & TERMINAL != 0, 1)
    has_break = np.logical_or.reduceat(after_break & ~text_starts, firsts)
    has_stop = rows[firsts + lengths - 1, MARK] == ord(".")
    return (~has_break & ~has_stop & (lengths <= _MAX_TITLE_WORDS)).repeat(lengths)


def _one_kind_of_gap(scores: Floats, rows: Hashes, text_starts: Bools) -> Floats:
    """Lower the scores of starts without punctuation, either at spaces or where there is none.

    A paragraph puts a space between all such sentences, as Thai does, or between none, as Classical
    Chinese does. The model knows both ways, and the one with the higher scores is taken.
    """
    likely = np.flatnonzero((scores > 0) & ~text_starts)
    likely = likely[(rows[likely - 1, FORM_KIND] & TERMINAL == 0) & (rows[likely, GAP] <= SPACE)]
    is_spaced, paragraphs = rows[likely, GAP] == SPACE, text_starts.cumsum()[likely]
    for_spaces = np.bincount(paragraphs, np.where(is_spaced, scores[likely], -scores[likely])) >= 0
    scores[likely[is_spaced != for_spaces[paragraphs]]] = 0
    return scores
