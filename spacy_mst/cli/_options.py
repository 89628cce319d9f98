"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import click
import typer

from spacy_mst.train._configs import parse_overrides
from spacy_mst.train.treebanks._download import DEFAULT_RELEASE

Model = Annotated[str, typer.Argument(help="A pipeline's folder or package name.")]
Encoding = Annotated[
    str | None,
    typer.Option(help="The encoding of input that is neither UTF-8 nor UTF-16, such as cp1252."),
]
TextField = Annotated[
    str | None, typer.Option(help="The field with each record's text. By default `text`.")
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


def read_overrides(context: typer.Context, *, is_training: bool = False) -> dict[str, Any]:
    """Read the arguments left over, such as `--components.mst_parser.decoder dual`."""
    if context.args and not context.args[0].startswith("--"):
        context.fail(f"Unexpected argument: {context.args[0]}")
    try:
        return parse_overrides(context.args, from_environment=is_training)
    except click.NoSuchOption as error:
        context.fail(f"No such option: {error.option_name}")
