"""Showing bad input as one message, with no traceback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from traceback import walk_tb
from types import TracebackType

import typer

from spacy_mst.corpus.files._errors import InputError

ExceptHook = Callable[[type[BaseException], BaseException, TracebackType | None], object]


def show_error(error: object) -> None:
    typer.echo(f"Error: {error}", err=True)


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        show_error(error)
        raise typer.Exit(1) from None


def without_input_tracebacks(hook: ExceptHook) -> ExceptHook:
    def handle(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError):
            show_error(error)
        elif lang := _unknown_language(error, trace):
            show_error(
                f"spaCy has no language {lang!r}. Use --nlp.lang xx, which suits any language: "
                "the pipeline learns all that it needs from the treebank."
            )
        else:
            hook(kind, error, trace)

    return handle


def _unknown_language(error: BaseException, trace: TracebackType | None) -> str | None:
    """Return the language that spaCy lacks, if that stopped a config with a component of ours."""
    cause = error.__cause__
    if not isinstance(cause, ModuleNotFoundError) or not str(cause.name).startswith("spacy.lang."):
        return None
    configs = (frame.f_locals.get("config") for frame, _ in walk_tb(trace))
    is_ours = any("'factory': 'mst_" in repr(config) for config in configs)
    return str(cause.name).removeprefix("spacy.lang.") if is_ours else None
