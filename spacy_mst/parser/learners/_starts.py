"""Laying out a treebank's sentences as people write text, to learn where sentences start."""

from collections.abc import Sequence

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.parser._layout import MIN_WRAPPED_WORDS
from spacy_mst.text._words import (
    BLANK_LINE,
    FORM_KIND,
    GAP,
    LINE_BREAK,
    MARK,
    MIN_GLUED_SHARE,
    NO_GAP,
    TERMINAL,
)

# Treebanks seldom keep line breaks, so each stretch of about so many sentences gets a style.
_STRETCH_SENTENCES = 5
_AS_GIVEN, _PARAGRAPH_A_LINE, _SENTENCE_A_LINE, _WRAPPED = range(4)
_STYLE_SHARES = 0.6, 0.15, 0.05, 0.2
_MAX_LINE_WORDS = 18
_CLOSING_MARKS = frozenset(b")]\"'")


class Typesetter:
    """Runs sentences together in random ways, given what it has seen of their corpus so far."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._n_inner_gaps = self._n_glued = 0
        self._n_sentences = self._n_unmarked = self._n_glued_starts = 0

    @property
    def start_weight(self) -> float:
        """How many false starts a missed one costs.

        Where no punctuation marks them, equal costs would miss four for each one that is invented.
        """
        return 1 + 2 * self._n_unmarked / self._n_sentences

    def may_run_on(self, rows: Hashes) -> bool:
        """Return whether a sentence that ends a paragraph could have had another right after it.

        A heading could not, and would teach the model to cut between any two capitalized words.
        """
        return _is_marked(rows) or 2 * self._n_unmarked > self._n_sentences

    def __call__(
        self, sentences: Sequence[Hashes], paragraph_starts: Sequence[bool]
    ) -> tuple[Hashes, Bools, Bools]:
        """Return the rows with new gaps, and the words that start sentences and paragraphs."""
        random, rows = self._random, np.concatenate(sentences)
        lengths = np.array(list(map(len, sentences)))
        firsts = lengths.cumsum() - lengths
        self._count(sentences)
        is_unspaced = self._n_glued > MIN_GLUED_SHARE * self._n_inner_gaps
        # Some paragraphs are joined, so that even a corpus of one-sentence Docs teaches starts.
        runs_on = np.array([False, *map(self.may_run_on, sentences[:-1])])
        breaks = np.array(paragraph_starts) & ~(runs_on & (random.random(len(firsts)) < 0.5))
        gaps = np.minimum(rows[:, GAP], LINE_BREAK)
        # In such a treebank, the gap between two sentences is a mere convention.
        if is_unspaced or 2 * self._n_glued_starts > self._n_sentences:
            gaps[firsts] = random.integers(2, size=len(firsts))
        stretches = np.cumsum(random.random(len(firsts)) < 1 / _STRETCH_SENTENCES)
        styles = random.choice(len(_STYLE_SHARES), stretches[-1] + 1, p=_STYLE_SHARES)[stretches]
        gaps[firsts[breaks]] = BLANK_LINE
        is_line = (styles == _SENTENCE_A_LINE) | (breaks & (styles == _PARAGRAPH_A_LINE))
        gaps[firsts[is_line]], gaps[0] = LINE_BREAK, BLANK_LINE
        self._wrap(gaps, (styles == _WRAPPED).repeat(lengths) & (is_unspaced | (gaps != NO_GAP)))
        rows[:, GAP] = gaps
        return rows, np.isin(np.arange(len(rows)), firsts), gaps == BLANK_LINE

    def _count(self, sentences: Sequence[Hashes]) -> None:
        for rows in sentences:
            self._n_inner_gaps += len(rows) - 1
            self._n_glued += int(np.count_nonzero(rows[1:, GAP] == NO_GAP))
            self._n_sentences += 1
            self._n_unmarked += not _is_marked(rows)
            self._n_glued_starts += rows.item(0, GAP) == NO_GAP

    def _wrap(self, gaps: Ints, can_break: Bools) -> None:
        """Put line breaks before some of the words that `can_break`, as wrapping would."""
        words = np.flatnonzero(can_break | (gaps >= LINE_BREAK))
        widths = self._random.integers(MIN_WRAPPED_WORDS, _MAX_LINE_WORDS + 1, len(words))
        line_end = 0
        for word, width in zip(words.tolist(), widths.tolist(), strict=True):
            if word >= line_end or gaps[word] >= LINE_BREAK:
                gaps[word], line_end = max(gaps[word], LINE_BREAK), word + width


def _is_marked(rows: Hashes) -> bool:
    """Return whether a sentence ends in terminal punctuation, perhaps before a closing mark."""
    last = -2 if len(rows) > 1 and rows[-1, MARK] in _CLOSING_MARKS else -1
    return bool(rows[last, FORM_KIND] & TERMINAL)
