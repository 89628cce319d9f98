"""The scorers that spaCy calls."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import registry

from spacy_mst._arrays import Ints
from spacy_mst.doc_io._multiwords import get_multiwords
from spacy_mst.doc_io._parse_values import get_extra_parents
from spacy_mst.doc_io._strings import strings_of
from spacy_mst.evaluate._alignment import WordSpan, align_spans, align_words, spans_from_lengths
from spacy_mst.evaluate._records import (
    ROOT,
    UNALIGNED,
    UNATTACHED,
    Recorder,
    WordRecords,
    measures_of,
)
from spacy_mst.evaluate._trees import Trees, record_arcs, summarize, universal_label

_PARSER_SCORES = (
    *("dep_uas", "dep_las", "dep_complete", "dep_las_per_type"),
    *(f"{unit}_{measure}" for unit in ("sents", "arc", "extra_arc") for measure in "prf"),
    "words_f",
)
_TAG_SCORES = {"pos_acc": "POS", "tag_acc": "TAG", "morph_acc": "MORPH"}


@registry.scorers("spacy_mst.parser_scorer.v1")
def make_parser_scorer() -> Callable[..., dict[str, Any]]:
    return score_parses


@registry.scorers("spacy_mst.tagger_scorer.v1")
def make_tagger_scorer() -> Callable[..., dict[str, Any]]:
    return score_tags


@registry.scorers("spacy_mst.lemmatizer_scorer.v1")
def make_lemmatizer_scorer() -> Callable[..., dict[str, Any]]:
    return score_lemmas


def score_parses(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    """Score as CoNLL 2018 does: punctuation counts, and subtypes of labels do not."""
    runs = []
    for words, gold_words, to_gold in _align(examples):
        predicted, gold = words.trees(), gold_words.trees()
        recorder = Recorder(to_gold, len(gold.heads))
        recorder.count_words("words_f", recorder.is_aligned)
        if gold_words.doc.to_array("SENT_START")[1:].any() or len(gold_words.doc) == 1:
            recorder.count_spans("sents_f", predicted.sentence_spans(), gold.sentence_spans())
        else:  # The gold sentences are unknown.
            recorder.count("sents_f", [], [], [])
        has_head = gold.heads != UNATTACHED
        counted = has_head[words.covered_by(gold_words, to_gold)]
        record_arcs(recorder, predicted, gold, counted, has_head)
        runs.append(recorder.records)
    return dict.fromkeys(_PARSER_SCORES) | summarize(WordRecords.join(runs))


def score_tags(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    return _score_columns(examples, _TAG_SCORES)


def score_lemmas(examples: Iterable[Example], **kwargs: Any) -> dict[str, Any]:
    return _score_columns(examples, {"lemma_acc": "LEMMA"})


def _score_columns(examples: Iterable[Example], attrs: dict[str, str]) -> dict[str, Any]:
    """Return the F1 of each token attribute, over the words whose gold value is known."""
    totals = {name: np.zeros(3, int) for name in attrs}
    for words, gold_words, to_gold in _align(examples):
        covering = words.covered_by(gold_words, to_gold)
        for name, attr in attrs.items():
            gold = gold_words.column(attr)
            expected = gold[covering]
            correct = (expected != 0) & (to_gold != UNALIGNED) & (words.column(attr) == expected)
            totals[name] += [np.count_nonzero(items) for items in (correct, expected, gold)]
    return {name: measures_of(counts)["f"] for name, counts in totals.items()}


@dataclass
class _DocWords:
    """The tokens of a Doc that are not whitespace. A multiword token's words share its span."""

    doc: Doc
    tokens: Ints
    spans: Ints
    forms: dict[int, str]  # of the tokens in multiword tokens

    @classmethod
    def of(cls, doc: Doc, *, same_tokens: bool) -> "_DocWords":
        """Find a Doc's words. With `same_tokens`, spans count words and not characters."""
        multiwords = [found for found in get_multiwords(doc) if found.is_cut]
        forms = dict(pair for m in multiwords for pair in zip(m.tokens, m.forms, strict=True))
        is_word = doc.to_array("IS_SPACE") == 0
        is_word[list(forms)] = True
        if same_tokens:
            spans = spans_from_lengths(is_word.astype(np.int64))
            return cls(doc, np.flatnonzero(is_word), spans[is_word], {})
        texts = map(strings_of([doc]), doc.to_array("ORTH").tolist())
        spans = spans_from_lengths([len("".join(text.split())) for text in texts])
        for found in multiwords:
            spans[found.tokens] = spans[found.first, 0], spans[found.tokens[-1], 1]
        return cls(doc, np.flatnonzero(is_word), spans[is_word], forms)

    def listed(self) -> list[WordSpan]:
        """Return the words in the form that `align_words` takes."""
        places = zip(self.tokens.tolist(), self.spans.tolist(), strict=True)
        return [
            WordSpan(
                number,
                self.forms.get(token) or self.doc[token].text,
                start,
                end,
                token in self.forms,
            )
            for number, (token, (start, end)) in enumerate(places)
        ]

    def column(self, attr: str) -> Ints:
        return self.doc.to_array(attr)[self.tokens].view(np.int64)

    def covered_by(self, other: "_DocWords", aligned: Ints) -> Ints:
        """Return the other's word that each of these is aligned with, or else begins in."""
        around = np.searchsorted(other.spans[:, 0], self.spans[:, 0], side="right") - 1
        return np.where(aligned == UNALIGNED, around, aligned)

    def trees(self) -> Trees:
        word_of = np.full(len(self.doc), UNATTACHED)
        word_of[self.tokens] = np.arange(len(self.tokens))
        steps, deps = self.column("HEAD"), self.column("DEP")
        heads = np.where(steps == 0, ROOT, word_of[self.tokens + steps])
        heads[deps == 0] = UNATTACHED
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
            [arc for arc in extra if UNATTACHED not in arc],
        )


def _align(examples: Iterable[Example]) -> Iterator[tuple[_DocWords, _DocWords, Ints]]:
    """Yield each Example's predicted and gold words, and the gold index of each predicted one."""
    for example in examples:
        docs = example.predicted, example.reference
        # Equal pieces of multiword tokens may stand for other words.
        same_tokens = np.array_equal(
            docs[0].to_array("ORTH"), docs[1].to_array("ORTH")
        ) and not any(found.hides_words for doc in docs for found in get_multiwords(doc))
        words, gold_words = (_DocWords.of(doc, same_tokens=same_tokens) for doc in docs)
        if not len(words.tokens) or not len(gold_words.tokens):
            continue
        if words.forms or gold_words.forms:
            yield words, gold_words, align_words(words.listed(), gold_words.listed())
        else:
            yield words, gold_words, align_spans(words.spans, gold_words.spans)
