"""The `mst_lemmatizer` component."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby, repeat
from typing import Any, NamedTuple

import numpy as np
from spacy import attrs
from spacy.language import Language
from spacy.strings import get_string_id
from spacy.tokens import Doc
from spacy.training import Example, validate_examples, validate_get_examples
from spacy.vocab import Vocab
from thinc.api import Model, Optimizer

from spacy_mst._arrays import Array, Hashes, Ints
from spacy_mst.doc_io._batch import (
    LEMMA_COLUMN,
    ORTH_COLUMN,
    SENT_START_COLUMN,
    Batch,
    Step,
    read_batch,
)
from spacy_mst.doc_io._further import further_number, main_docs
from spacy_mst.doc_io._gold import reference_key
from spacy_mst.doc_io._id_table import find_ids, keep_ids, make_id_table
from spacy_mst.doc_io._streams import StreamedCorpus, in_chunks, whole_corpus
from spacy_mst.doc_io._strings import StringOf, share_strings, strings_of
from spacy_mst.doc_io._tokens import describe_around, read_spelling
from spacy_mst.lemmatizer._choices import Contexts, find_choices
from spacy_mst.lemmatizer._further import list_lemmas, split_by_style, with_upos_of
from spacy_mst.lemmatizer._lemmatizer import (
    Lemmatizer,
    TaggedWord,
    Uses,
    WordHasher,
    train_lemmatizer,
)
from spacy_mst.lemmatizer._listed import ListedLemma, ListedLemmas
from spacy_mst.lemmatizer._model_settings import LemmatizerModelSettings
from spacy_mst.lemmatizer._proposals import Proposer
from spacy_mst.linear._edits import Editor
from spacy_mst.linear._hashing import row_keys
from spacy_mst.linear._tables import Table
from spacy_mst.pipeline.base._component import Component
from spacy_mst.text._word_list import WordList
from spacy_mst.tokenizer._patterns import is_address

_WORD_COLUMNS = [ORTH_COLUMN, 0, 1, 2]
_READ = [*_WORD_COLUMNS, LEMMA_COLUMN, SENT_START_COLUMN]
# In the cache, an ambiguous word has this plus its number in place of a lemma's id.
_FIRST_AMBIGUOUS = np.uint64(2**64 - 2**24)


class _Use(NamedTuple):
    """A word with a lemma that it has in training."""

    word: TaggedWord
    lemma: str  # in plain spelling
    written_form: str
    written_lemma: str
    tokens: list[int]


class MSTLemmatizer(Component):
    """Sets lemmas. Make one with `nlp.add_pipe("mst_lemmatizer")`.

    Training only counts words with their lemmas, and keeps the contexts of ambiguous ones. The
    weights are fitted to those on demand.
    """

    _model_settings: LemmatizerModelSettings

    def __init__(
        self, vocab: Vocab, model: Model, name: str, *, overwrite: bool, scorer: Callable | None
    ) -> None:
        super().__init__(vocab, model, name, 1, scorer)
        self.overwrite = overwrite
        self._hasher = WordHasher(self._model_settings)
        self._uses: Uses = Counter()
        self._contexts = Contexts()
        self._listed: ListedLemmas | None = None
        # The keys of the Docs counted so far, or None once a streamed corpus is counted whole.
        self._counted: set[int] | None = set()
        # For each variant in a form: how much more often its lemma has it too than not.
        self._variants: Counter[str] = Counter()
        self._adopt(None)

    def _adopt(self, lemmatizer: Lemmatizer | None) -> None:
        self._lemmatizer = lemmatizer
        self._cache = make_id_table()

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
        corpus = whole_corpus(examples)
        if not self._continues():
            self._spelling = read_spelling(corpus)
            self._uses, self._contexts, self._listed = Counter(), Contexts(), None
            self._variants = Counter()
        earlier_uses, earlier_contexts = self._uses, self._contexts
        earlier_variants = self._variants
        self._uses, self._counted, self._variants = Counter(), set(), Counter()
        self._contexts = Contexts()
        self._adopt(None)
        if isinstance(corpus, StreamedCorpus):
            self._counted = None
            self._count(corpus)
        else:
            self._count_new(examples)
        self._uses = with_upos_of(earlier_uses, self._uses)
        self._variants = self._variants if self._uses else earlier_variants
        self._contexts.add_missing(earlier_contexts, split_by_style(self._uses, earlier_uses)[0])
        self._take_further([*self._further_uses(corpus), earlier_uses], lexicon)

    def _further_uses(self, corpus: Iterable[Doc]) -> Iterable[Uses]:
        """Count the (word, lemma) pairs of each further treebank."""
        by_treebank: defaultdict[int, Uses] = defaultdict(Counter)
        for number, treebank in groupby(filter(further_number, corpus), further_number):
            for docs in in_chunks(treebank):
                for use in self._read_uses(docs, self._read_columns(docs).values):
                    by_treebank[number][use.word, use.lemma] += len(use.tokens)
        return by_treebank.values()

    def _take_further(self, corpora: Iterable[Uses], lexicon: WordList | None) -> None:
        """Learn new words from the corpora in the treebank's style. List the rest as evidence."""
        plain, listed = self._spelling, []
        for uses in filter(None, corpora):
            new, in_other_style = split_by_style(self._uses, uses)
            self._uses += new
            self._is_stale |= bool(new)
            listed += _as_entries(in_other_style)
        if lexicon:
            entries = ((plain(each.form), each.upos, plain(each.lemma)) for each in lexicon())
            self._listed = list_lemmas(self._uses, listed, entries)
        else:
            self._listed = (
                self._listed.with_evidence(listed) if self._listed else ListedLemmas.of(listed)
            )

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
        examples, before = list(examples), len(self._uses)
        validate_examples(examples, "MSTLemmatizer.update")
        self._require_initialized()
        self._count_new(examples)
        losses[self.name] = losses.get(self.name, 0.0) + len(self._uses) - before
        return losses

    def _count_new(self, examples: Iterable[Example]) -> None:
        """Count the Examples that have not been counted yet."""
        if self._counted is not None:
            keyed = [(reference_key(eg.reference, attrs.LEMMA), eg.reference) for eg in examples]
            self._count([doc for key, doc in keyed if key not in self._counted])
            self._counted.update(key for key, _ in keyed)

    def _count(self, corpus: Iterable[Doc]) -> None:
        """Count the main treebank's (word, lemma) pairs, and keep the ambiguous ones' contexts."""
        seen = set()
        for docs in in_chunks(main_docs(corpus)):
            for use in self._read_uses(docs, self._read_columns(docs).values):
                count = len(use.tokens)
                self._uses[use.word, use.lemma] += count
                seen.add(use.word[:2])
                for variant in filter(self._spelling.variants.get, sorted(set(use.written_form))):
                    self._variants[variant] += count if variant in use.written_lemma else -count
        self._is_stale |= bool(seen)
        if seen and "choice" in self._model_settings.table_bits:
            choices = find_choices(self._uses, seen)
            for docs in in_chunks(main_docs(corpus) if choices else ()):
                self._keep_contexts(docs, choices)

    def _keep_contexts(self, docs: list[Doc], choices: Mapping[tuple[str, str], list[str]]) -> None:
        """Keep the contexts of the Docs' words that have a choice of lemmas."""
        batch = self._read_columns(docs)
        ambiguous = {
            token: (*use.word[:2], use.lemma)
            for use in self._read_uses(docs, batch.values)
            if use.lemma in choices.get(use.word[:2], ())
            for token in use.tokens
        }
        if tokens := sorted(ambiguous):
            features = self._context_features(batch, np.array(tokens))
            self._contexts.add([ambiguous[token] for token in tokens], features)

    def _read_uses(self, docs: list[Doc], values: Array) -> Iterator[_Use]:
        """Yield the distinct pairs of word and lemma in some Docs, whose `values` are given."""
        ids, string_of = values[:, [*_WORD_COLUMNS, LEMMA_COLUMN]], strings_of(docs)
        # The first part of a word that a stray space divides has the lemma of the whole.
        steps, deps = np.concatenate([doc.to_array([attrs.HEAD, attrs.DEP]) for doc in docs]).T
        later_parts = np.flatnonzero(deps == get_string_id("goeswith"))
        ids[later_parts + steps[later_parts].view(np.int64), -1] = 0
        places: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for token, row in enumerate(map(tuple, ids.tolist())):
            places[row].append(token)
        words, forms = self._read_words(ids[[at[0] for at in places.values()], :-1], string_of)
        for word, form, (row, tokens) in zip(words, forms, places.items(), strict=True):
            written = string_of(row[-1])
            lemma = self._spelling(written).strip()
            # `spacy convert` keeps the `_` of a treebank that has no lemmas.
            if word.form.strip() and lemma not in ("", "_"):
                yield _Use(word, lemma, form, written, tokens)

    def _context_features(self, batch: Batch, tokens: Ints) -> Hashes:
        """Return the features for choosing the lemmas of some tokens, which are words."""
        near, words = describe_around(batch, tokens, self._spelling)
        return self._hasher.in_context(near.rows, near.known_starts(), words)

    def _read_words(self, ids: Array, string_of: StringOf) -> tuple[list[TaggedWord], list[str]]:
        """Return the words that rows of `_WORD_COLUMNS` stand for, and their forms as written."""
        forms, *tags = ids.T.tolist()
        names = {key: string_of(key) for key in set().union(*tags)}
        upos, xpos, feats = (map(names.__getitem__, column) for column in tags)
        written = list(map(string_of, forms))
        plain, bare_feats = map(self._spelling, written), map(str.removeprefix, feats, repeat("_"))
        return list(map(TaggedWord._make, zip(plain, upos, xpos, bare_feats, strict=True))), written

    def _lemmas(
        self, lemmatizer: Lemmatizer, words: list[TaggedWord], written: list[str]
    ) -> list[str]:
        """Return the words' lemmas out of context. An address is its own, except in format 2."""
        lemmas = lemmatizer(words)
        if not lemmatizer.is_format_2:
            pairs = zip(words, lemmas, strict=True)
            lemmas = [word.form if is_address(word.form) else lemma for word, lemma in pairs]
        return self._with_variants(lemmas, written)

    def _with_variants(self, lemmas: list[str], written: list[str]) -> list[str]:
        """Put back into plain lemmas those variants of their forms that the treebank's keep."""
        for variant in +self._variants:
            plain = self._spelling(variant)
            lemmas = [
                lemma.replace(plain, variant) if variant in form else lemma
                for lemma, form in zip(lemmas, written, strict=True)
            ]
        return [lemma or form for lemma, form in zip(lemmas, written, strict=True)]

    def _refresh(self) -> None:
        """Fit the weights again if the counts have changed."""
        if self._is_stale:
            self._fit(self._uses)

    def _keep_words(self, forms: Collection[str]) -> None:
        kept, self._counted = set(map(self._spelling, forms)), None
        if self._uses:
            self._fit(Counter({use: n for use, n in self._uses.items() if use[0].form in kept}))
            self._contexts.forget_examples()

    def _fit(self, stored: Uses) -> None:
        """Fit the weights to all words, and keep the `stored` ones, sorted, as the lexicon."""
        random, bits = np.random.default_rng(0), self._model_settings.table_bits
        stored, proposer = Counter(dict(sorted(stored.items()))), _proposer(self._listed, stored)
        editor, tables = train_lemmatizer(self._hasher, self._uses, stored, proposer, bits, random)
        contexts = Contexts()
        contexts.add_missing(self._contexts, stored)
        if "choice" in bits:
            tables["choice"] = contexts.train(bits["choice"], random)
        self._set_tables(tables)
        self._adopt(Lemmatizer(self._hasher, stored, editor, tables, proposer))
        self._uses, self._contexts, self._is_stale = stored, contexts, False

    def _step(self) -> Step:
        if not self._tables():
            raise self._untrained()
        self._refresh()
        return self._add_lemmas

    def _add_lemmas(self, batch: Batch) -> None:
        if self._lemmatizer is None:  # The treebank had no lemmas.
            return
        values, string_of = batch.values, batch.string_of
        lemmas = self._lemmatize(self._lemmatizer, values[:, _WORD_COLUMNS], string_of)
        if len(ambiguous := np.flatnonzero(lemmas >= _FIRST_AMBIGUOUS)):
            numbers = (lemmas[ambiguous] - _FIRST_AMBIGUOUS).tolist()
            features = self._context_features(batch, ambiguous)
            chosen = self._contexts.choose(self._tables()["choice"], features, numbers)
            written = list(map(string_of, values[ambiguous, ORTH_COLUMN].tolist()))
            lemmas[ambiguous] = list(
                map(self.vocab.strings.add, self._with_variants(chosen, written))
            )
        old = values[:, LEMMA_COLUMN]
        np.copyto(old, lemmas, where=self.overwrite or old == 0)

    def _read_columns(self, docs: Sequence[Doc]) -> Batch:
        return read_batch(docs, _READ)

    def _predictions(self, batch: Batch) -> Iterator[Array]:
        yield from batch.split(batch.values[:, LEMMA_COLUMN])

    def _lemmatize(self, lemmatizer: Lemmatizer, ids: Array, string_of: StringOf) -> Array:
        """Return each token's lemma as an id of this component's Vocab, or its ambiguous word."""
        keys = row_keys(ids)
        lemmas = find_ids(self._cache, keys)
        missing = np.flatnonzero(lemmas == 0)
        if not len(missing):
            return lemmas
        new_keys, firsts, which = np.unique(keys[missing], return_index=True, return_inverse=True)
        words, written = self._read_words(ids[missing[firsts]], string_of)
        texts = self._lemmas(lemmatizer, words, written)
        new = np.fromiter(map(self.vocab.strings.add, texts), np.uint64, len(firsts))
        for i, word in enumerate(words):
            if (number := self._contexts.find(word)) is not None:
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

    def _get_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        tags = {tag: number for number, tag in enumerate({word[1:]: 0 for word, _ in self._uses})}
        uses = [(word.form, tags[word[1:]], lemma, n) for (word, lemma), n in self._uses.items()]
        editor = self._lemmatizer and self._lemmatizer.editor.to_json()
        state = {"tags": list(tags), "uses": uses, "editor": editor}
        choices, arrays = self._contexts.to_stored()
        arrays |= self._listed.to_arrays() if self._listed else {}
        return {**state, "variants": dict(self._variants), "choices": choices}, arrays

    def _set_state(
        self,
        state: dict[str, Any],
        arrays: dict[str, Array],
        model_settings: LemmatizerModelSettings,
        tables: Mapping[str, Table],
    ) -> None:
        tags, hasher, lemmatizer = state["tags"], WordHasher(model_settings), None
        uses = Counter(
            {(TaggedWord(form, *tags[tag]), lemma): n for form, tag, lemma, n in state["uses"]}
        )
        if not {type(lemma) for _, lemma in uses} <= {str} or (uses and not tables):
            raise ValueError("its lexicon does not match its weights")
        if state.get("choices") and "choice" not in tables:
            raise ValueError("some of its weights are missing")
        listed = ListedLemmas.from_arrays(arrays)
        if uses or state["editor"]:  # A student of little text may have no word to store.
            editor = Editor.from_json(state["editor"])
            lemmatizer = Lemmatizer(hasher, uses, editor, tables, _proposer(listed, uses))
        variants = Counter({key: int(n) for key, n in state.get("variants", {}).items()})
        self._contexts = Contexts.from_stored(state.get("choices", []), arrays)
        self._hasher, self._uses, self._counted, self._variants = hasher, uses, set(), variants
        self._listed = listed
        self._adopt(lemmatizer)


def _as_entries(uses: Uses) -> list[ListedLemma]:
    return [(word.form, word.upos, lemma) for word, lemma in uses]


def _proposer(listed: ListedLemmas | None, uses: Uses) -> Proposer | None:
    return Proposer(listed, _as_entries(uses)) if listed else None
