"""The training configs that come with the package."""

from configparser import Error as SyntaxFault
from importlib.resources import files
from pathlib import Path
from typing import Any

from spacy.cli._util import show_validation_error
from spacy.util import load_config_from_str
from thinc.api import Config

from spacy_mst.corpus.files._errors import InputError, quote
from spacy_mst.corpus.files._lines import read_lines
from spacy_mst.corpus.files._output import write_bytes

_SUFFIX = ".cfg"


def write_config(name: str, output: Path) -> None:
    write_bytes(output, [_read_packaged(name)])


def load_config(name: str, overrides: dict[str, Any]) -> Config:
    """Load a file, or else one of ours."""
    is_file = Path(name).is_file()
    text = "\n".join(read_lines(Path(name))) if is_file else _read_packaged(name).decode()
    try:
        with show_validation_error(name, hint_fill=False):
            return load_config_from_str(text, overrides=overrides)
    except SyntaxFault as error:
        raise InputError.at(name, None, f"this is no config: {error}") from None


def _read_packaged(name: str) -> bytes:
    configs = {
        file.name.removesuffix(_SUFFIX): file
        for file in files("spacy_mst.configs").iterdir()
        if file.name.endswith(_SUFFIX)
    }
    if (config := configs.get(name.removesuffix(_SUFFIX))) is None:
        names = ", ".join(sorted(configs))
        raise InputError(f"There is no config {quote(name)}. Choose from: {names}.")
    return config.read_bytes()
