from graphlib import CycleError, TopologicalSorter

import numpy as np
import pytest

from spacy_mst.decode import chu_liu_edmonds
from spacy_mst.decode._extra_parents import add_parents


def is_acyclic(arcs):
    sorter = TopologicalSorter()
    for head, dep in arcs:
        sorter.add(dep, head)
    try:
        sorter.prepare()
    except CycleError:
        return False
    return True


@pytest.mark.parametrize("seed", range(20))
def test_the_best_arc_that_keeps_the_graph_acyclic_is_added_until_none_gains(seed):
    rng = np.random.default_rng(seed)
    bounds = np.cumsum([0, *rng.integers(1, 9, 3)], dtype=np.int32)
    heads, extras = [], []
    for root, size in zip(bounds, np.diff(bounds), strict=False):
        heads += [-1, *(chu_liu_edmonds(rng.normal(size=(size, size)))[1:] + root)]
        extras += map(tuple, rng.integers(root, root + size, (4 * size, 2)).tolist())
    gain = rng.normal(size=len(extras))
    extra_head, extra_dep = np.array(extras, np.int32).T.copy()
    taken = add_parents(bounds, np.array(heads, np.int32), extra_head, extra_dep, gain)

    graph, expected = {(head, dep) for dep, head in enumerate(heads) if head >= 0}, []
    while gaining := [
        i
        for i, arc in enumerate(extras)
        if gain[i] > 0 and arc not in graph and is_acyclic({*graph, arc})
    ]:
        expected.append(max(gaining, key=gain.__getitem__))
        graph.add(extras[expected[-1]])
    assert np.flatnonzero(taken).tolist() == sorted(expected)
    assert {dep for _, dep in graph} == set(range(len(heads))) - set(bounds.tolist())
