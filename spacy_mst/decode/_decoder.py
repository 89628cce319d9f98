"""One front for all decoders, as the parser and its learners use them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from spacy_mst._arrays import Bools, Ints
from spacy_mst.decode._lawler import ranked_by_decoder
from spacy_mst.decode._parts import (
    ARCS_ONLY,
    Parts,
    check_scores,
    has_tree,
    no_trees,
    sentence_parts,
)
from spacy_mst.decode._tree_scores import tree_scores
from spacy_mst.decode.constraints._constraints import (
    Constraint,
    Constraints,
    NameNode,
    allowed_arcs,
    conflict,
    list_constraints,
)
from spacy_mst.decode.constraints._penalty import Penalty, minimal_conflict
from spacy_mst.decode.crossing._one_endpoint import best_one_endpoint
from spacy_mst.decode.higher_order._dual import MAX_ITERATIONS, best_by_dual
from spacy_mst.decode.higher_order._hill_climb import MAX_STEPS, best_by_climbing
from spacy_mst.decode.higher_order._ilp import solve_labelled
from spacy_mst.decode.projective._cube_pruning import BEAM, best_by_cube_pruning
from spacy_mst.decode.projective._eisner import best_projective
from spacy_mst.decode.projective._k_best import ranked_projective
from spacy_mst.decode.spanning._camerini import ranked_spanning
from spacy_mst.decode.spanning._chu_liu_edmonds import best_spanning

START_DECODERS = ("eisner", "chu_liu_edmonds")
_CLIMBERS = ("hill_climb", "dual", "ilp")
DECODERS = (*START_DECODERS, *_CLIMBERS, "cube_pruning", "one_endpoint_crossing")
ARC_DECODERS = ("chu_liu_edmonds", "one_endpoint_crossing")
TIME_LIMIT = 10.0
_CLASSES = {"eisner": "projective tree", "one_endpoint_crossing": "1-endpoint-crossing tree"}


@dataclass(frozen=True)
class Decoder:
    """A decoding algorithm with its settings. Only the kernels that it calls are compiled."""

    name: str
    start: str = "eisner"  # the tree that the climber starts from
    max_steps: int = MAX_STEPS  # changes of head for each sentence
    time_limit: float = TIME_LIMIT  # seconds in the ILP solver for each sentence
    single_root: bool = True
    max_iterations: int = MAX_ITERATIONS  # of dual decomposition for each sentence
    beam: int = BEAM  # of cube pruning
    max_words: int | None = None  # in the 1-endpoint-crossing chart

    def __post_init__(self) -> None:
        if self.name not in DECODERS:
            raise ValueError(f"Unknown decoder {self.name!r}. Choose from {', '.join(DECODERS)}.")
        if self.start not in START_DECODERS:
            raise ValueError(
                f"Unknown start {self.start!r}. Choose from {', '.join(START_DECODERS)}."
            )
        for limit in ("max_steps", "time_limit", "max_iterations"):
            if not getattr(self, limit) >= 0:
                raise ValueError(f"`{limit}` must be 0 or more, not {getattr(self, limit)!r}.")

    @property
    def first_order(self) -> "Decoder":
        """The decoder that searches the same trees exactly, under arc scores alone."""
        name = "eisner" if self.name == "cube_pruning" else self.name
        return replace(self, name="chu_liu_edmonds" if name in _CLIMBERS else name)

    @property
    def projective(self) -> bool:
        return self.first_order.name == "eisner"

    @property
    def compares_only_trees(self) -> bool:
        """Whether adding one amount to every tree's score leaves the result the same.

        That does not hold for a beam or a relaxation, which also rank things that are not trees.
        """
        return self.name in (*START_DECODERS, "hill_climb")

    @property
    def tree_class(self) -> str:
        return _CLASSES.get(self.first_order.name, "tree")

    def __call__(self, parts: Parts) -> Ints:
        """Return `chosen` for a batch. It is all -1 in a sentence for which no tree is found."""
        return self.solve(parts)[0]

    def solve(self, parts: Parts) -> tuple[Ints, Bools]:
        """Return `chosen`, and for each sentence whether this decoder proved its tree the best."""
        check_scores(parts)
        if self.name == "dual":
            projective_start = self.start == "eisner"
            return best_by_dual(
                parts, self.single_root, projective_start, self.max_steps, self.max_iterations
            )
        if self.name == "ilp":
            return self._solve_programs(parts)
        if self.name == "one_endpoint_crossing":
            return best_one_endpoint(parts, self.single_root, self.max_words)
        if self.name == "eisner":
            chosen = best_projective(parts, self.single_root)
        elif self.name == "cube_pruning":
            chosen = best_by_cube_pruning(parts, self.single_root, self.beam)
        elif self.name == "chu_liu_edmonds":
            chosen = best_spanning(parts, self.single_root)
        else:
            chosen = best_by_climbing(
                parts, self.single_root, self.start == "eisner", self.max_steps
            )
        exact = self.name == "eisner" or (
            self.name == "chu_liu_edmonds" and parts.order == ARCS_ONLY
        )
        return chosen, np.full(len(parts.bounds) - 1, exact)

    def _solve_programs(self, parts: Parts) -> tuple[Ints, Bools]:
        """Solve each sentence with the ILP, and return what `solve` does."""
        chosen, optimal = no_trees(parts), np.zeros(len(parts.bounds) - 1, bool)
        for sentence, root in enumerate(parts.bounds[:-1]):
            alone = sentence_parts(parts, sentence)
            one_label = np.zeros((len(alone.arc), 1))
            answer = solve_labelled(
                alone, one_label, (), self.single_root, self.time_limit, self.start == "eisner"
            )
            optimal[sentence] = answer.optimal
            if has_tree(answer.chosen):
                chosen[root + 1 : root + len(answer.chosen)] = answer.chosen[1:] + parts.into[root]
        return chosen, optimal

    def constrained(
        self, parts: Parts, constraints: Constraints, name_node: NameNode = str
    ) -> Ints:
        """Return `chosen` for one sentence, or raise a ConstraintError if no tree obeys.

        It is all -1 if there is no tree even without the constraints.
        """
        return self.solve_constrained(parts, constraints, name_node)[0]

    def solve_constrained(
        self, parts: Parts, constraints: Constraints, name_node: NameNode = str
    ) -> tuple[Ints, bool]:
        """Return what `constrained` does, and whether the tree is proved the best that obeys."""
        listed = self._checked(parts, constraints, name_node)
        chosen, optimal = self._obey(Penalty(parts, listed), parts)
        if not has_tree(chosen):
            self._blame(parts, listed, name_node)
        return chosen, optimal

    def k_best(
        self,
        parts: Parts,
        k: int,
        constraints: Constraints | None = None,
        name_node: NameNode = str,
    ) -> list[tuple[float, Ints]]:
        """Return up to k distinct trees of one sentence with their scores, best first.

        The list is exact if the decoder is, and otherwise holds the decoder's own tree.
        """
        check_scores(parts)
        if constraints is None:
            trees = list(islice(self._ranked(parts), k))
        else:
            listed = self._checked(parts, constraints, name_node)
            trees = self._k_best_obedient(Penalty(parts, listed), parts, k)
            if k and not trees:
                self._blame(parts, listed, name_node)
        scored = [(float(tree_scores(parts, chosen)[0]), chosen) for chosen in trees]
        return sorted(scored, key=lambda pair: -pair[0])

    def _ranked(self, parts: Parts) -> Iterator[Ints]:
        """Yield one sentence's trees, best first, by the quickest method that suits the decoder."""
        name = self.first_order.name if parts.order == ARCS_ONLY else self.name
        if name == "eisner":
            return ranked_projective(parts, self.single_root)
        if name == "chu_liu_edmonds":
            return ranked_spanning(parts, self.single_root)
        return ranked_by_decoder(parts, self)

    def _k_best_obedient(self, penalty: Penalty, parts: Parts, k: int) -> list[Ints]:
        """Return up to k trees that obey the penalty's constraints."""
        if self.name not in START_DECODERS and parts.order != ARCS_ONLY:
            ranked = ranked_by_decoder(parts, lambda cell: self._obey(penalty, cell)[0])
            return list(islice(ranked, k))
        for attempt in penalty.attempts(parts):
            trees = list(islice(self._ranked(attempt), k))
            obedient = [chosen for chosen in trees if penalty.obeyed_by(chosen)]
            if len(obedient) == len(trees):
                break
        return obedient

    def _obey(self, penalty: Penalty, parts: Parts) -> tuple[Ints, bool]:
        """Decode under growing penalties until the tree obeys. Also return if it is optimal."""
        # A climb from the best spanning tree starts obedient, and the penalty keeps it so.
        can_restart = self.name in _CLIMBERS and self.start == "eisner"
        for attempt in penalty.attempts(parts):
            for decoder in [self, replace(self, start="chu_liu_edmonds")][: 1 + can_restart]:
                chosen, optimal = decoder.solve(attempt)
                if penalty.obeyed_by(chosen):
                    return chosen, bool(optimal[0])
                if optimal[0] or not has_tree(chosen):
                    break
        return no_trees(parts), False

    def _checked(
        self, parts: Parts, constraints: Constraints, name_node: NameNode
    ) -> list[Constraint]:
        n_words = len(parts.into) - 2
        allowed_arcs(constraints, n_words, single_root=self.single_root, name_node=name_node)
        return list_constraints(constraints)

    def _blame(self, parts: Parts, listed: list[Constraint], name_node: NameNode) -> None:
        """Raise an error naming the constraints that leave no tree, unless the scores alone do."""
        judge = self.first_order

        def can_obey(some: list[Constraint]) -> bool:
            return has_tree(judge._obey(Penalty(parts, some), parts)[0])

        if at_fault := minimal_conflict(listed, can_obey):
            reason = f"No {self.tree_class} obeys"
            if self.name == "one_endpoint_crossing" and not self._fits_chart(parts):
                reason = (
                    f"Beyond {self.max_words} words a projective tree is needed, and none obeys"
                )
            raise conflict(reason, at_fault, name_node)

    def _fits_chart(self, parts: Parts) -> bool:
        return self.max_words is None or len(parts.into) - 2 <= self.max_words
