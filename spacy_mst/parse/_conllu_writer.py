"""Writing CoNLL-U, and the page that draws it."""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain, groupby, pairwise, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from spacy.language import Language

from spacy_mst._arrays import Array, Floats, Ints
from spacy_mst._errors import InputError, quote
from spacy_mst.formats._annotation import (
    CONFIDENCE_COMMENT,
    HEAD_PROB_KEY,
    NO_ENTITY,
    drop_confidence,
    read_entities,
)
from spacy_mst.formats._conllu import Reader, format_sentence
from spacy_mst.formats._drawing import PAGE_END, PAGE_START, draw_sentence
from spacy_mst.formats._ids import percent_encode
from spacy_mst.formats._ranges import Excerpt, describe_ranges
from spacy_mst.formats._records import as_json, as_text
from spacy_mst.formats._sentence import (
    FORM,
    MISC,
    NO_SPACE_AFTER,
    STANDARD_COLUMNS,
    Columns,
    Sentence,
    add_misc,
    remove_misc,
)
from spacy_mst.formats._word_columns import WordColumns, format_words
from spacy_mst.parse._items import Item, Source
from spacy_mst.parse._loading import finds_entities
from spacy_mst.parse._parsed import ParsedSentences, ParsedTexts
from spacy_mst.parse._passages import paragraph_starts
from spacy_mst.parse._writer import ParsedItems, Shard, Writer

# Stands for the id of a sentence, which depends on all that came before. No text has it.
_ID = "\0"
_NEW_PARAGRAPH, _ID_COMMENT = "# newpar", f"# sent_id = {_ID}"
# `spacy convert` reads entities from this key.
_ENTITY_KEY = "NE="
_BARE_NEWDOC = re.compile(rb"^#\s*newdoc\n", re.MULTILINE)
_NEWDOC_ID = re.compile(rb"^#\s*newdoc\s+id\s*=", re.MULTILINE)
# A kept field must not pass for one of the comments that CoNLL-U defines.
_RESERVED_NAME = re.compile(r"text$|sent_id|newdoc|newpar|global\.|parallel_id|parse_confidence")

# A sentence's confidence, and its CoNLL-U.
_Written = tuple[float, bytes]


class _Placed(NamedTuple):
    """A sentence with its id, or else a record that has no words."""

    confidence: float
    opening: bytes  # the comments of its document; the same object for all of its sentences
    text: bytes
    item: Item


class ConlluWriter(Writer):
    """A part has for each item the comments that open it, if it is a record, and its sentences."""

    holds_texts = False

    def make_part(self, nlp: Language, source: Source, parsed: ParsedItems) -> list[Any]:
        part: list[Any] = []
        for items, own in parsed:
            if isinstance(own, ParsedSentences):
                sentences = self._write_rows(source, items, own)
            else:
                sentences = self._write_columns(source, items, cast(ParsedTexts, own))
            part += zip((self._opening(source, item) for item in items), sentences, strict=True)
        return part

    def _opening(self, source: Source, item: Item) -> bytes:
        if not source.has_records:
            return b""
        comments = [_newdoc(source.document.record_name(item.name))]
        for name, value in zip(self.kept_fields, item.kept, strict=True):
            if as_json(value) is not None:
                key = "record_" * bool(_RESERVED_NAME.match(name.strip())) + name.strip()
                text = percent_encode(as_text(value), "").strip()
                comments.append(f"# {percent_encode(key, '=')} = {text}".rstrip() + "\n")
        return "".join(comments).encode()

    def _write_columns(
        self, source: Source, items: Sequence[Item], parsed: ParsedTexts
    ) -> Iterator[list[_Written]]:
        """Yield the sentences of each text."""
        words, parse = parsed.as_columns()
        notes = self._notes(parsed, words.tokens)
        miscs, range_miscs = self._miscs(source, items, words, notes)
        if source.has_records:
            openers = paragraph_starts(parsed.batch, words, [item.text for item in items])
        else:
            spans = zip(items, pairwise(words.passage_edges), strict=True)
            openers = {
                start for item, (start, end) in spans if item.starts_paragraph and start < end
            }
        formatted = format_words(words, parse, miscs, range_miscs)
        written = []
        for number, (mean, (text, rows)) in enumerate(
            zip(self._confidences(parse.head_probs, words.edges), formatted, strict=False)
        ):
            before = f"{_NEW_PARAGRAPH}\n" if number in openers else ""
            after = "" if mean is None else f"{CONFIDENCE_COMMENT}{mean:.3f}\n"
            whole = f"{before}{_ID_COMMENT}\n# text = {text}\n{after}{rows}"
            written.append((1.0 if mean is None else mean, whole.encode()))
        return (written[start:end] for start, end in pairwise(words.passage_edges))

    def _miscs(
        self, source: Source, items: Sequence[Item], words: WordColumns, notes: Array | None
    ) -> tuple[Array, dict[int, str]]:
        """Return the MISC of each word, and of each multiword token by its first word."""
        surfaces, is_inside = words.tokens_as_written()
        is_glued = words.glued_tokens().view(np.uint8)
        if notes is None and not self.token_ranges:
            of_tokens = np.array(["_", NO_SPACE_AFTER], object)[is_glued]
            return np.where(is_inside, "_", of_tokens), {i: of_tokens[i] for i in words.multiwords}
        spaces, places = (
            np.array(["", NO_SPACE_AFTER], object)[is_glued],
            np.full_like(surfaces, ""),
        )
        edges = np.array(words.edges)[words.passage_edges].tolist()
        for item, (start, end) in zip(items, pairwise(edges), strict=True):
            if self.token_ranges and len(tokens := start + np.flatnonzero(surfaces[start:end])):
                excerpt = item.excerpt or Excerpt(item.text)
                found = describe_ranges(source.label, surfaces[tokens].tolist(), excerpt)
                spaces[tokens], places[tokens] = zip(*found, strict=True)
        range_miscs = {first: _misc(spaces[first], places[first]) for first in words.multiwords}
        spaces[is_inside] = places[is_inside] = ""
        miscs = map(_misc, spaces, repeat("") if notes is None else notes, places)
        return np.array(list(miscs), object), range_miscs

    def _write_rows(
        self, source: Source, items: Sequence[Item], parsed: ParsedSentences
    ) -> Iterator[list[_Written]]:
        """Yield each sentence whose words were fixed, with all else that its rows have."""
        edges, notes = parsed.batch.offsets.tolist(), self._notes(parsed, parsed.tokens)
        means = self._confidences(parsed.batch.head_probs, edges)
        for item, sentence, start, mean in zip(items, parsed.as_rows(), edges, means, strict=False):
            if not source.is_treebank:
                sentence.comments = [_ID_COMMENT, f"# text = {sentence.spelled_text()}"]
            if self.confidence:
                drop_confidence(sentence)
            if notes is not None:
                _add_notes(sentence, notes[start : start + len(sentence)])
            if item.excerpt:
                _add_ranges(sentence, item.excerpt)
            if mean is not None:
                sentence.comments.append(f"{CONFIDENCE_COMMENT}{mean:.3f}")
            text = format_sentence(sentence, sentence.columns.completed())
            yield [(1.0 if mean is None else mean, text.encode())]

    def _notes(self, parsed: ParsedTexts | ParsedSentences, tokens: Ints) -> Array | None:
        """Return what MISC is to say of each word's probability and entity, if it has either."""
        notes, probs = None, parsed.batch.head_probs
        if self.confidence and probs is not None:
            own = probs[tokens].tolist()
            notes = np.array(["" if p != p else f"{HEAD_PROB_KEY}{p:.3f}" for p in own], object)
        if finds_entities(parsed.nlp):
            entities = read_entities(parsed.batch, tokens)
            notes = np.full(len(tokens), "", object) if notes is None else notes
            for word in np.flatnonzero(entities != NO_ENTITY).tolist():
                notes[word] = _misc(notes[word], _ENTITY_KEY + percent_encode(entities[word], " |"))
        return notes

    def _confidences(self, probs: Floats | None, edges: Sequence[int]) -> Iterator[float | None]:
        """Yield the mean probability of each sentence's heads, or None if it is not to have one."""
        if not self.confidence or probs is None:
            return repeat(None)
        known = ([p for p in probs[start:end].tolist() if p == p] for start, end in pairwise(edges))
        return (sum(own) / len(own) if own else None for own in known)

    def join(self, parts: Iterable[tuple[Shard, Any]], output: Path) -> Iterator[bytes]:
        placed: Iterable[_Placed] = _place(parts)
        first = next(iter(placed), None)
        columns = _columns_of(first.item) if first else STANDARD_COLUMNS
        yield columns.header().encode()
        placed = (_in_columns(each, columns) for each in chain([first] if first else [], placed))
        if self.uncertain_first:
            placed = sorted(placed, key=itemgetter(0))
        # A comment needs a sentence after it, so the last one waits for any empty records.
        opening, last, empty = b"", b"", []
        for each in placed:
            if not each.text:
                empty.append(each.opening.partition(b"\n")[0].replace(b"newdoc", b"empty_doc", 1))
                continue
            yield last
            last = each.text if each.opening is opening else _opened(each.opening, each.text)
            opening = each.opening
            if empty:
                last, empty = b"\n".join([*empty, last]), []
        if last:
            yield b"\n".join([*empty, last])


class PageWriter(ConlluWriter):
    """Writes an HTML page with a drawing of each sentence."""

    def join(self, parts: Iterable[tuple[Shard, Any]], output: Path) -> Iterator[bytes]:
        sentences = (each for each in _place(parts) if each.text)
        figures: Iterable[tuple[float, str]] = (
            (each.confidence, draw_sentence(_read_back(each)[0], number))
            for number, each in enumerate(sentences)
        )
        if self.uncertain_first:
            figures = sorted(figures, key=itemgetter(0))
        return map(str.encode, chain([PAGE_START], map(itemgetter(1), figures), [PAGE_END]))


def _misc(*items: str) -> str:
    return "|".join(filter(None, items)) or "_"


def _newdoc(name: str) -> str:
    return f"# newdoc id = {percent_encode(name, '')}\n"


def _add_notes(sentence: Sentence, notes: Iterable[str]) -> None:
    """Add to each word's MISC. A sentence that has entities of its own keeps those."""
    has_entities = any(f"|{_ENTITY_KEY}" in f"|{row[MISC]}" for row in sentence.words)
    for row, note in zip(sentence.words, notes, strict=True):
        for item in note.split("|") if note else ():
            if not (has_entities and item.startswith(_ENTITY_KEY)):
                add_misc(row, item)


def _add_ranges(sentence: Sentence, excerpt: Excerpt) -> None:
    rows = [row for row, _ in sentence.tokens()]
    found = describe_ranges(sentence.source, [row[FORM] for row in rows], excerpt)
    for row, (spaces, place) in zip(rows, found, strict=True):
        remove_misc(row, NO_SPACE_AFTER)
        row[MISC] = _misc(spaces, "" if row[MISC] == "_" else row[MISC], place)


def _place(parts: Iterable[tuple[Shard, Any]]) -> Iterator[_Placed]:
    """Give each sentence its id: its number in its record, or else in its file."""
    placeholder = _ID.encode()
    for source, own_parts in groupby(parts, lambda part: part[0].source):
        document, has_records = source.document, source.has_records
        opening = _newdoc(document.name).encode() if document.path else b""
        prefix, number = document.prefix.encode(), 0
        with closing(_SeenIds()) as seen:
            for (_, items), part in own_parts:
                for item, (own_opening, sentences) in zip(items, part, strict=True):
                    if has_records:
                        opening, number = own_opening, 0
                        prefix = document.record_prefix(item.name).encode()
                        if not item.is_numbered and seen.is_repeated(prefix):
                            prefix += b"line-%d:" % item.line
                        if not sentences:
                            yield _Placed(1.0, opening, b"", item)
                    for confidence, text in sentences:
                        number += 1
                        named = text.replace(placeholder, b"%b%d" % (prefix, number), 1)
                        yield _Placed(confidence, opening, named, item)


class _SeenIds:
    """The ids of a file's records. They wait on disk, so that memory does not follow the input."""

    def __init__(self) -> None:
        self._database: sqlite3.Connection | None = None

    def is_repeated(self, id: bytes) -> bool:
        """Add an id, and return whether it was there before."""
        try:
            if self._database is None:
                self._database = sqlite3.connect("")  # This name makes it temporary.
                self._database.execute("CREATE TABLE ids (id PRIMARY KEY) WITHOUT ROWID")
            return not self._database.execute("INSERT OR IGNORE INTO ids VALUES (?)", [id]).rowcount
        except sqlite3.Error as error:
            raise InputError(f"Cannot write to the folder for temporary files: {error}") from None

    def close(self) -> None:
        if self._database:
            self._database.close()


def _opened(opening: bytes, text: bytes) -> bytes:
    """Put a document's comments before a sentence, unless that has a `# newdoc id` already."""
    if b"newdoc" not in text or not opening:
        return opening + text
    return text if _NEWDOC_ID.search(text) else opening + _BARE_NEWDOC.sub(b"", text)


def _columns_of(item: Item) -> Columns:
    return item.words.columns.completed() if isinstance(item.words, Sentence) else STANDARD_COLUMNS


def _read_back(placed: _Placed) -> tuple[Sentence, str]:
    """Return the rows of a written sentence, and the comments that follow it."""
    lines, _, after = placed.text.decode().partition("\n\n")
    return Reader(_columns_of(placed.item))("the output", 1, lines.split("\n")), after


def _in_columns(placed: _Placed, columns: Columns) -> _Placed:
    """Give a sentence the columns of the output, which are those of its first."""
    if (own := _columns_of(placed.item)).names == columns.names or not placed.text:
        return placed
    if lost := set(own.names).difference(columns.names):
        cause = f"the output's first file has no column {quote(min(lost))}. Write to a folder"
        raise cast(Sentence, placed.item.words).error(0, cause)
    sentence, after = _read_back(placed)
    return placed._replace(text=(format_sentence(sentence, columns) + after).encode())
