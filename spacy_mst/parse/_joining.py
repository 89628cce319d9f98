"""Joining the shards' results into CoNLL-U or a page: what needs all that came before."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NamedTuple

from spacy_mst._errors import quote
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._drawing import PAGE_END, PAGE_START, draw_sentence
from spacy_mst.formats._ids import LONE_FILE, Document, name_sentences
from spacy_mst.formats._ranges import SourceText
from spacy_mst.formats._sentence import STANDARD_COLUMNS, Sentence
from spacy_mst.parse._job import ParseOptions
from spacy_mst.parse._results import SENTENCE_NUMBER
from spacy_mst.parse._shards import Shard, Unit


class ParsedShard(NamedTuple):
    """A shard with what `parse_shard` gave for it."""

    shard: Shard
    text: SourceText | None  # of its file, if token ranges need that
    result: list[Any]


def join_page(parsed: Iterable[ParsedShard], options: ParseOptions) -> Iterator[bytes]:
    """Yield the pieces of a page with a drawing of each sentence."""
    sentences = (
        sentence
        for _, own in groupby(parsed, _file_of)
        for _, sentences in _named_sentences(own, options)
        for sentence in sentences
    )
    figures = ((s.confidence, draw_sentence(s, number)) for number, s in enumerate(sentences))
    ordered = sorted(figures, key=itemgetter(0)) if options.uncertain_first else figures
    return map(str.encode, chain([PAGE_START], map(itemgetter(1), ordered), [PAGE_END]))


def join_conllu(parsed: Iterable[ParsedShard], options: ParseOptions) -> Iterator[bytes]:
    """Yield the output's CoNLL-U in order, with a `# newdoc` wherever the document changes."""
    texts, previous = _format_files(parsed, options), LONE_FILE
    ordered = sorted(texts, key=itemgetter(0)) if options.uncertain_first else texts
    for _, document, text in ordered:
        yield text if document is previous else document.open(text.decode()).encode()
        previous = document


def _file_of(parsed: ParsedShard) -> tuple[str, bool]:
    return parsed.shard.source, parsed.shard.needs_rows


def _format_files(
    parsed: Iterable[ParsedShard], options: ParseOptions
) -> Iterator[tuple[float, Document, bytes]]:
    """Yield (confidence, document, CoNLL-U) for runs of sentences, in the first file's columns."""
    columns = None
    for (_, has_rows), own in groupby(parsed, _file_of):
        if not has_rows:
            columns = columns or STANDARD_COLUMNS
            yield from _number_sentences(own)
            continue
        for document, sentences in _named_sentences(own, options):
            sentence = None
            for sentence in sentences:
                if columns is None:
                    columns = sentence.columns.completed()
                    yield -math.inf, LONE_FILE, columns.header().encode()
                if lost := set(sentence.columns.names).difference(columns.names):
                    cause = f"the output's first file has no column {quote(min(lost))}"
                    raise sentence.error(0, f"{cause}. Write to a folder")
                yield sentence.confidence, document, format_sentence(sentence, columns).encode()
            if sentence is None:  # An empty record keeps its place.
                columns = columns or STANDARD_COLUMNS
                yield 1.0, document, b""


def _number_sentences(parsed: Iterable[ParsedShard]) -> Iterator[tuple[float, Document, bytes]]:
    """Yield the CoNLL-U that the workers wrote for one file, with its sentences' numbers."""
    number = 1
    for shard, _, parts in parsed:
        for part in filter(None, parts):
            if shard.unit is Unit.RECORD:  # Each has opened its own document.
                yield 1.0, LONE_FILE, part
                continue
            start, *rest = part.split(SENTENCE_NUMBER.encode())
            numbered = [b"%d%b" % pair for pair in enumerate(rest, number)]
            yield 1.0, shard.document, b"".join([start, *numbered])
            number += len(rest)


def _named_sentences(
    parsed: Iterator[ParsedShard], options: ParseOptions
) -> Iterator[tuple[Document, Iterable[Sentence]]]:
    """Yield each document of one file, and its sentences with their ids and any token ranges."""

    def finish(document: Document, text: SourceText | None, rows: Iterable[list]) -> Any:
        sentences = (Sentence.from_list(first.shard.source, each) for each in rows)
        if first.shard.unit is Unit.SENTENCE:  # A treebank's were named as they were read.
            return document, sentences
        return document, name_sentences(
            text.with_ranges(sentences) if text else sentences, document
        )

    first = next(parsed)
    if first.shard.unit is not Unit.RECORD:
        rows = (each for shard in chain([first], parsed) for item in shard.result for each in item)
        yield finish(first.shard.document, first.text, rows)
        return
    for shard, _, result in chain([first], parsed):
        for place, (record, own) in enumerate(zip(shard.items, result, strict=True)):
            text = SourceText(record.text) if options.token_ranges else None
            yield finish(shard.record_document(place), text, own)
