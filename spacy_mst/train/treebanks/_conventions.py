"""A main corpus's tags, labels and lemmas, and making other data teach only what agrees."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from spacy.parts_of_speech import IDS
from spacy.tokens import Doc

from spacy_mst._arrays import Array, Bools
from spacy_mst.doc_io._batch import NO_FEATS
from spacy_mst.formats._docs import SPACY_ROOT_LABEL, TAG_ATTRS, set_columns
from spacy_mst.tagger._tags import PartialTag, Tag
from spacy_mst.tagger._translation import NO_TAG

_TREE_ATTRS: list[int | str] = ["HEAD", "DEP"]
UPOS_TAGS, TREES = "UPOS", "trees"
# What a treebank can teach. All but the last are in the order of `TAG_ATTRS`.
ANNOTATIONS = UPOS_TAGS, "XPOS", "FEATS", "lemmas", TREES


@dataclass
class Conventions:
    """What a main corpus has, by spaCy's ids."""

    tags: set[tuple[int, ...]] = field(default_factory=set)  # UPOS, XPOS and FEATS together
    labels: set[str] = field(default_factory=lambda: {SPACY_ROOT_LABEL})
    lemmatized: set[tuple[int, ...]] = field(default_factory=set)  # forms with their UPOS

    @classmethod
    def of(cls, references: Iterable[Doc]) -> "Conventions":
        found = cls()
        for doc in references:
            found.tags.update(filter(any, _rows(_whole_tags(doc))))
            found.labels.update(token.dep_ for token in doc if token.dep)
            found.lemmatized.update((token.orth, token.pos) for token in doc if token.lemma)
        return found

    def foreign_tags(self, doc: Doc) -> Bools:
        """Return the words with a tag that the main corpus lacks, in the columns that it has."""
        if not self.tags:
            return np.zeros(len(doc), np.bool_)
        tags = _rows(_whole_tags(doc) * self._has_column())
        return np.array([any(tag) and tag not in self.tags for tag in tags]) & _is_word(doc)

    def foreign_labels(self, doc: Doc) -> Bools:
        """Return the words with a label that the main corpus lacks, even without its subtype."""
        is_foreign = [bool(token.dep) and not self._own_label(token.dep_) for token in doc]
        return np.array(is_foreign) & _is_word(doc)

    def conform(self, doc: Doc, *, keeps_tags: bool) -> None:
        """Remove from a Doc what would contradict the main corpus, so that it teaches the rest.

        A word loses a foreign tag with its lemma, and a foreign label with its head. It also loses
        its lemma if the main corpus has one for it.
        """
        values = doc.to_array(TAG_ATTRS)
        if self.tags:
            values[:, :3] *= self._has_column()
            values[self.foreign_tags(doc) | (not keeps_tags)] = 0
        values[[(token.orth, token.pos) in self.lemmatized for token in doc], 3] = 0
        set_columns(doc, TAG_ATTRS, values)
        self.conform_tree(doc)

    def conform_tree(self, doc: Doc, *, keeps_tree: bool = True) -> None:
        """Give a Doc's arcs the main corpus's labels, and remove those for which it has none."""
        starts, tree = doc.to_array("SENT_START"), doc.to_array(_TREE_ATTRS)
        tree[:, 1] = [doc.vocab.strings.add(self._own_label(token.dep_)) for token in doc]
        tree[(tree[:, 1] == 0) | (not keeps_tree)] = 0
        set_columns(doc, _TREE_ATTRS, tree)
        # spaCy has just guessed the boundaries from the heads, wrongly where some are missing.
        set_columns(doc, ["SENT_START"], starts)

    def _has_column(self) -> Any:
        return np.array([any(tag[kind] for tag in self.tags) for kind in range(3)], np.uint64)

    def _own_label(self, label: str) -> str:
        """Return the label, or else its main type, if the main corpus has that. Else return ""."""
        return next((own for own in (label, label.partition(":")[0]) if own in self.labels), "")


def _whole_tags(doc: Doc) -> Array:
    values = doc.to_array(TAG_ATTRS[:3])
    return np.where(values == NO_FEATS, np.uint64(0), values)


def _rows(values: Array) -> list[tuple[int, ...]]:
    return list(map(tuple, values.tolist()))


def _is_word(doc: Doc) -> Bools:
    return doc.to_array("IS_SPACE") == 0


def count_tags(references: Iterable[Doc]) -> Counter[tuple[str, Tag]]:
    """Return how often a treebank has each lower-cased word with each tag."""
    return Counter(pair for doc in references for pair in _tagged_words(doc) if any(pair[1]))


@dataclass(frozen=True)
class FurtherTreebank:
    """The means to put a further treebank's Docs into the main one's tags and labels."""

    conventions: Conventions  # the main treebank's
    translate: Callable[[str, Tag], PartialTag]
    taught: Collection[str] = ANNOTATIONS

    def conform(self, doc: Doc) -> Doc:
        """Change a Doc in place. It loses what is not taught, and what has no translation."""
        vocab, values = doc.vocab, doc.to_array(TAG_ATTRS)
        for row, (word, tag) in zip(values, _tagged_words(doc), strict=True):
            upos, xpos, feats = own = self.translate(word, tag) if any(tag) else NO_TAG
            morph = 0 if feats is None else vocab.morphology.add(feats)
            row[:3] = np.array([IDS[upos or ""], vocab.strings.add(xpos or ""), morph], np.uint64)
            if own == NO_TAG and any(tag):
                row[3] = 0
        values[:, [name not in self.taught for name in ANNOTATIONS[:-1]]] = 0
        set_columns(doc, TAG_ATTRS, values)
        self.conventions.conform_tree(doc, keeps_tree=TREES in self.taught)
        return doc


def _tagged_words(doc: Doc) -> Iterator[tuple[str, Tag]]:
    return ((t.text.lower(), (t.pos_, t.tag_, str(t.morph))) for t in doc)
