"""The commands that train, and those that prepare for it."""

from pathlib import Path
from typing import Annotated

import typer

from spacy_mst.cli._options import (
    Also,
    Code,
    ConfigName,
    Encoding,
    FromModel,
    FullLabels,
    Header,
    Lexicon,
    Quotes,
    Release,
    Source,
    TextField,
    exit_on_bad_input,
    read_overrides,
    take_sources,
)
from spacy_mst.formats._input import Format


def train(
    context: typer.Context,
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for model-best.")],
    config: ConfigName = None,
    also: Also = None,
    from_model: FromModel = None,
    lexicon: Lexicon = None,
    release: Release = None,
    package: Annotated[bool, typer.Option("--package", help="Also build a wheel.")] = False,
    code: Code = None,
    encoding: Encoding = None,
) -> None:
    """Train a pipeline on a treebank, and score it.

    The config can be overridden, as in --components.mst_parser.confidence true.
    """
    from spacy_mst.train._command import train_pipeline

    overrides = read_overrides(context, is_training=True)
    with exit_on_bad_input():
        train_pipeline(
            source,
            output,
            config=config,
            also=also or (),
            from_model=from_model,
            lexicon=lexicon,
            release=release,
            encoding=encoding,
            package=package,
            code=code,
            overrides=overrides,
        )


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
    code: Code = None,
    format: Annotated[
        Format | None,
        typer.Option(
            help="text: paragraphs; lines or words: a text on each line. By default treebanks and "
            "records are recognised, and all else is text."
        ),
    ] = None,
    encoding: Encoding = None,
    text_field: TextField = None,
    header: Header = None,
    quotes: Quotes = None,
) -> None:
    """Train a fast copy of any pipeline on plain text, with the same tokens and labels.

    The config can be overridden after the texts, as in --components.parser.confidence true.
    """
    from spacy_mst.train.distill._command import distill_pipeline

    sources = take_sources(context, teacher, text)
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
            code=code,
            format=format,
            encoding=encoding,
            text_field=text_field,
            header=header,
            quotes=quotes,
            overrides=overrides,
        )


def cross_validate(
    context: typer.Context,
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")],
    folds: Annotated[int, typer.Option(min=2, help="The number of parts to cut it into.")] = 5,
    workers: Annotated[int, typer.Option(min=1, help="Processes that train a fold each.")] = 1,
    raw_text: Annotated[
        bool, typer.Option("--raw-text", help="Score from the text, and not on the gold words.")
    ] = False,
    full_labels: FullLabels = False,
    config: ConfigName = None,
    also: Also = None,
    from_model: FromModel = None,
    lexicon: Lexicon = None,
    release: Release = None,
    encoding: Encoding = None,
    code: Code = None,
) -> None:
    """Score a config on all of a treebank, and list the annotations most likely to be wrong.

    The config can be overridden, as in --components.mst_parser.decoder eisner.
    """
    from spacy_mst.train._command import TrainingPlan
    from spacy_mst.train.cross_validate._command import cross_validate_treebank

    overrides = read_overrides(context, is_training=True)
    with exit_on_bad_input():
        plan = TrainingPlan.make(
            source,
            config=config,
            also=also or (),
            from_model=from_model,
            lexicon=lexicon,
            release=release,
            encoding=encoding,
            code=code,
            overrides=overrides,
            with_splits=False,
        )
        cross_validate_treebank(
            plan,
            source,
            output,
            n_folds=folds,
            workers=workers,
            full_labels=full_labels,
            raw_text=raw_text,
        )


def init_config(
    name: Annotated[
        str, typer.Argument(help="default, accurate, transformer, fast or given_tags.")
    ],
    output: Annotated[Path, typer.Argument(help="The file to write, or - for stdout.")],
) -> None:
    """Write a config for `spacy train`."""
    from spacy_mst.train._configs import write_config

    with exit_on_bad_input():
        write_config(name, output)


def convert(
    input: Annotated[Path, typer.Argument(help="A treebank, a folder of them, or - for stdin.")],
    output: Annotated[Path, typer.Argument(help="The .spacy file to write.")],
    sentences_per_doc: Annotated[int, typer.Option(min=1, help="Sentences in a Doc.")] = 10,
    encoding: Encoding = None,
    skip_broken: Annotated[
        bool, typer.Option("--skip-broken", help="Skip malformed sentences, and say how many.")
    ] = False,
) -> None:
    """Convert a treebank to spaCy's format, with its extra parents."""
    from spacy_mst.train._convert import convert_treebank

    with exit_on_bad_input():
        report = convert_treebank(
            input,
            output,
            sentences_per_doc=sentences_per_doc,
            encoding=encoding,
            skip_broken=skip_broken,
        )
    typer.echo("\n".join(report))
