"""The CoNLL 2018 scores of predicted sentences against gold ones."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any
from unicodedata import category

import numpy as np

from spacy_mst.corpus.convert._graph import find_extra_parents
from spacy_mst.corpus.convert._tags import encode_tags
from spacy_mst.corpus.formats._deps import EMPTY_NODE, parse_deps
from spacy_mst.corpus.formats._sentence import (
    DEPREL,
    DEPS,
    FEATS,
    FORM,
    LEMMA,
    UPOS,
    XPOS,
    Row,
    Sentence,
)
from spacy_mst.evaluate._alignment import WordSpan, align_words, spans_from_lengths
from spacy_mst.evaluate._metrics import (
    ROOT,
    UNALIGNED,
    UNATTACHED,
    Indices,
    Tally,
    Trees,
    TreeTallies,
    universal_label,
)

# The shared task's definitions (Zeman et al. 2018).
_FUNCTION_LABELS = {"aux", "case", "cc", "clf", "cop", "det", "mark"}
_CONTENT_LABELS = {
    "acl", "advcl", "advmod", "amod", "appos", "ccomp", "compound", "conj", "csubj", "dep",
    "discourse", "dislocated", "expl", "fixed", "flat", "goeswith", "iobj", "list", "nmod", "nsubj",
    "nummod", "obj", "obl", "orphan", "parataxis", "reparandum", "root", "vocative", "xcomp",
}  # fmt: skip
_UNIVERSAL_FEATURES = {
    "Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender",
    "Mood", "NumType", "Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex",
    "Tense", "VerbForm", "Voice",
}  # fmt: skip


def without_spaces(text: str) -> str:
    return "".join(text.split())


def _universal_features(row: Row) -> frozenset[str]:
    items = row[FEATS].split("|")
    return frozenset(item for item in items if item.partition("=")[0] in _UNIVERSAL_FEATURES)


def _is_punctuation(row: Row) -> bool:
    if pos := encode_tags(row[UPOS], "_")[0]:
        return pos == "PUNCT"
    # The Penn Treebank opens a quotation with backticks, which Unicode calls symbols.
    return all(category(char).startswith("P") or char == "`" for char in row[FORM])


def _same_lemma(row: Row, gold_row: Row) -> bool:
    return gold_row[LEMMA] in ("_", row[LEMMA])


_TAG_SCORES: dict[str, Callable[[Row, Row], bool]] = {
    "pos_acc": lambda row, gold: row[UPOS] == gold[UPOS],
    "tag_acc": lambda row, gold: row[XPOS] == gold[XPOS],
    "morph_acc": lambda row, gold: _universal_features(row) == _universal_features(gold),
    "lemma_acc": _same_lemma,
}


def _join(trees: Iterable[tuple[list[int], list[str]]]) -> tuple[Indices, list[str]]:
    """Concatenate sentences' trees, with heads as word indices and labels without subtypes."""
    heads: list[int] = []
    labels: list[str] = []
    for local_heads, local_labels in trees:
        start = len(heads)
        heads += [start + h - 1 if h > 0 else UNATTACHED if h else ROOT for h in local_heads]
        # `universal_label` would also mend a predicted ROOT, which udeval counts as wrong.
        labels += (label.partition(":")[0] for label in local_labels)
    return np.array(heads), labels


class _Annotation:
    """One side of a comparison: its sentences' words, numbered from 0, and their trees."""

    def __init__(self, sentences: Sequence[Sentence], punctuation: bool) -> None:
        self.rows = [row for sentence in sentences for row in sentence.words]
        self.counted = np.array([punctuation or not _is_punctuation(row) for row in self.rows])
        tokens = [token for sentence in sentences for token in sentence.tokens()]
        spans = spans_from_lengths([len(without_spaces(row[FORM])) or 1 for row, _ in tokens])
        sizes = np.array([len(words) for _, words in tokens])
        self.token_spans = set(map(tuple, spans.tolist()))
        self._in_multiword = (sizes > 1).repeat(sizes).tolist()

        self._sentences = sentences
        extra_arcs, starts = [], []
        # (dependent, parent, label) for all of DEPS.
        self.enhanced_arcs = []
        start = 0
        for sentence in sentences:
            starts.append(start)
            extra = find_extra_parents(sentence, Counter())
            extra_arcs += [(start + dep, start + parent) for dep, parent, _ in extra]
            self.enhanced_arcs += [
                (dep, start + parent - 1 if parent else ROOT, label)
                for dep, row in enumerate(sentence.words, start)
                for parent, label in parse_deps(row[DEPS])
                if parent != EMPTY_NODE
            ]
            start += len(sentence)
        is_start = np.isin(np.arange(start), starts)
        heads, labels = _join((s.heads(), [row[DEPREL] for row in s.words]) for s in sentences)
        self.trees = Trees(spans.repeat(sizes, 0), is_start, heads, labels, extra_arcs)

    def mend(self, predicted: Trees, to_gold: Indices) -> None:
        """Give each gold sentence one root labelled `root`, as training does.

        A parser cannot learn more than that. An arc that is predicted just as it is written stays.
        """
        heads, labels = _join(sentence.tree() for sentence in self._sentences)
        own = self.trees
        right = (to_gold != UNALIGNED) & (
            predicted.heads_as_gold(to_gold) == own.heads[to_gold.clip(0)]
        )
        for word, twin in zip(right.nonzero()[0].tolist(), to_gold[right].tolist(), strict=True):
            if heads[twin] != own.heads[twin] or predicted.labels[word] == own.labels[twin]:
                heads[twin], labels[twin] = own.heads[twin], own.labels[twin]
        own.heads, own.labels = heads, labels

    def words(self) -> list[WordSpan]:
        spans = self.trees.spans.tolist()
        return [
            WordSpan(word, row[FORM], spans[word][0], spans[word][1], self._in_multiword[word])
            for word, row in enumerate(self.rows)
        ]

    def morphosyntax(self, to_gold: Sequence[int]) -> list[Hashable]:
        """Return what MLAS compares: each word's tags, and its function words with theirs."""
        tags = [(row[UPOS], _universal_features(row)) for row in self.rows]
        function_words = defaultdict(list)
        for word, label in enumerate(self.trees.labels):
            if label in _FUNCTION_LABELS:
                function_words[self.trees.heads[word]].append((to_gold[word], label, tags[word]))
        return [(own, *function_words[word]) for word, own in enumerate(tags)]


class Comparison:
    """Sums the scores over runs of sentences that spell the same text."""

    def __init__(self, *, punctuation: bool, same_words: bool) -> None:
        self._punctuation = punctuation
        self._same_words = same_words
        self._trees = TreeTallies()
        self._tallies: defaultdict[str, Tally] = defaultdict(Tally)

    def add(self, sentences: Sequence[Sentence], gold_sentences: Sequence[Sentence]) -> None:
        """Align predicted sentences with gold ones of the same text, and count the scores."""
        side, gold = (
            _Annotation(sentences, self._punctuation),
            _Annotation(gold_sentences, self._punctuation),
        )
        if self._same_words:
            # A parser may have dropped the rows of multiword tokens, which shifts all later spans.
            side.trees.spans, side.token_spans = gold.trees.spans, gold.token_spans
            to_gold = np.arange(len(gold.rows))
        else:
            to_gold = align_words(side.words(), gold.words())
        gold.mend(side.trees, to_gold)
        self._trees.add_sentences(side.trees, gold.trees)
        self._trees.add_arcs(side.trees, gold.trees, to_gold, side.counted, gold.counted)
        self._tallies["token_f"].add_sets(side.token_spans, gold.token_spans)

        pairs = [(word, twin) for word, twin in enumerate(to_gold.tolist()) if twin != UNALIGNED]
        totals = len(side.rows), len(gold.rows)
        self._tallies["words_f"].add(len(pairs), *totals)
        for name, agree in _TAG_SCORES.items():
            correct = sum(agree(side.rows[word], gold.rows[twin]) for word, twin in pairs)
            self._tallies[name].add(correct, *totals)
        self._add_content_words(side, gold, to_gold, pairs)
        self._add_enhanced_arcs(side, gold, to_gold)

    def metrics(self) -> dict[str, Any]:
        metrics = {name: tally.f for name, tally in self._tallies.items()}
        if not self._tallies["dep_elas"].predicted:
            metrics.update(dep_elas=None, dep_eulas=None)
        return {**metrics, **self._trees.as_dict()}

    def _add_content_words(
        self, side: _Annotation, gold: _Annotation, to_gold: Indices, pairs: list[tuple[int, int]]
    ) -> None:
        """Count CLAS, MLAS and BLEX. `pairs` has each aligned (predicted, gold) pair of words."""
        is_content, gold_is_content = (
            np.array([label in _CONTENT_LABELS for label in each.trees.labels])
            for each in (side, gold)
        )
        headless = gold.trees.heads == UNATTACHED
        is_content[[word for word, twin in pairs if headless[twin]]] = False
        gold_is_content &= ~headless
        heads = side.trees.heads_as_gold(to_gold)
        right = [
            (word, twin)
            for word, twin in pairs
            if gold_is_content[twin]
            and heads[word] == gold.trees.heads[twin]
            and side.trees.labels[word] == gold.trees.labels[twin]
        ]
        described = side.morphosyntax(to_gold.tolist())
        gold_described = gold.morphosyntax(range(len(gold.rows)))
        for name, correct in {
            "dep_clas": len(right),
            "dep_mlas": sum(described[word] == gold_described[twin] for word, twin in right),
            "dep_blex": sum(_same_lemma(side.rows[word], gold.rows[twin]) for word, twin in right),
        }.items():
            self._tallies[name].add(correct, is_content.sum(), gold_is_content.sum())

    def _add_enhanced_arcs(self, side: _Annotation, gold: _Annotation, to_gold: Indices) -> None:
        """Count ELAS and EULAS."""
        counted = np.where(to_gold == UNALIGNED, side.counted, gold.counted[to_gold.clip(0)])
        arcs = [
            (to_gold[dep], ROOT if parent == ROOT else to_gold[parent], label)
            for dep, parent, label in side.enhanced_arcs
            if counted[dep]
        ]
        gold_arcs = [arc for arc in gold.enhanced_arcs if gold.counted[arc[0]]]
        simplifications: dict[str, Callable[[str], str]] = {
            "dep_elas": str,
            "dep_eulas": universal_label,
        }
        for name, simplify in simplifications.items():
            wanted = Counter((dep, parent, simplify(label)) for dep, parent, label in gold_arcs)
            correct = sum(wanted[dep, parent, simplify(label)] for dep, parent, label in arcs)
            self._tallies[name].add(correct, len(arcs), len(gold_arcs))
