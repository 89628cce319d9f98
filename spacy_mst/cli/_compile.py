"""`spacy mst compile`."""

import typer

from spacy_mst.cli._errors import exit_on_bad_input
from spacy_mst.cli._options import Model, read_overrides


def compile_kernels(context: typer.Context, model: Model) -> None:
    """Compile all that a pipeline needs for parsing, as when you build an image.

    Give the overrides that you will parse with, as in --components.mst_parser.decoder dual.
    """
    from spacy_mst.parse._compile import compile_pipeline

    overrides = read_overrides(context)
    with exit_on_bad_input():
        compile_pipeline(model, overrides)
    typer.echo(f"The kernels for {model} are compiled and saved.")
