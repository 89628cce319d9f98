"""The `mst_lemmatizer` component."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from spacy import attrs
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example, validate_examples, validate_get_examples
from spacy.vocab import Vocab
from thinc.api import Model, Optimizer

from spacy_mst._arrays import Array
from spacy_mst.doc_io._batch import (
    LEMMA_COLUMN,
    ORTH_COLUMN,
    Batch,
    Step,
    read_batch,
)
from spacy_mst.doc_io._chunks import reference_key
from spacy_mst.doc_io._corpora import Corpora, is_main
from spacy_mst.doc_io._id_table import find_ids, keep_ids, make_id_table
from spacy_mst.doc_io._lemmas import (
    LEMMATIZER_COLUMNS,
    WORD_COLUMNS,
    read_around,
    read_lemmatized,
    read_tagged_words,
)
from spacy_mst.doc_io._strings import StringOf, share_strings
from spacy_mst.lemmatizer._model import LemmaModel
from spacy_mst.lemmatizer._model_settings import LemmatizerModelSettings
from spacy_mst.linear._hashing import row_keys
from spacy_mst.linear._tables import Table
from spacy_mst.pipeline.base._component import Component
from spacy_mst.pipeline.base._migrate import Saved, migrate_lemmatizer
from spacy_mst.text._spelling import Spelling

# In the cache, an ambiguous word has this plus its number in place of a lemma's id.
_FIRST_AMBIGUOUS = np.uint64(2**64 - 2**24)


class MSTLemmatizer(Component):
    """Sets lemmas. Make one with `nlp.add_pipe("mst_lemmatizer")`.

    Training only counts words with their lemmas, and keeps the contexts of ambiguous ones. The
    weights are fitted to those on demand.
    """

    _model_settings: LemmatizerModelSettings
    _migrate = staticmethod(migrate_lemmatizer)

    def __init__(
        self, vocab: Vocab, model: Model, name: str, *, overwrite: bool, scorer: Callable | None
    ) -> None:
        super().__init__(vocab, model, name, 1, scorer)
        self.overwrite = overwrite
        self._adopt(LemmaModel(self._model_settings, self._spelling))

    def _adopt(self, lemma_model: LemmaModel) -> None:
        self._lemma_model, self._cache = lemma_model, make_id_table()
        # The keys of the Docs counted so far, or None if no more are to be counted.
        self._counted: set[int] | None = set()

    @property
    def labels(self) -> tuple[str, ...]:
        return ()

    @property
    def label_data(self) -> None:
        """`spacy init labels` has nothing to save, since the lexicon needs the corpus anyway."""

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        lexicon: Callable | None = None,
    ) -> None:
        """Forget any training, and count the examples' words with their lemmas.

        lexicon: A word list from the reader `spacy_mst.Lexicon.v1`, as evidence for lemmas.
        """
        validate_get_examples(get_examples, "MSTLemmatizer.initialize")
        self._reset_weights()
        examples = list(get_examples())
        corpora, earlier = Corpora.of(examples), self._lemma_model if self._continues() else None
        self._spelling = spelling = earlier.spelling if earlier else corpora.spelling
        self._adopt(model := LemmaModel(self._model_settings, spelling))
        if corpora.is_streamed:
            self._counted = None
            model.count(partial(read_lemmatized, corpora.main, spelling))
        else:
            self._count_new(examples)
        further = (read_lemmatized(corpus, spelling) for corpus in corpora.further)
        model.add_sources(further, earlier, lexicon)

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Optimizer | None = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        """Add the examples that are new. The loss is the number of new entries in the lexicon."""
        losses = {} if losses is None else losses
        examples, before = list(examples), len(self._lemma_model.uses)
        validate_examples(examples, "MSTLemmatizer.update")
        self._require_initialized()
        self._count_new(examples)
        losses[self.name] = losses.get(self.name, 0.0) + len(self._lemma_model.uses) - before
        return losses

    def _count_new(self, examples: Iterable[Example]) -> None:
        """Count the main corpus's Examples that have not been counted yet."""
        if self._counted is not None:
            keyed = [(reference_key(eg.reference, attrs.LEMMA), eg.reference) for eg in examples]
            new = [doc for key, doc in keyed if key not in self._counted and is_main(doc)]
            self._lemma_model.count(partial(read_lemmatized, new, self._spelling))
            self._counted.update(key for key, _ in keyed)

    def _refresh(self) -> None:
        """Fit the weights again if the counts have changed."""
        if self._lemma_model.is_stale:
            self._fit(None)

    def keep_words(self, forms: Collection[str]) -> None:
        self._counted = None
        if self._lemma_model.uses:
            self._fit(forms)

    def _fit(self, kept_forms: Collection[str] | None) -> None:
        self._set_tables(self._lemma_model.fit(kept_forms))
        self._cache = make_id_table()

    def step(self) -> Step:
        if not self._tables():
            raise self._untrained()
        self._refresh()
        return self._add_lemmas

    def _add_lemmas(self, batch: Batch) -> None:
        if self._lemma_model.lemmatizer is None:  # The treebank had no lemmas.
            return
        values, string_of = batch.values, batch.string_of
        lemmas = self._lemmatize(values[:, WORD_COLUMNS], string_of)
        if len(ambiguous := np.flatnonzero(lemmas >= _FIRST_AMBIGUOUS)):
            numbers = (lemmas[ambiguous] - _FIRST_AMBIGUOUS).tolist()
            written = list(map(string_of, values[ambiguous, ORTH_COLUMN].tolist()))
            around = partial(read_around, batch, self._spelling)
            chosen = self._lemma_model.choose(numbers, written, around, ambiguous)
            lemmas[ambiguous] = list(map(self.vocab.strings.add, chosen))
        old = values[:, LEMMA_COLUMN]
        np.copyto(old, lemmas, where=self.overwrite or old == 0)

    def _read_columns(self, docs: Sequence[Doc]) -> Batch:
        return read_batch(docs, LEMMATIZER_COLUMNS)

    def _predictions(self, batch: Batch) -> Iterator[Array]:
        yield from batch.split(batch.values[:, LEMMA_COLUMN])

    def _lemmatize(self, ids: Array, string_of: StringOf) -> Array:
        """Return each token's lemma as an id of this component's Vocab, or its ambiguous word."""
        keys = row_keys(ids)
        lemmas = find_ids(self._cache, keys)
        missing = np.flatnonzero(lemmas == 0)
        if not len(missing):
            return lemmas
        new_keys, firsts, which = np.unique(keys[missing], return_index=True, return_inverse=True)
        words, written = read_tagged_words(ids[missing[firsts]], string_of, self._spelling)
        texts = self._lemma_model.lemmas(words, written)
        new = np.fromiter(map(self.vocab.strings.add, texts), np.uint64, len(firsts))
        for i, word in enumerate(words):
            if (number := self._lemma_model.ambiguous_number(word)) is not None:
                new[i] = _FIRST_AMBIGUOUS + np.uint64(number)
        lemmas[missing] = new[which]
        if not self.vocab.in_memory_zone:  # A zone takes its strings away again.
            keep_ids(self._cache, new_keys, new)
        return lemmas

    def set_annotations(self, docs: Iterable[Doc], scores: list[Any]) -> None:
        """Write the lemmas from `predict` to the Docs."""
        for doc, lemmas in zip(docs, scores, strict=True):
            if doc.vocab is not self.vocab:
                own: Any = self.vocab.strings  # It lacks the lemmas that were kept.
                share_strings([doc], self.vocab, filter(own.__contains__, lemmas.tolist()))
            doc.from_array([attrs.LEMMA], lemmas)

    def _get_state(self) -> Saved:
        return self._lemma_model.to_stored()

    def _set_state(
        self,
        state: dict[str, Any],
        arrays: dict[str, Array],
        model_settings: LemmatizerModelSettings,
        spelling: Spelling,
        tables: Mapping[str, Table],
    ) -> None:
        self._adopt(LemmaModel(model_settings, spelling).load(state, arrays, tables))
