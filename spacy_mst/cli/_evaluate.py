"""`spacy mst evaluate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from spacy_mst._errors import InputError
from spacy_mst.cli._options import Code, Encoding, FullLabels, exit_on_bad_input, read_overrides
from spacy_mst.formats._lines import STANDARD_STREAM
from spacy_mst.formats._output import write_text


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
    full_labels: FullLabels = False,
    against: Annotated[
        str | None,
        typer.Option(metavar="OTHER", help="A second pipeline or file, to test the difference."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(help="Write an HTML page with plots and examples of errors.")
    ] = None,
    encoding: Encoding = None,
    code: Code = None,
) -> None:
    """Score a pipeline or its output as the CoNLL 2018 shared task does.

    The settings of MODEL can be overridden, as in --components.mst_parser.decoder dual.
    """
    from spacy_mst.evaluate._command import check_options_suit, evaluate_pipeline, result_cells
    from spacy_mst.evaluate._score_tables import table_lines

    overrides = read_overrides(context)
    if report and output and report.resolve() == output.resolve():
        context.fail("--report and --output need two files.")
    try:
        check_options_suit(model, against, given_tags, report, overrides)
    except InputError as error:
        context.fail(str(error))  # A usage error has another exit code than bad input.
    with exit_on_bad_input():
        metrics = evaluate_pipeline(
            model,
            gold,
            given_tags=given_tags,
            raw_text=raw_text,
            punctuation=not no_punct,
            full_labels=full_labels,
            against=against,
            report=report,
            encoding=encoding,
            code=code,
            overrides=overrides,
        )
        if output != STANDARD_STREAM:
            typer.echo("\n".join(table_lines(result_cells(metrics))))
        if output is not None:
            write_text(output, [json.dumps(metrics, indent=2), "\n"])
