"""`spacy mst parse`: from input files to one output."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, compress, pairwise
from operator import itemgetter
from pathlib import Path

from spacy.language import Language

from spacy_mst._batching import batch_by_size
from spacy_mst.corpus.convert._passages import find_words, split_multiwords, tokenize
from spacy_mst.corpus.files._errors import InputError, quote
from spacy_mst.corpus.files._output import write_text
from spacy_mst.corpus.formats._bulk import format_words
from spacy_mst.corpus.formats._columns import STANDARD_COLUMNS
from spacy_mst.corpus.formats._conllu import format_sentence
from spacy_mst.corpus.formats._ids import LONE_FILE, Document, name_sentences
from spacy_mst.corpus.formats._input import (
    MAX_SENTENCE_WORDS,
    Format,
    Input,
    check_line,
    check_words,
    open_input,
)
from spacy_mst.corpus.formats._ranges import SourceText
from spacy_mst.corpus.formats._sentence import Sentence
from spacy_mst.corpus.formats._text import split_paragraphs
from spacy_mst.corpus.formats._word_columns import sentence_of_words
from spacy_mst.jobs._annotating import Annotator
from spacy_mst.jobs._drawing import PAGE_END, PAGE_START, draw_sentence, is_page
from spacy_mst.jobs._loading import GetPipeline, find_mst_parser, overwritten_columns
from spacy_mst.pipeline._tokenizer import MSTTokenizer

_LINES_CHARACTERS = 20_000


@dataclass(frozen=True)
class ParseOptions:
    format: Format | None = None
    encoding: str | None = None
    keep_heads: bool = False
    confidence: bool = False
    uncertain_first: bool = False
    token_ranges: bool = False
    split_multiwords: bool = False


def check_pipeline(nlp: Language, options: ParseOptions) -> None:
    """Raise an InputError if the pipeline cannot do what the options ask."""
    parser = find_mst_parser(nlp)
    if options.confidence and (parser is None or not parser.settings.confidence):
        raise InputError("Confidence needs an mst_parser trained with `confidence = true`.")
    if options.keep_heads and parser is None:
        raise InputError("--keep-heads needs a pipeline with an mst_parser.")
    if options.split_multiwords and not isinstance(nlp.tokenizer, MSTTokenizer):
        raise InputError("--split-multiwords needs a pipeline with the learned tokenizer.")


def parse_files(
    get_pipeline: GetPipeline, files: Mapping[Path, Document], output: Path, options: ParseOptions
) -> None:
    """Parse the files into one output: CoNLL-U, or a page of drawings."""
    annotator = Annotator(
        get_pipeline,
        confidence=options.confidence or is_page(output),
        keep_heads=options.keep_heads,
        overwritten=overwritten_columns(get_pipeline()),
    )
    write = _write_page if is_page(output) else _write_conllu
    write_text(output, write(annotator, files, options))


def _write_page(
    annotator: Annotator, files: Mapping[Path, Document], options: ParseOptions
) -> Iterator[str]:
    parsed = chain.from_iterable(
        _parse(annotator, *_open(path, options), document, options)
        for path, document in files.items()
    )
    figures = ((s.confidence, draw_sentence(s, number)) for number, s in enumerate(parsed))
    ordered = sorted(figures, key=itemgetter(0)) if options.uncertain_first else figures
    return chain([PAGE_START], map(itemgetter(1), ordered), [PAGE_END])


def _write_conllu(
    annotator: Annotator, files: Mapping[Path, Document], options: ParseOptions
) -> Iterator[str]:
    """Yield the output's CoNLL-U in order, with a `# newdoc` wherever the file changes."""
    texts, previous = _format_files(annotator, files, options), LONE_FILE
    ordered = sorted(texts, key=itemgetter(0)) if options.uncertain_first else texts
    for _, document, text in ordered:
        yield text if document is previous else document.open(text)
        previous = document


def _format_files(
    annotator: Annotator, files: Mapping[Path, Document], options: ParseOptions
) -> Iterator[tuple[float, Document, str]]:
    """Yield (confidence, document, CoNLL-U) for runs of sentences, in the first file's columns."""
    columns = None
    for path, document in files.items():
        file, source_text = _open(path, options)
        is_plain = annotator.adds_only_trees and not source_text
        if file.format is Format.TEXT and is_plain and (not columns or columns.is_standard):
            for text in _format_paragraphs(annotator, file, document):
                columns = columns or STANDARD_COLUMNS
                yield 1.0, document, text
            continue
        for sentence in _parse(annotator, file, source_text, document, options):
            if columns is None:
                columns = sentence.columns.completed()
                yield -math.inf, LONE_FILE, columns.header()
            if lost := set(sentence.columns.names).difference(columns.names):
                cause = f"the output's first file has no column {quote(min(lost))}"
                raise sentence.error(0, f"{cause}. Write to a folder")
            yield sentence.confidence, document, format_sentence(sentence, columns)


def _open(path: Path, options: ParseOptions) -> tuple[Input, SourceText | None]:
    """Open an input file, with a record of its text if token ranges are wanted."""
    text = SourceText() if options.token_ranges else None
    file = open_input(
        path,
        encoding=options.encoding,
        format=options.format,
        fallback=Format.TEXT,
        tap=text.add if text else None,
    )
    if options.keep_heads and not file.is_treebank:
        raise InputError.at(file.source, None, "--keep-heads needs a treebank, and this is text")
    if text and file.is_treebank:
        raise InputError.at(file.source, None, "--token-ranges needs text, and this is a treebank")
    return file, text


def _format_paragraphs(annotator: Annotator, file: Input, document: Document) -> Iterator[str]:
    """Parse raw text and yield its CoNLL-U, by the quick way that makes no rows."""
    number = 1
    for _, words, analysis, are_first in annotator.parse_paragraphs(split_paragraphs(file.lines)):
        spans = compress(pairwise(words.passage_edges), are_first)
        paragraphs = {start for start, end in spans if start < end}
        if len(analysis):
            yield format_words(words, analysis, paragraphs, document.prefix, number)
        number += len(words.edges) - 1


def _parse(
    annotator: Annotator,
    file: Input,
    text: SourceText | None,
    document: Document,
    options: ParseOptions,
) -> Iterator[Sentence]:
    """Yield a file's parsed sentences, with their ids and any token ranges."""
    if file.format is Format.TEXT:
        sentences = _parse_paragraphs(annotator, file)
    else:
        sentences = annotator.annotate_sentences(_read_sentences(annotator, file, options))
    return name_sentences(text.with_ranges(sentences) if text else sentences, document)


def _parse_paragraphs(annotator: Annotator, file: Input) -> Iterator[Sentence]:
    paragraphs = split_paragraphs(file.lines)
    for sentences, is_first_piece in annotator.annotate_paragraphs(file.source, paragraphs):
        if is_first_piece and sentences:
            sentences[0].comments.insert(0, "# newpar")
        yield from sentences


def _read_sentences(annotator: Annotator, file: Input, options: ParseOptions) -> Iterator[Sentence]:
    """Yield the sentences of input that fixes them: a treebank, `words` or `lines`."""
    if file.is_treebank:
        yield from file.sentences()
    elif file.format is Format.WORDS and not options.split_multiwords:
        yield from (sentence_of_words(file.source, line) for _, line in _checked_lines(file))
    else:
        for batch in batch_by_size(_checked_lines(file), _LINES_CHARACTERS, lambda p: len(p[1])):
            nlp = annotator.get_pipeline()
            read = tokenize if file.format is Format.LINES else split_multiwords
            words = find_words([read(nlp, line) for _, line in batch])
            for (number, _), (start, end) in zip(batch, pairwise(words.passage_edges), strict=True):
                check_words(file.source, number, words.edges[end] - words.edges[start])
            yield from words.sentences(file.source)


def _checked_lines(file: Input) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(file.lines, 1):
        check_line(file.source, number, line)
        check_words(file.source, number, len(line.split(maxsplit=MAX_SENTENCE_WORDS)))
        if line.strip():
            yield number, line
