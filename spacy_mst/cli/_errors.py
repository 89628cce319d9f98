"""Showing bad input as one message, with no traceback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType

import typer

from spacy_mst._errors import InputError

ExceptHook = Callable[[type[BaseException], BaseException, TracebackType | None], object]


def show_error(error: object) -> None:
    typer.echo(f"Error: {error}", err=True)


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """Show an InputError as one message, and exit with 1."""
    try:
        yield
    except InputError as error:
        show_error(error)
        raise typer.Exit(1) from None


def without_input_tracebacks(hook: ExceptHook) -> ExceptHook:
    """Wrap an exception hook so that it shows an InputError as one message."""

    def handle(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError):
            show_error(error)
        else:
            hook(kind, error, trace)

    return handle
