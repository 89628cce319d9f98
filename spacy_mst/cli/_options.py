"""The arguments that several commands share, and showing bad input as one message."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any

import click
import typer

from spacy_mst._errors import InputError
from spacy_mst.train._configs import parse_overrides
from spacy_mst.train.treebanks._download import DEFAULT_RELEASE

Model = Annotated[str, typer.Argument(help="A pipeline's folder or package name.")]
Code = Annotated[
    Path | None,
    typer.Option("--code", "-c", help="A Python file that registers your own components."),
]
Encoding = Annotated[
    str | None,
    typer.Option(help="The encoding of input that is not UTF-8, such as utf-16 or cp1252."),
]
TextField = Annotated[
    str | None,
    typer.Option(
        help="The field with each record's text, by default `text`. A number is a column of a "
        "table that has no header."
    ),
]
Header = Annotated[
    bool | None,
    typer.Option(help="Whether a table has a header, where that is unclear.", show_default=False),
]
Quotes = Annotated[
    bool | None,
    typer.Option(
        help="Whether a table's quotes enclose cells, where that is unclear.", show_default=False
    ),
]
FullLabels = Annotated[
    bool, typer.Option("--full-labels", help="Count the subtypes of labels, as in comp:obj.")
]

# The options of training.
Source = Annotated[
    str, typer.Argument(help="A treebank's folder, one file, or a UD name like French-Sequoia.")
]
ConfigName = Annotated[
    str | None,
    typer.Option(help="default, accurate, transformer, fast, given_tags, or a config file."),
]
Also = Annotated[
    list[str] | None,
    typer.Option(metavar="SOURCE", help="A further treebank to learn from. It can be repeated."),
]
FromModel = Annotated[
    str | None, typer.Option("--from", metavar="MODEL", help="A trained pipeline to go on from.")
]
Lexicon = Annotated[
    Path | None, typer.Option(help="A word list with FORM, LEMMA, UPOS, XPOS and FEATS.")
]
Release = Annotated[
    str | None, typer.Option(help=f"The UD release of a name. By default {DEFAULT_RELEASE}.")
]


def take_sources(context: typer.Context, first: str, arguments: list[str]) -> list[str]:
    """Return a list of sources, and give back to the context the overrides that it has taken in."""
    sources = list(takewhile(lambda argument: not argument.startswith("--"), arguments))
    if first.startswith("--") or not sources:
        context.fail("Give the pipeline and the input first, and then any overrides.")
    context.args = arguments[len(sources) :]
    return sources


def read_overrides(context: typer.Context, *, is_training: bool = False) -> dict[str, Any]:
    """Read the arguments left over, such as `--components.mst_parser.decoder dual`."""
    if context.args and not context.args[0].startswith("--"):
        context.fail(f"Unexpected argument: {context.args[0]}")
    try:
        return parse_overrides(context.args, from_environment=is_training)
    except click.NoSuchOption as error:
        context.fail(f"No such option: {error.option_name}")


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """Show an InputError as one message, and exit with 1."""
    try:
        yield
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None
