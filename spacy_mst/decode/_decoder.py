"""One front for all decoders, as the parser and its learners use them."""

from dataclasses import dataclass

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst.decode._chu_liu_edmonds import best_spanning
from spacy_mst.decode._eisner import best_projective
from spacy_mst.decode._hill_climb import climb
from spacy_mst.decode._parts import Parts, sentence_parts

__all__ = ["NAMES", "STARTS", "Decoder", "sentence_parts"]

STARTS = ("eisner", "chu_liu_edmonds")
NAMES = (*STARTS, "hill_climb", "dual", "ilp")


@dataclass(frozen=True)
class Decoder:
    """A decoding algorithm with its settings. Only the kernels that it calls are compiled."""

    name: str
    start: str = "eisner"  # the tree that the climber starts from
    max_steps: int = 1000  # changes of head for each sentence
    time_limit: float = 10.0  # seconds in the ILP solver for each sentence
    single_root: bool = True

    def __post_init__(self) -> None:
        if self.name not in NAMES:
            raise ValueError(f"Unknown decoder {self.name!r}. Choose from {', '.join(NAMES)}.")
        if self.start not in STARTS:
            raise ValueError(f"Unknown start {self.start!r}. Choose from {', '.join(STARTS)}.")

    def __call__(self, parts: Parts) -> Ints:
        """Return `chosen` for a batch. It is all -1 in a sentence for which no tree is found."""
        if self.name == "eisner":
            return best_projective(parts, self.single_root)
        if self.name == "chu_liu_edmonds":
            return best_spanning(parts, self.single_root)
        return self._climb(parts)

    def _climb(self, parts: Parts) -> Ints:
        if self.start == "eisner":
            chosen = best_projective(parts, self.single_root)
            if np.count_nonzero(chosen < 0) >= len(parts.bounds):  # More than the roots.
                chosen = np.where(chosen < 0, best_spanning(parts, self.single_root), chosen)
        else:
            chosen = best_spanning(parts, self.single_root)
        climb(parts, chosen, self.single_root, self.max_steps)
        return chosen
