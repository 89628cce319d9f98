"""The arguments that several commands share."""

from typing import Annotated, Any

import click
import typer
from spacy.cli._util import parse_config_overrides
from spacy.util import ENV_VARS

Encoding = Annotated[
    str | None,
    typer.Option(help="The encoding of input that is neither UTF-8 nor UTF-16, such as cp1252."),
]


def read_overrides(context: typer.Context, *, is_training: bool = False) -> dict[str, Any]:
    """Read the arguments left over, such as `--components.mst_parser.decoder dual`."""
    if context.args and not context.args[0].startswith("--"):
        context.fail(f"Unexpected argument: {context.args[0]}")
    try:
        # The overrides in spaCy's environment variable are meant for training.
        return parse_config_overrides(
            list(context.args), env_var=ENV_VARS.CONFIG_OVERRIDES if is_training else None
        )
    except click.NoSuchOption as error:
        context.fail(f"No such option: {error.option_name}")
