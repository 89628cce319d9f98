"""Comparing predicted sentences with gold ones, as the CoNLL 2018 task does."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from unicodedata import category

import numpy as np
from numpy.typing import ArrayLike

from spacy_mst._arrays import Ints
from spacy_mst.evaluate._alignment import WordSpan, align_words, spans_from_lengths
from spacy_mst.evaluate._records import ROOT, UNALIGNED, UNATTACHED, Recorder, WordRecords
from spacy_mst.evaluate._shapes import arc_lengths, crossing_arcs, depths
from spacy_mst.evaluate._trees import Trees, record_arcs, universal_label
from spacy_mst.formats._graph import find_extra_parents
from spacy_mst.formats._sentence import (
    DEPREL,
    DEPS,
    FEATS,
    FORM,
    LEMMA,
    UPOS,
    XPOS,
    Row,
    Sentence,
    parse_deps,
)
from spacy_mst.formats._tags import encode_tags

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


def _without_subtype(label: str) -> str:
    # `universal_label` would also mend a predicted ROOT, which udeval counts as wrong.
    return label.partition(":")[0]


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
# The scores that mean nothing if the treebank lacks a column. udeval gives many of them as 100.
_NEEDING_COLUMN = {
    LEMMA: ("lemma_acc", "dep_blex"),
    UPOS: ("pos_acc", "dep_mlas"),
    XPOS: ("tag_acc",),
    FEATS: ("morph_acc",),
    DEPREL: ("dep_las", "dep_clas", "dep_mlas", "dep_blex"),
}


@dataclass(frozen=True)
class Scoring:
    """What is compared."""

    # Whether the predictions were made from the text, so that their words may differ.
    raw_text: bool = False
    punctuation: bool = True
    full_labels: bool = False


@dataclass(frozen=True)
class Comparison:
    """Predicted and gold sentences, and the records that point into them."""

    predicted: list[Sentence]
    gold: list[Sentence]
    records: WordRecords


# Predicted sentences, and gold ones that spell the same text.
Run = tuple[Sequence[Sentence], Sequence[Sentence]]


def compare(runs: Iterable[Run], scoring: Scoring) -> Comparison:
    """Align the words of each run, and record what is right about them."""
    predicted: list[Sentence] = []
    gold: list[Sentence] = []
    records = []
    for sentences, gold_sentences in runs:
        side = _Annotation(sentences, len(predicted), scoring)
        gold_side = _Annotation(gold_sentences, len(gold), scoring)
        records.append(_record_run(side, gold_side, scoring))
        predicted += sentences
        gold += gold_sentences
    joined = WordRecords.join(records)
    for column, names in _NEEDING_COLUMN.items():
        if gold and not any(sentence.has_column(column) for sentence in gold):
            for name in names:
                joined.counts[name][:] = 0
    return Comparison(predicted, gold, joined)


class _Annotation:
    """One side of a run: its sentences' words, numbered from 0, and their trees."""

    def __init__(self, sentences: Sequence[Sentence], first_number: int, scoring: Scoring) -> None:
        """`first_number` is the number of this side's sentences in earlier runs."""
        self._full_labels = scoring.full_labels
        self.rows = [row for sentence in sentences for row in sentence.words]
        self.counted = np.array([scoring.punctuation or not _is_punctuation(r) for r in self.rows])
        tokens = [token for sentence in sentences for token in sentence.tokens()]
        spans = spans_from_lengths([len(without_spaces(row[FORM])) or 1 for row, _ in tokens])
        sizes = np.array([len(words) for _, words in tokens])
        # The first word of each token, by its span.
        self.token_spans = dict(
            zip(map(tuple, spans.tolist()), sizes.cumsum() - sizes, strict=True)
        )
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
                if 0 <= parent <= len(sentence)
            ]
            start += len(sentence)
        is_start = np.isin(np.arange(start), starts)
        written = ((s.heads(), [row[DEPREL] for row in s.words]) for s in sentences)
        self.trees = Trees(spans.repeat(sizes, 0), is_start, *self._join(written), extra_arcs)
        self.sentence_numbers = first_number + self.trees.sentence_numbers

    def _join(self, trees: Iterable[tuple[list[int], list[str]]]) -> tuple[Ints, list[str]]:
        """Concatenate sentences' trees, with heads as word indices and labels as compared."""
        heads: list[int] = []
        labels: list[str] = []
        for local_heads, local_labels in trees:
            start = len(heads)
            heads += [start + h - 1 if h > 0 else UNATTACHED if h else ROOT for h in local_heads]
            labels += local_labels if self._full_labels else map(_without_subtype, local_labels)
        return np.array(heads), labels

    def mend(self, predicted: Trees, to_gold: Ints) -> None:
        """Give each gold sentence one root labelled `root`, as training does.

        A parser cannot learn more than that. An arc that is predicted just as it is written stays.
        """
        heads, labels = self._join(sentence.tree() for sentence in self._sentences)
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
            if _without_subtype(label) in _FUNCTION_LABELS:
                function_words[self.trees.heads[word]].append((to_gold[word], label, tags[word]))
        return [(own, *function_words[word]) for word, own in enumerate(tags)]

    def describe(self, store: Callable[[str, ArrayLike, int | str], None]) -> None:
        """Store the traits that the words of both sides have."""
        trees = self.trees
        store("sentence", self.sentence_numbers, -1)
        store("word", np.arange(len(self.rows)) - trees.first_words[trees.sentence_numbers], -1)
        upos = np.array([row[UPOS] for row in self.rows], dtype=object)
        store("upos", upos, "")
        without_head = np.where(trees.heads == ROOT, "root", "_")
        store("head_upos", np.where(trees.heads < 0, without_head, upos[trees.heads.clip(0)]), "")


def _record_run(side: _Annotation, gold: _Annotation, scoring: Scoring) -> WordRecords:
    """Align one run's words, and return their records."""
    if scoring.raw_text:
        to_gold = align_words(side.words(), gold.words())
    else:
        # A parser may have dropped the rows of multiword tokens, which shifts all later spans.
        side.trees.spans, side.token_spans = gold.trees.spans, gold.token_spans
        to_gold = np.arange(len(gold.rows))
    gold.mend(side.trees, to_gold)
    recorder = Recorder(to_gold, len(gold.rows))
    recorder.count_spans("token_f", side.token_spans, gold.token_spans)
    recorder.count_spans("sents_f", side.trees.sentence_spans(), gold.trees.sentence_spans())
    recorder.count_words("words_f", recorder.is_aligned)
    pairs = list(zip(side.rows, to_gold.tolist(), strict=True))
    for name, agree in _TAG_SCORES.items():
        is_right = [twin != UNALIGNED and agree(row, gold.rows[twin]) for row, twin in pairs]
        recorder.count_words(name, np.array(is_right))
    record_arcs(recorder, side.trees, gold.trees, side.counted, gold.counted)
    _record_content_words(recorder, side, gold)
    _record_enhanced_arcs(recorder, side, gold)
    _record_traits(recorder, side, gold)
    return recorder.records


def _record_content_words(recorder: Recorder, side: _Annotation, gold: _Annotation) -> None:
    """Count CLAS, MLAS and BLEX."""
    is_content, gold_is_content = (
        np.array([_without_subtype(label) in _CONTENT_LABELS for label in each.trees.labels])
        for each in (side, gold)
    )
    to_gold, headless = recorder.to_gold, gold.trees.heads == UNATTACHED
    is_content &= ~(recorder.is_aligned & headless[to_gold.clip(0)])
    gold_is_content &= ~headless
    heads = side.trees.heads_as_gold(to_gold)
    right = [
        (word, twin)
        for word, twin in enumerate(to_gold.tolist())
        if twin != UNALIGNED
        and gold_is_content[twin]
        and heads[word] == gold.trees.heads[twin]
        and side.trees.labels[word] == gold.trees.labels[twin]
    ]
    described = side.morphosyntax(to_gold.tolist())
    gold_described = gold.morphosyntax(range(len(gold.rows)))
    for name, correct in {
        "dep_clas": [twin for _, twin in right],
        "dep_mlas": [twin for word, twin in right if described[word] == gold_described[twin]],
        "dep_blex": [twin for word, twin in right if _same_lemma(side.rows[word], gold.rows[twin])],
    }.items():
        recorder.count(
            name, correct, recorder.record_of[is_content], np.flatnonzero(gold_is_content)
        )


def _record_enhanced_arcs(recorder: Recorder, side: _Annotation, gold: _Annotation) -> None:
    """Count ELAS and EULAS."""
    record_of = recorder.record_of
    counted = np.where(recorder.is_aligned, gold.counted[recorder.to_gold.clip(0)], side.counted)
    arcs = [
        (record_of[dep], ROOT if parent == ROOT else record_of[parent], label)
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
        # As in udeval, an arc is right once for each gold arc that equals it.
        matches = [wanted[dep, parent, simplify(label)] for dep, parent, label in arcs]
        deps = [dep for dep, _, _ in arcs]
        recorder.count(name, np.repeat(deps, matches), deps, [dep for dep, _, _ in gold_arcs])


def _record_traits(recorder: Recorder, side: _Annotation, gold: _Annotation) -> None:
    """Store where each word is, and what the breakdowns group words by."""
    side.describe(recorder.describe_predicted)
    gold.describe(recorder.describe_gold)
    trees = gold.trees
    sentences = trees.sentence_numbers
    recorder.describe_gold("sentence_length", np.bincount(sentences)[sentences], -1)
    recorder.describe_gold("arc_length", arc_lengths(trees), -1)
    recorder.describe_gold("depth", depths(trees), -1)
    recorder.describe_gold("crossing", crossing_arcs(trees), -1)
    # An unaligned word belongs to the gold sentence that it starts in.
    unaligned = ~recorder.is_aligned
    around = trees.spans[:, 0].searchsorted(side.trees.spans[unaligned, 0], side="right") - 1
    in_sentence = recorder.records.traits["gold_sentence"]
    in_sentence[recorder.record_of[unaligned]] = gold.sentence_numbers[around]
