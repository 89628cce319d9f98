"""`spacy mst init-config`."""

from pathlib import Path
from typing import Annotated

import typer

from spacy_mst.cli._errors import exit_on_bad_input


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
