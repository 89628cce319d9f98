"""Pools of workers: processes on this machine, or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, TypeVar

from spacy_mst._errors import InputError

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
    with open_processes(min(allowed_workers(workers), len(tasks))) as executor:
        futures = [executor.submit(work, *task) for task in tasks]
        yield from (future.result() for future in as_completed(futures))


@contextmanager
def open_processes(count: int) -> Iterator[Executor]:
    """Open a pool of processes for a job that can be resumed. A death raises an InputError."""
    executor = start_processes(count)
    try:
        yield executor
    except BrokenProcessPool:
        raise InputError(
            "A worker died, perhaps for lack of memory. The finished work is kept, so run the "
            "command again with fewer --workers."
        ) from None
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def open_cluster(scheduler: str) -> Iterator[tuple[Executor, int]]:
    """Open a Dask cluster's executor, and count its threads. Losing it raises an InputError."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'spacy-mst[cluster]'") from None
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError.at(scheduler, None, f"cannot reach the scheduler: {error}") from None
    # The client logs a traceback or a line of its own when it cannot reconnect.
    log = logging.getLogger("distributed.client")
    log.addFilter(_is_other_news)
    try:
        yield client.get_executor(pure=False), sum(client.nthreads().values())
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        cause = "the scheduler closed or cancelled the job. Run the command again to finish it"
        raise InputError.at(scheduler, None, cause) from None
    finally:
        client.close()
        log.removeFilter(_is_other_news)


def _is_other_news(record: logging.LogRecord) -> bool:
    return not record.exc_info and "reconnect" not in record.getMessage()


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
