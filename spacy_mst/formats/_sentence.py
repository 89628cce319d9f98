"""A sentence of a treebank, kept as the ten columns of CoNLL-U and any others that its file has."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from spacy_mst._errors import InputError, quote

_STANDARD = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_HEADER = re.compile(r"#\s*global\.columns\s*=(.*)", re.DOTALL)
ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(10)
NO_HEAD = -1
ROOT_LABEL = "root"
UNSPECIFIED_LABEL = "dep"
NO_SPACE_AFTER = "SpaceAfter=No"

Row = list[str]

ID_COMMENT = re.compile(r"#\s*sent_id\s*=\s*(.*)", re.DOTALL)
_TEXT_COMMENT = re.compile(r"#\s*text\s*=\s*(.*)", re.DOTALL)
_PARAGRAPH_COMMENT = re.compile(r"#\s*new(par|doc)\b")
# Some treebanks write `# newdoc_id`.
_DOCUMENT_COMMENT = re.compile(r"#\s*newdoc(_id)?\b")
# These stand for the head of an arc in DEPS.
EMPTY_NODE, MALFORMED = -2, -3

_ARC = re.compile(r"([0-9]{1,9})(\.[0-9]+)?:(.+)")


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
        if self.is_standard:
            return self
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


@dataclass(slots=True)
class Sentence:
    """A sentence's rows and comments, with the file and lines that it came from."""

    source: str
    words: list[Row] = field(default_factory=list)
    # The line of each word in the source.
    lines: list[int] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    # The row and the number of words of each multiword token, by the index of its first word.
    multiwords: dict[int, tuple[Row, int]] = field(default_factory=dict)
    empty_nodes: list[Row] = field(default_factory=list)
    # Comments that follow the last sentence of a file.
    closing_comments: list[str] = field(default_factory=list)
    columns: Columns = STANDARD_COLUMNS

    def __len__(self) -> int:
        return len(self.words)

    def error(self, word: int, cause: str) -> InputError:
        return InputError.at(self.source, self.lines[word], cause)

    def has_column(self, column: int) -> bool:
        """Return whether any word has a value in a column."""
        return any(row[column] != "_" for row in self.words)

    def has_tree(self) -> bool:
        """Return whether any word is attached to another, or is a labelled root."""
        return any(row[HEAD] != "_" and not _is_bare_root(row) for row in self.words)

    def has_whole_tree(self) -> bool:
        """Return whether every word has a HEAD, and every word but a root has a DEPREL."""
        is_labelled = all(row[HEAD] == "0" or row[DEPREL] != "_" for row in self.words)
        return is_labelled and NO_HEAD not in self.heads()

    def has_graph(self) -> bool:
        return bool(self.empty_nodes) or self.has_column(DEPS)

    def heads(self) -> list[int]:
        """Return the HEAD column: word ids, 0 for a root and `NO_HEAD` for an unannotated word.

        Udapi writes such a word as a root with no label. So one of those counts as a root only if
        it is the only root, or if the sentence has other arcs without labels.
        """
        heads = [NO_HEAD if row[HEAD] == "_" else int(row[HEAD]) for row in self.words]
        pairs = list(zip(heads, self.words, strict=True)) if heads.count(0) > 1 else []
        if not pairs or any(head > 0 and row[DEPREL] == "_" for head, row in pairs):
            return heads
        return [NO_HEAD if _is_bare_root(row) else head for head, row in pairs]

    def tree(self) -> tuple[list[int], list[str]]:
        """Return heads and labels with one root: any later root hangs from the first."""
        heads = self.heads()
        labels = [
            UNSPECIFIED_LABEL if row[DEPREL] in ("_", "root", "ROOT") else row[DEPREL]
            for row in self.words
        ]
        roots = [word for word, head in enumerate(heads) if head == 0]
        for word in roots[1:]:
            heads[word], labels[word] = roots[0] + 1, UNSPECIFIED_LABEL
        if roots:
            labels[roots[0]] = ROOT_LABEL
        return heads, labels

    def tokens(self) -> Iterator[tuple[Row, range]]:
        """Yield the row of each token as it is written, and the indices of its words."""
        word = 0
        while word < len(self.words):
            row, size = self.multiwords.get(word) or (self.words[word], 1)
            yield row, range(word, word + size)
            word += size

    def spaces(self) -> list[bool]:
        """Return whether a space follows each word. Words that spell their token are glued."""
        spaces = list(map(has_space_after, self.words))
        for first, (token, size) in self.multiwords.items():
            spelled = "".join(row[FORM] for row in self.words[first : first + size])
            spaces[first : first + size - 1] = [spelled != token[FORM]] * (size - 1)
            spaces[first + size - 1] = has_space_after(token)
        return spaces

    def text_comment(self) -> str | None:
        return self._comment(_TEXT_COMMENT)

    def id_comment(self) -> str | None:
        return self._comment(ID_COMMENT)

    def starts_paragraph(self) -> bool:
        return any(map(_PARAGRAPH_COMMENT.match, self.comments))

    def starts_document(self) -> bool:
        return any(map(_DOCUMENT_COMMENT.match, self.comments))

    def _comment(self, pattern: re.Pattern[str]) -> str | None:
        return next((match[1] for match in map(pattern.fullmatch, self.comments) if match), None)

    def spelled_text(self) -> str:
        """Return the text that the tokens spell."""
        rows = [row for row, _ in self.tokens()] if self.multiwords else self.words
        pieces = [row[FORM] + " " if has_space_after(row) else row[FORM] for row in rows]
        return "".join(pieces).rstrip(" ")

    def check_heads(self) -> None:
        """Raise an InputError if a HEAD is not a word's number, or if the heads form a cycle."""
        size = len(self.words)
        for word, row in enumerate(self.words):
            head = row[HEAD]
            if head == "_":
                continue
            if not (head.isascii() and head.isdigit()):
                raise self.error(word, f"HEAD is {quote(head)}, which is not a word's number")
            if len(head) > 9 or int(head) > size:
                raise self.error(word, f"HEAD is {quote(head)} in a sentence of {size} words")
        heads = [0, *self.heads()]
        first_reached_from = [0] * (size + 1)
        for start in range(1, size + 1):
            word = start
            while word > 0 and not first_reached_from[word]:
                first_reached_from[word] = start
                word = heads[word]
            if word > 0 and first_reached_from[word] == start:
                raise self.error(word - 1, f"the heads form a cycle through word {word}")


def _is_bare_root(row: Row) -> bool:
    return row[HEAD] == "0" and row[DEPREL] == "_"


def has_space_after(row: Row) -> bool:
    return row[MISC] == "_" or NO_SPACE_AFTER not in row[MISC].split("|")


def add_misc(row: Row, item: str) -> None:
    row[MISC] = item if row[MISC] == "_" else f"{row[MISC]}|{item}"


def remove_misc(row: Row, prefix: str) -> None:
    if prefix in row[MISC]:
        kept = [item for item in row[MISC].split("|") if not item.startswith(prefix)]
        row[MISC] = "|".join(kept) or "_"


def new_row(number: int | str, form: str, misc: str = "_") -> Row:
    return [str(number), form, "_", "_", "_", "_", "_", "_", "_", misc]


@lru_cache(maxsize=4096)
def parse_deps(cell: str) -> tuple[tuple[int, str], ...]:
    """Return the (head, label) pairs of a DEPS cell. A malformed arc has the head `MALFORMED`."""
    arcs = []
    for arc in () if cell == "_" else cell.split("|"):
        if match := _ARC.fullmatch(arc):
            arcs.append((EMPTY_NODE if match[2] else int(match[1]), match[3]))
        else:
            arcs.append((MALFORMED, arc))
    return tuple(arcs)


def check_deps(sentence: Sentence) -> None:
    """Raise an InputError if a DEPS cell is malformed or names a head beyond the sentence."""
    size = len(sentence.words)
    for word, row in enumerate(sentence.words):
        for head, label in parse_deps(row[DEPS]):
            if head == MALFORMED:
                raise sentence.error(word, f"DEPS has {quote(label)}, which is not head:label")
            if head > size:
                raise sentence.error(word, f"DEPS has head {head} in a sentence of {size} words")
