"""The ids of documents and sentences, which are unique across a folder."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from urllib.parse import quote

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst._batching import look_ahead
from spacy_mst._errors import InputError
from spacy_mst.formats._input import Format, open_input
from spacy_mst.formats._output import is_stream
from spacy_mst.formats._sentence import ID_COMMENT, Sentence

_NEW_UNIT = re.compile(r"#\s*new(doc|par)\b")
_WORDS_AHEAD = 2000


@dataclass(frozen=True)
class Document:
    """An input file, as ids name it. A lone file has no name."""

    path: tuple[str, ...] = ()  # below its folder
    shares_ids: bool = False  # whether another file has one of its sentences' ids

    @cached_property
    def name(self) -> str:
        return "/".join(map(percent_encode, self.path))

    @cached_property
    def prefix(self) -> str:
        """What the ids of its sentences begin with."""
        return "".join(f"{percent_encode(part)}:" for part in self.path)

    def record_name(self, id: str) -> str:
        """Return the name of one of its records. The id stays as it is, to be looked up by."""
        return f"{self.name}/{id}" if self.path else id

    def record_prefix(self, id: str) -> str:
        # UD keeps the slash in a sentence's id for parallel treebanks.
        return f"{self.prefix}{percent_encode(id, ' %:/')}:"


LONE_FILE = Document()


def mark_shared_ids(
    documents: Mapping[Path, Document], format: Format | None, encoding: str | None
) -> dict[Path, Document]:
    """Find the files whose sentences' ids are not unique among all files."""
    if len(documents) < 2:
        return dict(documents)
    prefixes = {document.prefix for document in documents.values()}
    keys = [
        _id_keys(_given_ids(file, format, encoding), document.prefix, prefixes)
        for file, document in documents.items()
    ]
    # The prefixes stand for all the ids that will be made from them.
    every_key, counts = np.unique(
        np.concatenate([*keys, np.fromiter(map(hash, prefixes), np.int64)]), return_counts=True
    )
    return {
        file: Document(document.path, bool((counts[np.searchsorted(every_key, own)] > 1).any()))
        for (file, document), own in zip(documents.items(), keys, strict=True)
    }


def name_sentences(sentences: Iterable[Sentence], document: Document) -> Iterator[Sentence]:
    """Give each sentence the `sent_id` and the `text` that it lacks."""
    ahead, sentences = look_ahead(sentences, _WORDS_AHEAD, _WORDS_AHEAD, len)
    has_ids = any(sentence.id_comment() for sentence in ahead)
    prefix = document.prefix
    for number, sentence in enumerate(sentences, 1):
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


def percent_encode(name: str, reserved: str = " %:") -> str:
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
    if is_stream(file):  # It can be read only once.
        return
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
