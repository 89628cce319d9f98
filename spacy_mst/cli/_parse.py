"""`spacy mst parse`."""

import atexit
import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from tqdm import tqdm

from spacy_mst.cli._errors import exit_on_bad_input, show_error
from spacy_mst.cli._options import Encoding, Model, TextField, read_overrides
from spacy_mst.formats._input import Format
from spacy_mst.formats._lines import STANDARD_STREAM
from spacy_mst.formats._records import FieldNames

if TYPE_CHECKING:
    from spacy_mst.parse._job import Job


def parse(
    context: typer.Context,
    model: Model,
    input: Annotated[Path, typer.Argument(help="A file, a folder, or - for stdin.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="A file of CoNLL-U, or one named *.jsonl, *.spacy, *.parquet or *.html. For a "
            "folder, also a folder.",
        ),
    ] = STANDARD_STREAM,
    format: Annotated[
        Format | None,
        typer.Option(
            help="text: paragraphs; lines: a sentence on each line; words: the same, split into "
            "words. By default treebanks and records are recognised, and all else is text."
        ),
    ] = None,
    encoding: Encoding = None,
    text_field: TextField = None,
    id_field: Annotated[
        str | None, typer.Option(help="The field with each record's id. By default `id`, if any.")
    ] = None,
    keep_heads: Annotated[
        bool, typer.Option("--keep-heads", help="Keep the file's heads and labels; add the rest.")
    ] = False,
    confidence: Annotated[
        bool, typer.Option("--confidence", help="Write each head's probability to MISC.")
    ] = False,
    uncertain_first: Annotated[
        bool, typer.Option("--uncertain-first", help="Also sort the sentences by confidence.")
    ] = False,
    token_ranges: Annotated[
        bool, typer.Option("--token-ranges", help="Write each token's place in the text to MISC.")
    ] = False,
    split_multiwords: Annotated[
        bool,
        typer.Option(
            "--split-multiwords", help="With --format words, split tokens such as `don't` and `du`."
        ),
    ] = False,
    workers: Annotated[int, typer.Option(min=1, help="Processes that share the input.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Parse on this Dask cluster.")
    ] = None,
) -> None:
    """Parse text, records or a treebank, and write the parses or draw them.

    Settings can be overridden, as in --components.mst_parser.decoder dual.
    """
    # The job makes few cycles, and each full collection walks all that spaCy and numba have
    # loaded. The one at exit alone would take half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)

    from spacy_mst.parse._command import parse_into_file
    from spacy_mst.parse._folder import wants_folder
    from spacy_mst.parse._job import Job, ParseOptions, output_kind

    overrides = read_overrides(context)
    confidence = confidence or uncertain_first
    options = ParseOptions(
        format,
        encoding,
        keep_heads,
        confidence,
        uncertain_first,
        token_ranges,
        split_multiwords,
        FieldNames(text_field, id_field),
    )
    if split_multiwords and format is not Format.WORDS:
        context.fail(
            "--split-multiwords needs --format words. Text is always split, and a treebank keeps "
            "its words."
        )
    if workers > 1 and scheduler is not None:
        context.fail("A cluster has its own workers: choose --workers or --scheduler.")
    is_folder = wants_folder(input, output)
    if not is_folder and output_kind(output).has_docs and (uncertain_first or token_ranges):
        context.fail(
            f"--uncertain-first and --token-ranges are for CoNLL-U. {output.name} keeps the order "
            "of the input, and always has the tokens' offsets."
        )
    # Workers may have another working directory.
    is_shared = is_folder or workers > 1 or scheduler is not None
    model = str(Path(model).resolve()) if is_shared and Path(model).exists() else model
    with exit_on_bad_input():
        parse_input = _parse_folder if is_folder else parse_into_file
        parse_input(Job(model, overrides, options), input, output, workers, scheduler)


def _parse_folder(
    job: "Job", input: Path, output: Path, workers: int, scheduler: str | None
) -> None:
    """Parse each file of a folder that is not done yet, and report the counts."""
    from spacy_mst.parse._folder import pending_tasks, plan_tasks, run_tasks

    planned = plan_tasks(input, output, job.options)
    tasks = pending_tasks(job, planned, output)
    outcomes = run_tasks(job, tasks, workers=workers, scheduler=scheduler)
    failed = 0
    tqdm.monitor_interval = 0  # With its thread, the workers could not be forked.
    # `disable=None` shows the bar only on a terminal.
    for error in tqdm(outcomes, total=len(tasks), unit="file", disable=None):
        if error is not None:
            failed += 1
            with tqdm.external_write_mode():
                show_error(error)
    parsed, skipped = len(tasks) - failed, len(planned) - len(tasks)
    typer.echo(f"Files: {parsed} parsed, {skipped} already done, {failed} failed.", err=True)
    if failed:
        raise typer.Exit(1)
