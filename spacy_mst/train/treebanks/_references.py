"""Gold Docs from any treebank file, `.spacy` file or folder of them."""

import random
import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import srsly
from spacy.attrs import IDS
from spacy.tokens import Doc, DocBin
from spacy.util import minibatch
from spacy.vocab import Vocab

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError
from spacy_mst.formats._docs import make_reference, set_columns
from spacy_mst.formats._graph import describe_set_aside
from spacy_mst.formats._input import DOCBIN_SUFFIX, list_treebanks, open_input
from spacy_mst.formats._lines import format_suffix, source_name
from spacy_mst.formats._sentence import Sentence
from spacy_mst.formats._text import PARAGRAPH_CHARACTERS, group_paragraphs

_LIST_HEADER = struct.Struct(">BI")  # MessagePack's: a marker, and the number of items


@dataclass
class Omissions:
    """What a treebank has that its Docs do not."""

    broken_sentences: list[InputError] = field(default_factory=list)
    arcs: Counter[str] = field(default_factory=Counter)

    def describe_sentences(self) -> str:
        count = len(self.broken_sentences)
        return f"Broken sentences skipped: {count}. The first: {self.broken_sentences[0]}"

    def describe_arcs(self) -> str:
        return describe_set_aside(self.arcs)


@dataclass(frozen=True)
class Reading:
    """How a treebank's files are read."""

    encoding: str | None = None
    skip_broken: bool = False
    uses_deps: bool = False  # If not, nothing is refused for its DEPS.

    @classmethod
    def of_config(cls, config: Mapping[str, Any], split: str) -> "Reading":
        """Take the settings of the reader `train` or `dev` from an interpolated config."""
        reader = config.get("corpora", {}).get(split, {})
        return cls(reader.get("encoding"), bool(reader.get("skip_broken")), learns_graphs(config))

    def sentences(self, files: Iterable[Path], omissions: Omissions) -> Iterator[Sentence]:
        skip = omissions.broken_sentences.append if self.skip_broken else None
        for file in files:
            opened = open_input(file, encoding=self.encoding)
            yield from opened.sentences(skip, uses_deps=self.uses_deps)


def learns_graphs(config: Mapping[str, Any]) -> bool:
    """Return whether a config has a parser that gives several parents."""
    return any(own.get("multiple_parents") for own in config.get("components", {}).values())


def read_references(
    vocab: Vocab,
    path: Path,
    reading: Reading,
    sentences_per_doc: int | None,
    omissions: Omissions | None = None,
    *,
    shuffle_files: bool = False,
) -> Iterator[Doc]:
    """Yield the annotated Docs of a file or folder, and note in `omissions` what they lack."""
    files, empty, omissions = list_treebanks(path), True, omissions or Omissions()
    if shuffle_files:
        random.shuffle(files)
    for file in files:
        if format_suffix(file) == DOCBIN_SUFFIX:
            docs = read_docbin(vocab, file)
        else:
            groups = _group(reading.sentences([file], omissions), sentences_per_doc)
            docs = (make_reference(vocab, group, omissions.arcs) for group in groups)
        for doc in filter(len, docs):
            empty = False
            yield doc
    if empty and omissions.broken_sentences:
        raise InputError(f"{omissions.broken_sentences[0]}; every other sentence is broken too")
    if empty:
        raise InputError.at(source_name(path), 1, "there are no sentences")


def _group(sentences: Iterable[Sentence], size: int | None) -> Iterator[list[Sentence]]:
    """Yield the sentences of each Doc: so many, or else a paragraph of bounded length."""
    if size:
        yield from minibatch(sentences, size)
        return
    for paragraph in group_paragraphs(sentences):
        yield from batch_by_size(paragraph, PARAGRAPH_CHARACTERS, lambda s: len(s.spelled_text()))


def read_docbin(vocab: Vocab, path: Path) -> Iterator[Doc]:
    """Yield the Docs of a `.spacy` file, with the sentence starts that it has."""
    try:
        docbin = DocBin().from_disk(path)
        user_data = _take_user_data(docbin)
    except OSError as error:
        raise InputError.at(path, None, error.strerror or str(error)) from None
    except (ValueError, KeyError, TypeError, zlib.error):
        raise InputError.at(path, None, "this is not a .spacy file, or it is damaged") from None
    for number, (doc, stored) in enumerate(zip(docbin.get_docs(vocab), docbin.tokens, strict=True)):
        doc.user_data.update(user_data.get(number, ()))
        if IDS["SENT_START"] in docbin.attrs:
            # Loading replaces the stored boundaries with a guess from the heads.
            flags = stored[:, docbin.attrs.index(IDS["SENT_START"])]
            if flags.any():
                set_columns(doc, ["SENT_START"], flags.copy())
        yield doc


def _take_user_data(docbin: DocBin) -> dict[int, Any]:
    """Take each Doc's user data out of a DocBin, and decode it all at once.

    srsly searches the installed packages for plugins in each call, which takes longer than a Doc.
    """
    packed = {number: data for number, data in enumerate(docbin.user_data) if data is not None}
    docbin.user_data = []
    as_one_list = b"".join([_LIST_HEADER.pack(0xDD, len(packed)), *packed.values()])
    return dict(zip(packed, srsly.msgpack_loads(as_one_list, use_list=False), strict=True))


def describe_files(path: Path) -> tuple[tuple[Path, int, int], ...]:
    """Return a value that changes when a treebank's files do."""
    stats = [(file, file.stat()) for file in list_treebanks(path) if file.is_file()]
    return tuple((file, stat.st_size, stat.st_mtime_ns) for file, stat in stats)


def copy_words(reference: Doc, vocab: Vocab) -> Doc:
    """Return a Doc with the words of an annotated one, and nothing else."""
    words, spaces = reference.to_array(["ORTH", "SPACY"]).T.tolist()
    return Doc(vocab, words=words, spaces=list(map(bool, spaces)))
