"""The best projective tree, exactly, for every order."""

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst._jit import kernel
from spacy_mst.decode._chart import Chart, fill_chart, measure_chart
from spacy_mst.decode._derivation import COMPLETE, push_item, score_options, take_option
from spacy_mst.decode._parts import Parts, most_nodes


@kernel
def best_projective(parts: Parts, single_root: bool) -> Ints:
    """Return `chosen`, which is all -1 in a sentence that has no projective tree."""
    longest = most_nodes(parts.bounds)
    most_complete = most_incomplete = 0
    for sentence in range(len(parts.bounds) - 1):
        sizes = measure_chart(parts, parts.bounds[sentence], parts.bounds[sentence + 1])
        most_complete, most_incomplete = (
            max(most_complete, sizes[1]),
            max(most_incomplete, sizes[2]),
        )
    complete, sibling_span = np.empty(most_complete), np.empty(longest * longest)
    incomplete, stopped = np.empty(most_incomplete), np.empty(most_incomplete)
    reach, stack = np.empty(2 * longest, np.int32), np.empty(6 * longest, np.int32)
    scores = np.empty(longest)
    chosen = np.empty(len(parts.into) - 1, np.int32)
    for node in range(len(chosen)):
        chosen[node] = -1
    for sentence in range(len(parts.bounds) - 1):
        root, end = np.int64(parts.bounds[sentence]), np.int64(parts.bounds[sentence + 1])
        width, n_complete, _ = measure_chart(
            parts, parts.bounds[sentence], parts.bounds[sentence + 1]
        )
        chart = Chart(root, end, width, complete, incomplete, stopped, sibling_span, reach)
        if end == root + 1 or not fill_chart(parts, chart, n_complete, single_root):
            continue
        size = push_item(stack, 0, COMPLETE, root, end)
        while size:
            size -= 3
            item = np.int64(stack[size]), np.int64(stack[size + 1]), np.int64(stack[size + 2])
            best = 0
            for option in range(score_options(parts, chart, chosen, item, single_root, scores)):
                if scores[option] > scores[best]:
                    best = option
            size = take_option(parts, chosen, item, best, stack, size)
    return chosen
