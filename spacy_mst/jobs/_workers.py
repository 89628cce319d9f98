"""Pools of worker processes."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from importlib.util import find_spec
from typing import Any, TypeVar

from spacy_mst.corpus.files._errors import InputError

Result = TypeVar("Result")

# Windows cannot wait for more processes at once.
_MAX_WINDOWS_WORKERS = 61


def allowed_workers(wanted: int) -> int:
    """Return how many of the wanted processes one pool can have on this system."""
    return min(wanted, _MAX_WINDOWS_WORKERS) if sys.platform == "win32" else wanted


def start_processes(count: int) -> Executor:
    """Return a pool of processes, which end when this one does."""
    # A fork spares each worker its imports, but can deadlock in a process that has threads.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    return ProcessPoolExecutor(count, context, _start_worker, (count,))


def run_resumable(
    work: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], workers: int
) -> Iterator[Result]:
    """Call `work` with each task's arguments, here or in other processes. Yield as each ends.

    Each task must save what it has made, so that a rerun can leave it out.
    """
    if workers == 1 or not tasks:
        yield from (work(*task) for task in tasks)
        return
    executor = start_processes(min(allowed_workers(workers), len(tasks)))
    try:
        futures = [executor.submit(work, *task) for task in tasks]
        yield from (future.result() for future in as_completed(futures))
    except BrokenProcessPool:
        raise InputError(
            "A worker died, perhaps for lack of memory. The finished work is kept, so run the "
            "command again with fewer --workers."
        ) from None
    finally:
        executor.shutdown(cancel_futures=True)


def _start_worker(count: int) -> None:
    # Ctrl-C must end a worker, which would otherwise go on to its next task.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # Each worker's torch would start a thread on every core.
    if count > 1 and find_spec("torch"):
        import torch

        torch.set_num_threads(1)


def _end_with_parent() -> None:
    """Wait until this process's parent has ended, however it was killed, and then end it too."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
