"""The commands that parse, and that prepare for it."""

import atexit
import gc
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from spacy_mst.cli._options import (
    Code,
    Encoding,
    Header,
    Model,
    Quotes,
    TextField,
    exit_on_bad_input,
    read_overrides,
    take_sources,
)
from spacy_mst.formats._input import Format
from spacy_mst.formats._records import FieldNames
from spacy_mst.formats._table import TableOptions
from spacy_mst.parse._outputs import Output, choose_output, is_folder_output


def parse(
    context: typer.Context,
    model: Model,
    inputs: Annotated[list[str], typer.Argument(help="Files or folders, or - for stdin.")],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            help="A file named *.conllu, *.jsonl, *.spacy, *.parquet or *.html, or a folder for a "
            "part from each input file.",
        ),
    ] = "-",
    to: Annotated[
        Output | None,
        typer.Option(help="The format of a folder or of stdout. By default conllu."),
    ] = None,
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
    keep_field: Annotated[
        list[str] | None,
        typer.Option(help="A field to carry into Parquet or CoNLL-U. It can be repeated."),
    ] = None,
    header: Header = None,
    quotes: Quotes = None,
    skip_broken: Annotated[
        bool, typer.Option("--skip-broken", help="Skip bad records or sentences, and count them.")
    ] = False,
    code: Code = None,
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
    _spare_collections(context)
    from spacy_mst.parse._annotate import ParseOptions
    from spacy_mst.parse._command import make_job, parse_into_file, parse_into_folder
    from spacy_mst.parse._items import InputOptions
    from spacy_mst.parse._loading import PipelineLoader, forget_pipeline
    from spacy_mst.runner._hashes import hash_of, hash_pipeline
    from spacy_mst.runner._runner import Runner

    paths = list(map(Path, take_sources(context, model, inputs)))
    overrides = read_overrides(context)
    if split_multiwords and format is not Format.WORDS:
        context.fail(
            "--split-multiwords needs --format words. Text is always split, and a treebank keeps "
            "its words."
        )
    if workers > 1 and scheduler is not None:
        context.fail("A cluster has its own workers: choose --workers or --scheduler.")
    is_folder = is_folder_output(output, paths, to)
    with exit_on_bad_input():
        to = choose_output(Path(output), to, is_folder)
    if to not in (Output.CONLLU, Output.HTML) and (uncertain_first or token_ranges):
        context.fail(
            f"--uncertain-first and --token-ranges are for CoNLL-U. The format {to.value} keeps "
            "the order of the input, and always has the tokens' offsets."
        )
    if to is Output.HTML and (keep_field or token_ranges):
        context.fail("A page shows neither --keep-field nor --token-ranges.")

    # A cluster's workers have another working directory.
    if scheduler is not None and Path(model).exists():
        model = str(Path(model).resolve())
    fields = FieldNames(text_field, id_field, tuple(dict.fromkeys(keep_field or ())))
    with exit_on_bad_input(), ExitStack() as stack:
        stack.callback(forget_pipeline)
        job = make_job(
            PipelineLoader(model, overrides, code and code.resolve()),
            hash_of(hash_pipeline(model, overrides), files=[code] if code else []),
            to,
            InputOptions(format, encoding, fields, TableOptions(header, quotes), skip_broken),
            ParseOptions(keep_heads, confidence, split_multiwords),
            uncertain_first=uncertain_first,
            token_ranges=token_ranges,
        )
        runner = stack.enter_context(Runner(workers, scheduler))
        if not is_folder:
            parse_into_file(job, paths, Path(output), to, runner)
        elif parse_into_folder(job, paths, Path(output), to, runner):
            raise typer.Exit(1)


def _spare_collections(context: typer.Context) -> None:
    """Collect garbage seldom, if this process is the command itself and not a user's program.

    The job makes few cycles, and each full collection walks all that spaCy and numba have loaded.
    The one at exit alone would take half a second.
    """
    if context.command_path.startswith("python -m spacy "):
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)


def compile_kernels(context: typer.Context, model: Model, code: Code = None) -> None:
    """Compile all that a pipeline needs for parsing, as when you build an image.

    Give the overrides that you will parse with, as in --components.mst_parser.decoder dual.
    """
    from spacy_mst.parse._compile import compile_pipeline
    from spacy_mst.parse._loading import import_code

    overrides = read_overrides(context)
    with exit_on_bad_input():
        import_code(code)
        compile_pipeline(model, overrides)
    typer.echo(f"The kernels for {model} are compiled and saved.")
