"""A worker's task: from one shard to its part of the output, or to the rows that make that."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, compress, islice, pairwise
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._errors import InputError, quote, report_misuse
from spacy_mst.doc_io._batch import Batch, read_whole_batch
from spacy_mst.doc_io._parse_values import set_head_probs
from spacy_mst.formats._annotation import read_head_prob, read_parse
from spacy_mst.formats._bulk import format_words
from spacy_mst.formats._doc_json import format_docs
from spacy_mst.formats._docbin import dump_docs
from spacy_mst.formats._docs import make_reference, with_surface_text
from spacy_mst.formats._input import Format, check_words
from spacy_mst.formats._parquet import dump_table
from spacy_mst.formats._records import ID_FIELD, Record
from spacy_mst.formats._sentence import Sentence
from spacy_mst.formats._word_columns import ParseColumns, WordColumns, sentence_of_words
from spacy_mst.parse._annotate import Annotator
from spacy_mst.parse._columns import word_table
from spacy_mst.parse._job import Output, ParseOptions
from spacy_mst.parse._loading import GetPipeline, enhanced_counts, overwritten_columns
from spacy_mst.parse._passages import Passage, find_words, paragraph_starts
from spacy_mst.parse._shards import Shard, Unit
from spacy_mst.parse._steps import parse_batches, parse_docs, tokenize_batch

# Stands for the number of a sentence in its file, which a worker cannot know. No text has it.
SENTENCE_NUMBER = "\0"
_NEW_PARAGRAPH = "# newpar"


def parse_shard(
    get_pipeline: GetPipeline, options: ParseOptions, output: Output, shard: Shard
) -> list[Any]:
    """Return a shard's parts of the output as bytes, or else each item's sentences as lists."""
    nlp = get_pipeline()
    confidence = options.confidence or output is Output.PAGE
    annotator = Annotator(lambda: nlp, confidence, options.keep_heads, overwritten_columns(nlp))
    if shard.needs_rows:
        return [list(map(Sentence.to_list, own)) for own in _sentences(annotator, shard, options)]
    if output.has_docs:
        return list(_doc_parts(annotator, shard, options, output))
    write = _format_records if shard.unit is Unit.RECORD else _format_paragraphs
    return list(write(annotator, shard))


def _format_paragraphs(annotator: Annotator, shard: Shard) -> Iterator[bytes]:
    """Yield the CoNLL-U of prose, by the quick way that makes no rows."""
    texts, are_first = zip(*shard.items, strict=True)
    flags, id = iter(are_first), f"# sent_id = {shard.document.prefix}{SENTENCE_NUMBER}\n"
    for words, parse in annotator.parse_paragraphs(texts):
        comments = [id] * (len(words.edges) - 1)
        for start, end in compress(pairwise(words.passage_edges), flags):
            if start < end:
                comments[start] = f"{_NEW_PARAGRAPH}\n{id}"
        yield format_words(words, parse, comments)


def _format_records(annotator: Annotator, shard: Shard) -> Iterator[bytes]:
    """Yield the CoNLL-U of records, by the same quick way."""
    documents = map(shard.record_document, range(len(shard.items)))
    for words, parse, paragraphs in _record_columns(annotator.get_pipeline(), shard):
        comments, opening = [], ""
        for (start, end), document in zip(pairwise(words.passage_edges), documents, strict=False):
            opening, prefix = opening + document.opening, document.prefix
            for sentence in range(start, end):
                opening += f"{_NEW_PARAGRAPH}\n" * (sentence in paragraphs)
                comments.append(f"{opening}# sent_id = {prefix}{sentence - start + 1}\n")
                opening = ""
        yield format_words(words, parse, comments) + opening.encode()


def _sentences(annotator: Annotator, shard: Shard, options: ParseOptions) -> list[list[Sentence]]:
    """Return the parsed sentences of each item."""
    found = []
    if shard.unit is Unit.RECORD:
        for words, parse, paragraphs in _record_columns(annotator.get_pipeline(), shard):
            each = annotator.make_sentences(shard.source, words, parse)
            for number, sentence in enumerate(chain(*each)):
                sentence.comments[:0] = [_NEW_PARAGRAPH] * (number in paragraphs)
            found += each
    elif shard.unit is Unit.PARAGRAPH:
        for sentences, is_first in annotator.annotate_paragraphs(shard.source, shard.items):
            if is_first and sentences:
                sentences[0].comments.insert(0, _NEW_PARAGRAPH)
            found.append(sentences)
    else:
        is_given = shard.unit is Unit.SENTENCE
        found = [[each] for each in shard.items] if is_given else _lines(annotator, shard, options)
        list(annotator.annotate_sentences(chain(*found)))
    return found


def _lines(annotator: Annotator, shard: Shard, options: ParseOptions) -> list[list[Sentence]]:
    """Return the sentence of each line, with its words alone."""
    lines, nlp = [line for _, line in shard.items], annotator.get_pipeline()
    if options.split_multiwords:
        tokenizer: Any = nlp.tokenizer
        words = find_words(
            read_whole_batch([tokenizer.split_multiwords(own.split()) for own in lines])
        )
    elif options.format is Format.WORDS:
        return [[sentence_of_words(shard.source, line)] for line in lines]
    else:
        passages = [Passage.of(nlp, line) for line in lines]
        words = find_words(tokenize_batch(nlp, [passage.text for passage in passages]), passages)
    sentences, spans = words.sentences(shard.source), list(pairwise(words.passage_edges))
    for (number, _), (start, end) in zip(shard.items, spans, strict=True):
        check_words(shard.source, number, words.edges[end] - words.edges[start])
    return [sentences[start:end] for start, end in spans]


def _record_columns(
    nlp: Language, shard: Shard
) -> Iterator[tuple[WordColumns, ParseColumns, set[int]]]:
    """Yield the records' words and parses in batches, with the sentences that begin paragraphs."""
    for batch, records in _record_batches(nlp, shard.items):
        words = find_words(batch)
        parse = read_parse(batch, words.tokens, words.edges, enhanced_counts(nlp))
        yield words, parse, paragraph_starts(batch, words, [record.text for record in records])


def _record_batches(
    nlp: Language, records: Sequence[Record]
) -> Iterator[tuple[Batch, list[Record]]]:
    remaining = iter(records)
    with report_misuse():
        for batch in parse_batches(nlp, _inputs(nlp, records)):
            yield batch, list(islice(remaining, len(batch.offsets) - 1))


def _inputs(nlp: Language, records: Sequence[Record]) -> Iterator[str | Doc]:
    return (Doc(nlp.vocab).from_bytes(each.doc) if each.doc else each.text for each in records)


def _doc_parts(
    annotator: Annotator, shard: Shard, options: ParseOptions, output: Output
) -> Iterator[bytes]:
    """Yield a shard's parts of JSON Lines, Parquet or a DocBin. Each item is one text there."""
    nlp, docs = annotator.get_pipeline(), None
    names = [shard.record_document(place).name for place in range(len(shard.items))]
    if shard.unit is Unit.RECORD:
        records: list[Record] = shard.items
    else:
        each = _sentences(annotator, shard, options)
        docs = [_sentence_doc(nlp, sentences) for sentences in each]
        records = [Record(doc.text, None, {}) for doc in docs]
        if shard.unit is Unit.SENTENCE:
            names = [sentence.id_comment() for sentence in shard.items]
    records = list(map(_with_id, records, names))
    if output is Output.SPACY:
        yield _dump_docs(shard, docs or chain(*parse_docs(nlp, _inputs(nlp, records))), records)
        return
    first, tables = 0, []
    for batch, own in (
        [(read_whole_batch(docs), records)] if docs else _record_batches(nlp, records)
    ):
        if output is Output.JSONL:
            # A half of a surrogate pair in a field goes out as it came in, as an escape.
            yield "".join(format_docs(batch, own, options.confidence)).encode(
                errors="backslashreplace"
            )
        else:
            tables.append(word_table(nlp, batch, first, options.confidence))
        first += len(own)
    if output is Output.PARQUET:
        tables = tables or [word_table(nlp, tokenize_batch(nlp, [""]), 0, options.confidence)]
        table = {name: np.concatenate([own[name] for own in tables]) for name in tables[0]}
        places = table.pop("doc")
        ids = np.array([name.encode(errors="backslashreplace").decode() for name in names], object)
        yield dump_table({"doc": shard.first_in_output + places, "doc_id": ids[places], **table})


def _with_id(record: Record, name: str) -> Record:
    """Give a record that has no field for an id its name there."""
    return record if record.id else record._replace(fields={ID_FIELD: name, **record.fields})


def _sentence_doc(nlp: Language, sentences: list[Sentence]) -> Doc:
    """Return a Doc with the text of some parsed sentences, and all that their rows say."""
    doc = with_surface_text(make_reference(nlp.vocab, sentences, Counter()))
    probs = np.array([read_head_prob(row) for each in sentences for row in each.words], float)
    if len(known := np.flatnonzero(~np.isnan(probs))):
        set_head_probs(doc, known, probs[known])
    return doc


def _dump_docs(shard: Shard, parsed: Any, records: Sequence[Record]) -> bytes:
    """Return a DocBin of the Docs, with the records' fields in their `user_data`."""
    docs = list(parsed)
    for doc, record in zip(docs, records, strict=True):
        doc.user_data.update(record.fields | doc.user_data)
    try:
        return dump_docs(docs)
    except (TypeError, ValueError, OverflowError):
        for place, doc in enumerate(docs):
            try:
                dump_docs([doc])
            except (TypeError, ValueError, OverflowError) as error:
                name = quote(shard.record_document(place).name)
                cause = f"a .spacy file cannot hold the fields of the record {name}: {error}"
                raise InputError.at(shard.source, None, cause) from None
        raise
