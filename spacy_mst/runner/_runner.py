"""Running tasks on workers, and keeping their results so that a stopped job can go on.

A finished task is a file that is named by the hash of all that decides its result.
"""

import marshal
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout
from spacy.util import logger

from spacy_mst._atomic import open_atomic, remove_partial_files
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst._progress import TimeLeft
from spacy_mst.pipeline.base._threads import do_now
from spacy_mst.runner._workers import Cluster, Processes, failed_future

_SECONDS_BETWEEN_CHECKS = 2
# Every Python that we support reads this one, so a cluster may have another than its client.
_MARSHAL_VERSION = 4


class Task(NamedTuple):
    """A piece of a job, which any worker can do by itself."""

    name: str  # for messages
    work: Callable[[], bytes]  # It gives a zlib stream, whose checksum shows any damage later.
    file: Path | None = None  # where the result is kept, if anywhere
    size: float = 1  # for showing progress
    subject: Any = None  # what the caller needs beside the result; no worker sees it

    def kept_result(self) -> bytes | None:
        """Return the result of an earlier run, if it is there and whole."""
        with suppress(OSError, zlib.error):
            if self.file:
                zlib.decompress(result := self.file.read_bytes())
                return result
        return None


class DeadWorkerError(InputError):
    """A task kills the worker that runs it."""


def pack_result(result: Any) -> bytes:
    """Return values of Python's built-in types as a task's result.

    Compressing them would take longer than writing. srsly's MessagePack would search all installed
    packages for plugins in each call.
    """
    return zlib.compress(marshal.dumps(result, _MARSHAL_VERSION), 0)


def unpack_result(result: bytes) -> Any:
    return marshal.loads(zlib.decompress(result))


@dataclass(eq=False)
class _Started:
    task: Task
    future: Future
    is_settled: bool = False  # whether its future is final, and its result is kept


class Runner:
    """Runs tasks in this process, in several others, or on a Dask cluster."""

    def __init__(self, workers: int = 1, scheduler: str | None = None) -> None:
        self._pool: Processes | Cluster | None = None
        if scheduler is not None or workers > 1:
            self._pool = Processes(workers) if scheduler is None else Cluster(scheduler)
        self._started: list[_Started] = []
        self.is_resuming = True  # until a task has no kept result

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        for each in self._started:
            each.future.cancel()
        if self._pool:
            self._pool.close()

    def run(self, tasks: Iterable[Task], *, in_order: bool) -> Iterator[tuple[Task, Future]]:
        """Yield each task with its finished future: in their order, or else as each one ends.

        Only a few tasks are taken ahead, so memory does not follow their number.
        """
        remaining, ahead = iter(tasks), 2 * self._pool.count if self._pool else 0
        while True:
            try:
                task = next(remaining, None)
            except InputError:
                # All that comes before bad input is kept, as it would be with one worker.
                yield from self._finish(0, in_order)
                raise
            if task is None:
                break
            self._started.append(self._start(task))
            yield from self._finish(ahead, in_order)
        yield from self._finish(0, in_order)

    def _start(self, task: Task) -> _Started:
        if (kept := task.kept_result()) is not None:
            return _Started(task, do_now(lambda: kept), is_settled=True)
        self.is_resuming = False
        return _Started(task, self._pool.submit(task.work) if self._pool else do_now(task.work))

    def _finish(self, n_left: int, in_order: bool) -> Iterator[tuple[Task, Future]]:
        """Yield the tasks that have ended, and wait for more until at most `n_left` remain."""
        while True:
            for each in self._started:
                if not each.is_settled and each.future.done():
                    self._settle(each)
            select: Any = takewhile if in_order else filter
            for each in list(select(lambda each: each.is_settled, self._started)):
                self._started.remove(each)
                yield each.task, each.future
            if len(self._started) <= n_left:
                return
            running = [each.future for each in self._started if not each.is_settled]
            done, _ = wait(running, _SECONDS_BETWEEN_CHECKS, FIRST_COMPLETED)
            if isinstance(self._pool, Cluster):
                self._pool.check(bool(done))

    def _settle(self, started: _Started) -> None:
        """Deal with any death of a task's worker, and keep its result."""
        task, pool = started.task, self._pool
        if isinstance(pool, Cluster) and (death := pool.explain_death(started.future)):
            started.future = _death_of(task, death)
        elif isinstance(pool, Processes) and _is_broken(started.future):
            self._retry_alone(pool)
        _keep(started)

    def _retry_alone(self, pool: Processes) -> None:
        """Run the tasks that a dead process took with it one by one, to find any that killed it."""
        logger.warning("A worker %s. The tasks in hand are tried one by one.", pool.explain_death())
        with closing(Processes(1)) as alone:
            for each in self._started:
                if not each.future.done() or _is_broken(each.future):
                    each.future = alone.submit(each.task.work)
                    if _is_broken(each.future):
                        each.future = _death_of(each.task, alone.explain_death())
                _keep(each)


def _is_broken(future: Future) -> bool:
    return isinstance(future.exception(), BrokenProcessPool)


def _death_of(task: Task, cause: str) -> Future:
    return failed_future(DeadWorkerError.at(task.name, None, f"its worker {cause}"))


def _keep(started: _Started) -> None:
    task, future = started.task, started.future
    if task.file and not started.is_settled and future.exception() is None:
        with report_write_errors(task.file), open_atomic(task.file, syncs=False) as file:
            file.write(future.result())
    started.is_settled = True


def finish_tasks(tasks: Sequence[Task], workers: int, title: str) -> None:
    """Run tasks for the sake of their files, and show the time left."""
    remove_partial_files({task.file for task in tasks if task.file})
    time_left = TimeLeft(title, int(sum(task.size for task in tasks)))
    with closing(time_left), Runner(min(workers, len(tasks))) as runner:
        for task, future in runner.run(tasks, in_order=False):
            future.result()
            time_left.advance(int(task.size))


@contextmanager
def claim(output: Path, *, is_folder: bool) -> Iterator[None]:
    """Keep any other run from writing to an output, or raise an InputError if one is at it."""
    path = output / ".lock" if is_folder else output.with_name(f".{output.name}.lock")
    # The system frees the lock when its process ends, however that happens.
    lock = FileLock(path, timeout=0)
    with report_write_errors(output):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            cause = "another run is writing to it. Wait for that one, or choose another output"
            raise InputError.at(output, None, cause) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows deletes it on release.
            path.unlink()
        lock.release()
