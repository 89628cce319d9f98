"""Checks on the arrays that callers hand to the public decoders."""

import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spacy_mst._arrays import Array
from spacy_mst.decode._parts import MAX_SCORE

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_budget() -> int:
    """Return the bytes that one call may use: half of what the machine or container has."""
    try:
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf.
        total = 8 * 2**30
    for path in _CONTAINER_LIMITS:
        try:
            total = min(total, int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    return total // 2


def check_memory(
    n_nodes: int, n_bytes: int, advice: str = "Split the sentence, or use parts of a lower order."
) -> None:
    """Raise a ValueError if a sentence needs more bytes than one call may use."""
    if n_bytes > memory_budget():
        raise ValueError(
            f"A sentence of {n_nodes - 1:,} words needs about {n_bytes / 2**30:,.1f} GB of memory "
            f"here, and the limit is {memory_budget() / 2**30:.1f} GB. {advice}"
        )


def check_count(name: str, count: Any, minimum: int) -> int:
    if not isinstance(count, int | np.integer) or count < minimum:
        raise ValueError(f"`{name}` must be a whole number from {minimum} up, not {count!r}.")
    return int(count)


def count_nodes(arc: Any) -> int:
    """Return the size of `arc` without converting it, so that a huge input can be refused first."""
    try:
        n_nodes = len(arc)
    except TypeError:
        n_nodes = 0
    if not n_nodes:
        raise ValueError(
            "`arc` must be an (n + 1) x (n + 1) array for n words, with the root at 0."
        )
    return n_nodes


def as_array(name: str, scores: ArrayLike) -> Array:
    try:
        array = np.asarray(scores)
    except ValueError:
        raise ValueError(f"`{name}` must be an array, but its rows differ in length.") from None
    if array.dtype.kind not in "fiub":
        raise ValueError(f"`{name}` must hold real numbers, not {array.dtype}.")
    return array


def as_scores(name: str, scores: ArrayLike, n_nodes: int, axes: str) -> Array:
    """Check an array with the given axes, such as "head, dep". An ndarray is not copied."""
    array = as_array(name, scores)
    wanted = (n_nodes,) * (axes.count(",") + 1)
    if axes.endswith("label"):
        wanted = (*wanted[:-1], max(array.shape[-1], 1) if array.ndim else 1)
        check_memory(n_nodes, 40 * array.size)
    if array.shape != wanted:
        raise ValueError(
            f"`{name}[{axes}]` must have shape {wanted}, for the root and {n_nodes - 1} words, "
            f"but has shape {array.shape}."
        )
    if not float(array.max()) <= MAX_SCORE:
        place = [int(index) for index in np.unravel_index(array.argmax(), array.shape)]
        raise ValueError(
            f"`{name}{place}` is {array[tuple(place)]}. A score must be a number up to "
            f"{MAX_SCORE:g}, or -inf to forbid a part."
        )
    return array
