"""Running a pipeline over a stream of sentences or paragraphs, batch by batch."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._arrays import Array
from spacy_mst._batching import batch_by_size
from spacy_mst.corpus.convert._annotation import (
    WordTokens,
    copy_analysis,
    copy_confidence,
    copy_graphs,
    drop_old_parse,
    read_analysis,
)
from spacy_mst.corpus.convert._docs import (
    TAG_ATTR_COLUMNS,
    TAG_ATTRS,
    first_words,
    make_doc,
    set_columns,
    set_sentence_starts,
    set_trees,
    tag_array,
)
from spacy_mst.corpus.convert._passages import Passage, find_words, tokenize
from spacy_mst.corpus.files._errors import InputError
from spacy_mst.corpus.formats._sentence import DEPREL, DEPS, NO_HEAD, Sentence
from spacy_mst.corpus.formats._word_columns import WordColumns
from spacy_mst.jobs._loading import (
    GetPipeline,
    find_mst_parser,
    has_tagger,
    is_all_ours,
    parser_name,
    report_misuse,
)
from spacy_mst.parser._enhanced_labels import EnhancedCounts

_BATCH_WORDS = 20_000
_BATCH_DOCS = 1000
# Text is read in stretches, between which the pipeline may be loaded anew. Our components hold only
# a few thousand words of a stretch at a time, but others may hold all of it.
_STRETCH_CHARACTERS = 1_000_000
_BATCH_CHARACTERS = 100_000
# Many sentences share a Doc, since each Doc has a fixed cost.
_DOC_WORDS = 1000
_WRITTEN_TOKENS = 4000

Item = TypeVar("Item")


class ParsedTexts(NamedTuple):
    """A batch of parsed texts, as Docs and as columns."""

    docs: list[Doc]
    words: WordColumns
    analysis: Array  # see `read_analysis`
    items: Sequence[Any]  # that came with the texts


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

    @cached_property
    def _enhanced_counts(self) -> EnhancedCounts | None:
        """The parser's counts of enhanced labels, or None unless it gives several parents."""
        parser = find_mst_parser(self.get_pipeline())
        if parser is None or not parser.settings.multiple_parents:
            return None
        return parser._state.enhanced_counts

    @property
    def adds_only_trees(self) -> bool:
        """Whether it writes nothing to DEPS, MISC and the comments."""
        return not self.confidence and self._enhanced_counts is None

    def annotate_paragraphs(
        self, source: str, paragraphs: Iterable[tuple[str, Item]]
    ) -> Iterator[tuple[list[Sentence], Item]]:
        """Yield the parsed sentences of each text, with the item that came with it."""
        for docs, words, analysis, items in self.parse_paragraphs(paragraphs):
            sentences, offset = words.sentences(source), 0
            copy_analysis(analysis, sentences)
            for doc, (start, end), item in zip(
                docs, pairwise(words.passage_edges), items, strict=True
            ):
                tokens = words.tokens[words.edges[start] : words.edges[end]] - offset
                self._copy_rest(doc, tokens.tolist(), sentences[start:end])
                yield sentences[start:end], item
                offset += len(doc)

    def parse_paragraphs(self, paragraphs: Iterable[tuple[str, Any]]) -> Iterator[ParsedTexts]:
        """Parse texts, and yield them in batches with the items that came with them."""
        remaining = iter(paragraphs)
        for first in remaining:
            parsed = self._parse_stretch(chain([first], remaining))
            for batch in batch_by_size(parsed, _WRITTEN_TOKENS, lambda pair: len(pair[0].doc)):
                passages, items = zip(*batch, strict=True)
                docs, words = [passage.doc for passage in passages], find_words(passages)
                yield ParsedTexts(
                    docs, words, read_analysis(docs, words.tokens, words.edges), items
                )

    def _parse_stretch(
        self, paragraphs: Iterable[tuple[str, Item]]
    ) -> Iterator[tuple[Passage, Item]]:
        """Parse paragraphs up to a limit of characters, with one loaded pipeline.

        They are streamed, so that a component's threads parse while this thread writes.
        """
        nlp = self.get_pipeline()
        limit = _STRETCH_CHARACTERS if is_all_ours(nlp) else _BATCH_CHARACTERS
        waiting: deque[tuple[list[str] | None, int, Item]] = deque()

        def read() -> Iterator[Doc]:
            size = 0
            for text, item in paragraphs:
                doc, originals = tokenize(nlp, text)
                waiting.append((originals, len(doc), item))
                yield doc
                size += len(text)
                if size >= limit:
                    break

        with report_misuse():
            for doc in nlp.pipe(read(), batch_size=_BATCH_DOCS):
                originals, length, item = waiting.popleft()
                _check_lengths([doc], [length])
                yield Passage(doc, originals), item
        _check_lengths([], [length for _, length, _ in waiting])

    def _annotate_batch(self, batch: list[Sentence]) -> None:
        """Run the pipeline on a batch of sentences, and write the results into their rows."""
        nlp = self.get_pipeline()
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
                needs_scores = self.confidence or self._adds_graph([sentence])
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
        copy_analysis(read_analysis(docs, np.arange(edges[-1]), edges), batch, self.overwritten)
        for doc, group in zip(docs, groups, strict=True):
            self._copy_rest(doc, range(len(doc)), group)

    def _copy_rest(self, doc: Doc, tokens: WordTokens, sentences: list[Sentence]) -> None:
        """Add DEPS and confidence to the sentences, where those are wanted."""
        if self._enhanced_counts is not None and self._adds_graph(sentences):
            copy_graphs(doc, tokens, sentences, self._enhanced_counts)
        if self.confidence:
            copy_confidence(doc, tokens, sentences)

    def _adds_graph(self, sentences: list[Sentence]) -> bool:
        """Return whether the sentences of one Doc get their DEPS from the parser."""
        # Only a sentence whose tree is kept can still have a graph, and it has a Doc to itself.
        has_graph = self.keep_heads and any(s.empty_nodes or s.has_column(DEPS) for s in sentences)
        return self._enhanced_counts is not None and not has_graph


def run_components(nlp: Language, components: Sequence[str], docs: list[Doc]) -> list[Doc]:
    """Run only these components on the Docs."""
    lengths = list(map(len, docs))
    others = [name for name in nlp.pipe_names if name not in components]
    with report_misuse():
        docs = list(nlp.pipe(docs, disable=others, batch_size=len(docs)))
    _check_lengths(docs, lengths)
    return docs


def _check_lengths(docs: list[Doc], lengths: list[int]) -> None:
    if list(map(len, docs)) != lengths:
        raise InputError("A component of the pipeline merges or splits tokens. Remove it.")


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
