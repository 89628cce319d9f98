"""`spacy mst cross-validate`."""

from pathlib import Path
from typing import Annotated

import typer

from spacy_mst.cli import _options
from spacy_mst.cli._errors import exit_on_bad_input


def cross_validate(
    context: typer.Context,
    source: _options.Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")],
    folds: Annotated[int, typer.Option(min=2, help="The number of parts to cut it into.")] = 5,
    workers: Annotated[int, typer.Option(min=1, help="Processes that train a fold each.")] = 1,
    raw_text: Annotated[
        bool, typer.Option("--raw-text", help="Score from the text, and not on the gold words.")
    ] = False,
    full_labels: _options.FullLabels = False,
    config: _options.ConfigName = None,
    also: _options.Also = None,
    from_model: _options.FromModel = None,
    lexicon: _options.Lexicon = None,
    release: _options.Release = None,
    encoding: _options.Encoding = None,
) -> None:
    """Score a config on all of a treebank, and list the annotations most likely to be wrong.

    The config can be overridden, as in --components.mst_parser.decoder eisner.
    """
    from spacy_mst.train._command import TrainingPlan
    from spacy_mst.train.cross_validate._command import cross_validate_treebank

    overrides = _options.read_overrides(context, is_training=True)
    with exit_on_bad_input():
        plan = TrainingPlan.make(
            source,
            config=config,
            also=also or (),
            from_model=from_model,
            lexicon=lexicon,
            release=release,
            encoding=encoding,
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
