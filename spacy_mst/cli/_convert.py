"""`spacy mst convert`."""

from pathlib import Path
from typing import Annotated

import typer

from spacy_mst.cli._errors import exit_on_bad_input
from spacy_mst.cli._options import Encoding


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
    from spacy_mst.train import _convert as _converting

    with exit_on_bad_input():
        report = _converting.convert(
            input,
            output,
            sentences_per_doc=sentences_per_doc,
            encoding=encoding,
            skip_broken=skip_broken,
        )
    typer.echo("\n".join(report))
