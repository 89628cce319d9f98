"""The one path from items to parsed batches. Writers need not know how a batch was made."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, tee
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._arrays import Array, Bools
from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError, report_misuse
from spacy_mst.doc_io._batch import Batch, read_whole_batch
from spacy_mst.formats._annotation import drop_old_parse
from spacy_mst.formats._docbin import record_doc
from spacy_mst.formats._docs import (
    TAG_ATTR_COLUMNS,
    TAG_ATTRS,
    first_words,
    make_doc,
    set_columns,
    set_sentence_starts,
    set_trees,
    tag_array,
)
from spacy_mst.formats._input import Format, check_words
from spacy_mst.formats._sentence import DEPREL, HEAD, NO_HEAD, Sentence
from spacy_mst.formats._word_columns import sentence_of_words
from spacy_mst.parse._items import Item, Source
from spacy_mst.parse._loading import (
    enhanced_counts,
    find_mst_parser,
    has_tagger,
    overwritten_columns,
    parser_name,
)
from spacy_mst.parse._parsed import Parsed, ParsedSentences, ParsedTexts
from spacy_mst.parse._passages import Passage, find_words
from spacy_mst.parse._steps import parse_batches, parse_docs, run_components, tokenize_batch
from spacy_mst.pipeline._tokenizer import MSTTokenizer

_BATCH_WORDS = 20_000
# Many sentences share a Doc, since each Doc has a fixed cost.
_DOC_WORDS = 1000


@dataclass(frozen=True)
class ParseOptions:
    """What the pipeline is asked for."""

    keep_heads: bool = False
    confidence: bool = False
    split_multiwords: bool = False
    # Whether prose reaches it as it is, as records do. Else its spaces and accents are made plain.
    keeps_text: bool = False
    keeps_docs: bool = False  # whether the output needs Docs


def check_pipeline(nlp: Language, options: ParseOptions) -> None:
    """Raise an InputError if a pipeline cannot do what the options ask."""
    if options.keep_heads and find_mst_parser(nlp) is None:
        raise InputError("--keep-heads needs a pipeline with an mst_parser.")
    if options.split_multiwords and not isinstance(nlp.tokenizer, MSTTokenizer):
        raise InputError("--split-multiwords needs a pipeline with the learned tokenizer.")


def parse_items(
    nlp: Language, source: Source, items: Sequence[Item], options: ParseOptions
) -> Iterator[tuple[Sequence[Item], Parsed]]:
    """Parse some items of a file, and yield them in batches with their parses."""
    batches: Iterator[Parsed]
    if source.has_records or (source.format is Format.TEXT and options.keeps_text):
        batches = _parse_records(nlp, items, options.keeps_docs)
    elif source.format is Format.TEXT:
        batches = parse_prose(nlp, [item.text for item in items])
    else:
        sentences = _fixed_sentences(nlp, source, items, options.split_multiwords)
        batches = parse_sentences(nlp, sentences, options, overwritten_columns(nlp))
    start = 0
    for parsed in batches:
        yield items[start : (start := start + len(parsed))], parsed


def _parse_records(nlp: Language, items: Sequence[Item], keeps_docs: bool) -> Iterator[ParsedTexts]:
    inputs = (
        record_doc(nlp.vocab, item.words) if isinstance(item.words, bytes) else item.text
        for item in items
    )
    texts = (item.text for item in items)
    with report_misuse():
        for found in parse_docs(nlp, inputs) if keeps_docs else parse_batches(nlp, inputs):
            size = len(found.offsets) - 1 if isinstance(found, Batch) else len(found)
            yield ParsedTexts(nlp, found, [Passage(text) for text in islice(texts, size)])


def parse_prose(nlp: Language, texts: Iterable[str]) -> Iterator[ParsedTexts]:
    """Parse pieces of prose, whose trees then do not depend on their spacing or their accents."""
    for_texts, passages = tee(Passage.of(nlp, text) for text in texts)
    with report_misuse():
        for batch in parse_batches(nlp, (passage.text for passage in for_texts)):
            yield ParsedTexts(nlp, batch, list(islice(passages, len(batch.offsets) - 1)))


def _fixed_sentences(
    nlp: Language, source: Source, items: Sequence[Item], split_multiwords: bool
) -> list[Sentence]:
    """Return the rows of a treebank's sentences, or of lines with their words alone."""
    if source.is_treebank or not items:
        return [item.words for item in items if isinstance(item.words, Sentence)]
    if split_multiwords:
        tokenizer: Any = nlp.tokenizer
        docs = [tokenizer.split_multiwords(item.text.split()) for item in items]
        words = find_words(read_whole_batch(docs))
    elif source.format is Format.WORDS:
        return [sentence_of_words(source.label, item.text) for item in items]
    else:
        passages = [Passage.of(nlp, item.text) for item in items]
        words = find_words(tokenize_batch(nlp, [passage.text for passage in passages]), passages)
    sentences = words.sentences(source.label)
    for item, sentence in zip(items, sentences, strict=True):
        check_words(source.label, item.line, len(sentence))
    return sentences


def parse_sentences(
    nlp: Language,
    sentences: Iterable[Sentence],
    options: ParseOptions = ParseOptions(),
    overwritten: Collection[int] = (),
) -> Iterator[ParsedSentences]:
    """Parse sentences whose words are fixed. They keep their tags, except in `overwritten`."""
    for batch in batch_by_size(sentences, _BATCH_WORDS, len):
        # Under constraints a Doc is one sentence, so that an error can name its line.
        groups = list(batch_by_size(batch, 1 if options.keep_heads else _DOC_WORDS, len))
        tags = [tag_array(nlp.vocab, group, feats_may_lack=has_tagger(nlp)) for group in groups]
        is_kept = np.array([column not in overwritten for column in TAG_ATTR_COLUMNS])
        docs = _tag(nlp, groups, tags, is_kept)
        found = read_whole_batch(_attach(nlp, docs, batch, options))
        for sentence in batch:
            if not (options.keep_heads and sentence.has_whole_tree()):
                drop_old_parse(sentence)
        # spaCy's own components may have overwritten what the file says, unasked.
        is_given = is_kept & _given_cells(batch)
        np.copyto(found.values[:, : len(TAG_ATTRS)], np.concatenate(tags), where=is_given)
        found.head_probs = found.head_probs if options.confidence else None
        found.offsets = np.array([0, *accumulate(map(len, batch))])
        yield ParsedSentences(nlp, found, batch, overwritten)


def _tag(
    nlp: Language, groups: list[list[Sentence]], tags: list[Array], is_kept: Bools
) -> list[Doc]:
    """Return a Doc for each group, with the given tags and what comes before the parser."""
    docs = [make_doc(nlp.vocab, group) for group in groups]
    for doc, given in zip(docs, tags, strict=True):
        set_columns(doc, TAG_ATTRS, given)
    if earlier := nlp.pipe_names[: nlp.pipe_names.index(parser_name(nlp))]:
        docs = run_components(nlp, earlier, docs)
        # The parser is to see the file's tags and sentences, whatever those components have set.
        for doc, given, group in zip(docs, tags, groups, strict=True):
            merged = np.where(is_kept & (given != 0), given, doc.to_array(TAG_ATTRS))
            set_columns(doc, TAG_ATTRS, merged)
            set_sentence_starts(doc, first_words(group))
    return docs


def _attach(
    nlp: Language, docs: list[Doc], sentences: list[Sentence], options: ParseOptions
) -> list[Doc]:
    """Run the parser and all that follows it."""
    parser, *later = nlp.pipe_names[nlp.pipe_names.index(parser_name(nlp)) :]
    if not options.keep_heads:
        return run_components(nlp, [parser, *later], docs)
    finds_graphs = enhanced_counts(nlp) is not None
    for doc, sentence in zip(docs, sentences, strict=True):
        needs_scores = options.confidence or (finds_graphs and not sentence.has_graph())
        if sentence.has_whole_tree() and not needs_scores:
            set_trees(doc, [sentence])  # It may be a tree that the decoder cannot reach.
        else:
            _complete_tree(nlp, doc, sentence)
    return run_components(nlp, later, docs)


def _given_cells(sentences: Sequence[Sentence]) -> Bools:
    """Return [word, tag]: whether the file has a value, or means its `_`.

    In a finished sentence `_` is meant, as it is for the lemma of a `goeswith` part.
    """
    rows = [row for each in sentences for row in each.words]
    is_given = np.array([[row[column] != "_" for row in rows] for column in TAG_ATTR_COLUMNS]).T
    for start, sentence in zip(first_words(sentences), sentences, strict=True):
        own = is_given[start : start + len(sentence)]
        if sentence.words[0][HEAD] != "_" and own[:, 0].all():  # It has kept its tree.
            own |= own.any(axis=0)
    return is_given


def _complete_tree(nlp: Language, doc: Doc, sentence: Sentence) -> None:
    """Parse a sentence's Doc under the constraint of the heads and labels in its rows."""
    parser: Any = nlp.get_pipe(parser_name(nlp))
    heads, names = sentence.tree()
    arcs = [(head - 1 if head else dep, dep) for dep, head in enumerate(heads) if head != NO_HEAD]
    labels = {
        dep: name
        for dep, (row, name) in enumerate(zip(sentence.words, names, strict=True))
        if row[DEPREL] == name and heads[dep] != 0
    }
    try:
        parser.constrain(doc, arcs=arcs, labels=labels)
    except ValueError as error:
        raise sentence.error(0, str(error)) from None
