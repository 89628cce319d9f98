"""`spacy mst parse`: from input files to one CoNLL-U output."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from spacy.language import Language

from spacy_mst.corpus._conllu import format_sentence
from spacy_mst.corpus._errors import InputError
from spacy_mst.corpus._formats import MOST_WORDS, Format, Input, check_line, check_words, open_input
from spacy_mst.corpus._output import write_text
from spacy_mst.corpus._sentence import Sentence
from spacy_mst.corpus._text import sentence_of_words, split_paragraphs, tokenize
from spacy_mst.jobs._annotating import Annotator
from spacy_mst.jobs._loading import GetPipeline, find_mst_parser


@dataclass(frozen=True)
class ParseOptions:
    format: Format | None = None
    encoding: str | None = None
    keep_heads: bool = False
    confidence: bool = False
    uncertain_first: bool = False


def check_pipeline(nlp: Language, options: ParseOptions) -> None:
    parser = find_mst_parser(nlp)
    if options.confidence and (parser is None or not parser.settings.confidence):
        raise InputError("Confidence needs an mst_parser trained with `confidence = true`.")
    if options.keep_heads and parser is None:
        raise InputError("--keep-heads needs a pipeline with an mst_parser.")


def parse_files(
    get_pipeline: GetPipeline, paths: Iterable[Path], output: Path, options: ParseOptions
) -> None:
    annotator = Annotator(get_pipeline, options.confidence, options.keep_heads)
    ids = count(1)
    sentences = (sentence for path in paths for sentence in _parse(annotator, path, options, ids))
    if options.uncertain_first:
        ranked = [(sentence.confidence, format_sentence(sentence)) for sentence in sentences]
        ranked.sort(key=lambda pair: pair[0])
        write_text(output, (text for _, text in ranked))
    else:
        write_text(output, map(format_sentence, sentences))


def _parse(
    annotator: Annotator, path: Path, options: ParseOptions, ids: Iterator[int]
) -> Iterator[Sentence]:
    file = open_input(path, encoding=options.encoding, format=options.format, fallback=Format.TEXT)
    if options.keep_heads and not file.is_treebank:
        raise InputError.at(file.source, None, "--keep-heads needs a treebank, and this is text")
    if file.format is Format.CONLLU:
        yield from annotator.annotate_sentences(file.sentences())
        return
    if file.format is Format.TEXT:
        sentences = _parse_paragraphs(annotator, file)
    else:
        sentences = (
            (sentence, False)
            for sentence in annotator.annotate_sentences(_read_sentences(annotator, file))
        )
    for sentence, starts_paragraph in sentences:
        sentence.comments[:0] = [
            *["# newpar"] * starts_paragraph,
            f"# sent_id = {next(ids)}",
            f"# text = {sentence.spelled_text()}",
        ]
        yield sentence


def _parse_paragraphs(annotator: Annotator, file: Input) -> Iterator[tuple[Sentence, bool]]:
    paragraphs = split_paragraphs(file.lines)
    for sentences, is_first_piece in annotator.annotate_paragraphs(file.source, paragraphs):
        for index, sentence in enumerate(sentences):
            yield sentence, is_first_piece and index == 0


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
