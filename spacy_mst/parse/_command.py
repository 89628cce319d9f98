"""`spacy mst parse`: from input files to one output."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from spacy_mst._atomic import remove_partial_files
from spacy_mst._errors import InputError
from spacy_mst.formats._docbin import join_docbins
from spacy_mst.formats._ids import LONE_FILE, Document, find_documents
from spacy_mst.formats._lines import STANDARD_STREAM, Meter
from spacy_mst.formats._listing import list_files
from spacy_mst.formats._output import is_stream, write_bytes
from spacy_mst.formats._parquet import import_pyarrow, join_tables
from spacy_mst.formats._ranges import SourceText
from spacy_mst.parse._job import Job, Output, ParseOptions, check_job, output_kind
from spacy_mst.parse._joining import ParsedShard, join_conllu, join_page
from spacy_mst.parse._journal import Journal, open_journal
from spacy_mst.parse._loading import GetPipeline
from spacy_mst.parse._results import parse_shard
from spacy_mst.parse._shards import Shard, Unit, read_shards
from spacy_mst.runner._workers import allowed_workers, open_cluster, open_processes

# A cluster may have no workers yet, or gain some.
_MIN_CLUSTER_WORKERS = 8


class Plan(NamedTuple):
    """How a job is carried out. None of this changes its output."""

    fingerprint: str | None = None  # With one, a stopped job can be resumed.
    executor: Executor | None = None  # Without one, this process parses.
    workers: int = 1
    shows_progress: bool = False


def parse_into_file(
    job: Job, input: Path, output: Path, workers: int, scheduler: str | None
) -> None:
    """Parse a file or a folder into one output: here, in other processes, or on a cluster."""
    if output_kind(output) is Output.PARQUET:
        import_pyarrow()
    with ExitStack() as stack:
        executor = None
        if scheduler is not None:
            executor, workers = stack.enter_context(open_cluster(scheduler))
            workers = max(workers, _MIN_CLUSTER_WORKERS)
        elif workers > 1:
            executor = stack.enter_context(open_processes(workers := allowed_workers(workers)))
        # Each process loads the pipeline now, while this one hashes it.
        checks = [executor.submit(check_job, job) for _ in range(workers)] if executor else []
        is_resumable = not is_stream(output)
        shows_progress = is_resumable or not sys.stdout.isatty()
        plan = Plan(job.fingerprint if is_resumable else None, executor, workers, shows_progress)
        if checks:
            checks[0].result()
        else:
            check_job(job)
        options = job.options
        files = find_documents(input, list_files(input), options.format, options.encoding)
        parse_files(job.pipeline, files, output, options, plan)
    if is_resumable:
        remove_partial_files({output.resolve()})


def parse_files(
    get_pipeline: GetPipeline,
    files: Mapping[Path, Document],
    output: Path,
    options: ParseOptions,
    plan: Plan = Plan(),  # noqa: B008 (it is immutable)
) -> None:
    """Parse the files into one output, whose name decides its format."""
    kind, meter = output_kind(output), Meter()
    work = partial(parse_shard, get_pipeline, options, kind)
    with ExitStack() as stack:
        journal = None
        if plan.fingerprint:
            journal = stack.enter_context(open_journal(output.resolve(), plan.fingerprint))
        bar = stack.enter_context(_progress_bar(files, plan.shows_progress))
        shards = read_shards(files, kind, options, meter)
        parsed = _parse_in_order(shards, work, plan, journal, meter, bar)
        parts: Iterator[bytes] = (part for each in parsed for part in each.result)
        if kind is Output.CONLLU:
            parts = join_conllu(parsed, options)
        elif kind is Output.PAGE:
            parts = join_page(parsed, options)
        elif kind is Output.SPACY:
            parts = join_docbins(parts, output)
        elif kind is Output.PARQUET:
            # Even a file with no rows has the pipeline's columns.
            nothing = Shard("", LONE_FILE, Unit.RECORD, [], 0, 0, False)
            parts = join_tables(parts, lambda: _submit(work, nothing, plan).result()[0])
        write_bytes(output, parts)


def _progress_bar(files: Iterable[Path], is_wanted: bool) -> tqdm:
    """Return a bar for the input's bytes, which shows only on a terminal."""
    sizes = [file.stat().st_size for file in files if file != STANDARD_STREAM and file.is_file()]
    tqdm.monitor_interval = 0  # With its thread, workers could not be forked.
    disable = None if is_wanted else True
    return tqdm(total=sum(sizes) or None, unit="B", unit_scale=True, disable=disable, leave=False)


def _submit(work: Callable[[Shard], Any], shard: Shard, plan: Plan) -> Future:
    if plan.executor:
        return plan.executor.submit(work, shard)
    future: Future = Future()
    future.set_result(work(shard))
    return future


def _parse_in_order(
    shards: Iterator[tuple[Shard, SourceText | None]],
    work: Callable[[Shard], Any],
    plan: Plan,
    journal: Journal | None,
    meter: Meter,
    bar: tqdm,
) -> Iterator[ParsedShard]:
    """Yield each shard with its result, from the journal or else from a worker."""
    pending: deque[tuple[Shard, SourceText | None, bytes, float, Future]] = deque()

    def finish_first() -> ParsedShard:
        shard, text, key, bytes_read, future = pending.popleft()
        result = future.result()
        if journal:
            journal.add(key, result)
        bar.update(int(bytes_read) - bar.n)
        return ParsedShard(shard, text, result)

    try:
        while True:
            try:
                shard, text = next(shards)
            except StopIteration:
                break
            except InputError:
                # All that comes before bad input is kept, as it would be with one worker.
                yield from (finish_first() for _ in range(len(pending)))
                raise
            key = journal.key(shard) if journal else b""
            if journal and (stored := journal.find(key)) is not None:
                # What an earlier run did says nothing about the time left.
                bar.n = bar.last_print_n = bar.initial = int(meter.bytes_read)
                yield ParsedShard(shard, text, stored)
                continue
            pending.append((shard, text, key, meter.bytes_read, _submit(work, shard, plan)))
            while pending and (pending[0][-1].done() or len(pending) > 2 * plan.workers):
                yield finish_first()
        yield from (finish_first() for _ in range(len(pending)))
    finally:
        for *_, future in pending:
            future.cancel()
