"""`spacy mst evaluate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from spacy_mst.cli._errors import exit_on_bad_input
from spacy_mst.cli._options import Encoding, read_overrides
from spacy_mst.corpus.files._errors import InputError
from spacy_mst.corpus.files._lines import STANDARD_STREAM
from spacy_mst.corpus.files._output import write_text


def evaluate(
    context: typer.Context,
    model: Annotated[str, typer.Argument(help="A pipeline, or a CoNLL-U file of predictions.")],
    gold: Annotated[Path, typer.Argument(help="A treebank, a folder of them, or - for stdin.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the scores here as JSON.")
    ] = None,
    given_tags: Annotated[
        bool | None,
        typer.Option(
            "--given-tags/--predicted-tags",
            help="Whose tags the parser sees. By default the file's, if there is no tagger.",
            show_default=False,
        ),
    ] = None,
    raw_text: Annotated[
        bool, typer.Option("--raw-text", help="Start from the text, not from words and sentences.")
    ] = False,
    no_punct: Annotated[
        bool, typer.Option("--no-punct", help="Leave out the arcs to punctuation.")
    ] = False,
    encoding: Encoding = None,
) -> None:
    """Score a pipeline or its output as the CoNLL 2018 shared task does.

    Settings can be overridden, as in --components.mst_parser.decoder dual.
    """
    from spacy_mst.jobs._evaluating import check_options_suit, evaluate_pipeline, score_table

    overrides = read_overrides(context)
    try:
        check_options_suit(model, given_tags, overrides)
    except InputError as error:
        context.fail(str(error))  # A usage error has another exit code than bad input.
    with exit_on_bad_input():
        metrics = evaluate_pipeline(
            model,
            gold,
            given_tags=given_tags,
            raw_text=raw_text,
            punctuation=not no_punct,
            encoding=encoding,
            overrides=overrides,
        )
        if output != STANDARD_STREAM:
            typer.echo("\n".join(score_table(metrics)))
        if output is not None:
            write_text(output, [json.dumps(metrics, indent=2), "\n"])
