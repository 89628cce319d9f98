"""Raw text to paragraphs of bounded size, and a treebank back to raw text."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from spacy_mst.formats._lines import Unfinished
from spacy_mst.formats._sentence import Sentence

PARAGRAPH_CHARACTERS = 100_000
# How far beyond that a cut waits for a space.
_MAX_WAIT_CHARS = 1_000_000

_SENTENCE_END = r"[.!?。؟।][\"'”’»)\]]?"
_SPACE = re.compile(r"\s")
# The likeliest ends of a sentence come first. The last is for text without spaces.
_CUTS = [
    re.compile(cut)
    for cut in (_SENTENCE_END + r"\s?\n", _SENTENCE_END + r"\s", r"\n", r"\s", "[。！？]+[”」』]?")
]


def group_paragraphs(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    """Yield a treebank's paragraphs. One begins at each `# newpar`, `# newdoc` and file."""
    paragraph: list[Sentence] = []
    for sentence in sentences:
        if paragraph and (sentence.starts_paragraph() or sentence.source != paragraph[0].source):
            yield paragraph
            paragraph = []
        paragraph.append(sentence)
    if paragraph:
        yield paragraph


def paragraph_text(paragraph: Iterable[Sentence]) -> str:
    """Join sentences as their last tokens say, as in the CoNLL 2018 task.

    A space after each would give the boundaries away in a language that writes none.
    """
    return "".join(s.spelled_text() + " " * s.spaces()[-1] for s in paragraph).rstrip(" ")


def split_paragraphs(lines: Iterable[str]) -> Iterator[tuple[str, bool]]:
    """Yield the paragraphs, long ones in pieces, and whether each piece is a paragraph's first."""
    pending: list[str] = []
    size, is_first, is_inside_line = 0, True, False
    # The first blank ends any unfinished line, and the second the last paragraph.
    for line in chain(lines, ["", ""]):
        goes_on = type(line) is Unfinished
        text = pending.pop() + line if is_inside_line else line.lstrip()
        if text or is_inside_line:
            pending.append(text if goes_on else text.rstrip())
            size += len(pending[-1]) + 1
            if size > PARAGRAPH_CHARACTERS:
                *pieces, rest = _cut("\n".join(pending), goes_on)
                for piece in filter(None, pieces):
                    yield piece, is_first
                    is_first = False
                pending, size = [rest] if rest or goes_on else [], len(rest)
            is_inside_line = goes_on
        elif not goes_on:
            if paragraph := "\n".join(pending).strip():
                yield paragraph, is_first
            pending, size, is_first = [], 0, True


def _cut(text: str, goes_on: bool) -> Iterator[str]:
    """Cut a long text into pieces, at the likeliest ends of sentences.

    The last piece is the remainder, and may be empty. It keeps its spaces if the line `goes_on`.
    """
    start = 0
    while len(text) - start >= PARAGRAPH_CHARACTERS:
        window = start + PARAGRAPH_CHARACTERS // 2, start + PARAGRAPH_CHARACTERS
        latest = window[1] + _MAX_WAIT_CHARS
        matches = filter(None, (cut.search(text, *window) for cut in _CUTS))
        match = next(matches, None) or _SPACE.search(text, window[1], latest)
        if goes_on and not match and len(text) < latest:
            break
        end = match.end() if match else min(len(text), latest)
        yield text[start:end].strip()
        start = end
    yield text[start:] if goes_on else text[start:].strip()
