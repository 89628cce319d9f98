"""Loading training configs, ours or the user's, and reading overrides of their settings."""

import configparser
import shutil
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

# Private to spaCy, but the only way to read overrides exactly as `spacy train` does.
from spacy.cli._util import parse_config_overrides
from spacy.util import ENV_VARS, load_config_from_str
from thinc.api import Config, ConfigValidationError

from spacy_mst._errors import InputError, quote, report_write_errors
from spacy_mst.formats._lines import format_suffix, read_lines
from spacy_mst.formats._output import write_bytes

_SUFFIX = ".cfg"


def parse_overrides(arguments: Sequence[str], *, from_environment: bool) -> dict[str, Any]:
    """Turn arguments such as `--nlp.lang da` into a dict with dotted keys.

    from_environment: Add those in SPACY_CONFIG_OVERRIDES, which are meant for training only.
    """
    variable = ENV_VARS.CONFIG_OVERRIDES if from_environment else None
    return parse_config_overrides(list(arguments), env_var=variable)


def with_plain_paths(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return overrides with their paths as strings, which a config can hold."""
    return {
        name: str(value) if isinstance(value, Path) else value for name, value in overrides.items()
    }


def path_for_config(path: Path, spare: Path) -> str:
    """Return a path that is safe in a config: itself, or a copy at `spare` if it has `$` or `"`."""
    if not set(str(path)) & set('$"'):
        return str(path)
    copy = shutil.copytree if path.is_dir() else shutil.copy
    with report_write_errors(spare):
        return str(copy(path, spare.with_suffix(format_suffix(path))))


def write_config(name: str, output: Path) -> None:
    """Copy one of the package's configs to a file."""
    write_bytes(output, [_read_packaged(name)])


def load_config(name: str, overrides: dict[str, Any]) -> Config:
    """Load the config file of this name, or else the package's config of this name."""
    is_file = Path(name).is_file()
    text = "\n".join(read_lines(Path(name))) if is_file else _read_packaged(name).decode()
    return _parse(name, text, overrides)


def override_config(name: str, config: Config, overrides: dict[str, Any]) -> Config:
    """Return a copy of a config with some settings changed. Errors call it by `name`."""
    return _parse(name, config.to_str(interpolate=False), overrides)


def name_components(config: Config, *factories: str) -> list[str]:
    """Return the names of the pipeline's components that come from one of these factories."""
    components = config["components"]
    return [n for n in config["nlp"]["pipeline"] if components[n].get("factory") in factories]


def _parse(name: str, text: str, overrides: dict[str, Any]) -> Config:
    try:
        config = load_config_from_str(text, overrides=overrides)
        config.interpolate()  # Finds references to settings that do not exist.
    except (ConfigValidationError, configparser.InterpolationError) as error:
        raise InputError.at(name, None, str(error).strip()) from None
    except configparser.Error as error:
        raise InputError.at(name, None, f"this is no config: {error}") from None
    return config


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
