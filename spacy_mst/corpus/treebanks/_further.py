"""Making a further treebank teach only what agrees with the main one."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from spacy.parts_of_speech import IDS
from spacy.tokens import Doc

from spacy_mst.corpus.convert._docs import TAG_ATTRS, set_columns
from spacy_mst.corpus.treebanks._conventions import Conventions
from spacy_mst.tagger._tags import PartialTag, Tag
from spacy_mst.tagger._translation import NO_TAG

UPOS_TAGS, TREES = "UPOS", "trees"
# What a treebank can teach. All but the last are in the order of `TAG_ATTRS`.
ANNOTATIONS = UPOS_TAGS, "XPOS", "FEATS", "lemmas", TREES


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
