"""The text that a teacher is to label: its paragraphs, each once, in shards."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spacy.util import logger

from spacy_mst._batching import batch_by_size
from spacy_mst.corpus.convert._record_files import check_fields_apply, read_records
from spacy_mst.corpus.files._errors import InputError
from spacy_mst.corpus.files._lines import STANDARD_STREAM
from spacy_mst.corpus.files._listing import list_files
from spacy_mst.corpus.files._output import report_write_errors
from spacy_mst.corpus.formats._input import (
    TREEBANK_SUFFIXES,
    Format,
    Input,
    check_line,
    format_suffix,
    open_input,
)
from spacy_mst.corpus.formats._records import FieldNames
from spacy_mst.corpus.formats._text import group_paragraphs, paragraph_text, split_paragraphs
from spacy_mst.corpus.treebanks._download import UD_NAME
from spacy_mst.corpus.treebanks._treebank import find_treebank

# Under a minute's work for a transformer, which is all that a killed run loses.
_SHARD_CHARACTERS = 50_000
_LINE_END = re.compile("\r\n?|\n")


@dataclass(frozen=True)
class Shard:
    """Some paragraphs that are labelled and stored together."""

    file: Path  # a JSON list of them, named by its hash
    characters: int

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

    def is_new(paragraph: str) -> bool:
        key = hashlib.blake2b(" ".join(paragraph.split()).encode(), digest_size=8).digest()
        text.repeats += (is_repeat := key in seen)
        seen.add(key)
        return not is_repeat

    for source in sources:
        files = (
            open_input(path, encoding=encoding, format=format, fallback=Format.TEXT)
            for path in _files(source)
        )
        paragraphs = (p for file in files for p in _paragraphs(file, FieldNames(text_field)))
        for batch in batch_by_size(filter(is_new, paragraphs), _SHARD_CHARACTERS, len):
            data = json.dumps(batch, ensure_ascii=False).encode()
            file = folder / hashlib.sha256(data).hexdigest()[:24]
            with report_write_errors(folder):
                file.write_bytes(data)
            text.shards.append(Shard(file, sum(map(len, batch))))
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
            return files
    training = find_treebank(source).train
    logger.warning("%s is a treebank. Only this is read: %s", source, ", ".join(map(str, training)))
    return training


def _paragraphs(file: Input, fields: FieldNames) -> Iterator[str]:
    """Yield a file's paragraphs, long ones in pieces. In `lines` and `words`, each line is one."""
    check_fields_apply(file, fields)
    if file.has_records:
        for record in read_records(file, fields):
            yield from (piece for piece, _ in split_paragraphs(_LINE_END.split(record.text)))
    elif file.is_treebank:
        for paragraph in group_paragraphs(file.sentences()):
            yield from (piece for piece, _ in split_paragraphs([paragraph_text(paragraph)]))
    elif file.format is Format.TEXT:
        yield from (piece for piece, _ in split_paragraphs(file.lines))
    else:
        for number, line in enumerate(file.lines, 1):
            check_line(file.source, number, line)
            yield from (piece for piece, _ in split_paragraphs([line]))
