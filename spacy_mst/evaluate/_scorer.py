"""The scorers that spaCy calls."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import registry

from spacy_mst.evaluate._alignment import align_spans, spans_from_lengths
from spacy_mst.evaluate._metrics import (
    NO_HEAD,
    ROOT,
    UNALIGNED,
    Indices,
    Tally,
    Trees,
    TreeScores,
    universal_label,
)
from spacy_mst.pipeline._extensions import get_extra_parents

_TAG_SCORES = {"pos_acc": "POS", "tag_acc": "TAG", "morph_acc": "MORPH"}


@registry.scorers("spacy_mst.parser_scorer.v1")
def make_parser_scorer() -> Callable[..., dict[str, Any]]:
    return score_parses


@registry.scorers("spacy_mst.tagger_scorer.v1")
def make_tagger_scorer() -> Callable[..., dict[str, Any]]:
    return score_tags


def score_parses(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    """Score as CoNLL 2018 does: punctuation counts, and subtypes of labels do not."""
    scores = TreeScores()
    for words, gold_words, to_gold in _align(examples):
        predicted, gold = words.trees(), gold_words.trees()
        if gold_words.doc.to_array("SENT_START")[1:].any() or len(gold_words.doc) == 1:
            scores.add_sentences(predicted, gold)
        has_head = gold.heads != NO_HEAD
        scores.add_arcs(predicted, gold, to_gold, has_head[words.covered_by(gold_words)], has_head)
    return scores.as_dict()


def score_tags(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    tallies = {name: Tally() for name in _TAG_SCORES}
    for words, gold_words, to_gold in _align(examples):
        covering = words.covered_by(gold_words)
        for name, attr in _TAG_SCORES.items():
            gold = gold_words.column(attr)
            expected = gold[covering]
            correct = (expected != 0) & (to_gold != UNALIGNED) & (words.column(attr) == expected)
            tallies[name].add(correct.sum(), np.count_nonzero(expected), np.count_nonzero(gold))
    return {name: tally.f for name, tally in tallies.items()}


@dataclass
class _Words:
    """The tokens of a Doc that are not whitespace."""

    doc: Doc
    tokens: Indices
    spans: Indices

    @classmethod
    def of(cls, doc: Doc, *, same_tokens: bool) -> "_Words":
        tokens = np.flatnonzero(doc.to_array("IS_SPACE") == 0)
        if same_tokens:
            return cls(doc, tokens, spans_from_lengths(np.ones_like(tokens)))
        lengths = [len("".join(doc[i].text.split())) for i in tokens.tolist()]
        return cls(doc, tokens, spans_from_lengths(lengths))

    def column(self, attr: str) -> Indices:
        return self.doc.to_array(attr)[self.tokens].view(np.int64)

    def covered_by(self, other: "_Words") -> Indices:
        """Return the other's word in which each of these words begins."""
        return np.searchsorted(other.spans[:, 0], self.spans[:, 0], side="right") - 1

    def trees(self) -> Trees:
        word_of = np.full(len(self.doc), NO_HEAD)
        word_of[self.tokens] = np.arange(len(self.tokens))
        steps, deps = self.column("HEAD"), self.column("DEP")
        heads = np.where(steps == 0, ROOT, word_of[self.tokens + steps])
        heads[deps == 0] = NO_HEAD
        label_ids = deps.view(np.uint64).tolist()
        names = {key: universal_label(self.doc.vocab.strings[key]) for key in set(label_ids)}
        # A sentence may begin with whitespace.
        sentence = (self.doc.to_array("SENT_START") == 1).cumsum()[self.tokens]
        extra = [(word_of[dep], word_of[head]) for dep, head, _ in get_extra_parents(self.doc)]
        return Trees(
            self.spans,
            np.diff(sentence, prepend=-1) != 0,
            heads,
            [names[key] for key in label_ids],
            [arc for arc in extra if NO_HEAD not in arc],
        )


def _align(examples: Iterable[Example]) -> Iterator[tuple[_Words, _Words, Indices]]:
    for example in examples:
        docs = example.predicted, example.reference
        same_tokens = np.array_equal(docs[0].to_array("ORTH"), docs[1].to_array("ORTH"))
        words, gold_words = (_Words.of(doc, same_tokens=same_tokens) for doc in docs)
        if len(words.tokens) and len(gold_words.tokens):
            yield words, gold_words, align_spans(words.spans, gold_words.spans)
