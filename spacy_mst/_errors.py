"""The one error that bad input raises, and turning other errors into it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


class InputError(ValueError):
    """A fault in the user's input. Its message is complete, so it needs no traceback."""

    @classmethod
    def at(cls, source: str | Path, line: int | None, cause: str) -> "InputError":
        """Make an error that names the file, the line if it is known, and the cause."""
        return cls(f"{source}: {cause}" if line is None else f"{source}, line {line}: {cause}")


# Is given the error of each record or sentence that is passed over.
Skip = Callable[[InputError], None]


def printable(message: object) -> str:
    """Return a message that can be encoded, although a path in it has bytes that are no UTF-8."""
    return str(message).encode(errors="backslashreplace").decode()


def quote(value: str) -> str:
    """Show a piece of input in a message, short and with control characters escaped."""
    return repr(value if len(value) <= 40 else value[:40] + "…")


@contextmanager
def report_write_errors(target: str | Path) -> Iterator[None]:
    """Turn a failure to write, as on a full disk, into an InputError that names the target."""
    try:
        yield
    except BrokenPipeError:
        raise  # The reader has seen enough, as `head` does. The command line exits quietly.
    except OSError as error:
        raise InputError.at(target, None, f"cannot write: {error.strerror or error}") from None


@contextmanager
def report_misuse() -> Iterator[None]:
    """Turn the ValueErrors with which components explain misuse into InputErrors."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None
