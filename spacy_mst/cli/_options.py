"""The arguments that several commands share."""

from typing import Annotated, Any

import click
import typer

from spacy_mst.jobs._configs import parse_overrides

Model = Annotated[str, typer.Argument(help="A pipeline's folder or package name.")]
Encoding = Annotated[
    str | None,
    typer.Option(help="The encoding of input that is neither UTF-8 nor UTF-16, such as cp1252."),
]


def read_overrides(context: typer.Context, *, is_training: bool = False) -> dict[str, Any]:
    """Read the arguments left over, such as `--components.mst_parser.decoder dual`."""
    if context.args and not context.args[0].startswith("--"):
        context.fail(f"Unexpected argument: {context.args[0]}")
    try:
        return parse_overrides(context.args, from_environment=is_training)
    except click.NoSuchOption as error:
        context.fail(f"No such option: {error.option_name}")
