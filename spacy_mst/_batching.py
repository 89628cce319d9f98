"""Cutting a stream into batches by their total size, and looking ahead in it."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import TypeVar

Item = TypeVar("Item")


def batch_by_size(
    items: Iterable[Item],
    size: int,
    measure: Callable[[Item], int],
    *,
    max_items: float = math.inf,
    first_size: float = math.inf,
) -> Iterator[list[Item]]:
    """Yield batches of items, each ending with the item that brings its total to `size`.

    With a smaller `first_size`, batches start at that and grow to a fifth of all that came before.
    So the last batch is a small share of the stream, however short the stream is.
    """
    batch, total, before = [], 0, 0
    limit = min(size, first_size)
    for item in items:
        batch.append(item)
        total += measure(item)
        if total >= limit or len(batch) >= max_items:
            yield batch
            before += total
            batch, total, limit = [], 0, min(size, max(first_size, before // 5))
    if batch:
        yield batch


def look_ahead(
    items: Iterable[Item], max_items: int, size: int, measure: Callable[[Item], int]
) -> tuple[list[Item], Iterator[Item]]:
    """Return the first items, up to a number or a total size, and a stream that has all of them."""
    remaining = iter(items)
    start = next(batch_by_size(remaining, size, measure, max_items=max_items), [])
    return start, chain(start, remaining)
