"""What the commands that train print."""

import os
import shlex
import subprocess
from pathlib import Path


def say(*lines: str) -> None:
    print(*lines, sep="\n", flush=True)


def say_how_to_use(model: Path, wheel: Path | None, example: str) -> None:
    """Print the commands that install a new pipeline and that parse a file with it."""
    if wheel:
        say("\nTo install it:", _command("pip", "install", wheel))
    say("\nTo parse:", _command("spacy", "mst", "parse", model, example))


def _command(*arguments: str | Path) -> str:
    """Quote a command for the user's shell."""
    # A path must not be taken for an option.
    words = [os.path.join(".", a) if str(a).startswith("-") else str(a) for a in arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
