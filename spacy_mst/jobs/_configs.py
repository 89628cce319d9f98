"""`spacy mst init-config`: the training configs that come with the package."""

from importlib.resources import files
from pathlib import Path

from spacy_mst.corpus._errors import InputError, quote
from spacy_mst.corpus._output import write_bytes

_SUFFIX = ".cfg"


def write_config(name: str, output: Path) -> None:
    configs = {
        file.name.removesuffix(_SUFFIX): file
        for file in files("spacy_mst.configs").iterdir()
        if file.name.endswith(_SUFFIX)
    }
    if (config := configs.get(name.removesuffix(_SUFFIX))) is None:
        names = ", ".join(sorted(configs))
        raise InputError(f"There is no config {quote(name)}. Choose from: {names}.")
    write_bytes(output, [config.read_bytes()])
