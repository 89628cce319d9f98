"""The one error that bad input raises."""

from pathlib import Path


class InputError(ValueError):
    """A fault in the user's input. Its message is complete, so it needs no traceback."""

    @classmethod
    def at(cls, source: str | Path, line: int | None, cause: str) -> "InputError":
        """Make an error that names the file, the line if it is known, and the cause."""
        return cls(f"{source}: {cause}" if line is None else f"{source}, line {line}: {cause}")


def quote(value: str) -> str:
    """Show a piece of input in a message, short and with control characters escaped."""
    return repr(value if len(value) <= 40 else value[:40] + "…")
