"""The two kinds of workers: processes on this machine, and a Dask cluster."""

import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from copy import copy
from typing import Any

from spacy_mst._errors import InputError

# Windows cannot wait for more processes at once.
_MAX_WINDOWS_WORKERS = 61
# A cluster may have no workers yet, or gain some.
_MIN_CLUSTER_WORKERS = 8
# Long enough for Dask to restart a worker.
_SECONDS_WITHOUT_WORKERS = 20


class Processes:
    """A pool of processes, which start with its first work and end when this one does."""

    def __init__(self, count: int) -> None:
        self.count = min(count, _MAX_WINDOWS_WORKERS) if sys.platform == "win32" else count
        self._executor: Executor | None = None
        self._processes: list[Any] = []

    def submit(self, work: Callable[[], Any]) -> Future:
        self._executor = self._executor or self._start()
        try:
            return self._executor.submit(work)
        except BrokenProcessPool as error:
            return failed_future(error)

    def _start(self) -> Executor:
        # A fork spares each worker its imports, but can deadlock in a process that has threads.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        usual = multiprocessing.get_context("fork" if can_fork else "spawn")

        def make_process(**arguments: Any) -> Any:
            self._processes.append(usual.Process(**arguments))  # type: ignore[attr-defined]
            return self._processes[-1]

        # The executor does not tell how its processes ended.
        context: Any = copy(usual)
        context.Process, self._processes = make_process, []
        return ProcessPoolExecutor(self.count, context, _start_worker, (self.count,))

    def explain_death(self) -> str:
        """Close a pool that has broken, and say how its worker ended. Later work starts another."""
        self.close()
        # The executor has terminated the other processes.
        codes = (process.exitcode for process in self._processes)
        code = next((own for own in codes if own not in (None, -signal.SIGTERM)), -signal.SIGTERM)
        if code >= 0:
            return f"exited with code {code}, for any reason that it has printed above"
        name = signal.Signals(-code).name
        return f"was killed by {name}" + ", as when memory runs out" * (name == "SIGKILL")

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)
        self._executor = None


class Cluster:
    """The workers of a Dask scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'spacy-mst[cluster]'") from None
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError.at(address, None, f"cannot reach the scheduler: {error}") from None
        # The client logs a traceback or a line of its own when it cannot reconnect.
        logging.getLogger("distributed.client").addFilter(_is_other_news)
        self._address, self._executor = address, self._client.get_executor(pure=False)
        threads = sum(self._client.nthreads().values())
        self.count = max(threads, _MIN_CLUSTER_WORKERS)
        self._last_with_workers = time.monotonic() if threads else math.inf

    def submit(self, work: Callable[[], Any]) -> Future:
        with self._reporting_loss():
            return self._executor.submit(work)

    def check(self, has_progress: bool) -> None:
        """Raise an InputError if all workers are gone. Those that have yet to come are awaited."""
        with self._reporting_loss():
            if has_progress or self._client.nthreads():
                self._last_with_workers = time.monotonic()
        if time.monotonic() - self._last_with_workers > _SECONDS_WITHOUT_WORKERS:
            cause = "all of its workers have died or left. Start some, and run the command again"
            raise InputError.at(self._address, None, cause)

    def explain_death(self, future: Future) -> str | None:
        """Say so if workers died on a finished task. Raise an InputError if the cluster is lost."""
        from distributed import KilledWorker

        with self._reporting_loss():
            error = future.exception()
            if error and self._client.status != "running":
                raise error
        if not isinstance(error, KilledWorker):
            return None
        return f"died each time, last at {error.last_worker.address}, whose log has the cause"

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            is_lost = self._client.status != "running"
            if not is_lost and not isinstance(error, CancelledError | OSError):
                raise
            cause = "the scheduler closed or cancelled the job. Run the command again to finish it"
            raise InputError.at(self._address, None, cause) from None

    def close(self) -> None:
        self._client.close()
        logging.getLogger("distributed.client").removeFilter(_is_other_news)


def failed_future(error: BaseException) -> Future:
    future: Future = Future()
    future.set_exception(error)
    return future


def _start_worker(count: int) -> None:
    # Ctrl-C must end a worker, which would otherwise go on to its next task.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # Each worker's torch would start a thread on every core.
    if count > 1:
        with suppress(ImportError):  # A mere folder of that name lacks the function too.
            from torch import set_num_threads

            set_num_threads(1)


def _is_other_news(record: logging.LogRecord) -> bool:
    return not record.exc_info and "reconnect" not in record.getMessage()


def _end_with_parent() -> None:
    """Wait until this process's parent has ended, however it was killed, and then end it too."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
