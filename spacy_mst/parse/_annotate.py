"""Running a pipeline over a stream of sentences or paragraphs, and filling rows of CoNLL-U."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, tee
from typing import Any, TypeVar

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import report_misuse
from spacy_mst.doc_io._batch import read_whole_batch
from spacy_mst.formats._annotation import (
    copy_confidence,
    copy_graphs,
    copy_parse,
    drop_old_parse,
    read_parse,
)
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
from spacy_mst.formats._sentence import DEPREL, NO_HEAD, Sentence
from spacy_mst.formats._word_columns import ParseColumns, WordColumns
from spacy_mst.parse._loading import GetPipeline, enhanced_counts, has_tagger, parser_name
from spacy_mst.parse._passages import Passage, find_words
from spacy_mst.parse._steps import parse_batches, run_components

_BATCH_WORDS = 20_000
# Many sentences share a Doc, since each Doc has a fixed cost.
_DOC_WORDS = 1000

Item = TypeVar("Item")


@dataclass
class Annotator:
    """Runs a pipeline over sentences or paragraphs, and turns the results into rows."""

    get_pipeline: GetPipeline
    confidence: bool = False
    keep_heads: bool = False
    overwritten: Collection[int] = ()  # columns in which the pipeline's values replace the file's

    def annotate_sentences(self, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
        """Parse sentences in place, keeping their words and whatever tags they have."""
        for batch in batch_by_size(sentences, _BATCH_WORDS, len):
            self._annotate_batch(batch)
            yield from batch

    def annotate_paragraphs(
        self, source: str, paragraphs: Iterable[tuple[str, Item]]
    ) -> Iterator[tuple[list[Sentence], Item]]:
        """Yield the parsed sentences of each text, with the item that came with it."""
        for_texts, for_items = tee(paragraphs)
        parsed = self.parse_paragraphs(text for text, _ in for_texts)
        each = (own for columns in parsed for own in self.make_sentences(source, *columns))
        return zip(each, (item for _, item in for_items), strict=True)

    def parse_paragraphs(self, texts: Iterable[str]) -> Iterator[tuple[WordColumns, ParseColumns]]:
        """Parse pieces of prose, and yield their columns in batches."""
        nlp = self.get_pipeline()
        for_texts, passages = tee(Passage.of(nlp, text) for text in texts)
        with report_misuse():
            for batch in parse_batches(nlp, (passage.text for passage in for_texts)):
                words = find_words(batch, [next(passages) for _ in batch.offsets[1:]])
                yield words, read_parse(batch, words.tokens, words.edges, enhanced_counts(nlp))

    def make_sentences(
        self, source: str, words: WordColumns, parse: ParseColumns
    ) -> list[list[Sentence]]:
        """Return the sentences of each text of a batch."""
        sentences = words.sentences(source)
        self._copy(parse, sentences)
        return [sentences[start:end] for start, end in pairwise(words.passage_edges)]

    def _annotate_batch(self, batch: list[Sentence]) -> None:
        """Run the pipeline on a batch of sentences, and write the results into their rows."""
        nlp = self.get_pipeline()
        enhanced = enhanced_counts(nlp)
        # Under constraints a Doc is one sentence, so that an error can name its line.
        groups = list(batch_by_size(batch, 1 if self.keep_heads else _DOC_WORDS, len))
        can_tag = has_tagger(nlp)
        tags = [tag_array(nlp.vocab, group, feats_may_lack=can_tag) for group in groups]
        docs = [make_doc(nlp.vocab, group) for group in groups]
        for doc, given in zip(docs, tags, strict=True):
            set_columns(doc, TAG_ATTRS, given)

        position = nlp.pipe_names.index(parser_name(nlp))
        if position > 0:
            docs = run_components(nlp, nlp.pipe_names[:position], docs)
            # spaCy's own components may have overwritten what the file says, unasked.
            is_kept = np.array([column not in self.overwritten for column in TAG_ATTR_COLUMNS])
            for doc, given, group in zip(docs, tags, groups, strict=True):
                merged = np.where(is_kept & (given != 0), given, doc.to_array(TAG_ATTRS))
                set_columns(doc, TAG_ATTRS, merged)
                set_sentence_starts(doc, first_words(group))
        if self.keep_heads:
            for doc, sentence in zip(docs, batch, strict=True):
                needs_scores = self.confidence or (
                    enhanced is not None and not sentence.has_graph()
                )
                if sentence.has_whole_tree() and not needs_scores:
                    set_trees(doc, [sentence])  # It may be a tree that the decoder cannot reach.
                else:
                    _complete_tree(nlp, doc, sentence)
            position += 1
        docs = run_components(nlp, nlp.pipe_names[position:], docs)
        for sentence in batch:
            if not (self.keep_heads and sentence.has_whole_tree()):
                drop_old_parse(sentence)
        edges = [0, *accumulate(map(len, batch))]
        self._copy(read_parse(read_whole_batch(docs), np.arange(edges[-1]), edges, enhanced), batch)

    def _copy(self, parse: ParseColumns, sentences: Sequence[Sentence]) -> None:
        """Write a parse into the rows, with DEPS and confidence where those are wanted."""
        copy_parse(parse, sentences, self.overwritten)
        if parse.deps is not None:
            copy_graphs(parse.deps, sentences)
        if self.confidence:
            copy_confidence(parse, sentences)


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
