"""The `mst_parser` component."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from operator import index
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, Span
from spacy.training import Example, validate_examples, validate_get_examples
from spacy.vocab import Vocab
from thinc.api import Model, Optimizer

from spacy_mst._arrays import Array, Floats
from spacy_mst._settings import check_number
from spacy_mst.decode.constraints._constraints import Pair
from spacy_mst.doc_io._batch import Batch, Step
from spacy_mst.doc_io._corpora import Corpora, is_main
from spacy_mst.doc_io._enhanced import get_enhanced_labels, read_marked_tree
from spacy_mst.doc_io._gold import gold_sentences, without_blank_labels
from spacy_mst.doc_io._noun_chunks import use_ud_chunks
from spacy_mst.doc_io._parse_values import get_extra_parents
from spacy_mst.doc_io._special_cases import listed_abbreviations
from spacy_mst.doc_io._strings import share_strings
from spacy_mst.doc_io._tokens import read_tokens
from spacy_mst.doc_io._trees import DocParse, Tree, doc_parses, write_parse
from spacy_mst.linear._tables import Table
from spacy_mst.network._tree_heads import start_tree_heads
from spacy_mst.parser._enhanced_labels import EnhancedCounts, count_enhanced
from spacy_mst.parser._label_rules import count_relations, rule_groups
from spacy_mst.parser._model_settings import HEAD_SELECTION, ParserModelSettings
from spacy_mst.parser._parser import FeatureSet, Parser
from spacy_mst.parser._trainer import ARC_LEARNERS, GoldSentence, ParserTrainer
from spacy_mst.pipeline.base._component import Component, new_random
from spacy_mst.pipeline.base._migrate import Saved, migrate_parser
from spacy_mst.pipeline.encoders._tok2vec import add_words
from spacy_mst.pipeline.encoders._unused import check_pretrained_input
from spacy_mst.pipeline.parser_internals._constraints import TokenConstraints
from spacy_mst.pipeline.parser_internals._learned import LearnedSentences
from spacy_mst.pipeline.parser_internals._settings import ParserSettings
from spacy_mst.pipeline.parser_internals._state import ParserState
from spacy_mst.pipeline.parser_internals._tag_checks import (
    choose_tags,
    find_taggers,
    no_tags_error,
    tags_on,
)
from spacy_mst.pipeline.parser_internals._trained import TrainedParser, read_parser_columns
from spacy_mst.pipeline.parser_internals._tree_network import teach_trees, tree_network
from spacy_mst.text._spelling import Spelling


class MSTParser(Component):
    """A graph-based dependency parser. Make one with `nlp.add_pipe("mst_parser")`."""

    _model_settings: ParserModelSettings
    _trainer: ParserTrainer | None
    _migrate = staticmethod(migrate_parser)

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        settings: ParserSettings,
        threads: int,
        scorer: Callable | None,
    ) -> None:
        super().__init__(vocab, model, name, threads, scorer)
        settings.check(self._model_settings)
        if settings.learner in ARC_LEARNERS:
            templates = {**self._model_settings.templates, "arc_label": []}
            model.attrs["settings"] = replace(self._model_settings, templates=templates)
        self.settings = settings
        self._state = ParserState(settings.parts)
        self._features = self._compile(self._model_settings, settings.tags, [])
        self._taggers: list[str] = []
        self._taggers_annotate = False
        self.learned = LearnedSentences()
        self._kept_words: Collection[str] | None = None  # See `keep_words`.
        self._corpus_has_trees, self._corpus_lacks_graphs = False, False

    @property
    def labels(self) -> tuple[str, ...]:
        """The dependency labels, `ROOT` and `dep` first."""
        return tuple(dict.fromkeys(self._state.labels))

    @property
    def label_data(self) -> list[str]:
        return list(self.labels)

    @property
    def enhanced_counts(self) -> EnhancedCounts | None:
        """The treebank's counts of enhanced labels, or None unless it gives several parents."""
        return self._state.enhanced_counts if self.settings.multiple_parents else None

    def add_label(self, label: str) -> int:
        """Add a dependency label, at any time. Return 1 if it is new, and else 0."""
        before = len(self.labels)
        self._state.label_id(label)
        self.vocab.strings.add(label)
        return len(self.labels) - before

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: list[str] | None = None,
    ) -> None:
        """Start from zero weights, with the given labels or those of the examples."""
        validate_get_examples(get_examples, "MSTParser.initialize")
        self._taggers = find_taggers(nlp, self.name) if nlp and self.settings.tags else []
        annotating = nlp.config["training"]["annotating_components"] if nlp else []
        self._taggers_annotate = set(annotating).issuperset(self._taggers)
        examples = list(get_examples())
        corpus, network = Corpora.of(examples), self._network
        counts, continues = corpus.count_labels(), self._continues() and self._state.trees
        self._corpus_has_trees, self._kept_words = bool(counts), None
        self._corpus_lacks_graphs = continues and not any(map(get_extra_parents, corpus))
        if continues:
            self._state.continue_with(counts)
            if network:
                add_words(network.tok2vec, examples, nlp)
        else:
            self._state = ParserState(self.settings.parts, labels=self.label_data)
            self.learned = LearnedSentences()
            self._state.abbreviations = listed_abbreviations(nlp.Defaults) if nlp else []
            self._spelling = corpus.spelling
            self._reset_weights()
            if network:
                start_tree_heads(network.heads, network.initialize(examples, nlp))
        for label in sorted(counts) if labels is None else labels:
            self.add_label(label)
        self._set_up_noun_chunks()
        if nlp:
            check_pretrained_input(nlp)

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Optimizer | None = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        """Learn from each sentence in turn, and return the losses.

        `drop` is the share of features hidden. `sgd` is unused: MIRA needs no optimizer, and spaCy
        steps the network in `finish_update`.
        """
        # `spacy debug model` calls this without the taggers, and `nlp.update` always gives losses.
        taggers = [] if losses is None and self._taggers_annotate else self._taggers
        losses = {} if losses is None else losses
        losses.setdefault(self.name, 0.0)
        examples = list(examples)
        validate_examples(examples, "MSTParser.update")
        if not any(len(example.predicted) for example in examples):
            return losses
        trainer = self._trainer = self._trainer or self._start_training(examples, taggers)
        state = self._state
        learns_graphs = self.settings.multiple_parents and not self._corpus_lacks_graphs
        extra_label_id = state.extra_label_id if learns_graphs else None
        if state.tags and not tags_on((eg.predicted for eg in examples), state.tags):
            raise no_tags_error(self.name, state.tags)
        tokens = [read_tokens([eg.predicted], self._spelling, state.tags) for eg in examples]
        gold = [
            list(gold_sentences(example, own, state.label_id, extra_label_id))
            for example, own in zip(examples, tokens, strict=True)
        ]
        if state.has_real_labels:
            gold = [list(map(without_blank_labels, own)) for own in gold]
        sentences = []
        for example, own in zip(examples, gold, strict=True):
            epoch, in_main = self._progress.visit(example), is_main(example.reference)
            if self._trains_linear_model(epoch) and (in_main or trainer.takes_further(epoch)):
                sentences += own
            if epoch == 0 and in_main:
                self._count_labels(example.reference, own)
            if epoch == 0 and self._kept_words is None:
                self.learned.add(example.reference)
        # spaCy evaluates after the first batch, which in a half-annotated corpus may have no tree.
        if sentences or (self._corpus_has_trees and not state.trees):
            n_extra = len(state.extra_labels) if extra_label_id else 0
            losses[self.name] += trainer.learn(sentences, len(state.labels), n_extra, drop)
            self._is_stale = state.trees = True
            state.pruner |= self._model_settings.max_heads > 0
            state.extra_arcs |= self.settings.multiple_parents
        if network := self._network:
            batch, n_labels = network.begin_update(examples, drop), len(state.labels)
            losses[self.name] += teach_trees(network, batch, tokens, gold, n_labels, trainer)
            self._is_stale |= trainer.held_out is not None
        return losses

    def _count_labels(self, reference: Doc, sentences: list[GoldSentence]) -> None:
        """Add a Doc's labels to the counts behind the label rules and the enhanced labels."""
        state = self._state
        for sentence in sentences:
            known = (sentence.heads > 0) & (sentence.labels >= 0)
            labels = [state.labels[label] for label in sentence.labels[known].tolist()]
            count_relations(state.relation_counts, sentence.heads[known].tolist(), labels)
        if self.settings.multiple_parents and (enhanced := get_enhanced_labels(reference)):
            tree = read_marked_tree(reference)
            count_enhanced(state.enhanced_counts, tree, enhanced, self._kept_words)

    def keep_words(self, forms: Collection[str]) -> None:
        super().keep_words(forms)
        self._kept_words = {form.lower() for form in forms}

    def _start_training(self, examples: Sequence[Example], taggers: list[str]) -> ParserTrainer:
        """Make the trainer. A new parser first chooses its tags from those that this batch has."""
        self._require_initialized()
        settings, state = self.settings, self._state
        if not state.trees:
            inputs, gold = [eg.predicted for eg in examples], [eg.reference for eg in examples]
            state.tags = choose_tags(self.name, settings.tags, taggers, inputs, gold)
        state.calibration = None  # It was fitted to weights that are about to change.
        self._features = self._compile(self._model_settings, state.tags, state.abbreviations)
        return ParserTrainer(
            self._features,
            self._tables(),
            settings.learner,
            settings.update_settings(),
            settings.confidence,
            new_random(),
        )

    def _compile(
        self, model_settings: ParserModelSettings, tags: list[str], abbreviations: list[str] | None
    ) -> FeatureSet:
        """Compile the templates for these kinds of tag."""
        # The pruner must leave a tree that the decoder can reach, and all reach projective ones.
        is_limited = self.settings.make_decoder().first_order.name != "chu_liu_edmonds"
        return FeatureSet(model_settings, self.settings.parts, tags, is_limited, abbreviations)

    def _after_averaging(self) -> None:
        if self._trainer and self._trainer.held_out:
            self._state.calibration = self._trainer.held_out.calibrate(self._parser())

    def _parser(self) -> Parser:
        """Put together a parser of arrays from the current weights and settings."""
        settings, state = self.settings, self._state
        return Parser(
            self._features,
            self._tables(),
            settings.make_decoder(),
            rule_groups(state.relation_counts, state.labels),
            len(state.extra_labels) if settings.multiple_parents else 0,
            state.calibration if settings.confidence else None,
            settings.minimum_risk,
            state.named_groups(settings.unique_labels),
            tree_network(self._network),
        )

    def trained(self) -> TrainedParser:
        """Return the parser with fresh averages, or raise if training lacked what is asked for."""
        if not self._state.trees:
            raise self._untrained()
        self._refresh()
        self._state.require(self.name, self.settings, self._model_settings)
        parser = self._parser()
        return TrainedParser(
            self.name, self.vocab, parser, self._state, self._spelling, self._network
        )

    def step(self) -> Step:
        return self.trained().parse

    def _read_columns(self, docs: Sequence[Doc]) -> Batch:
        return read_parser_columns(docs, self._state)

    def _predictions(self, batch: Batch) -> Iterator[DocParse]:
        return doc_parses(batch)

    def set_annotations(self, docs: Iterable[Doc], scores: list[DocParse]) -> None:
        """Write the heads, labels and sentence starts from `predict` to the Docs."""
        docs = list(docs)
        share_strings(docs, self.vocab, map(self.vocab.strings.add, self._state.labels))
        self._set_up_noun_chunks(docs)
        for doc, parse in zip(docs, scores, strict=True):
            write_parse(doc, parse)

    def _set_up_noun_chunks(self, docs: Iterable[Doc] = ()) -> None:
        if self.settings.ud_noun_chunks:
            use_ud_chunks(self._state.labels, self.vocab, docs)

    def constrain(
        self,
        doc: Doc,
        *,
        arcs: Iterable[Pair] = (),
        forbidden: Iterable[Pair] = (),
        roots: Iterable[int] = (),
        subtrees: Iterable[Pair] = (),
        labels: Mapping[int, str] | None = None,
    ) -> Doc:
        """Give the Doc, in place, the best trees that obey the constraints.

        Arcs are (head, dependent) by token index, and subtrees are (start, end) as in a slice.
        Constraints that no tree can obey raise a ConstraintError. See docs/alternatives.md.
        """
        given = TokenConstraints(arcs, forbidden, roots, subtrees, labels)
        parse = self.trained().constrain(doc, given)
        self.set_annotations([doc], [parse])
        return doc

    def k_best(
        self,
        sentence: Doc | Span,
        k: int,
        *,
        arcs: Iterable[Pair] = (),
        forbidden: Iterable[Pair] = (),
        roots: Iterable[int] = (),
        subtrees: Iterable[Pair] = (),
    ) -> list[Tree]:
        """Return up to k labelled trees of one sentence, best first. The Doc is not changed."""
        check_number("k", index(k), 1, 10**6)
        return self.trained().k_best(
            sentence[:], k, TokenConstraints(arcs, forbidden, roots, subtrees)
        )

    def head_probs(self, sentence: Doc | Span) -> Floats:
        """Return the probability of each `[head, dep]` among one sentence's tokens.

        A root is its own head, and each word's present head has its `head_prob`.
        """
        return self.trained().head_probs(sentence[:])

    def _get_state(self) -> Saved:
        return self._state.to_json(), {"learned": self.learned.to_array()}

    def _set_state(
        self,
        state: dict[str, Any],
        arrays: dict[str, Array],
        model_settings: ParserModelSettings,
        spelling: Spelling,
        tables: Mapping[str, Table],
    ) -> None:
        trained = ParserState.from_json(state, self._network is not None)
        if set(trained.parts) != set(self.settings.parts):
            raise ValueError(
                f"it was trained with parts = {trained.parts}, so its config must say so"
            )
        if (trained.trees and not tables) or (trained.calibration and HEAD_SELECTION not in tables):
            raise ValueError("some of its weights are missing")
        self._features = self._compile(model_settings, trained.tags, trained.abbreviations)
        self._state, self.learned = trained, LearnedSentences(arrays["learned"])
        if trained.trees:
            self._set_up_noun_chunks()
