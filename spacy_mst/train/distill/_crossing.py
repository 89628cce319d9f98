"""Finding out whether a teacher's trees are projective."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from spacy.tokens import Doc

from spacy_mst.evaluate._records import ROOT, UNATTACHED
from spacy_mst.evaluate._shapes import crossing_arcs
from spacy_mst.evaluate._trees import Trees

# spaCy's parser makes a few crossing arcs after it has parsed: `en_core_web_sm` in about one
# sentence of a hundred. Even so, its student agrees more with it if it makes none.
_MAX_CROSSING_SHARE = 0.02


@dataclass
class CrossingCount:
    """A number of sentences, and in how many of them arcs between words cross."""

    sentences: int = 0
    crossing: int = 0

    @property
    def is_projective(self) -> bool:
        return self.crossing < _MAX_CROSSING_SHARE * self.sentences

    def add(self, doc: Doc) -> None:
        columns: Any = doc.to_array(["HEAD", "DEP", "IS_SPACE", "SENT_START"]).view(np.int64)
        steps, labels, is_space, starts = columns.T
        heads = np.where(steps == 0, ROOT, np.arange(len(doc)) + steps)
        heads[(labels == 0) | (is_space == 1)] = UNATTACHED
        trees = Trees(np.empty((0, 2), np.intp), np.append(True, starts[1:] == 1), heads, (), ())
        self.sentences += len(trees.first_words)
        self.crossing += len(set(trees.sentence_numbers[crossing_arcs(trees)]))
