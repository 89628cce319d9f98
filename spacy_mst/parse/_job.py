"""Parsing some files into one output, in shards that workers share and that a rerun reuses."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any

from spacy.language import Language
from tqdm import tqdm

from spacy_mst import __version__
from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError, quote, report_write_errors
from spacy_mst._progress import progress_bar
from spacy_mst.formats._conllu import format_sentence
from spacy_mst.formats._lines import Meter
from spacy_mst.formats._output import is_stream, write_bytes
from spacy_mst.formats._sentence import Sentence
from spacy_mst.parse._annotate import ParseOptions, check_pipeline, parse_items
from spacy_mst.parse._conllu_writer import ConlluWriter, PageWriter
from spacy_mst.parse._doc_writers import DocBinWriter, JsonlWriter
from spacy_mst.parse._inputs import InputFile
from spacy_mst.parse._items import InputOptions, Item, Tally, read_items
from spacy_mst.parse._loading import gives_confidence
from spacy_mst.parse._outputs import Output
from spacy_mst.parse._parquet_writer import ParquetWriter
from spacy_mst.parse._writer import Shard, Writer
from spacy_mst.runner._hashes import hash_of
from spacy_mst.runner._runner import Runner, Task, pack_result, unpack_result

# A fraction of a second's work for `default.cfg`, and under a minute's for a transformer.
_SHARD_CHARACTERS = 200_000
WRITERS: dict[Output, type[Writer]] = {
    Output.CONLLU: ConlluWriter,
    Output.JSONL: JsonlWriter,
    Output.PARQUET: ParquetWriter,
    Output.SPACY: DocBinWriter,
    Output.HTML: PageWriter,
}


@dataclass(frozen=True)
class Job:
    """All that a worker must know besides its items."""

    pipeline: Callable[[], Language]
    pipeline_hash: str
    reading: InputOptions
    parsing: ParseOptions
    writer: Writer
    needs_confidence: bool = False  # A page shows it only if the parser has it.

    @property
    def hash(self) -> str:
        """A hash of all that decides an output, besides its input."""
        return hash_of(__version__, self.pipeline_hash, self.reading, self.parsing, self.writer)

    def checked_pipeline(self) -> Language:
        """Return the pipeline, or raise an InputError if it cannot do what the options ask."""
        check_pipeline(nlp := self.pipeline(), self.parsing)
        if self.needs_confidence and not gives_confidence(nlp):
            raise InputError("Confidence needs an mst_parser trained with `confidence = true`.")
        return nlp


def parse_files(
    job: Job, files: Sequence[InputFile], output: Path, runner: Runner, shows_progress: bool = False
) -> Tally:
    """Parse the files into one output. Unless that is a stream, a rerun goes on after a stop."""
    tally, meter, kept_in = Tally(), Meter(), None
    if not is_stream(output):
        real = output.resolve()
        kept_in = real.with_name(f".{real.name}.unfinished")
    tasks = _tasks(job, _shards(job, files, tally, meter), kept_in, meter)
    total = sum(file.path.stat().st_size for file in files if not is_stream(file.path)) or None
    with progress_bar(shows_progress, total=total, unit="B", unit_scale=True, leave=False) as bar:
        write_bytes(output, job.writer.join(_parts(tasks, runner, bar), output))
    if kept_in:
        shutil.rmtree(kept_in, ignore_errors=True)
    return tally


def _shards(job: Job, files: Sequence[InputFile], tally: Tally, meter: Meter) -> Iterator[Shard]:
    """Yield at least one shard of each file. The cuts depend on the input alone."""
    for file in files:
        source, items = read_items(file, job.reading, tally, meter)
        if job.parsing.keep_heads and not source.is_treebank:
            raise InputError.at(
                source.label, None, "--keep-heads needs a treebank, and this is text"
            )
        if job.writer.token_ranges and source.is_treebank:
            cause = "--token-ranges needs text, and this is a treebank"
            raise InputError.at(source.label, None, cause)
        batches = batch_by_size(items, _SHARD_CHARACTERS, attrgetter("size"))
        yield from (Shard(source, batch) for batch in chain([next(batches, [])], batches))
    if tally.broken and not tally.items:
        raise InputError(f"{tally.first_broken}; all else is broken too")


def _size(shard: Shard) -> int:
    # Even an empty file takes some time.
    return max(sum(item.size for item in shard.items), _SHARD_CHARACTERS // 100)


def _tasks(job: Job, shards: Iterable[Shard], kept_in: Path | None, meter: Meter) -> Iterator[Task]:
    """Yield a task for each shard, or for several small ones."""
    job_hash = job.hash
    for group in batch_by_size(shards, _SHARD_CHARACTERS, _size):
        file = None
        # The last task may be a small one, which is quicker to do again than to keep.
        if kept_in and sum(map(_size, group)) >= _SHARD_CHARACTERS:
            with report_write_errors(kept_in):
                kept_in.mkdir(0o700, parents=True, exist_ok=True)
            content = [(source[1:], list(map(_content, items))) for source, items in group]
            file = kept_in / hash_of(job_hash, content)
        work = partial(_parse_shards, job, group)
        yield Task(_describe(group), work, file, meter.bytes_read, group)


def _content(item: Item) -> tuple[Any, ...]:
    """Return what an item's task is known by, wherever its file lies."""
    if isinstance(words := item.words, Sentence):
        return item.name, item.id, words.columns.names, format_sentence(words, words.columns)
    # The repr of a Doc's bytes would be four times their size.
    return tuple(item._replace(words=sha256(words).digest()) if words else item)


def _describe(shards: Sequence[Shard]) -> str:
    """Return where some shards begin and end, for a message."""
    (first, items), (last, _) = shards[0], shards[-1]
    if len(shards) > 1:
        return f"{first.label} to {last.label}"
    return f"{first.label}, from {quote(items[0].name)} on" if items else first.label


def _parse_shards(job: Job, shards: Sequence[Shard]) -> bytes:
    """Return the shards' parts of the output. This is what a worker does."""
    parts = []
    for source, items in shards:
        nlp = job.checked_pipeline()
        parts.append(
            job.writer.make_part(nlp, source, parse_items(nlp, source, items, job.parsing))
        )
    return pack_result(parts)


def _parts(tasks: Iterable[Task], runner: Runner, bar: tqdm) -> Iterator[tuple[Shard, Any]]:
    """Yield each shard with its part, in order."""
    for task, future in runner.run(tasks, in_order=True):
        yield from zip(task.subject, unpack_result(future.result()), strict=True)
        if runner.is_resuming:  # What an earlier run did says nothing about the time left.
            bar.n = bar.last_print_n = bar.initial = int(task.size)
        bar.update(int(task.size) - bar.n)
