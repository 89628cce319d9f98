"""What an output's name asks for, and making sure that writing it destroys no input."""

import os
import sys
from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from stat import S_ISREG

from spacy_mst._errors import InputError
from spacy_mst.formats._input import CONLLU_SUFFIXES
from spacy_mst.formats._lines import STANDARD_STREAM, format_suffix, without_compression
from spacy_mst.formats._output import PAGE_SUFFIXES, is_stream


class Output(str, Enum):
    """The formats that `parse` writes. Each one's value is its usual suffix."""

    CONLLU = "conllu"
    JSONL = "jsonl"
    PARQUET = "parquet"
    SPACY = "spacy"
    HTML = "html"


_BY_SUFFIX = {
    **{f".{output.value}": output for output in Output},
    **dict.fromkeys(CONLLU_SUFFIXES, Output.CONLLU),
    **dict.fromkeys(PAGE_SUFFIXES, Output.HTML),
    ".ndjson": Output.JSONL,
}
# Whoever gives one of these expects another format than CoNLL-U.
_UNWRITTEN_SUFFIXES = """
    .csv .tsv .json .xml .yaml .yml .md .tex .svg .png .jpg .jpeg .pdf .doc .docx .xls .xlsx .ods
    .arrow .feather .pq .orc .avro .pkl .pickle .db .sqlite .duckdb .zip .tar .tgz .7z .lz4
""".split()  # noqa: SIM905


def is_folder_output(name: str, inputs: Sequence[Path], to: Output | None) -> bool:
    """Return whether an output, as the user typed it, is a folder with a part for each input."""
    path = Path(name)
    if path == STANDARD_STREAM:
        return False
    if path.exists():
        return path.is_dir()
    if name.endswith(("/", os.sep)):
        return True
    suffix = format_suffix(path)
    if suffix in _BY_SUFFIX or suffix in _UNWRITTEN_SUFFIXES or STANDARD_STREAM in inputs:
        return False
    return len(inputs) > 1 or inputs[0].is_dir() or (to is not None and not path.suffix)


def choose_output(path: Path, to: Output | None, is_folder: bool) -> Output:
    """Return the format that `--to` or the name asks for, or raise an InputError."""
    suffix = format_suffix(path)
    named = _BY_SUFFIX.get(suffix)
    if is_folder:
        return to or named or Output.CONLLU
    if to and named and to is not named:
        raise InputError.at(path, None, f"its name asks for {named.value}, but --to for {to.value}")
    is_json_lines = suffix == ".json" and to is Output.JSONL
    if suffix in _UNWRITTEN_SUFFIXES and not is_json_lines and (suffix, to) != (".tsv", "conllu"):
        names = ", ".join(f".{output.value}" for output in Output)
        raise InputError.at(path, None, f"parse writes no {suffix}. End the name in one of {names}")
    if (to or named) is Output.PARQUET and without_compression(path.name) != path.name:
        cause = (
            f"Parquet compresses itself, and no program could read this. Leave out {path.suffix}"
        )
        raise InputError.at(path, None, cause)
    return to or named or Output.CONLLU


def part_path(folder: Path, name: tuple[str, ...], output: Output) -> Path:
    """Return the output of the file with this name, such as `a/b.txt.conllu` for `a/b.txt`."""
    own = without_compression(name[-1])
    has_suffix = _BY_SUFFIX.get(Path(own).suffix) is output
    return folder.joinpath(*name[:-1], own if has_suffix else f"{own}.{output.value}")


def check_apart(output: Path, arguments: Sequence[Path], is_folder: bool) -> None:
    """Raise an InputError if an output would be among the input of a rerun."""
    for folder in (path.resolve() for path in arguments if path.is_dir()):
        if is_folder and output.resolve() == folder:
            raise InputError.at(output, None, "the output folder cannot be the input folder")
        if not is_folder and not is_stream(output) and output.resolve().is_relative_to(folder):
            cause = "it lies in the input folder, so a rerun would read it. Write it elsewhere"
            raise InputError.at(output, None, cause)


def is_same_file(input: Path, output: Path) -> bool:
    """Return whether two paths are one plain file, also by way of a shell's redirection."""
    try:
        own, other = (
            os.fstat(stream.fileno()) if path == STANDARD_STREAM else path.stat()
            for path, stream in ((input, sys.stdin), (output, sys.stdout))
        )
    except (OSError, ValueError):
        return False
    return S_ISREG(own.st_mode) and os.path.samestat(own, other)
