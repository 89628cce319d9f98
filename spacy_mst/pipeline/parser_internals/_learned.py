"""Which sentences a parser has learned from, so that it is not scored on them."""

from collections.abc import Iterable, Sequence

import numpy as np
from spacy.tokens import Doc

from spacy_mst._arrays import Bools, Hashes
from spacy_mst.text._words import hash_text


class LearnedSentences:
    """A hash of each sentence whose tree was in the training data."""

    def __init__(self, stored: Iterable[int] = ()) -> None:
        self._stored = np.asarray(stored, np.uint32)
        self._added: set[int] = set()

    def add(self, reference: Doc) -> None:
        for sentence in reference.sents if reference.has_annotation("DEP") else ():
            if any(token.dep for token in sentence):
                self._added.add(_hash_words(token.text for token in sentence))

    def has(self, sentences: Iterable[Sequence[str]]) -> Bools:
        """Return for each sentence, given as its words, whether it was learned."""
        return np.isin(list(map(_hash_words, sentences)), self.to_array())

    def to_array(self) -> Hashes:
        return np.union1d(self._stored, np.fromiter(self._added, np.uint32))


def _hash_words(words: Iterable[str]) -> int:
    return hash_text("".join("".join(words).casefold().split()))
