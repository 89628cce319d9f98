"""How far a component's training has come."""

from collections import Counter

from spacy import attrs
from spacy.training import Example

from spacy_mst.doc_io._gold import reference_key

_GOLD = attrs.POS, attrs.TAG, attrs.MORPH, attrs.HEAD, attrs.DEP


class Progress:
    """The epoch of training, which the callback `spacy_mst.progress.v1` sets before each step.

    A loop without that callback tells nothing, so there each Example's visits are counted.
    """

    def __init__(self) -> None:
        self.epoch: int | None = None
        self._visits: Counter[tuple[int, int]] = Counter()

    def visit(self, example: Example) -> int:
        """Note that training has reached an Example, and return the epoch, from 0."""
        if self.epoch is not None:
            return self.epoch
        key = reference_key(example.predicted), reference_key(example.reference, *_GOLD)
        self._visits[key] += 1
        return self._visits[key] - 1
