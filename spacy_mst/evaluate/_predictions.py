"""The predictions for gold sentences: made by a pipeline, or read from a file."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, zip_longest
from pathlib import Path

from spacy.language import Language
from spacy.util import minibatch

from spacy_mst._errors import InputError, quote
from spacy_mst.evaluate._comparison import Run, without_spaces
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._lines import source_name
from spacy_mst.formats._sentence import FORM, HEAD, MISC, Sentence, check_deps, new_row
from spacy_mst.formats._text import group_paragraphs, paragraph_text, split_paragraphs
from spacy_mst.parse._annotate import parse_prose, parse_sentences
from spacy_mst.parse._loading import has_tagger

_SENTENCES_PER_RUN = 200


def predict(
    nlp: Language, gold: Sequence[Sentence], *, raw_text: bool, given_tags: bool | None = None
) -> Iterator[Run]:
    """Run a pipeline on gold words or their text. Yield its sentences beside the gold ones."""
    if raw_text:
        yield from _parse_raw_text(nlp, gold)
        return
    keep_tags = not has_tagger(nlp) if given_tags is None else given_tags
    inputs = (_unannotated(sentence, keep_tags) for sentence in gold)
    parsed = (sentence for batch in parse_sentences(nlp, inputs) for sentence in batch.as_rows())
    pairs = zip(parsed, gold, strict=True)
    for batch in minibatch(pairs, _SENTENCES_PER_RUN):
        yield [predicted for predicted, _ in batch], [sentence for _, sentence in batch]


def read_predictions(
    path: Path, gold: Sequence[Sentence], *, raw_text: bool, encoding: str | None
) -> list[Sentence]:
    """Read a parsed file. It must have the gold words or, with `raw_text`, their text."""
    sentences = list(read_treebank(path, encoding=encoding))
    if any(map(Sentence.has_graph, sentences)) and any(map(Sentence.has_graph, gold)):
        for sentence in *sentences, *gold:
            check_deps(sentence)
    units = _characters if raw_text else _words
    for unit, gold_unit in zip_longest(units(sentences), units(gold)):
        if unit is None or gold_unit is None or unit[0] != gold_unit[0]:
            hint = "" if raw_text else " If the prediction was made from raw text, add --raw-text."
            ours, theirs = _locate(unit, source_name(path)), _locate(gold_unit, gold[-1].source)
            raise InputError(f"The words differ: {ours} where {theirs}.{hint}")
    return sentences


def _parse_raw_text(nlp: Language, sentences: Sequence[Sentence]) -> Iterator[Run]:
    """Parse a treebank's text as `spacy mst parse` would. Yield each paragraph and its gold one."""
    paragraphs = list(group_paragraphs(sentences))
    pieces = [
        (piece, number)
        for number, paragraph in enumerate(paragraphs)
        for piece, _ in split_paragraphs([paragraph_text(paragraph)])
    ]
    batches = parse_prose(nlp, (piece for piece, _ in pieces))
    parsed = (own for batch in batches for own in batch.as_rows(sentences[0].source))
    for number, own in groupby(zip(parsed, pieces, strict=True), lambda pair: pair[1][1]):
        yield [sentence for piece, _ in own for sentence in piece], paragraphs[number]


def _unannotated(sentence: Sentence, keep_tags: bool) -> Sentence:
    """Return a copy of a sentence with no tree, and with tags and lemmas only if `keep_tags`."""
    words = [new_row(number, row[FORM], row[MISC]) for number, row in enumerate(sentence.words, 1)]
    if keep_tags:
        for word, row in zip(words, sentence.words, strict=True):
            word[:HEAD] = row[:HEAD]
    return replace(sentence, words=words)


# What must be equal in the two files, with the sentence and the word that it comes from.
_Unit = tuple[str, Sentence, int]


def _words(sentences: Iterable[Sentence]) -> Iterator[_Unit]:
    for sentence in sentences:
        for word, row in enumerate(sentence.words):
            yield row[FORM], sentence, word


def _characters(sentences: Iterable[Sentence]) -> Iterator[_Unit]:
    for sentence in sentences:
        for row, words in sentence.tokens():
            for character in without_spaces(row[FORM]):
                yield character, sentence, words.start


def _locate(unit: _Unit | None, source: str) -> str:
    """Say for a message where a unit is, or that its file has none left."""
    if unit is None:
        return f"{source} has ended"
    _, sentence, word = unit
    form = quote(sentence.words[word][FORM])
    return f"{sentence.source}, line {sentence.lines[word]} has {form}"
