"""A lexicon for known words, and for the others a learned edit and then a learned case."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.lemmatizer._model_settings import LemmatizerModelSettings
from spacy_mst.lemmatizer._proposals import Proposer
from spacy_mst.linear._edits import Editor, lower, train_editor
from spacy_mst.linear._hashing import ItemHasher, Rows
from spacy_mst.linear._ranking import Candidates, best_candidates, train_ranker
from spacy_mst.linear._tables import Table
from spacy_mst.linear._templates import Grammar, parse_templates
from spacy_mst.text._words import (
    FORM_ATTRIBUTES,
    TAG_COLUMNS,
    describe_form,
    describe_tags,
)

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
        """Return the features for the edit and the case of words that stand alone."""
        tags = {tag: describe_tags(*tag) for tag in {word[1:] for word in words}}
        table = np.array([describe_form(word.form) + tags[word[1:]] for word in words], np.uint32)
        nodes = np.arange(len(words), dtype=np.int32)
        rows = Rows(table, nodes)
        return {group: self._hashers[group](rows, nodes[None]) for group in ("edit", "case")}

    def in_context(self, rows: Hashes, starts: Bools, words: Ints) -> Hashes:
        """Return the features for the choice of some words' lemmas. They reach no further start."""
        return self._hashers["choice"](Rows(rows, starts.cumsum(dtype=np.int32)), words[None])


class Lemmatizer:
    """Gives each tagged word its lemma from the lexicon, or else guesses one."""

    def __init__(
        self,
        hasher: WordHasher,
        uses: Uses,
        editor: Editor,
        tables: Mapping[str, Table],
        proposer: Proposer | None,
    ) -> None:
        self._proposer = proposer
        self._hasher, self.editor, self._tables = hasher, editor, tables
        self._uses, self._lexicon = uses.copy(), _index(uses, len(TaggedWord._fields), 2)
        self.is_format_2 = editor.stems is None
        self._cases = _Cases(None if self.is_format_2 else uses)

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
        evidence = self._proposer(plain, groups) if self._proposer else None
        edited = self.editor.edit(self._tables["edit"], features["edit"], plain, groups, evidence)
        lists, candidates = self._cases(
            words,
            [
                self._known_in_any_case(word, form) or lemma
                for word, form, lemma in zip(words, plain, edited, strict=True)
            ],
        )
        cases = best_candidates(self._tables["case"], features["case"], candidates)
        guesses = [
            unicodedata.normalize("NFC", spellings[case]).strip() or word.form
            for word, spellings, case in zip(words, lists, cases, strict=True)
        ]
        return self._proposer.overrule(plain, groups, guesses) if self._proposer else guesses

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


class _Cases:
    """Lists the ways to write a lemma, each scored by its case and by whether it is known so."""

    def __init__(self, uses: Uses | None) -> None:
        """`uses` is None for format 2, which scores the case alone."""
        self._forms: dict[str, dict[str, set[str]]] | None = None  # by lemma, and then by UPOS
        if uses is not None:
            self._forms = defaultdict(dict)
            for word, lemma in uses:
                self._forms[lemma].setdefault(word.upos, set()).add(word.form)

    def __call__(
        self, words: Sequence[TaggedWord], lemmas: Sequence[str]
    ) -> tuple[list[tuple[str, ...]], Candidates]:
        lists = [_spellings(w.form, lower(lemma)) for w, lemma in zip(words, lemmas, strict=True)]
        starts, cases = Candidates.numbered([_N_CASES] * len(words))
        if self._forms is None:
            return lists, Candidates(starts, cases)
        known = [
            _how_known(word, forms) if (forms := self._forms.get(spelling)) else 0
            for word, spellings in zip(words, lists, strict=True)
            for spelling in spellings
        ]
        return lists, Candidates(starts, np.column_stack((cases, _N_CASES + np.array(known))))


def _how_known(word: TaggedWord, forms: Mapping[str, set[str]]) -> int:
    """Return 2 if another word with this UPOS has a lemma, 1 if only other UPOS have, or else 0."""
    own = forms.get(word.upos, ())
    return 2 if len(own) > (word.form in own) else int(len(forms) > bool(own))


def _spellings(form: str, lemma: str) -> tuple[str, ...]:
    """Return the lemma in the form's case, in lower case, capitalized and in upper case."""
    lowered = lower(form)
    shared = len(lemma if lowered.startswith(lemma) else commonprefix((lowered, lemma)))
    return form[:shared] + lemma[shared:], lemma, lemma.capitalize(), lemma.upper()


def train_lemmatizer(
    hasher: WordHasher,
    uses: Uses,
    stored: Uses,
    proposer: Proposer | None,
    bits: Mapping[str, int],
    random: np.random.Generator,
) -> tuple[Editor, dict[str, Table]]:
    """Learn the edits and the cases from `uses`, for a lexicon that has only the `stored` ones.

    Each word counts once, since rare words are most like the unknown ones.
    """
    pairs = sorted(uses)
    words, lemmas = zip(*pairs, strict=True)
    features, targets = hasher(words), list(map(lower, lemmas))
    forms, groups = [lower(word.form) for word in words], [word.upos for word in words]
    evidence = proposer(forms, groups) if proposer else None
    may_store = [pair in stored for pair in pairs]
    editor, edits = train_editor(
        features["edit"], forms, groups, targets, bits["edit"], random, evidence, may_store
    )
    lists, candidates = _Cases(stored)(words, lemmas)
    right = [each == lemma for some, lemma in zip(lists, lemmas, strict=True) for each in some]
    cases = train_ranker(features["case"], candidates, np.array(right), bits["case"], random)
    return editor, {"edit": edits, "case": cases}
