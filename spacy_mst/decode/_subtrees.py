"""Numbering a tree so that "is this node under that one?" takes constant time."""

from spacy_mst._arrays import Ints
from spacy_mst._kernels._jit import inline


@inline
def number_subtrees(heads: Ints, n_nodes: int, numbers: Ints) -> None:
    """Give each node's subtree a run of numbers. `numbers` has room for 4 * n_nodes."""
    size, waiting, order = n_nodes, 2 * n_nodes, 3 * n_nodes  # Where each table starts.
    for node in range(n_nodes):
        numbers[size + node], numbers[waiting + node] = 1, 0
    for word in range(1, n_nodes):
        numbers[waiting + heads[word]] += 1
    n_done = 0
    for leaf in range(1, n_nodes):
        node = leaf
        while node > 0 and numbers[waiting + node] == 0:
            head = heads[node]
            numbers[waiting + node] = -1
            numbers[order + n_done] = node
            n_done += 1
            numbers[node] = numbers[size + head]  # For now, counted from its head's number.
            numbers[size + head] += numbers[size + node]
            numbers[waiting + head] -= 1
            node = head
    numbers[0] = 0
    for place in range(n_done - 1, -1, -1):
        node = numbers[order + place]
        numbers[node] += numbers[heads[node]]


@inline
def is_under(numbers: Ints, n_nodes: int, node: int, ancestor: int) -> bool:
    """Tell whether `node` is in the subtree of `ancestor`, which includes `ancestor`."""
    return 0 <= numbers[node] - numbers[ancestor] < numbers[n_nodes + ancestor]
