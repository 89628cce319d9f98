"""Spreading a stream of work over threads."""

import os
import sys
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from threading import get_ident
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")

# A worker needs the GIL between every two kernels. While the caller tokenizes, it would wait
# Python's usual 5 ms each time, which is longer than most kernels run.
_SWITCH_SECONDS = 2e-5
_LARGE_BLOCK = 30 << 20

_pools: weakref.WeakValueDictionary[tuple[int, ...], ThreadPoolExecutor]
_pools = weakref.WeakValueDictionary()


@dataclass
class _Pending:
    item: Any
    work: Callable[[], Any]
    future: Future


def run_in_order(
    tasks: Iterable[tuple[Item, Callable[[], Any]]], threads: int
) -> Iterator[tuple[Item, Future]]:
    """Yield each item with the finished future of its work.

    The calling thread is one of the `threads`. It runs the rest of the pipeline, and does some of
    the work only where it would otherwise wait.
    """
    # glibc hands freed arrays back to the system, and each batch faults them in again, unless it
    # has once seen a larger block freed. The block is never touched.
    np.empty(_LARGE_BLOCK, np.uint8)
    if threads == 1:
        yield from ((item, do_now(work)) for item, work in tasks)
        return
    pool = _shared_pool(threads - 1)
    pending: deque[_Pending] = deque()
    try:
        for item, work in tasks:
            pending.append(_Pending(item, work, pool.submit(work)))
            while pending and (pending[0].future.done() or len(pending) > 2 * threads):
                yield _finish_first(pending)
        while pending:
            yield _finish_first(pending)
    finally:
        for task in pending:
            task.future.cancel()
        del pool  # A traceback would keep it alive.


def _finish_first(pending: deque[_Pending]) -> tuple[Any, Future]:
    """Wait for the oldest work and remove it. Meanwhile do any work that no worker has begun."""
    first = pending[0]
    for task in pending:
        if first.future.done():
            break
        if task.future.cancel():
            task.future = do_now(task.work)
    first.future.exception()
    pending.popleft()
    return first.item, first.future


def do_now(work: Callable[[], Any]) -> Future:
    """Do the work on this thread, and return its result or error as a finished future."""
    future: Future = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future


def _shared_pool(workers: int) -> ThreadPoolExecutor:
    """Return the pool that a pipeline's components share. It ends with their last stream."""
    key = os.getpid(), get_ident(), workers
    pool = _pools.get(key)
    if pool is None:
        pool = _pools[key] = ThreadPoolExecutor(workers, "spacy_mst")
        if (usual := sys.getswitchinterval()) > 2 * _SWITCH_SECONDS:
            sys.setswitchinterval(_SWITCH_SECONDS)
            weakref.finalize(pool, sys.setswitchinterval, usual)
    return pool
