"""All that a lemmatizer knows: the words that it has counted, and the weights fitted to those."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints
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
from spacy_mst.linear._tables import Table
from spacy_mst.text._addresses import is_address
from spacy_mst.text._spelling import Spelling
from spacy_mst.text._word_list import WordList


class Use(NamedTuple):
    """A word with a lemma that it has in training."""

    word: TaggedWord
    lemma: str  # in plain spelling
    written_form: str
    written_lemma: str
    tokens: list[int]  # where the chunk has it


# Given some tokens, this returns the rows of the words around them, which of those start a
# sentence, and each token's own row.
Around = Callable[[Ints], tuple[Hashes, Bools, Ints]]


class LemmatizedChunk(NamedTuple):
    """A part of a corpus."""

    uses: list[Use]
    around: Around


class LemmaModel:
    """Counts words with their lemmas, and keeps the contexts of ambiguous ones."""

    def __init__(self, settings: LemmatizerModelSettings, spelling: Spelling) -> None:
        self._bits, self._hasher, self.spelling = (
            settings.table_bits,
            WordHasher(settings),
            spelling,
        )
        self.uses: Uses = Counter()
        self._contexts = Contexts()
        self._listed: ListedLemmas | None = None
        # For each variant in a form: how much more often its lemma has it too than not.
        self._variants: Counter[str] = Counter()
        self.lemmatizer: Lemmatizer | None = None  # until it is fitted to some lemmas
        self._tables: Mapping[str, Table] = {}
        self.is_stale = False  # whether the counts have changed since it was fitted

    def count(self, read: Callable[[], Iterable[LemmatizedChunk]]) -> None:
        """Add words of the main corpus, which may be read twice."""
        seen = set()
        for use in (use for chunk in read() for use in chunk.uses):
            count = len(use.tokens)
            self.uses[use.word, use.lemma] += count
            seen.add(use.word[:2])
            for variant in filter(self.spelling.variants.get, sorted(set(use.written_form))):
                self._variants[variant] += count if variant in use.written_lemma else -count
        self.is_stale |= bool(seen)
        choices = find_choices(self.uses, seen) if seen and "choice" in self._bits else {}
        for uses, around in read() if choices else ():
            ambiguous = {
                token: (*use.word[:2], use.lemma)
                for use in uses
                if use.lemma in choices.get(use.word[:2], ())
                for token in use.tokens
            }
            if tokens := sorted(ambiguous):
                features = self._hasher.in_context(*around(np.array(tokens)))
                self._contexts.add([ambiguous[token] for token in tokens], features)

    def add_sources(
        self,
        further: Iterable[Iterable[LemmatizedChunk]],
        earlier: "LemmaModel | None",
        word_list: WordList | None,
    ) -> None:
        """Learn new words from sources in the main corpus's style. List the rest as evidence."""
        corpora = list(map(_count_uses, further))
        if earlier:
            self.uses = with_upos_of(earlier.uses, self.uses)
            self._variants = self._variants if self.uses else earlier._variants
            self._contexts.add_missing(
                earlier._contexts, split_by_style(self.uses, earlier.uses)[0]
            )
            self._listed = earlier._listed
            corpora.append(earlier.uses)
        plain, evidence = self.spelling, []
        for uses in filter(None, corpora):
            new, in_other_style = split_by_style(self.uses, uses)
            self.uses += new
            self.is_stale |= bool(new)
            evidence += _as_entries(in_other_style)
        if word_list:
            entries = ((plain(each.form), each.upos, plain(each.lemma)) for each in word_list())
            self._listed = list_lemmas(self.uses, evidence, entries)
        elif self._listed:
            self._listed = self._listed.with_evidence(evidence)
        else:
            self._listed = ListedLemmas.of(evidence)

    def fit(self, kept_forms: Iterable[str] | None = None) -> dict[str, Table]:
        """Fit the weights to all words, and return them.

        With `kept_forms`, store only those words, and none of their contexts.
        """
        kept = None if kept_forms is None else set(map(self.spelling, kept_forms))
        pairs = ((use, n) for use, n in self.uses.items() if kept is None or use[0].form in kept)
        stored, random = Counter(dict(sorted(pairs))), np.random.default_rng(0)
        proposer = self._proposer(stored)
        editor, tables = train_lemmatizer(
            self._hasher, self.uses, stored, proposer, self._bits, random
        )
        contexts = Contexts()
        contexts.add_missing(self._contexts, stored)
        if "choice" in self._bits:
            tables["choice"] = contexts.train(self._bits["choice"], random)
        if kept is not None:
            contexts.forget_examples()
        self.lemmatizer = Lemmatizer(self._hasher, stored, editor, tables, proposer)
        self.uses, self._contexts, self._tables, self.is_stale = stored, contexts, tables, False
        return tables

    def _proposer(self, uses: Uses) -> Proposer | None:
        return Proposer(self._listed, _as_entries(uses)) if self._listed else None

    def lemmas(self, words: list[TaggedWord], written: list[str]) -> list[str]:
        """Return the words' lemmas out of context. An address is its own, except in format 2."""
        lemmatizer = cast(Lemmatizer, self.lemmatizer)
        lemmas = lemmatizer(words)
        if not lemmatizer.is_format_2:
            pairs = zip(words, lemmas, strict=True)
            lemmas = [word.form if is_address(word.form) else lemma for word, lemma in pairs]
        return self._with_variants(lemmas, written)

    def ambiguous_number(self, word: TaggedWord) -> int | None:
        """Return a word's number, if its context has to choose among several lemmas."""
        return self._contexts.find(word)

    def choose(
        self, numbers: list[int], written: list[str], around: Around, tokens: Ints
    ) -> list[str]:
        """Return the lemmas of some tokens, which are the ambiguous words with these numbers."""
        features = self._hasher.in_context(*around(tokens))
        chosen = self._contexts.choose(self._tables["choice"], features, numbers)
        return self._with_variants(chosen, written)

    def _with_variants(self, lemmas: list[str], written: list[str]) -> list[str]:
        """Put back into plain lemmas those variants of their forms that the treebank's keep."""
        for variant in +self._variants:
            plain = self.spelling(variant)
            lemmas = [
                lemma.replace(plain, variant) if variant in form else lemma
                for lemma, form in zip(lemmas, written, strict=True)
            ]
        return [lemma or form for lemma, form in zip(lemmas, written, strict=True)]

    def to_stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return what is saved beside the weights: JSON, and arrays."""
        tags = {tag: number for number, tag in enumerate({word[1:]: 0 for word, _ in self.uses})}
        uses = [(word.form, tags[word[1:]], lemma, n) for (word, lemma), n in self.uses.items()]
        editor = self.lemmatizer and self.lemmatizer.editor.to_json()
        state = {"tags": list(tags), "uses": uses, "editor": editor}
        choices, arrays = self._contexts.to_stored()
        arrays |= self._listed.to_arrays() if self._listed else {}
        return {**state, "variants": dict(self._variants), "choices": choices}, arrays

    def load(
        self, state: Mapping[str, Any], arrays: Mapping[str, Array], tables: Mapping[str, Table]
    ) -> "LemmaModel":
        """Fill a new model with what was saved, and raise a ValueError if that is not sound."""
        tags = state["tags"]
        self.uses = uses = Counter(
            {(TaggedWord(form, *tags[tag]), lemma): n for form, tag, lemma, n in state["uses"]}
        )
        if not {type(lemma) for _, lemma in uses} <= {str} or (uses and not tables):
            raise ValueError("its lexicon does not match its weights")
        if state["choices"] and "choice" not in tables:
            raise ValueError("some of its weights are missing")
        self._listed, self._tables = ListedLemmas.from_arrays(arrays), tables
        if uses or state["editor"]:  # A student of little text may have no word to store.
            editor = Editor.from_json(state["editor"])
            self.lemmatizer = Lemmatizer(self._hasher, uses, editor, tables, self._proposer(uses))
        self._variants = Counter({key: int(n) for key, n in state["variants"].items()})
        self._contexts = Contexts.from_stored(state["choices"], arrays)
        return self


def _count_uses(chunks: Iterable[LemmatizedChunk]) -> Uses:
    counts: Uses = Counter()
    for use in (use for chunk in chunks for use in chunk.uses):
        counts[use.word, use.lemma] += len(use.tokens)
    return counts


def _as_entries(uses: Uses) -> list[ListedLemma]:
    return [(word.form, word.upos, lemma) for word, lemma in uses]
