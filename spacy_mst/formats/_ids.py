"""The ids of documents and sentences, which are unique across a folder."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, chain
from pathlib import Path
from urllib.parse import quote

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError
from spacy_mst.formats._input import Format, open_input
from spacy_mst.formats._sentence import ID_COMMENT, Sentence

_BARE_NEWDOC = re.compile(r"^#\s*newdoc\n", re.MULTILINE)
_NEWDOC_ID = re.compile(r"^#\s*newdoc\s+id\s*=", re.MULTILINE)
_NEW_UNIT = re.compile(r"#\s*new(doc|par)\b")
_WORDS_AHEAD = 2000


@dataclass(frozen=True)
class Document:
    """A file in a folder, named by the escaped parts of its relative path, or a record of one."""

    parts: tuple[str, ...]
    shares_ids: bool = False
    record: str | None = None  # its id, as the file has it

    def of_record(self, id: str) -> "Document":
        return Document(self.parts, record=id)

    @property
    def name(self) -> str:
        """The id of the document. A record's own stays as it is, for users to look it up by."""
        return "/".join(self.parts if self.record is None else (*self.parts, self.record))

    @property
    def opening(self) -> str:
        """The comment that begins the document."""
        return f"# newdoc id = {_escape(self.name, '')}\n"

    @property
    def prefix(self) -> str:
        # UD keeps the slash in a sentence's id for parallel treebanks.
        own = "" if self.record is None else _escape(self.record, " %:/") + ":"
        return "".join(f"{part}:" for part in self.parts) + own

    def open(self, conllu: str) -> str:
        """Put `# newdoc id` before a sentence's CoNLL-U, unless it has one already."""
        if not self.name or _NEWDOC_ID.search(conllu):
            return conllu
        return self.opening + _BARE_NEWDOC.sub("", conllu)


LONE_FILE = Document(())


def find_documents(
    folder: Path, files: Sequence[Path], format: Format | None, encoding: str | None
) -> dict[Path, Document]:
    """Name the files, and find those whose own ids are not unique in the folder."""
    if files in ([], [folder]):
        return dict.fromkeys(files, LONE_FILE)
    documents = [Document(tuple(map(_escape, file.relative_to(folder).parts))) for file in files]
    prefixes = {document.prefix for document in documents}
    keys = [
        _id_keys(_given_ids(file, format, encoding), document.prefix, prefixes)
        for file, document in zip(files, documents, strict=True)
    ]
    # The prefixes stand for all the ids that will be made from them.
    every_key, counts = np.unique(
        np.concatenate([*keys, np.fromiter(map(hash, prefixes), np.int64)]), return_counts=True
    )
    return {
        file: Document(document.parts, bool((counts[np.searchsorted(every_key, own)] > 1).any()))
        for file, document, own in zip(files, documents, keys, strict=True)
    }


def name_sentences(sentences: Iterable[Sentence], document: Document) -> Iterator[Sentence]:
    """Give each sentence the `sent_id` and the `text` that it lacks."""
    remaining = iter(sentences)
    ahead = next(batch_by_size(remaining, _WORDS_AHEAD, len), [])
    has_ids = any(sentence.id_comment() for sentence in ahead)
    prefix = document.prefix
    for number, sentence in enumerate(chain(ahead, remaining), 1):
        comments, given = sentence.comments, sentence.id_comment()
        has_ids = has_ids or bool(given)
        starts = (i + 1 for i, comment in enumerate(comments) if _NEW_UNIT.match(comment))
        place = max(starts, default=0)
        if given is not None:
            place = next(i for i, comment in enumerate(comments) if ID_COMMENT.match(comment))
        if not given or document.shares_ids:
            # Among given ids, a number may well be taken.
            own = given or (f"line-{sentence.lines[0]}" if has_ids else number)
            comments[place : place + (given is not None)] = [f"# sent_id = {prefix}{own}"]
        if sentence.text_comment() is None:
            comments.insert(place + 1, f"# text = {sentence.spelled_text()}")
        yield sentence


def _escape(name: str, reserved: str = " %:") -> str:
    """Percent-encode the reserved characters, and those that cannot be printed."""
    if name.isalnum() or (name.isprintable() and not any(map(name.__contains__, reserved))):
        return name
    return "".join(c if c.isprintable() and c not in reserved else _percent(c) for c in name)


def _percent(character: str) -> str:
    # A file's name has surrogates in place of its bytes that are no UTF-8.
    errors = "surrogateescape" if "\udc80" <= character <= "\udcff" else "surrogatepass"
    return quote(character.encode("utf-8", errors), safe="")


def _given_ids(file: Path, format: Format | None, encoding: str | None) -> Iterator[str]:
    """Yield the `sent_id`s that a CoNLL-U file has."""
    with suppress(InputError):  # Parsing will report it.
        opened = open_input(file, encoding=encoding, format=format, fallback=Format.TEXT)
        if opened.format is Format.CONLLU:
            comments = (line.strip(' \t"') for line in opened.lines if "sent_id" in line)
            yield from (match[1] for match in map(ID_COMMENT.match, comments) if match)


def _id_keys(ids: Iterable[str], own_prefix: str, prefixes: set[str]) -> Ints:
    """Hash a file's ids. One that begins with another file's prefix counts as that prefix."""

    def key(given: str) -> int:
        starts = accumulate(f"{part}:" for part in given.split(":")[:-1])
        return hash(next((s for s in starts if s in prefixes and s != own_prefix), given))

    return np.unique(np.fromiter(map(key, ids), np.int64))
