"""`spacy mst parse` on a folder: one output for each input, here or on a cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from spacy_mst._atomic import remove_partial_files
from spacy_mst._errors import InputError
from spacy_mst.formats._ids import LONE_FILE, Document, find_documents
from spacy_mst.formats._input import CONLLU_SUFFIXES, format_suffix
from spacy_mst.formats._lines import STANDARD_STREAM
from spacy_mst.formats._listing import list_files
from spacy_mst.parse._command import Plan, parse_files
from spacy_mst.parse._job import Job, Output, ParseOptions, check_job, output_kind
from spacy_mst.runner._provenance import begin_job
from spacy_mst.runner._workers import allowed_workers, open_cluster, start_processes


@dataclass(frozen=True)
class FileTask:
    """One file to parse, and where its output goes."""

    input: Path
    output: Path
    document: Document = LONE_FILE

    def is_finished(self) -> bool:
        # An output appears only once it is complete.
        return self.output.is_file() and self.output.stat().st_mtime >= self.input.stat().st_mtime


def wants_folder(input: Path, output: Path) -> bool:
    """Say whether the output is a folder of files, and not a single stream."""
    if STANDARD_STREAM in (input, output) or not input.is_dir():
        return False
    is_file = (
        output.exists()
        or format_suffix(output) in CONLLU_SUFFIXES
        or output_kind(output) is not Output.CONLLU
    )
    return output.is_dir() or not is_file


def plan_tasks(input: Path, output: Path, options: ParseOptions) -> list[FileTask]:
    """Return a task for each file of the input folder, finished or not."""
    # Workers may have another working directory.
    input, output = input.resolve(), output.resolve()
    if input == output:
        raise InputError.at(output, None, "the output folder cannot be the input folder")
    files = [
        file
        for file in list_files(input)
        if output in input.parents or not file.parent.resolve().is_relative_to(output)
    ]
    tasks: dict[Path, FileTask] = {}
    for file, document in find_documents(input, files, options.format, options.encoding).items():
        name = file.name.removesuffix(".gz")
        name += "" if name.endswith(CONLLU_SUFFIXES) else CONLLU_SUFFIXES[0]
        task = FileTask(file, output / file.relative_to(input).with_name(name), document)
        if (other := tasks.setdefault(task.output, task)) is not task:
            raise InputError.at(file, None, f"its output would replace that of {other.input}")
    return list(tasks.values())


def pending_tasks(job: Job, tasks: Sequence[FileTask], output: Path) -> list[FileTask]:
    """Return the tasks whose output is missing, out of date, or from another model or options."""
    foreign = begin_job(output.resolve(), job.fingerprint)
    return [task for task in tasks if task.output in foreign or not task.is_finished()]


def run_tasks(
    job: Job, tasks: Sequence[FileTask], *, workers: int = 1, scheduler: str | None = None
) -> Iterator[str | None]:
    """Yield for each task, as it ends, what went wrong with it or None."""
    if not tasks:
        return
    try:
        if scheduler is not None:
            with open_cluster(scheduler) as (executor, _):
                yield from _run_on(executor, job, tasks)
        elif workers > 1:
            yield from _run_in_processes(job, tasks, workers)
        else:
            yield from (_outcome(partial(_run_task, job, task), task) for task in tasks)
    finally:
        remove_partial_files({task.output for task in tasks})


def _run_in_processes(job: Job, tasks: Sequence[FileTask], workers: int) -> Iterator[str | None]:
    """Run the tasks in a pool of processes, and yield their outcomes.

    A process that dies takes its pool with it. The files then in hand are each tried alone.
    """
    workers = allowed_workers(workers)
    while tasks:
        with start_processes(min(workers, len(tasks))) as executor:
            lost = yield from _run_on(executor, job, tasks)
        suspects, tasks = lost[:workers], lost[workers:]
        for task in suspects:
            with start_processes(1) as executor:
                if (yield from _run_on(executor, job, [task])):
                    yield f"{task.input}: its process died, perhaps for lack of memory"


def _run_on(
    executor: Executor, job: Job, tasks: Sequence[FileTask]
) -> Generator[str | None, None, list[FileTask]]:
    """Yield the outcomes, and return the tasks that have none because the pool broke."""
    futures, ended = {}, set()
    try:
        with suppress(BrokenProcessPool):
            for task in tasks:
                futures[executor.submit(_run_task, job, task)] = task
        for future in as_completed(futures):
            with suppress(BrokenProcessPool):
                yield _outcome(future.result, futures[future])
                ended.add(futures[future])
    finally:
        for future in futures:
            future.cancel()
    return [task for task in tasks if task not in ended]


def _outcome(result: Callable[[], str | None], task: FileTask) -> str | None:
    """Return a task's error message, or None. Raise what would make every task fail."""
    try:
        return result()
    except (InputError, BrokenProcessPool, CancelledError):
        raise  # The pipeline or the pool is at fault, so every other task would fail alike.
    except Exception as error:
        return f"{task.input}: parsing failed: {error!r}"


def _run_task(job: Job, task: FileTask) -> str | None:
    """Parse one file, and return the error message if its input is bad."""
    check_job(job)
    try:
        files = {task.input: task.document}
        parse_files(job.pipeline, files, task.output, job.options, Plan(job.fingerprint))
    except InputError as error:
        named = str(error).startswith((str(task.input), str(task.output)))
        return str(error) if named else f"{task.input}: {error}"
    return None
