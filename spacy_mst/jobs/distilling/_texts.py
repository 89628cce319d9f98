"""The text that a teacher is to label: its paragraphs, each once, in shards."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spacy.util import logger

from spacy_mst._batching import batch_by_size
from spacy_mst.corpus.files._errors import InputError
from spacy_mst.corpus.files._lines import STANDARD_STREAM
from spacy_mst.corpus.files._listing import list_files
from spacy_mst.corpus.files._output import report_write_errors
from spacy_mst.corpus.formats._input import (
    DOCBIN_SUFFIX,
    TREEBANK_SUFFIXES,
    Format,
    check_line,
    format_suffix,
    open_input,
)
from spacy_mst.corpus.formats._text import group_paragraphs, paragraph_text, split_paragraphs
from spacy_mst.corpus.treebanks._download import UD_NAME
from spacy_mst.corpus.treebanks._treebank import find_treebank

# Under a minute's work for a transformer, which is all that a killed run loses.
_SHARD_CHARACTERS = 50_000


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
    sources: Sequence[str], folder: Path, format: Format | None, encoding: str | None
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
        paragraphs = (p for file in _files(source) for p in _paragraphs(file, format, encoding))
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


def _paragraphs(path: Path, format: Format | None, encoding: str | None) -> Iterator[str]:
    """Yield a file's paragraphs, long ones in pieces. In `lines` and `words`, each line is one."""
    if format_suffix(path) == DOCBIN_SUFFIX:
        raise InputError.at(path, None, "expected text or a treebank, not a .spacy file")
    file = open_input(path, encoding=encoding, format=format, fallback=Format.TEXT)
    if file.is_treebank:
        for paragraph in group_paragraphs(file.sentences()):
            yield from (piece for piece, _ in split_paragraphs([paragraph_text(paragraph)]))
    elif file.format is Format.TEXT:
        yield from (piece for piece, _ in split_paragraphs(file.lines))
    else:
        for number, line in enumerate(file.lines, 1):
            check_line(file.source, number, line)
            yield from (piece for piece, _ in split_paragraphs([line]))
