"""What the writers of all formats have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from spacy.language import Language

from spacy_mst.parse._items import Item, Source
from spacy_mst.parse._parsed import Parsed

# Some items of one file, in batches with their parses.
ParsedItems = Iterator[tuple[Sequence[Item], Parsed]]


class Shard(NamedTuple):
    """Some items of one file, which any worker can parse by itself."""

    source: Source
    items: list[Item]


@dataclass(frozen=True)
class Writer(ABC):
    """Writes one format. Workers make a part for each shard, and one process joins them."""

    # Whether it holds whole texts with their offsets, and not sentences.
    holds_texts: ClassVar[bool] = True
    holds_fields: ClassVar[bool] = False  # whether it has all fields of a record
    holds_docs: ClassVar[bool] = False

    confidence: bool = False
    uncertain_first: bool = False
    token_ranges: bool = False
    kept_fields: tuple[str, ...] = ()

    @abstractmethod
    def make_part(self, nlp: Language, source: Source, parsed: ParsedItems) -> Any:
        """Return a shard's part of the output, in Python's built-in types."""

    @abstractmethod
    def join(self, parts: Iterable[tuple[Shard, Any]], output: Path) -> Iterator[bytes]:
        """Yield the bytes of the output."""
