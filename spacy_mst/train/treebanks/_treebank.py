"""What a file, a folder or a UD name holds: its splits, its language and its credit."""

import pkgutil
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import spacy.lang

from spacy_mst._errors import InputError
from spacy_mst.formats._input import DOCBIN_SUFFIX, TREEBANK_SUFFIXES
from spacy_mst.formats._lines import STANDARD_STREAM, format_suffix
from spacy_mst.train._credit import Credit
from spacy_mst.train.treebanks._download import DEFAULT_RELEASE, UD_NAME, UD_URL, fetch_treebank

ANY_LANGUAGE = "xx"

_SPLITS = {"train": "train", "training": "train", "test": "test"}
_SPLITS |= dict.fromkeys(("dev", "devel", "development", "val", "valid", "validation"), "dev")
_LANGUAGE_PREFIX = re.compile(r"([a-z]{2,3})[_-]")
_UD_FOLDER = re.compile(rf"(?=UD_){UD_NAME.pattern}(?:-(r[0-9.]+))?")
_UD_METADATA = re.compile(r"^(License|Contributors):[ \t]*(\S.*?)\s*$", re.MULTILINE)


@dataclass
class Treebank:
    """A treebank's files by split, with its language and credit."""

    train: list[Path]
    dev: list[Path]
    test: list[Path]
    # spaCy's code, or None if the names do not tell.
    lang: str | None
    credit: Credit


def find_treebank(
    source: str | Path | Treebank, release: str | None = None, *, with_splits: bool = True
) -> Treebank:
    """Look at a file or a folder, or else download the UD treebank of that name.

    Without `with_splits`, all of a folder's treebank files are listed as `train`, in name order.
    """
    if isinstance(source, Treebank):  # project.yml names each split's file.
        return source
    path, name = Path(source), UD_NAME.fullmatch(str(source))
    if path == STANDARD_STREAM:
        raise InputError("Training needs a file, not standard input.")
    published = {}
    if name and (release or not path.exists()):
        path = fetch_treebank(name[1], release or DEFAULT_RELEASE)
        # Only a download is known to be UD's: a private folder may be named in the same way.
        published = {"url": f"{UD_URL}/UD_{name[1]}"}
    elif not path.exists():
        cause = "there is no such file or folder, and a UD name looks like French-Sequoia"
        raise InputError.at(source, None, cause)
    elif release:
        raise InputError.at(source, None, "--release is for a UD name, such as French-Sequoia")
    if path.is_dir():
        folder, files = path.resolve(), _list_files(path)
        splits = _sort_into_splits(path, files) if with_splits else {"train": files}
    else:
        folder, splits = path.resolve().parent, {"train": [path]}
    train = splits["train"]
    # Any file may lie beside a README, but only UD's own are described by it.
    credit = _read_credit(folder) if path.is_dir() or "-ud-" in path.name else Credit()
    credit.source |= published
    lang = _language(train[0].name) or _language(folder.name)
    return Treebank(train, splits.get("dev", []), splits.get("test", []), lang, credit)


def find_treebanks(
    sources: Sequence[str | Path], release: str | None, *, with_splits: bool = True
) -> list[Treebank]:
    """Find a main treebank and further ones. `release` is for those that are UD names.

    `with_splits` is for the main one.
    """
    is_name = [bool(UD_NAME.fullmatch(str(source))) for source in sources]
    releases = [release if named or not any(is_name) else None for named in is_name]
    main = find_treebank(sources[0], releases[0], with_splits=with_splits)
    further = list(map(find_treebank, sources[1:], releases[1:]))
    for treebank in further:
        treebank.credit.source.setdefault("name", treebank.train[0].name)
    return [main, *further]


def _list_files(folder: Path) -> list[Path]:
    """Return the treebank files at the top of a folder, which must have some."""
    try:
        visible = sorted(file for file in folder.iterdir() if file.name[0] != ".")
    except OSError as error:
        raise InputError.at(folder, None, error.strerror or str(error)) from None
    files = [file for file in visible if format_suffix(file) in TREEBANK_SUFFIXES]
    if not files:
        raise InputError.at(folder, None, "the folder has no treebank file, such as train.conllu")
    # Beside other files, `.spacy` ones are conversions of them.
    return [file for file in files if format_suffix(file) != DOCBIN_SUFFIX] or files


def _sort_into_splits(folder: Path, files: list[Path]) -> dict[str, list[Path]]:
    """Sort a folder's treebank files into train, dev and test by their names."""
    splits: dict[str, list[Path]] = {}
    for file in files:
        splits.setdefault(named_split(file.name), []).append(file)
    if splits.keys() == {""}:
        return {"train": files}
    if "train" not in splits:
        cause = f"the treebank has no training file. To train on another one, name it: {files[0]}"
        raise InputError.at(folder, None, cause)
    return splits


def named_split(name: str) -> str:
    """Return "train", "dev" or "test" for the last word of a name that means one, or else ""."""
    words = re.findall("[a-z]+", name.lower())
    return next((_SPLITS[word] for word in reversed(words) if word in _SPLITS), "")


def _language(name: str) -> str | None:
    """Return spaCy's code for the language that begins a name, `xx` if spaCy lacks it, or None."""
    if not (match := _LANGUAGE_PREFIX.match(name)) or match[1] in _SPLITS:
        return None
    code = {"no": "nn" if "nynorsk" in name else "nb"}.get(match[1], match[1])
    known = {module.name for module in pkgutil.iter_modules(spacy.lang.__path__) if module.ispkg}
    return code if code in known else ANY_LANGUAGE


def _read_credit(folder: Path) -> Credit:
    """Read the metadata that ends the README of each UD treebank."""
    metadata = dict(
        _UD_METADATA.findall(_read(folder / "README.md") or _read(folder / "README.txt"))
    )
    people = metadata.get("Contributors", "").split(";")
    source = {
        "name": folder.name,
        "author": ", ".join(" ".join(map(str.strip, p.split(",", 1)[::-1])) for p in people),
        "license": metadata.get("License", ""),
    }
    if match := _UD_FOLDER.fullmatch(folder.name):
        source["name"] = " ".join(filter(None, ["UD", *match.groups()]))
    known = {key: value for key, value in source.items() if value}
    return Credit(known, _read(folder / "LICENSE.txt"))


def _read(path: Path) -> str:
    return path.read_text("utf-8-sig", "replace") if path.is_file() else ""
