"""The `mst_tagger` component."""

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy import attrs
from spacy.language import Language
from spacy.parts_of_speech import IDS
from spacy.tokens import Doc, MorphAnalysis
from spacy.training import Example, validate_examples, validate_get_examples
from spacy.vocab import Vocab
from thinc.api import Model, Optimizer

from spacy_mst._arrays import Array, Floats, Hashes, Ints
from spacy_mst.doc_io._batch import (
    DOUBT_COLUMN,
    IDX_COLUMN,
    TAG_KIND_COLUMNS,
    Batch,
    Step,
    read_batch,
)
from spacy_mst.doc_io._corpora import Corpora
from spacy_mst.doc_io._gold_tags import (
    TaggedCorpus,
    TaggedExample,
    read_given_tags,
)
from spacy_mst.doc_io._parse_values import TAG_DOUBT, is_marked_tagged, mark_tagged
from spacy_mst.doc_io._strings import share_strings
from spacy_mst.doc_io._tokenizer_tags import (
    EXTEND,
    REPLACE,
    Correction,
    has_language_tokenizer,
    join_features,
    tags_of_tokenizer,
)
from spacy_mst.doc_io._tokens import Tokens, columns_for, describe, pack_doubts
from spacy_mst.doc_io._user_data import Entry, add_entries, clear_token_values, entries
from spacy_mst.linear._tables import Table
from spacy_mst.network._dense import start_dense, widen_dense
from spacy_mst.network._tag_head import learn_tags, score_columns
from spacy_mst.pipeline.base._component import Component, new_random
from spacy_mst.pipeline.base._migrate import Saved, migrate_tagger
from spacy_mst.pipeline.base._pipe import Work
from spacy_mst.pipeline.encoders._network import Network
from spacy_mst.pipeline.encoders._tok2vec import add_words
from spacy_mst.tagger._gold import GoldTags, agreeing_tags
from spacy_mst.tagger._model import TagModel
from spacy_mst.tagger._model_settings import TaggerModelSettings
from spacy_mst.tagger._trainer import TaggerTrainer
from spacy_mst.text._spelling import Spelling

_ATTRS: list[int | str] = [attrs.POS, attrs.TAG, attrs.MORPH]


class DocTags(NamedTuple):
    """The tags predicted for one Doc, and notes on those that were close calls."""

    values: Any  # [token, (POS, TAG, MORPH)]
    doubts: list[Entry]


class MSTTagger(Component):
    """Sets UPOS, XPOS and FEATS. Make one with `nlp.add_pipe("mst_tagger")`."""

    _model_settings: TaggerModelSettings
    _trainer: TaggerTrainer | None
    _migrate = staticmethod(migrate_tagger)
    _tag_model: TagModel  # Initializing or loading sets this, and then `_has_tagset`.

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        overwrite: bool,
        threads: int,
        scorer: Callable | None,
    ) -> None:
        super().__init__(vocab, model, name, threads, scorer)
        self.overwrite = overwrite
        self._has_tagset = self._is_trained = False
        self._space_tag = ""
        # What it does to each kind of tag that the pipeline's tokenizer sets. Others stay.
        self.corrections: dict[str, Correction] = {}
        self._doc_folds: dict[int, Ints] = {}
        self._held_out: dict[Doc, DocTags] = {}

    @property
    def labels(self) -> tuple[str, ...]:
        """Each tag as UPOS, XPOS and FEATS, joined by tabs."""
        return tuple(map("\t".join, self._tag_model.tagset.tags)) if self._has_tagset else ()

    @property
    def label_data(self) -> None:
        """`spacy init labels` has nothing to save, since the lexicon needs the corpus anyway."""

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        space_tag: str = "",
        lexicon: Callable | None = None,
    ) -> None:
        """Build the tagset and the lexicons from the corpus, and start from zero weights.

        space_tag: The XPOS of whitespace tokens, such as `_SP`.
        lexicon: A word list from the reader `spacy_mst.Lexicon.v1`, as evidence for tags.
        """
        validate_get_examples(get_examples, "MSTTagger.initialize")
        examples = list(get_examples())
        corpora = Corpora.of(examples)
        earlier = self._tag_model if self._continues() and self._is_trained else None
        if not earlier:
            self._spelling, self._space_tag, self._is_trained = corpora.spelling, "", False
            self._reset_weights()
        self._space_tag = space_tag or self._space_tag
        corpus = TaggedCorpus(corpora, self._spelling, earlier.tagset.tags if earlier else ())
        if not corpus.fill_rates and not earlier:
            raise ValueError(
                f"{self.name!r} found no tags in the training data. Give nlp.initialize examples "
                "with UPOS, XPOS or FEATS, or take the tagger out of the pipeline."
            )
        if lexicon:
            self.model.attrs["settings"] = self._model_settings.with_word_list()
        settings, spelling = self._model_settings, self._spelling
        self._adopt(
            TagModel.survey(corpus, corpus.fill_rates, settings, spelling, lexicon, earlier)
        )
        self._doc_folds, tagset = corpus.doc_folds, self._tag_model.tagset
        if nlp and not earlier:
            self.correct_tokenizer(nlp)
        if (network := self._network) and earlier:
            add_words(network.tok2vec, examples, nlp)
            widen_dense(network.heads, len(tagset.names))
        elif network:
            start_dense(network.heads, network.initialize(examples, nlp), len(tagset.names))

    def correct_tokenizer(self, nlp: Language) -> None:
        """From now on, replace the tags that spaCy's tokenizer for the language sets, if any."""
        kinds = tags_of_tokenizer(nlp) if has_language_tokenizer(nlp) else []
        self.corrections = {kind: REPLACE for kind in kinds if kind != "lemma"}

    def _adopt(self, tag_model: TagModel) -> None:
        """Take a model into use, and look up spaCy's ids for its tags."""
        tagset = tag_model.tagset
        if not all(upos in IDS for upos, _, _ in tagset.tags):
            raise ValueError("its UPOS tags are not UD's")
        self._tag_model, self._has_tagset = tag_model, True
        has_feats = any(feats for _, _, feats in tagset.tags)
        upos_and_xpos = list(zip(*tagset.tags, strict=True))[:2]
        self._leaves_blanks = any(any(values) and not all(values) for values in upos_and_xpos)
        add = self.vocab.strings.add
        # spaCy cannot see inside the tagger's state to save these strings, so they go in now.
        self._space_values = np.array([IDS["SPACE"], add(self._space_tag), 0], np.uint64)
        self._values = np.array(
            [
                (IDS[upos], add(xpos), self.vocab.morphology.add(feats) if has_feats else 0)
                for upos, xpos, feats in tagset.tags
            ],
            np.uint64,
        )

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Optimizer | None = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        """Learn from each word, and return the losses.

        The next `predict` gives these Docs held-out tags: those of a tagger that has not seen them.
        So the parser trains on tags with realistic errors.
        """
        losses = {} if losses is None else losses
        losses.setdefault(self.name, 0.0)
        examples = list(examples)
        validate_examples(examples, "MSTTagger.update")
        if self._trainer is None:
            self._require_initialized()
            self._random = new_random()
            tagger, lexicons = self._tag_model.tagger, self._tag_model.fold_lexicons
            self._trainer = TaggerTrainer(tagger, self._tables(), lexicons, self._random)
        self._held_out = {}
        tagged = [TaggedExample.read(example, self._tag_model) for example in examples]
        if any(own.has_new_tags for own in tagged):
            warnings.warn(
                f"{self.name!r} skips tags that were not in the data it was initialized with. "
                "To teach new tags to a trained pipeline, use `spacy mst train --from`.",
                stacklevel=2,
            )
        for i in self._random.permutation(len(examples)):
            if len(tagged[i].tokens.words):
                losses[self.name] += self._learn(self._trainer, examples[i], tagged[i], drop)
        if (network := self._network) and any(len(example.predicted) for example in examples):
            losses[self.name] += self._teach(network, examples, tagged, drop)
        return losses

    def _learn(
        self, trainer: TaggerTrainer, example: Example, tagged: TaggedExample, drop: float
    ) -> float:
        """Keep one Example's held-out tags, train the linear taggers on it, and return the loss."""
        is_due = not self._network or self._trains_linear_model(self._progress.visit(example))
        tokens, folds = tagged.tokens, tagged.folds(example.reference, self._doc_folds)
        starts = tokens.known_starts(), tagged.matched.starts
        tags, doubts, loss = trainer.visit(
            tokens.rows, *starts, tagged.gold, folds, drop if is_due else None
        )
        self._merge(tokens, tags, doubts)
        self._held_out[example.predicted] = next(self._predictions(tokens.batch))
        if is_due:
            self._is_stale = self._is_trained = True
        return loss

    def _teach(
        self, network: Network, examples: list[Example], tagged: list[TaggedExample], drop: float
    ) -> float:
        """Backpropagate the network's loss on a batch, and return that loss."""
        batch, tagset = network.begin_update(examples, drop), self._tag_model.tagset
        places = [own.tokens.words for own in tagged]
        starts = np.concatenate([own.matched.starts for own in tagged])
        gold = GoldTags(*map(np.concatenate, zip(*(own.gold for own in tagged), strict=True)))
        loss = 0.0
        if len(starts):
            loss, d_vectors = learn_tags(
                network.heads,
                batch.get_vectors(places),
                starts,
                gold.ids,
                agreeing_tags(tagset, gold),
                tagset.has_column,
                tagset.upos_columns,
            )
            batch.add_gradient(places, d_vectors)
        batch.backprop()
        return loss

    def has_annotated(self, doc: Doc) -> bool:
        """Return whether the Doc has tags such as this tagger gives."""
        if self._marks_docs:
            return is_marked_tagged(doc)
        return all(map(doc.has_annotation, compress(("POS", "TAG"), self._values[0])))

    @property
    def _marks_docs(self) -> bool:
        """Whether a Doc's tags alone would not show that this tagger has run."""
        return self._leaves_blanks or bool(self.corrections)

    def count_seen(self, forms: Sequence[str]) -> Ints:
        """Return how often training has seen each form."""
        if not self._is_trained:
            raise self._untrained()
        return self._tag_model.count_seen(forms)

    def keep_words(self, forms: Collection[str]) -> None:
        super().keep_words(forms)
        self._tag_model.keep_words(forms)

    def step(self) -> Step:
        if not self._is_trained:
            raise self._untrained()
        self._refresh()
        return partial(self._tag, self._tables())

    def _tag(self, tables: Mapping[str, Table], batch: Batch) -> None:
        """Fill in a batch's tags, and the doubts about them."""
        tokens, model = describe(batch, self._spelling), self._tag_model
        given = None if self.overwrite else read_given_tags(tokens, model.tagset, self.corrections)
        starts, bonus = tokens.known_starts(), self._bonus(tokens)
        if given and self.corrections:
            prior = model.upos_prior(given, len(tokens.words))
            bonus = prior if bonus is None else bonus + prior
        found = model.tagger.tag(tokens.rows, starts, model.lexicon, tables, given, bonus=bonus)
        self._merge(tokens, *found)

    def _bonus(self, tokens: Tokens) -> Floats | None:
        """Return the network's score for each word and column, if there is a network."""
        if not (network := self._network):
            return None
        vectors, columns = network.word_vectors(tokens), self._tag_model.tagset.names
        return network.weight * score_columns(network.heads, vectors, columns)

    def score_tags(self, docs: Sequence[Doc]) -> Floats:
        """Return a score for each word and each of `labels`, whatever tags the Docs have."""
        tokens = describe(self._read_batch(docs), self._spelling)
        bonus, table, model = self._bonus(tokens), self._tables()["tag"], self._tag_model
        return model.tagger.score_tags(
            tokens.rows, tokens.known_starts(), model.lexicon, table, bonus
        )

    def _merge(self, tokens: Tokens, tags: Ints, doubts: Hashes) -> None:
        """Put tags into the batch. Its own stay, but for `overwrite` and `corrections`."""
        batch = tokens.batch
        rows = np.full(len(batch.values), len(self._values))
        rows[tokens.words] = tags
        choices = np.vstack((self._values, self._space_values))
        for kind, old, own in zip(TAG_KIND_COLUMNS, batch.values.T, choices.T, strict=False):
            new, correction = own[rows], self.corrections.get(kind)
            if correction == EXTEND:
                new = join_features(batch, old, new)
            np.copyto(old, new, where=new != 0 if self.overwrite or correction else old == 0)
        if self.overwrite:
            batch.values[:, DOUBT_COLUMN] = 0
        doubted = tokens.words[close := np.flatnonzero(doubts)]
        batch.values[doubted, DOUBT_COLUMN] = pack_doubts(batch.values[doubted, 0], doubts[close])
        if self._leaves_blanks:
            batch.tagged_texts = set(range(len(batch.offsets) - 1))

    def _read_columns(self, docs: Sequence[Doc]) -> Batch:
        return read_batch(docs, columns_for())

    def _predictions(self, batch: Batch) -> Iterator[DocTags]:
        values = batch.values
        doubted = np.flatnonzero(values[:, DOUBT_COLUMN])
        found = entries(TAG_DOUBT, values[doubted, IDX_COLUMN], values[doubted, DOUBT_COLUMN])
        edges = pairwise(doubted.searchsorted(batch.offsets).tolist())
        yield from map(DocTags, batch.split(values[:, :3]), (found[a:b] for a, b in edges))

    def _prepare(self, docs: Sequence[Doc]) -> Work:
        """Return the work that tags the Docs. Those of the latest update get held-out tags."""
        ready = [self._held_out.pop(doc, None) for doc in docs]
        rest = [doc for doc, tags in zip(docs, ready, strict=True) if tags is None]
        if not rest:
            return lambda: ready
        tag_rest = super()._prepare(rest)

        def tag() -> Iterator[DocTags]:
            tagged = iter(tag_rest())
            return (tags or next(tagged) for tags in ready)

        return tag

    def set_annotations(self, docs: Iterable[Doc], scores: list[DocTags]) -> None:
        """Write the tags from `predict` to the Docs."""
        docs = list(docs)
        if not docs:
            return
        share_strings(
            docs, self.vocab, map(int, (*self._values[:, 1:].flat, self._space_values[1]))
        )
        analyses_in = cache(_morph_analyses)
        for doc, (values, doubts) in zip(docs, scores, strict=True):
            doc.from_array(_ATTRS[:2], values[:, :2])
            if self._values[0, 2]:  # The treebank has features.
                # `from_array` would look each token's up by its string, in twice the time.
                analyses = map(analyses_in(doc.vocab), values[:, 2].tolist())
                for token, analysis in zip(doc, analyses, strict=True):
                    token.morph = analysis
            if self.overwrite:
                clear_token_values(doc, TAG_DOUBT)
            add_entries(doc, doubts)
            if self._marks_docs:
                mark_tagged(doc)

    def _get_state(self) -> Saved:
        if not self._has_tagset:
            return {"tags": [], "columns": [], "is_trained": False}, {}
        state, arrays = self._tag_model.to_stored()
        own = {"space_tag": self._space_tag, "corrections": self.corrections}
        return {**state, "is_trained": self._is_trained, **own}, arrays

    def _set_state(
        self,
        state: dict[str, Any],
        arrays: dict[str, Array],
        model_settings: TaggerModelSettings,
        spelling: Spelling,
        tables: Mapping[str, Table],
    ) -> None:
        if not arrays:
            self._has_tagset = self._is_trained = False
            return
        tag_model = TagModel.from_stored(state, arrays, model_settings, spelling)
        self._space_tag, self.corrections = str(state["space_tag"]), dict(state["corrections"])
        self._adopt(tag_model)
        self._is_trained, self._doc_folds = bool(state["is_trained"] and tables), {}


def _morph_analyses(vocab: Vocab) -> Callable[[int], MorphAnalysis]:
    """Return a cached function from the id of a FEATS string to its MorphAnalysis."""

    @cache
    def analysis(key: int) -> MorphAnalysis:
        vocab.morphology.add(vocab.strings[key])
        return MorphAnalysis.from_id(vocab, key)

    return analysis
