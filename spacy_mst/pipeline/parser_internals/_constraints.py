"""Constraints on a Doc's tokens, as constraints on its sentences' words."""

from collections.abc import Callable, Iterable, Mapping
from operator import index
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc

from spacy_mst._arrays import Bools, Ints
from spacy_mst.decode.constraints._constraints import ConstraintError, Constraints, Pair
from spacy_mst.doc_io._gold import spanned
from spacy_mst.doc_io._tokens import Tokens
from spacy_mst.doc_io._trees import DocParse
from spacy_mst.parser._segmenter import STARTS_SENTENCE


class TokenConstraints(NamedTuple):
    """The arguments of `MSTParser.constrain`, by token index."""

    arcs: Iterable[Pair]
    forbidden: Iterable[Pair]
    roots: Iterable[int]
    subtrees: Iterable[Pair]
    labels: Mapping[int, str] | None = None


class DocConstraints:
    """A user's constraints by token index, checked and numbered by word.

    `tokens` cover `doc` from token `offset` on.
    """

    def __init__(self, doc: Doc, tokens: Tokens, offset: int, given: TokenConstraints) -> None:
        arcs, forbidden, roots, subtrees, labels = given
        self._doc, self._tokens = doc, tokens.words + offset
        self._word_of = {token: word for word, token in enumerate(self._tokens.tolist())}
        fixed = [*arcs, *((root, root) for root in roots)]
        self._arcs = [(self._word(head), self._word(dep)) for head, dep in fixed]
        self.roots = {dep for head, dep in self._arcs if head == dep}
        self._forbidden = [(self._word(head), self._word(dep)) for head, dep in forbidden]
        self._subtrees = [self._span(start, end) for start, end in subtrees]
        self._labels = {self._word(token): label for token, label in (labels or {}).items()}
        self._preset = tokens.preset

    def _word(self, token: int) -> int:
        if index(token) not in self._word_of:
            raise ConstraintError(
                f"A constraint names token {token}, which is whitespace or outside the text."
            )
        return self._word_of[token]

    def _span(self, start: int, end: int) -> Pair:
        first, after = np.searchsorted(self._tokens, (index(start), index(end))).tolist()
        if first >= after or start < 0 or end > len(self._doc):
            raise ConstraintError(f"The subtree {start}:{end} is empty or outside the text.")
        return first, after - 1

    def _name(self, word: int) -> str:
        return f"{self._doc[self._tokens[word]].text!r} (token {self._tokens[word]})"

    def joined(self) -> Bools:
        """Return the words that cannot start a sentence, since a constraint reaches across."""
        pairs = [*self._arcs, *self._subtrees]
        for pair in pairs:
            if (self._preset[min(pair) + 1 : max(pair) + 1] == STARTS_SENTENCE).any():
                raise ConstraintError(
                    f"A constraint joins {self._name(pair[0])} and {self._name(pair[1])}, "
                    "which are set to be in different sentences."
                )
        ends, other_ends = np.array(pairs, np.int64).reshape(-1, 2).T
        return spanned(ends, other_ends, len(self._tokens))

    def within(self, start: int, end: int) -> Constraints | None:
        """Return the constraints inside the sentence of words `start:end`, by its nodes."""

        def nodes(pairs: list[Pair], loop_is_root: bool) -> list[Pair]:
            return [
                (0 if loop_is_root and a == b else a - start + 1, b - start + 1)
                for a, b in pairs
                if start <= a < end and start <= b < end
            ]

        arcs, forbidden = nodes(self._arcs, True), nodes(self._forbidden, True)
        subtrees = nodes(self._subtrees, False)
        if arcs or forbidden or subtrees:
            return Constraints(arcs=arcs, forbidden=forbidden, subtrees=subtrees)
        return None

    def fixed_labels(self, label_id: Callable[[str], int]) -> Ints:
        """Return each word's given label, or -1."""
        fixed = np.full(len(self._tokens), -1)
        fixed[list(self._labels)] = [label_id(label or "") for label in self._labels.values()]
        return fixed

    def relabel(self, parse: DocParse) -> None:
        """Write the given labels into a parse, also those that the parser does not know."""
        for word, label in self._labels.items():
            arc = parse.arcs[self._tokens[word]]
            if not label or (label in ("root", "ROOT") and arc[0]):
                raise ConstraintError(f"{self._name(word)} cannot have the label {label!r}.")
            if arc[0]:  # spaCy needs every root to be labelled ROOT.
                arc[1] = self._doc.vocab.strings.add(label)

    def namer(self, start: int) -> Callable[[int], str]:
        """Return a function that names the nodes of the sentence at word `start`, for messages."""
        return lambda node: self._name(start + node - 1) if node else "the root"
