"""Giving words more than one parent (McDonald and Pereira 2006, section 3)."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import max_nodes


class Graph(NamedTuple):
    """A tree and its extra arcs. The tree's arcs come first, numbered by their dependents."""

    head: Ints  # of each arc
    latest: Ints  # the last arc added into each node
    earlier: Ints  # the arc into the same node that was added before each arc, or -1
    seen_by: Ints  # the arc whose search last reached each node
    stack: Ints


def add_parents(
    bounds: Ints, heads: Ints, extra_head: Ints, extra_dep: Ints, gain: Floats
) -> Bools:
    """Take extra arcs by falling gain while the graph stays acyclic, and return which are taken.

    `heads` has the head node of each node, and -1 at the roots. No arc is taken twice.
    """
    n_nodes, gaining = len(heads), np.flatnonzero(gain > 0)
    graph = Graph(
        head=np.concatenate((heads, extra_head), dtype=np.int32),
        latest=np.arange(n_nodes, dtype=np.int32),
        earlier=np.full(n_nodes + len(gain), -1, np.int32),
        seen_by=np.full(n_nodes, -1, np.int32),
        stack=np.empty(max_nodes(bounds), np.int32),
    )
    taken = np.zeros(len(gain), bool)
    # Arcs are only added, so one that would close a cycle always will, and one pass is enough.
    _add_in_turn(graph, extra_dep, gaining[np.argsort(-gain[gaining], kind="stable")], taken)
    return taken


@kernel
def _add_in_turn(space: Graph, extra_dep: Ints, turns: Ints, taken: Bools) -> None:
    """Take each of the arcs in `turns`, unless it repeats an arc or closes a cycle."""
    graph = bare(space)
    for extra in turns:
        arc, dep = len(space.latest) + extra, extra_dep[extra]
        twin = graph.latest[dep]
        while twin >= 0 and graph.head[twin] != graph.head[arc]:
            twin = graph.earlier[twin]
        if twin < 0 and not _closes_cycle(graph, arc, dep):
            graph.earlier[arc], graph.latest[dep] = graph.latest[dep], arc
            taken[extra] = True


@inline
def _closes_cycle(graph: Graph, arc: int, dep: int) -> bool:
    """Search upwards from the arc's head for its dependent."""
    graph.stack[0], size = graph.head[arc], 1
    while size:
        size -= 1
        node = graph.stack[size]
        if node == dep:
            return True
        arc_in = graph.latest[node]
        while arc_in >= 0:
            parent = graph.head[arc_in]
            if parent >= 0 and graph.seen_by[parent] != arc:
                graph.seen_by[parent], graph.stack[size] = arc, parent
                size += 1
            arc_in = graph.earlier[arc_in]
    return False
