"""The columns of CoNLL-U Plus, which a file names in its `# global.columns`."""

import re
from dataclasses import dataclass
from functools import cached_property

from spacy_mst.corpus.files._errors import InputError, quote

_STANDARD = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_HEADER = re.compile(r"#\s*global\.columns\s*=(.*)", re.DOTALL)


@dataclass(frozen=True)
class Columns:
    """A file's columns. A row in memory has the ten standard ones, and then the further ones."""

    names: tuple[str, ...] = _STANDARD
    has_header: bool = False

    @classmethod
    def from_header(cls, source: str, line: int, comment: str) -> "Columns | None":
        """Return the columns that a `# global.columns` comment names, or None for any other."""
        if not (match := _HEADER.fullmatch(comment)):
            return None
        names = tuple(match[1].split())
        if "FORM" not in names:
            raise InputError.at(source, line, "global.columns has no FORM")
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError.at(source, line, f"global.columns has {quote(name)} twice")
        return cls(names, has_header=True)

    @cached_property
    def is_standard(self) -> bool:
        return self.names == _STANDARD

    @cached_property
    def in_memory(self) -> tuple[str, ...]:
        return (*_STANDARD, *(name for name in self.names if name not in _STANDARD))

    def completed(self) -> "Columns":
        """Append the standard columns that are missing, to make room for an analysis."""
        missing = (name for name in _STANDARD if name not in self.names)
        return Columns((*self.names, *missing), self.has_header)

    def header(self) -> str:
        return f"# global.columns = {' '.join(self.names)}\n" if self.has_header else ""


STANDARD_COLUMNS = Columns()


def is_header(comment: str) -> bool:
    return bool(_HEADER.fullmatch(comment))


def rearrange(cells: list[str], names: tuple[str, ...], new_names: tuple[str, ...]) -> list[str]:
    """Put a row's cells in the order of `new_names`, with `_` for a column that it lacks."""
    by_name = dict(zip(names, cells, strict=True))
    return [by_name.get(name, "_") for name in new_names]
