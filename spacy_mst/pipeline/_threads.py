"""Spreading a stream of work over threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Item = TypeVar("Item")
# Enough to keep a worker busy while the calling thread does an item of its own.
_BACKLOG = 3


def map_in_order(
    work: Callable[[Item], Any], items: Iterable[Item], threads: int
) -> Iterator[tuple[Item, Future]]:
    """Yield each item with the future of its work.

    The calling thread is one of the `threads`. It runs the rest of the pipeline, and takes an item
    itself only when the others have enough. With more threads than cores, whichever holds the
    GIL would be put aside, and all would wait.
    """
    pending: deque[tuple[Item, Future]] = deque()
    with ThreadPoolExecutor(threads - 1) as pool:
        for item in items:
            if sum(not future.done() for _, future in pending) < _BACKLOG * (threads - 1):
                pending.append((item, pool.submit(work, item)))
            else:
                pending.append((item, _do_now(work, item)))
            while pending and (pending[0][1].done() or len(pending) > 4 * threads):
                yield pending.popleft()
        if pending and pending[-1][1].cancel():
            item = pending.pop()[0]
            pending.append((item, _do_now(work, item)))
        yield from pending


def _do_now(work: Callable[[Item], Any], item: Item) -> Future:
    future: Future = Future()
    try:
        future.set_result(work(item))
    except Exception as error:
        future.set_exception(error)
    return future
