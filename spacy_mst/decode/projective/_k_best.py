"""The k best projective trees, exactly, for every order: one chart, and O(n^2) more for each tree.

Every tree but the best is an earlier one up to some decision, takes the runner-up there, and the
best options from there on. The chart says what that loses before the tree is built.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import Parts, has_tree, no_trees
from spacy_mst.decode.projective._chart import Chart, make_chart
from spacy_mst.decode.projective._derivation import Derivation, derive, make_derivation
from spacy_mst.decode.projective._eisner import decode_with_chart


def ranked_projective(parts: Parts, single_root: bool) -> Iterator[Ints]:
    """Yield the trees of one sentence, best first."""
    chosen, chart = no_trees(parts), make_chart(parts)
    derivation = make_derivation(chart.end)
    decode_with_chart(parts, single_root, chart, derivation, chosen)
    if not has_tree(chosen):
        return
    queue: list[tuple[float, int, int, float, Ints, Ints, Floats]] = []
    ticket = count()

    def offer(lost: float, options: Ints, runners_up: Ints, losses: Floats) -> None:
        """Queue the best way to depart from a tree that has not been tried."""
        turn = int(losses.argmin())
        if (total := lost + float(losses[turn])) < np.inf:
            entry = total, next(ticket), turn, lost, options, runners_up, losses
            heapq.heappush(queue, entry)
            losses[turn] = np.inf

    turn, lost = 0, 0.0
    while True:
        n_turns = _follow(parts, single_root, chart, derivation, turn + 1, chosen)
        yield chosen.copy()
        losses = derivation.loss.copy()
        losses[:turn] = losses[n_turns:] = np.inf  # Earlier departures belong to earlier trees.
        offer(lost, derivation.option.copy(), derivation.next_option.copy(), losses)
        if not queue:
            return
        lost, _, turn, parent_lost, options, runners_up, losses = heapq.heappop(queue)
        offer(parent_lost, options, runners_up, losses)
        derivation.option[:turn], derivation.option[turn] = options[:turn], runners_up[turn]


@kernel
def _follow(
    parts: Parts,
    single_root: bool,
    chart: Chart,
    derivation: Derivation,
    n_given: int,
    chosen: Ints,
) -> int:
    """Run `derive` from Python."""
    return derive(bare(parts), bare(chart), single_root, bare(derivation), n_given, bare(chosen))
