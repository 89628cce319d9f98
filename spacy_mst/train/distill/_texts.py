"""The text that a teacher is to label: its paragraphs, each once, in shards."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from spacy.util import logger

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst.formats._input import (
    TREEBANK_SUFFIXES,
    Format,
    Input,
    check_line,
    format_suffix,
    open_input,
)
from spacy_mst.formats._lines import STANDARD_STREAM
from spacy_mst.formats._listing import list_files
from spacy_mst.formats._records import FieldNames
from spacy_mst.formats._text import group_paragraphs, paragraph_text, split_paragraphs
from spacy_mst.parse._record_files import check_fields_apply, read_records
from spacy_mst.train.distill._privacy import MIN_DOCUMENTS
from spacy_mst.train.treebanks._download import UD_NAME
from spacy_mst.train.treebanks._treebank import find_treebank, named_split

# Under a minute's work for a transformer, which is all that a killed run loses.
_SHARD_CHARACTERS = 50_000
_LINE_END = re.compile("\r\n?|\n")


@dataclass(frozen=True)
class Shard:
    """Some paragraphs that are labelled and stored together."""

    file: Path  # a JSON list of them, named by its hash
    characters: int
    documents: tuple[int, ...]  # the number of each paragraph's

    def read(self) -> list[str]:
        return json.loads(self.file.read_bytes())


@dataclass
class Text:
    """All of the text, and what was skipped."""

    shards: list[Shard] = field(default_factory=list)
    paragraphs: int = 0
    repeats: int = 0


def read_text(
    sources: Sequence[str],
    folder: Path,
    format: Format | None,
    encoding: str | None,
    text_field: str | None = None,
) -> Text:
    """Read the sources, and write their distinct paragraphs to a folder in shards.

    No shard spans two sources, so a further source leaves the earlier ones' shards as they were.
    """
    text, seen = Text(), set()

    def is_new(numbered: tuple[int, str]) -> bool:
        key = hashlib.blake2b(" ".join(numbered[1].split()).encode(), digest_size=8).digest()
        text.repeats += (is_repeat := key in seen)
        seen.add(key)
        return not is_repeat

    listed, numbers = list(map(_files, sources)), count()
    # A few files are collections. Many are likely to be a letter or a report each.
    are_documents = sum(map(len, listed)) >= MIN_DOCUMENTS
    for paths in listed:
        files = (
            open_input(path, encoding=encoding, format=format, fallback=Format.TEXT)
            for path in paths
        )
        documents = (d for f in files for d in _documents(f, FieldNames(text_field), are_documents))
        paragraphs = ((n, p) for own, n in zip(documents, numbers, strict=False) for p in own)
        for pairs in batch_by_size(
            filter(is_new, paragraphs), _SHARD_CHARACTERS, lambda p: len(p[1])
        ):
            owners, batch = zip(*pairs, strict=True)
            data = json.dumps(batch, ensure_ascii=False).encode()
            file = folder / hashlib.sha256(data).hexdigest()[:24]
            with report_write_errors(folder):
                file.write_bytes(data)
            text.shards.append(Shard(file, sum(map(len, batch)), owners))
            text.paragraphs += len(batch)
    if not text.shards:
        raise InputError.at(", ".join(sources), None, "there is no text")
    return text


def _files(source: str) -> list[Path]:
    """List a source's files. A treebank's dev and test files are left to score the student."""
    path = Path(source)
    if path == STANDARD_STREAM or path.exists() or not UD_NAME.fullmatch(source):
        files = list_files(path)
        beside = [file for file in files if file.parent == path]
        if not any(format_suffix(file) in TREEBANK_SUFFIXES for file in beside):
            return _without_held_out(files, path) if path.is_dir() else files
    training = find_treebank(source).train
    logger.warning("%s is a treebank. Only this is read: %s", source, ", ".join(map(str, training)))
    return training


def _without_held_out(files: list[Path], top: Path) -> list[Path]:
    """Of each folder below `top` that has a dev or test treebank, keep only training treebanks.

    The rest goes too, since a treebank's folder often has each split as plain text as well.
    """
    splits = {
        file: named_split(file.relative_to(top).as_posix())
        for file in files
        if format_suffix(file) in TREEBANK_SUFFIXES
    }
    folders = {file.parent for file, split in splits.items() if split in ("dev", "test")}
    for folder in sorted(folders):
        logger.warning("%s is a treebank. Only its training files are read.", folder)
    return [f for f in files if splits.get(f) == "train" or folders.isdisjoint(f.parents)]


def _documents(file: Input, fields: FieldNames, is_one: bool) -> Iterator[Iterable[str]]:
    """Yield each document's paragraphs. It is a record, the file if that `is_one`, or else one."""
    check_fields_apply(file, fields)
    if file.has_records:
        for record in read_records(file, fields):
            yield (piece for piece, _ in split_paragraphs(_LINE_END.split(record.text)))
    elif is_one:
        yield _paragraphs(file)
    else:
        yield from ([paragraph] for paragraph in _paragraphs(file))


def _paragraphs(file: Input) -> Iterator[str]:
    """Yield a file's paragraphs, long ones in pieces. In `lines` and `words`, each line is one."""
    if file.is_treebank:
        for paragraph in group_paragraphs(file.sentences()):
            yield from (piece for piece, _ in split_paragraphs([paragraph_text(paragraph)]))
    elif file.format is Format.TEXT:
        yield from (piece for piece, _ in split_paragraphs(file.lines))
    else:
        for number, line in enumerate(file.lines, 1):
            check_line(file.source, number, line)
            yield from (piece for piece, _ in split_paragraphs([line]))
