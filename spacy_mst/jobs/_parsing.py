"""`spacy mst parse`: from input files to one output."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from pathlib import Path

from spacy.language import Language

from spacy_mst.corpus._conllu import format_sentence
from spacy_mst.corpus._errors import InputError, quote
from spacy_mst.corpus._formats import MOST_WORDS, Format, Input, check_line, check_words, open_input
from spacy_mst.corpus._ids import LONE_FILE, Document, name_sentences
from spacy_mst.corpus._output import write_text
from spacy_mst.corpus._ranges import SourceText
from spacy_mst.corpus._sentence import Sentence
from spacy_mst.corpus._text import sentence_of_words, split_paragraphs, tokenize
from spacy_mst.jobs._annotating import Annotator
from spacy_mst.jobs._drawing import PAGE_END, PAGE_START, draw_sentence, is_page
from spacy_mst.jobs._loading import GetPipeline, find_mst_parser


@dataclass(frozen=True)
class ParseOptions:
    format: Format | None = None
    encoding: str | None = None
    keep_heads: bool = False
    confidence: bool = False
    uncertain_first: bool = False
    token_ranges: bool = False


def check_pipeline(nlp: Language, options: ParseOptions) -> None:
    parser = find_mst_parser(nlp)
    if options.confidence and (parser is None or not parser.settings.confidence):
        raise InputError("Confidence needs an mst_parser trained with `confidence = true`.")
    if options.keep_heads and parser is None:
        raise InputError("--keep-heads needs a pipeline with an mst_parser.")


def parse_files(
    get_pipeline: GetPipeline, files: Mapping[Path, Document], output: Path, options: ParseOptions
) -> None:
    annotator = Annotator(get_pipeline, options.confidence or is_page(output), options.keep_heads)
    parsed = (
        (document, sentence)
        for path, document in files.items()
        for sentence in name_sentences(_parse(annotator, path, options), document)
    )
    write = _write_page if is_page(output) else _write_conllu
    write_text(output, write(parsed, options.uncertain_first))


def _write_page(parsed: Iterator[tuple[Document, Sentence]], by_confidence: bool) -> Iterator[str]:
    figures = ((s.confidence, draw_sentence(s, number)) for number, (_, s) in enumerate(parsed))
    ordered = sorted(figures, key=itemgetter(0)) if by_confidence else figures
    return chain([PAGE_START], map(itemgetter(1), ordered), [PAGE_END])


def _write_conllu(
    parsed: Iterator[tuple[Document, Sentence]], by_confidence: bool
) -> Iterator[str]:
    if (first := next(parsed, None)) is None:
        return
    columns = first[1].columns.completed()
    yield columns.header()

    def write(sentence: Sentence) -> str:
        if lost := set(sentence.columns.names).difference(columns.names):
            cause = f"the output's first file has no column {quote(min(lost))}. Write to a folder"
            raise sentence.error(0, cause)
        return format_sentence(sentence, columns)

    texts = ((s.confidence, document, write(s)) for document, s in chain([first], parsed))
    previous = LONE_FILE
    for _, document, text in sorted(texts, key=itemgetter(0)) if by_confidence else texts:
        yield text if document is previous else document.open(text)
        previous = document


def _parse(annotator: Annotator, path: Path, options: ParseOptions) -> Iterator[Sentence]:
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
    if file.format is Format.TEXT:
        sentences = _parse_paragraphs(annotator, file)
    else:
        sentences = annotator.annotate_sentences(_read_sentences(annotator, file))
    return text.with_ranges(sentences) if text else sentences


def _parse_paragraphs(annotator: Annotator, file: Input) -> Iterator[Sentence]:
    paragraphs = split_paragraphs(file.lines)
    for sentences, is_first_piece in annotator.annotate_paragraphs(file.source, paragraphs):
        if is_first_piece and sentences:
            sentences[0].comments.insert(0, "# newpar")
        yield from sentences


def _read_sentences(annotator: Annotator, file: Input) -> Iterator[Sentence]:
    if file.is_treebank:
        yield from file.sentences()
        return
    for number, line in enumerate(file.lines, 1):
        check_line(file.source, number, line)
        check_words(file.source, number, len(line.split(maxsplit=MOST_WORDS)))
        if not line.strip():
            continue
        if file.format is Format.WORDS:
            yield sentence_of_words(file.source, line)
        else:
            passage = tokenize(annotator.get_pipeline(), line)
            check_words(file.source, number, len(passage.forms))
            yield from passage.sentences(file.source)
