"""`spacy mst parse`: into one output, or into a folder with a part for each input file."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

from spacy.language import Language
from tqdm import tqdm

from spacy_mst._atomic import remove_partial_files
from spacy_mst._errors import InputError, printable
from spacy_mst._progress import progress_bar
from spacy_mst.formats._input import Format
from spacy_mst.formats._lines import STANDARD_STREAM, source_name
from spacy_mst.formats._output import is_stream
from spacy_mst.formats._parquet import import_pyarrow
from spacy_mst.formats._records import find_field
from spacy_mst.parse._annotate import ParseOptions
from spacy_mst.parse._inputs import InputFile, find_inputs
from spacy_mst.parse._items import InputOptions, Tally, read_items
from spacy_mst.parse._job import WRITERS, Job, parse_files
from spacy_mst.parse._outputs import Output, check_apart, is_same_file, part_path
from spacy_mst.parse._parquet_writer import ParquetWriter
from spacy_mst.runner._hashes import hash_of
from spacy_mst.runner._receipts import Receipts
from spacy_mst.runner._runner import (
    DeadWorkerError,
    Runner,
    Task,
    claim,
    pack_result,
    unpack_result,
)

# An output may replace its input only in these formats, since it then has all that the input had.
_IN_PLACE = {Output.CONLLU: Format.CONLLU, Output.JSONL: Format.JSONL, Output.SPACY: Format.SPACY}


def make_job(
    pipeline: Callable[[], Language],
    pipeline_hash: str,
    output: Output,
    reading: InputOptions,
    parsing: ParseOptions,
    *,
    uncertain_first: bool = False,
    token_ranges: bool = False,
) -> Job:
    """Fit the options for reading and parsing to what the output's format needs."""
    kind, needs_confidence = WRITERS[output], parsing.confidence or uncertain_first
    confidence = needs_confidence or output is Output.HTML
    if output is Output.PARQUET:
        import_pyarrow()
    return Job(
        pipeline,
        pipeline_hash,
        replace(reading, with_fields=kind.holds_fields, with_excerpts=token_ranges),
        replace(
            parsing, confidence=confidence, keeps_text=kind.holds_texts, keeps_docs=kind.holds_docs
        ),
        kind(confidence, uncertain_first, token_ranges, reading.fields.kept),
        needs_confidence,
    )


def parse_into_file(
    job: Job, inputs: Sequence[Path], output: Path, format: Output, runner: Runner
) -> None:
    """Parse files and folders into one file or stream."""
    check_apart(output, inputs, is_folder=False)
    files = find_inputs(inputs, job.reading.format, job.reading.encoding, None)
    if not files:
        raise InputError.at(inputs[0], None, "the folder holds no records")
    for file in files:
        if is_same_file(file.path, output) and not _may_replace(job, files, output, format):
            cause = "the output would replace this input. Give it another name"
            raise InputError.at(source_name(file.path), None, cause)
    if is_stream(output):
        tally = parse_files(job, files, output, runner, not sys.stdout.isatty())
    else:
        with claim(output.resolve(), is_folder=False):
            remove_partial_files({output.resolve()})
            tally = parse_files(job, files, output, runner, True)
    _tell(*tally.describe())


def _may_replace(job: Job, files: Sequence[InputFile], output: Path, format: Output) -> bool:
    """Return whether an output will have all that its one input has."""
    if len(files) > 1 or STANDARD_STREAM in (files[0].path, output) or job.reading.skip_broken:
        return False
    source, _ = read_items(files[0], job.reading, Tally())
    return source.format is _IN_PLACE.get(format)


def parse_into_folder(
    job: Job, inputs: Sequence[Path], folder: Path, format: Output, runner: Runner
) -> int:
    """Parse each file whose part is not finished, and return how many have failed."""
    if any(is_stream(path) and not path.is_dir() for path in inputs):
        raise InputError.at(
            folder, None, "a folder of parts needs files as its input, not a stream"
        )
    check_apart(folder, inputs, is_folder=True)
    # Workers may have another working directory.
    folder, inputs = folder.resolve(), [path.absolute() for path in inputs]
    files = find_inputs(inputs, job.reading.format, job.reading.encoding, folder)
    outputs: dict[Path, InputFile] = {}
    for file in files:
        output = part_path(folder, file.document.path, format)
        if (other := outputs.setdefault(output, file)) is not file:
            raise InputError.at(file.path, None, f"its output would replace that of {other.path}")
    tally, counts = Tally(), Counter[str]()
    with claim(folder, is_folder=True), progress_bar(total=len(files), unit="file") as bar:

        def count(outcome: str, error: object = None) -> None:
            counts[outcome] += 1
            bar.update()
            if error:
                _tell(f"Error: {error}")

        receipts = Receipts(folder)
        for task, future in runner.run(_file_tasks(job, outputs, receipts, count), in_order=False):
            try:
                error, output_hash, own_tally = unpack_result(future.result())
                if not error:
                    receipt, output = task.subject
                    receipts.install(receipt._replace(output=output_hash), output)
                    tally.add(Tally(*own_tally))
            except DeadWorkerError as death:
                error = death
            count("failed" if error else "parsed", error)
        if not counts["failed"]:
            receipts.tidy()
    summary = ", ".join(f"{counts[name]} {name}" for name in ("parsed", "already done", "failed"))
    _tell(*tally.describe(), f"Files: {summary}.")
    return counts["failed"]


def _file_tasks(
    job: Job, outputs: dict[Path, InputFile], receipts: Receipts, count: Callable[..., None]
) -> Iterator[Task]:
    """Yield a task for each part that is to be made, and `count` the others."""
    for output, file in outputs.items():
        own_job = _without_partition(job, file)
        try:
            job_hash = hash_of(own_job.hash, file.document, file.partition)
            receipt = receipts.pending(output, file.path, job_hash)
        except InputError as error:
            count("failed", error)
            continue
        if receipt is None:
            count("already done")
        else:
            work = partial(_parse_file, own_job, file, receipts.draft(receipt))
            yield Task(str(file.path), work, subject=(receipt, output))


def _without_partition(job: Job, file: InputFile) -> Job:
    """Leave out of a Parquet part the kept fields that its folders name, as readers insist."""
    if not isinstance(job.writer, ParquetWriter):
        return job
    fields = job.reading.fields
    kept = tuple(name for name in fields.kept if find_field(file.partition.values, name) is None)
    reading = replace(job.reading, fields=fields._replace(kept=kept))
    return replace(job, reading=reading, writer=replace(job.writer, kept_fields=kept))


def _parse_file(job: Job, file: InputFile, draft: Path) -> bytes:
    """Parse one file. Return its error, or else the hash of its output and its tally."""
    job.checked_pipeline()  # A fault in that would fail every other file too, so it is raised.
    try:
        tally = parse_files(job, [file], draft, Runner())
        return pack_result(["", hash_of(files=[draft]), astuple(tally)])
    except InputError as error:
        message = str(error) if str(error).startswith(str(file.path)) else f"{file.path}: {error}"
    except Exception as error:
        message = f"{file.path}: parsing failed: {error!r}"
    return pack_result([printable(message), "", ()])


def _tell(*lines: str) -> None:
    for line in lines:
        tqdm.write(line, sys.stderr)
