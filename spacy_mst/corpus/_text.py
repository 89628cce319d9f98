"""Raw text to paragraphs of bounded size, and those to tokens."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, compress, pairwise

import numpy as np
from spacy.attrs import IDX, IS_SPACE, LENGTH, SENT_START
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc

from spacy_mst.corpus._lines import Unfinished
from spacy_mst.corpus._sentence import MISC, NO_SPACE_AFTER, Row, Sentence, new_row
from spacy_mst.features._spelling import AS_WRITTEN
from spacy_mst.pipeline._multiwords import get_multiwords
from spacy_mst.pipeline._tokenizer import MSTTokenizer
from spacy_mst.tokenizer._patterns import LONG_RUN, LONGEST_RUN

PARAGRAPH_CHARACTERS = 100_000
# How far beyond that a cut waits for a space.
_LONGEST_WAIT = 1_000_000

_STAND_IN = "x" * (LONGEST_RUN + 1)
_SENTENCE_END = r"[.!?。؟।][\"'”’»)\]]?"
_SPACE = re.compile(r"\s")
# The likeliest ends of a sentence come first. The last is for text without spaces.
_CUTS = [
    re.compile(cut)
    for cut in (_SENTENCE_END + r"\s?\n", _SENTENCE_END + r"\s", r"\n", r"\s", "[。！？]+[”」』]?")
]


@dataclass
class Passage:
    """A tokenized piece of text. The Doc has it in the form that the pipeline should see."""

    doc: Doc
    # The tokens that are words, and their forms, spelled as in the text.
    tokens: list[int]
    forms: list[str]
    # Whether the next word follows each one without a space.
    glued: list[bool]
    # The text and the number of words of each multiword token, by its first word.
    multiwords: dict[int, tuple[str, int]]

    def sentences(self, source: str) -> list[Sentence]:
        """Return the words, divided where the Doc now has sentence starts."""
        # A sentence may begin with whitespace, but not inside a multiword token.
        firsts = (self.doc.to_array(SENT_START) == 1).nonzero()[0].tolist()
        ends = {
            first + i: first + size
            for first, (_, size) in self.multiwords.items()
            for i in range(1, size)
        }
        words = (bisect_left(self.tokens, i) for i in firsts)
        edges = sorted({0, len(self.forms), *(ends.get(word, word) for word in words)})
        sentences = [
            Sentence(source, _make_rows(self.forms[start:end], self.glued[start:end]))
            for start, end in pairwise(edges)
        ]
        for first, (surface, size) in self.multiwords.items():
            number = bisect_right(edges, first) - 1
            _add_multiword(sentences[number], first - edges[number], surface, size)
        return sentences


def _add_multiword(sentence: Sentence, first: int, surface: str, size: int) -> None:
    words = sentence.words[first : first + size]
    row = new_row(f"{first + 1}-{first + size}", surface, words[-1][MISC])
    sentence.multiwords[first] = row, size
    for word in words:
        word[MISC] = "_"


def split_paragraphs(lines: Iterable[str]) -> Iterator[tuple[str, bool]]:
    """Yield the paragraphs, long ones in pieces, and whether each piece is a paragraph's first."""
    pending: list[str] = []
    size, is_first, is_inside_line = 0, True, False
    for line in chain(lines, [""]):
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


def tokenize(nlp: Language, text: str) -> Passage:
    """Tokenize alike whatever the spacing and however accents are composed."""
    text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    long_runs = LONG_RUN.findall(text) if isinstance(nlp.tokenizer, Tokenizer) else []
    if long_runs:
        text = LONG_RUN.sub(_STAND_IN, text)
    composed = AS_WRITTEN.align(text)
    # `make_doc` would refuse a long text for fear of a memory use that this parser does not have.
    doc = nlp.tokenizer(composed.text)
    # Lists are quicker than arrays here, since many texts are a single sentence.
    offsets, lengths, is_space = doc.to_array([IDX, LENGTH, IS_SPACE]).T.tolist()
    found = get_multiwords(doc)
    for multiword in found:
        last = multiword.tokens[-1]
        if is_space[last]:  # It took the space after its token.
            is_space[last] = lengths[last] = 0
    tokens = [token for token, blank in enumerate(is_space) if not blank]
    spans = [(offsets[token], offsets[token] + lengths[token]) for token in tokens]
    if isinstance(nlp.tokenizer, Tokenizer | MSTTokenizer):
        sources = composed.sources
        in_text = spans if sources is None else sources[np.array(spans, np.intp)].tolist()
        forms = [text[start:end] for start, end in in_text]
    else:
        # Other tokenizers may change the text, or put a line break in a token.
        forms = [" ".join(doc[token].text.split()) for token in tokens]
    if long_runs:
        originals = iter(long_runs)
        forms = [next(originals) if form == _STAND_IN else form for form in forms]
    surfaces = {}
    for multiword in found:
        first = bisect_left(tokens, multiword.first)
        words = slice(first, first + len(multiword.forms))
        if surface := "".join(forms[words]):
            surfaces[multiword.first] = surface, len(multiword.forms)
            if multiword.is_respelled or "" in forms[words]:
                forms[words] = multiword.forms
    if "" in forms:
        # The tokenizer split what the original writes as one character.
        tokens, spans = list(compress(tokens, forms)), list(compress(spans, forms))
        forms = list(filter(None, forms))
    glued = [span[1] == following[0] for span, following in pairwise(spans)]
    multiwords = {bisect_left(tokens, token): entry for token, entry in surfaces.items()}
    return Passage(doc, tokens, forms, [*glued, False], multiwords)


def sentence_of_words(source: str, line: str) -> Sentence:
    forms = line.split()
    return Sentence(source, _make_rows(forms, [False] * len(forms)))


def _make_rows(forms: list[str], glued: list[bool]) -> list[Row]:
    return [
        new_row(number, form, NO_SPACE_AFTER if is_glued else "_")
        for number, (form, is_glued) in enumerate(zip(forms, glued, strict=True), 1)
    ]


def _cut(text: str, goes_on: bool) -> Iterator[str]:
    """Yield the text in pieces. The last is short, may be empty, and is left as it is to go on."""
    start = 0
    while len(text) - start >= PARAGRAPH_CHARACTERS:
        window = start + PARAGRAPH_CHARACTERS // 2, start + PARAGRAPH_CHARACTERS
        latest = window[1] + _LONGEST_WAIT
        matches = filter(None, (cut.search(text, *window) for cut in _CUTS))
        match = next(matches, None) or _SPACE.search(text, window[1], latest)
        if goes_on and not match and len(text) < latest:
            break
        end = match.end() if match else min(len(text), latest)
        yield text[start:end].strip()
        start = end
    yield text[start:] if goes_on else text[start:].strip()
