"""The best projective tree, exactly, for every order."""

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._jit import kernel
from spacy_mst.decode._chart import Chart, fill_chart, make_chart, place_chart
from spacy_mst.decode._derivation import COMPLETE, push_item, score_options, take_option
from spacy_mst.decode._lean import bare
from spacy_mst.decode._parts import Parts, no_trees


def best_projective(parts: Parts, single_root: bool) -> Ints:
    """Return `chosen`, which is all -1 in a sentence that has no projective tree."""
    chosen, chart = no_trees(parts), make_chart(parts)
    stack, scores = np.empty(6 * chart.end, np.int64), np.empty(chart.end)
    _decode(parts, single_root, chart, stack, scores, chosen)
    return chosen


@kernel
def _decode(
    batch: Parts, single_root: bool, space: Chart, stack: Ints, scores: Floats, chosen: Ints
) -> None:
    parts = bare(batch)
    for sentence in range(len(batch.bounds) - 1):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        chart = place_chart(parts, bare(space), root, end)
        if end == root + 1 or not fill_chart(parts, chart, single_root):
            continue
        size = push_item(bare(stack), 0, COMPLETE, root, end)
        while size:
            size -= 3
            item = stack[size], stack[size + 1], stack[size + 2]
            n_options = score_options(parts, chart, bare(chosen), item, single_root, bare(scores))
            best = 0
            for option in range(1, n_options):
                if scores[option] > scores[best]:
                    best = option
            size = take_option(parts, bare(chosen), item, best, bare(stack), size)
