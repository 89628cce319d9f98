"""`spacy mst train`."""

from pathlib import Path
from typing import Annotated

import typer

from spacy_mst.cli._errors import exit_on_bad_input
from spacy_mst.cli._options import (
    Also,
    ConfigName,
    Encoding,
    FromModel,
    Lexicon,
    Release,
    Source,
    read_overrides,
)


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
            overrides=overrides,
        )
