"""A lexicon for known words, and for the others a learned edit and then a learned case."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Hashes
from spacy_mst.features._edits import Editor, lower, train_editor
from spacy_mst.features._hashing import ItemHasher, Rows
from spacy_mst.features._ranking import Candidates, best_candidates, train_ranker
from spacy_mst.features._tables import Table
from spacy_mst.features._templates import Grammar, parse_templates
from spacy_mst.features._words import (
    FORM_ATTRIBUTES,
    TAG_COLUMNS,
    describe_form,
    describe_tags,
)
from spacy_mst.lemmatizer._model_settings import LemmatizerModelSettings

_GRAMMAR = Grammar(("word",), attributes=(*FORM_ATTRIBUTES, *TAG_COLUMNS))
_N_CASES = 4


class TaggedWord(NamedTuple):
    form: str  # in plain spelling
    upos: str
    xpos: str
    feats: str


Uses = Counter[tuple[TaggedWord, str]]  # of each word with each lemma


class WordHasher:
    """Turns tagged words into the weight indices of each group of templates."""

    def __init__(self, model_settings: LemmatizerModelSettings) -> None:
        self._hashers = {
            group: ItemHasher(
                parse_templates(group, model_settings.templates[group], _GRAMMAR, ["feats"]), bits
            )
            for group, bits in model_settings.table_bits.items()
        }

    def __call__(self, words: Sequence[TaggedWord]) -> dict[str, Hashes]:
        tags = {tag: describe_tags(*tag) for tag in {word[1:] for word in words}}
        table = np.array([describe_form(word.form) + tags[word[1:]] for word in words], np.uint32)
        nodes = np.arange(len(words), dtype=np.int32)
        return {
            group: hasher(Rows(table, nodes), nodes[None])
            for group, hasher in self._hashers.items()
        }


class Lemmatizer:
    """Gives each tagged word its lemma from the lexicon, or else guesses one."""

    def __init__(
        self, hasher: WordHasher, uses: Uses, editor: Editor, tables: Mapping[str, Table]
    ) -> None:
        self._hasher, self.editor, self._tables = hasher, editor, tables
        self._uses, self._lexicon = uses.copy(), _index(uses, len(TaggedWord._fields), 2)

    @cached_property
    def _by_form(self) -> dict[tuple[str, ...], str]:
        """The lexicon by form alone. Only untagged words need it, so it is built on demand."""
        return _index(self._uses, 1)

    def __call__(self, words: Sequence[TaggedWord]) -> list[str]:
        known = self._lexicon.get
        lemmas = [
            known(word) or known(word[:2]) or word.form * word.form.isspace() for word in words
        ]
        if new := [i for i, lemma in enumerate(lemmas) if not lemma and words[i].form]:
            for i, lemma in zip(new, self._guess([words[i] for i in new]), strict=True):
                lemmas[i] = lemma
        return lemmas

    def _guess(self, words: list[TaggedWord]) -> list[str]:
        """Return lemmas for words that the lexicon lacks: an edit of each, and then its case."""
        features, plain = self._hasher(words), [lower(word.form) for word in words]
        groups = [word.upos for word in words]
        edited = self.editor.edit(self._tables["edit"], features["edit"], plain, groups)
        cases = best_candidates(self._tables["case"], features["case"], _all_cases(len(words)))
        lemmas = []
        for word, form, lemma, case in zip(words, plain, edited, cases, strict=True):
            known = self._known_in_any_case(word, form) or lemma
            spelled = _spellings(word.form, lower(known))[case]
            lemmas.append(unicodedata.normalize("NFC", spelled).strip() or word.form)
        return lemmas

    def _known_in_any_case(self, word: TaggedWord, lowered: str) -> str | None:
        """Return the lemma of the word in another case, if the lexicon has one."""
        if not word.upos:
            return self._by_form.get((word.form,)) or self._by_form.get((lowered,))
        known = self._lexicon.get
        return known((lowered, word.upos)) or known((lowered.capitalize(), word.upos))


def _index(uses: Uses, *sizes: int) -> dict[tuple[str, ...], str]:
    """Map the first fields of each word to their commonest lemma. `sizes` says how many fields."""
    counts: Counter[tuple[tuple[str, ...], str]] = Counter()
    for (word, lemma), count in uses.items():
        for size in sizes:
            counts[word[:size], lemma] += count
    return dict(pair for pair, _ in reversed(counts.most_common()))


def _spellings(form: str, lemma: str) -> tuple[str, ...]:
    """Return the lemma in the form's case, in lower case, capitalized and in upper case."""
    shared = len(commonprefix((lower(form), lemma)))
    return form[:shared] + lemma[shared:], lemma, lemma.capitalize(), lemma.upper()


def _all_cases(n_words: int) -> Candidates:
    return Candidates.numbered([_N_CASES] * n_words)


def train_lemmatizer(
    hasher: WordHasher, uses: Uses, bits: Mapping[str, int], random: np.random.Generator
) -> tuple[Editor, dict[str, Table]]:
    """Learn the edits and the cases.

    Each word counts once, since rare words are most like the unknown ones.
    """
    words, lemmas = zip(*sorted(uses), strict=True)
    features, targets = hasher(words), list(map(lower, lemmas))
    forms, groups = [lower(word.form) for word in words], [word.upos for word in words]
    editor, edits = train_editor(features["edit"], forms, groups, targets, bits["edit"], random)
    right = [
        spelling == lemma
        for word, target, lemma in zip(words, targets, lemmas, strict=True)
        for spelling in _spellings(word.form, target)
    ]
    cases = train_ranker(
        features["case"], _all_cases(len(words)), np.array(right), bits["case"], random
    )
    return editor, {"edit": edits, "case": cases}
