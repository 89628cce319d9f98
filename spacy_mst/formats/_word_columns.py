"""The words of tokenized text as columns, and the rows of CoNLL-U that they stand for."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Ints
from spacy_mst.formats._sentence import MISC, NO_SPACE_AFTER, Row, Sentence, new_row

_BLANKS = "\t_" * 7


class WordColumns(NamedTuple):
    """The words of some tokenized passages, as one array for each property."""

    tokens: Ints  # each word's token, counted through the batch
    forms: Array  # strings, spelled as in the text
    glued: Bools  # whether the next word follows without a space
    multiwords: dict[int, tuple[str, int]]  # each one's text and size, by its first word
    edges: list[int]  # the first word of each sentence, and then the number of words
    passage_edges: list[int]  # the first sentence of each passage, and then their number

    def numbers(self) -> Ints:
        """Return each word's ID: its place in its sentence, from 1."""
        edges = np.array(self.edges)
        return np.arange(1, edges[-1] + 1) - edges[:-1].repeat(np.diff(edges))

    def tokens_as_written(self) -> tuple[Array, Bools]:
        """Return each word's token as the text has it, and whether the word is inside a token.

        A multiword token stands at its first word, and its other words have "".
        """
        surfaces, is_inside = self.forms.copy(), np.zeros(len(self.forms), np.bool_)
        for first, (surface, size) in self.multiwords.items():
            surfaces[first : first + size], is_inside[first : first + size] = "", True
            surfaces[first] = surface
        return surfaces, is_inside

    def glued_tokens(self) -> Bools:
        """Return at each token's first word whether the next token follows without a space."""
        glued = self.glued.copy()
        for first, (_, size) in self.multiwords.items():
            glued[first : first + size] = True
            glued[first] = self.glued[first + size - 1]
        return glued

    def sentences(self, source: str) -> list[Sentence]:
        """Return the sentences as rows, with only ID, FORM and MISC filled."""
        forms, glued = self.forms.tolist(), self.glued.tolist()
        sentences = [
            Sentence(source, _make_rows(forms[start:end], glued[start:end]))
            for start, end in pairwise(self.edges)
        ]
        for first, (surface, size) in self.multiwords.items():
            number = bisect_right(self.edges, first) - 1
            _add_multiword(sentences[number], first - self.edges[number], surface, size)
        return sentences


class ParseColumns(NamedTuple):
    """What a pipeline says about some words, as CoNLL-U spells it, with one root a sentence."""

    lemmas: Array
    upos: Array
    xpos: Array
    feats: Array
    heads: Ints  # counted in the sentence from 1, with 0 for the root
    labels: Array
    deps: Array | None = None
    head_probs: Floats | None = None  # NaN where a word has none

    def cells(self) -> tuple[Array, ...]:
        """Return the columns from LEMMA to DEPREL as strings."""
        numbers = np.array(list(map(str, range(self.heads.max(initial=0) + 1))), object)
        return *self[:4], numbers[self.heads], self.labels


def format_words(
    words: WordColumns, parse: ParseColumns, miscs: Array, range_miscs: Mapping[int, str]
) -> Iterator[tuple[str, str]]:
    """Yield each sentence's text and its rows, as `format_sentence` would write them.

    `range_miscs` has the MISC of each multiword token. Making a row for each word would take longer
    than parsing, so this works a column at a time.
    """
    numbers, spaces = (
        words.numbers(),
        np.array([" ", ""], object)[words.glued_tokens().view(np.uint8)],
    )
    spelled = np.column_stack((words.tokens_as_written()[0], spaces)).ravel().tolist()
    # No tab parts a word's MISC from the next word's ID, so the two are one cell.
    line_starts = np.array([f"\n{number}" for number in range(numbers.max(initial=0) + 1)], object)
    ids = np.roll(miscs, 1) + line_starts[numbers]
    ids[words.edges[:-1]] = "1"
    for first, (surface, size) in words.multiwords.items():
        number = numbers.item(first)
        ids[first] += f"-{number + size - 1}\t{surface}{_BLANKS}\t{range_miscs[first]}\n{number}"
    deps = np.full(len(ids), "_", object) if parse.deps is None else parse.deps
    cells = np.column_stack((ids, words.forms, *parse.cells(), deps)).ravel().tolist()
    # Strings join far more quickly if all are ASCII, as those of most sentences are.
    for start, end in pairwise(words.edges):
        rows = "\t".join(cells[MISC * start : MISC * end])
        yield (
            "".join(spelled[2 * start : 2 * end]).removesuffix(" "),
            f"{rows}\t{miscs[end - 1]}\n\n",
        )


def sentence_of_words(source: str, line: str) -> Sentence:
    """Make a sentence of a line's words, which spaces separate."""
    forms = line.split()
    return Sentence(source, _make_rows(forms, [False] * len(forms)))


def _make_rows(forms: list[str], glued: list[bool]) -> list[Row]:
    return [
        new_row(number, form, NO_SPACE_AFTER if is_glued else "_")
        for number, (form, is_glued) in enumerate(zip(forms, glued, strict=True), 1)
    ]


def _add_multiword(sentence: Sentence, first: int, surface: str, size: int) -> None:
    words = sentence.words[first : first + size]
    row = new_row(f"{first + 1}-{first + size}", surface, words[-1][MISC])
    sentence.multiwords[first] = row, size
    for word in words:
        word[MISC] = "_"


def one_line(text: str) -> str:
    """Leave single spaces between the words, and no other whitespace."""
    # The only whitespace that is printable is the plain space.
    return text.strip() if text.isprintable() and "  " not in text else " ".join(text.split())
