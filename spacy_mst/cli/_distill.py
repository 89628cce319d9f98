"""`spacy mst distill`."""

from itertools import takewhile
from pathlib import Path
from typing import Annotated

import typer

from spacy_mst.cli._errors import exit_on_bad_input
from spacy_mst.cli._options import Encoding, TextField, read_overrides
from spacy_mst.formats._input import Format


def distill(
    context: typer.Context,
    teacher: Annotated[str, typer.Argument(help="A parsing pipeline's folder or package name.")],
    text: Annotated[
        list[str],
        typer.Argument(
            help="Files or folders of text or records, treebanks, UD names, or - for stdin."
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for model-best.")],
    treebank: Annotated[
        str | None,
        typer.Option(help="A treebank's folder, file or UD name, to learn from and be scored on."),
    ] = None,
    release: Annotated[
        str | None, typer.Option(help="The UD release of that name, such as 2.18.")
    ] = None,
    config: Annotated[
        str, typer.Option(help="accurate, default, fast, transformer, or a config file.")
    ] = "accurate",
    entities: Annotated[bool, typer.Option(help="Learn the teacher's entities too.")] = True,
    workers: Annotated[int, typer.Option(min=1, help="Processes that run the teacher.")] = 1,
    shards: Annotated[
        Path | None,
        typer.Option(help="Where the teacher's work is kept. By default OUTPUT/shards."),
    ] = None,
    package: Annotated[bool, typer.Option("--package", help="Also build a wheel.")] = False,
    format: Annotated[
        Format | None,
        typer.Option(
            help="text: paragraphs; lines or words: a text on each line. By default treebanks and "
            "records are recognised, and all else is text."
        ),
    ] = None,
    encoding: Encoding = None,
    text_field: TextField = None,
) -> None:
    """Train a fast copy of any pipeline on plain text, with the same tokens and labels.

    The config can be overridden after the texts, as in --components.mst_parser.confidence true.
    """
    from spacy_mst.train.distill._command import distill_pipeline

    # The list of texts has taken in the overrides.
    sources = list(takewhile(lambda argument: not argument.startswith("--"), text))
    if teacher.startswith("--") or not sources:
        context.fail("Give the teacher and the text first, and then any overrides.")
    context.args = text[len(sources) :]
    overrides = read_overrides(context, is_training=True)
    with exit_on_bad_input():
        distill_pipeline(
            teacher,
            sources,
            output,
            treebank=treebank,
            release=release,
            config=config,
            entities=entities,
            workers=workers,
            shards=shards,
            package=package,
            format=format,
            encoding=encoding,
            text_field=text_field,
            overrides=overrides,
        )
