"""The text that a teacher is to label: its paragraphs, each once, in shards."""

import hashlib
import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import IO, cast

from spacy.util import logger

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst.formats._input import TREEBANK_SUFFIXES, Format
from spacy_mst.formats._lines import STANDARD_STREAM, format_suffix
from spacy_mst.formats._sentence import Sentence
from spacy_mst.formats._text import group_paragraphs, paragraph_text, split_paragraphs
from spacy_mst.parse._inputs import InputFile, list_inputs
from spacy_mst.parse._items import InputOptions, Tally, read_items
from spacy_mst.train.distill._privacy import MIN_DOCUMENTS
from spacy_mst.train.treebanks._download import UD_NAME
from spacy_mst.train.treebanks._treebank import find_treebank, named_split

# Under a minute's work for a transformer, which is all that a killed run loses.
_SHARD_CHARACTERS = 50_000
_LINE_END = re.compile("\r\n?|\n")


@dataclass(frozen=True)
class TextShard:
    """Some paragraphs that are labelled and stored together."""

    file: Path  # a JSON list of them, named by its hash
    characters: int
    documents: tuple[int, ...]  # the number of each paragraph's

    def read(self) -> list[str]:
        return json.loads(self.file.read_bytes())


@dataclass
class Text:
    """All of the text, and what was skipped."""

    records: Path  # a line of JSON for each record: its document's number and its text
    shards: list[TextShard] = field(default_factory=list)
    paragraphs: int = 0
    repeats: int = 0

    def find_records(self, numbers: Collection[int]) -> dict[int, str]:
        """Return the text, as it was written, of each of these documents that is a record."""
        with self.records.open(encoding="ascii") as lines:
            return {number: text for number, text in map(json.loads, lines) if number in numbers}


def read_sources(sources: Sequence[str], folder: Path, options: InputOptions) -> Text:
    """Read the sources, and write their distinct paragraphs to a folder in shards.

    No shard spans two sources, so a further source leaves the earlier ones' shards as they were.
    """
    text, seen, numbers = Text(folder / "records.jsonl"), set(), count()
    listed = [_files(source, options.format) for source in sources]
    # A few files are collections. Many are likely to be a letter or a report each.
    are_documents = sum(map(len, listed)) >= MIN_DOCUMENTS

    def new_paragraphs(files: list[InputFile], records: IO[str]) -> Iterator[tuple[int, str]]:
        documents = (own for file in files for own in _documents(file, options, are_documents))
        for (record, paragraphs), number in zip(documents, numbers, strict=False):
            if record:
                records.write(json.dumps([number, record]) + "\n")
            for paragraph in paragraphs:
                key = hashlib.blake2b(" ".join(paragraph.split()).encode(), digest_size=8).digest()
                if key in seen:
                    text.repeats += 1
                else:
                    seen.add(key)
                    yield number, paragraph

    with report_write_errors(folder), text.records.open("w", encoding="ascii") as records:
        for files in listed:
            paragraphs = new_paragraphs(files, records)
            for pairs in batch_by_size(paragraphs, _SHARD_CHARACTERS, lambda pair: len(pair[1])):
                owners, batch = zip(*pairs, strict=True)
                data = json.dumps(batch, ensure_ascii=False).encode()
                file = folder / hashlib.sha256(data).hexdigest()[:24]
                file.write_bytes(data)
                text.shards.append(TextShard(file, sum(map(len, batch)), owners))
                text.paragraphs += len(batch)
    if not text.shards:
        raise InputError.at(", ".join(sources), None, "there is no text")
    return text


def _files(source: str, format: Format | None) -> list[InputFile]:
    """List a source's files. A treebank's dev and test files are left to score the student."""
    path = Path(source)
    if path == STANDARD_STREAM or path.exists() or not UD_NAME.fullmatch(source):
        files = {file.path: file for file in list_inputs(path, format)}
        beside = [file for file in files if file.parent == path]
        if not any(format_suffix(file) in TREEBANK_SUFFIXES for file in beside):
            kept = _without_held_out(list(files), path) if path.is_dir() else files
            return [files[file] for file in kept]
    training = find_treebank(source).train
    logger.warning("%s is a treebank. Only this is read: %s", source, ", ".join(map(str, training)))
    return list(map(InputFile, training))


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


def _documents(
    file: InputFile, options: InputOptions, is_one: bool
) -> Iterator[tuple[str | None, Iterable[str]]]:
    """Yield each document's text if it is a record, and its paragraphs.

    A document is a record, the file if that `is_one`, or else a paragraph.
    """
    source, items = read_items(file, options, Tally())
    texts = (item.text for item in items)
    if source.is_treebank:
        texts = (
            paragraph_text(own) for own in group_paragraphs(cast(Sentence, i.words) for i in items)
        )
    if source.has_records:
        yield from ((text, _paragraphs(text)) for text in texts)
        return
    paragraphs = (
        texts if source.format is Format.TEXT else chain.from_iterable(map(_paragraphs, texts))
    )
    yield from [(None, paragraphs)] if is_one else ((None, [own]) for own in paragraphs)


def _paragraphs(text: str) -> Iterator[str]:
    """Yield a text's paragraphs, long ones in pieces."""
    return (piece for piece, _ in split_paragraphs(_LINE_END.split(text)))
