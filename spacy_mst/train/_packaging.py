"""A trained pipeline's meta, its wheel, and the commands that put it to use."""

import json
import os
import shlex
import subprocess
from pathlib import Path
from subprocess import SubprocessError
from tempfile import TemporaryDirectory
from typing import Any

import srsly
from spacy.cli.package import has_build, package

from spacy_mst._errors import InputError, report_write_errors
from spacy_mst._progress import say
from spacy_mst.formats._output import write_bytes, write_text


def scores_meta(scores: dict[str, Any], *, raw_text: bool) -> dict[str, Any]:
    """Return the entries of a pipeline's meta for its test scores."""
    given = "from raw text" if raw_text else "given the words and the sentences"
    return {
        "description": "A spacy-mst dependency parser. Its scores are on the treebank's test "
        f"file, {given}.",
        "performance": {name: score for name, score in scores.items() if score is not None},
    }


def write_meta(model: Path, changes: dict[str, Any], output: Path) -> None:
    write_text(output, [json.dumps(srsly.read_json(model / "meta.json") | changes, indent=2)])


def check_build_tool() -> None:
    if not has_build():
        raise InputError("--package needs the package `build`: pip install build")


def build_wheel(model: Path, folder: Path) -> Path:
    """Package a pipeline with `spacy package`, and return the path of its wheel in `folder`."""
    with report_write_errors(f"the wheel of {model}"), TemporaryDirectory() as scratch:
        try:
            package(model, Path(scratch), create_sdist=False, create_wheel=True)
        except SubprocessError:
            raise InputError.at(
                model, None, "the pipeline is saved, but its wheel failed"
            ) from None
        [wheel] = Path(scratch).glob("*/dist/*.whl")
        write_bytes(folder / wheel.name, [wheel.read_bytes()])
    return folder / wheel.name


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
