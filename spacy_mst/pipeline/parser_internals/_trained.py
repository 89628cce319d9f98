"""A parser with its latest weights, and all that can be asked of it about Docs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints
from spacy_mst.decode.constraints._constraints import ConstraintError, Constraints
from spacy_mst.doc_io._batch import Batch, read_batch
from spacy_mst.doc_io._parse_values import known_heads
from spacy_mst.doc_io._tokens import Tokens, columns_for, describe, excerpt, with_whole_multiwords
from spacy_mst.doc_io._trees import DocParse, Tree, add_parse, doc_parses
from spacy_mst.parser._alternatives import best_analyses, best_analysis
from spacy_mst.parser._head_probs import head_probs
from spacy_mst.parser._network import no_vectors
from spacy_mst.parser._parser import Analysis, Parser, join
from spacy_mst.parser._review import Review, review_trees
from spacy_mst.parser._segmenter import CONTINUES_SENTENCE, MAX_DECODED_WORDS, STARTS_SENTENCE
from spacy_mst.pipeline.encoders._network import Network
from spacy_mst.pipeline.parser_internals._constraints import DocConstraints, TokenConstraints
from spacy_mst.pipeline.parser_internals._state import ParserState
from spacy_mst.pipeline.parser_internals._tag_checks import require_tags
from spacy_mst.text._spelling import Spelling
from spacy_mst.text._words import WordTable, make_words, one_sentence


def read_parser_columns(docs: Sequence[Doc], state: ParserState) -> Batch:
    return read_batch(docs, columns_for(state.tags), all_multiwords=True)


@dataclass(frozen=True)
class TrainedParser:
    """Joins the parser of arrays to the tokens of batches and Docs."""

    name: str
    vocab: Vocab
    parser: Parser
    state: ParserState
    spelling: Spelling
    network: Network | None

    def parse(self, batch: Batch) -> None:
        """Fill in a batch's sentence starts, heads and labels."""
        tokens, parser, network = self._describe(batch), self.parser, self.network
        rows = tokens.rows
        vectors = network.word_vectors(tokens) if network else no_vectors(tokens.words)
        starts, pieces = parser.segment(rows, vectors, tokens.preset, tokens.text_starts)
        self._add_parse(tokens, starts, parser.parse(rows, vectors, starts, pieces))

    def _describe(self, batch: Batch) -> Tokens:
        tokens = describe(batch, self.spelling, self.state.tags)
        require_tags(self.name, self.state.tags, tokens)
        return with_whole_multiwords(tokens)

    def _add_parse(self, tokens: Tokens, starts: Bools, analysis: Analysis) -> None:
        state = self.state
        ids = np.array([self.vocab.strings.add(label) for label in state.labels], np.uint64)
        add_parse(tokens, starts, analysis, ids, state.extra_labels)

    def read(self, docs: Sequence[Doc]) -> Tokens:
        return self._describe(read_parser_columns(docs, self.state))

    def _encode(self, docs: Sequence[Doc], tokens: Tokens) -> Floats:
        """Return each word's vector, which is empty without a network."""
        network = self.network
        return network.of_docs(docs, tokens) if network else no_vectors(tokens.words)

    def _on_tokens(self, tokens: Tokens, starts: Bools, analysis: Analysis) -> DocParse:
        """Turn an analysis of one Doc's words into its parse."""
        self._add_parse(tokens, starts, analysis)
        return next(doc_parses(tokens.batch))

    def _read_sentence(self, span: Span) -> tuple[Tokens, Floats] | None:
        """Return a span as one sentence, with its words' vectors, or None if it has no words."""
        alone, network = excerpt(span), self.network
        tokens = self.read([alone]) if len(span) else None
        if tokens is None or not len(tokens.words):
            return None
        preset = np.where(np.arange(len(tokens.values)) == 0, STARTS_SENTENCE, CONTINUES_SENTENCE)
        tokens = tokens._replace(token_preset=preset, preset=preset[: len(tokens.words)])
        return tokens, network.of_span(span, alone, tokens) if network else no_vectors(tokens.words)

    def constrain(self, doc: Doc, given: TokenConstraints) -> DocParse:
        """Return the best parse of a Doc that obeys the constraints."""
        parser, tokens = self.parser, self.read([doc])
        constraints = DocConstraints(doc, tokens, 0, given)
        preset = np.where(constraints.joined(), CONTINUES_SENTENCE, tokens.preset)
        rows, vectors = tokens.rows, self._encode([doc], tokens)
        starts, pieces = parser.segment(
            rows, vectors, preset, tokens.text_starts, constraints.roots
        )
        fixed = constraints.fixed_labels(self.state.nearest_label_id)
        analyses = []
        for start, end in pairwise([*np.flatnonzero(starts).tolist(), len(starts)]):
            here = slice(start, end)
            if constraints.within(start, end):
                search = _one_search(rows[here], vectors[here], constraints, start)
                analysis = best_analysis(parser, *search, fixed[here])
            else:
                analysis = parser.parse(
                    rows[here], vectors[here], starts[here], pieces[here], fixed[here]
                )
            analyses.append(analysis)
        parse = self._on_tokens(tokens, starts, join(analyses))
        constraints.relabel(parse)
        return parse

    def k_best(self, span: Span, k: int, given: TokenConstraints) -> list[Tree]:
        """Return up to k labelled trees of one sentence, best first."""
        if (read := self._read_sentence(span)) is None:
            return []
        tokens, vectors = read
        constraints = DocConstraints(span.doc, tokens, span.start, given)
        trees, search = [], _one_search(tokens.rows, vectors, constraints, 0)
        for score, analysis in best_analyses(self.parser, *search, k):
            parse = self._on_tokens(tokens, tokens.preset == STARTS_SENTENCE, analysis)
            heads = parse.arcs[:, 0].view(np.int64) + np.arange(span.start, span.end)
            labels = [self.vocab.strings[dep] for dep in parse.arcs[:, 1].tolist()]
            trees.append(Tree(score, span.start, heads.tolist(), labels, parse))
        return trees

    def head_probs(self, span: Span) -> Floats:
        """Return the probability of each `[head, dep]` among one sentence's tokens."""
        parser = self.parser
        if parser.calibration is None:
            raise ValueError(
                f"{self.name!r} has no probabilities. Train and load it with confidence = true."
            )
        probs = np.zeros((len(span), len(span)))
        if (read := self._read_sentence(span)) is not None:
            tokens, vectors = read
            words = _one_sentence(tokens.rows)
            known = known_heads([span[i] for i in tokens.words.tolist()])
            by_word = head_probs(parser, parser.calibration, words, vectors, known)
            probs[np.ix_(tokens.words, tokens.words)] = by_word
        return probs

    def review(self, docs: Sequence[Doc], heads: Ints, labels: Array) -> Review:
        """Score the alternatives to some trees. Each Doc is one sentence, with its vectors."""
        names, indices = np.unique(labels, return_inverse=True)
        label_ids = np.array(list(map(self.state.nearest_label_id, names.tolist())))[indices]
        tokens = self.read(docs)
        words, vectors = make_words(tokens.rows, tokens.text_starts), self._encode(docs, tokens)
        return review_trees(self.parser, words, vectors, heads, label_ids)


def _one_search(
    rows: Hashes, vectors: Floats, constraints: DocConstraints, start: int
) -> tuple[WordTable, Floats, Constraints | None, Callable[[int], str]]:
    """Return what a search needs of one sentence, whose first word is the Doc's word `start`."""
    own = constraints.within(start, start + len(rows))
    return _one_sentence(rows), vectors, own, constraints.namer(start)


def _one_sentence(rows: Hashes) -> WordTable:
    if len(rows) > MAX_DECODED_WORDS:
        raise ConstraintError(
            "Constraints, k-best lists and `head_probs` need a sentence of at most "
            f"{MAX_DECODED_WORDS} words, but this one has {len(rows)}."
        )
    return one_sentence(rows)
