"""From the teacher's shards to a student's corpus: short Docs, with some held out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError
from spacy_mst.formats._input import DOCBIN_SUFFIX
from spacy_mst.formats._output import write_bytes
from spacy_mst.train.distill._crossing import CrossingCount
from spacy_mst.train.distill._labelling import in_text_order
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.distill._privacy import CommonWords, WordSurvey
from spacy_mst.train.distill._texts import Text
from spacy_mst.train.treebanks._references import read_docbin

# Short Docs make each batch a mix of texts.
_DOC_TOKENS = 200
# A longer document is held out in parts.
_DOCUMENT_TOKENS = 2_000
# For dev and again for test: some 20,000 words, or this share of a short text.
_HELD_OUT_CHARACTERS, _MAX_HELD_OUT_SHARE = 100_000, 0.05
# A small treebank is repeated, up to this share of an epoch.
_TREEBANK_SHARE, _MAX_REPEATS = 0.1, 10
# About a shard, so that shuffling the files mixes the treebank with the text.
_FILE_TOKENS = 10_000
_TAGS = "POS", "TAG", "MORPH"


@dataclass
class LabelledCorpus:
    """A student's data, and what its training Docs hold."""

    train: Path
    dev: Path  # chooses the best step
    # Whole documents, for the agreement. A student with a treebank needs none.
    test: list[str] = field(default_factory=list)
    tokens: int = 0
    has_tags: bool = False
    has_lemmas: bool = False
    entity_labels: set[str] = field(default_factory=set)
    crossing: CrossingCount = field(default_factory=CrossingCount)
    left_out: int = 0  # paragraphs that are in the treebank's dev or test files
    common_words: set[str] = field(default_factory=set)  # all that a student may store of the text

    def note(self, doc: Doc) -> None:
        self.tokens += len(doc)
        self.has_tags |= any(map(doc.has_annotation, _TAGS))
        self.has_lemmas |= doc.has_annotation("LEMMA")
        self.entity_labels.update(entity.label_ for entity in doc.ents)
        self.crossing.add(doc)


def split_corpus(shards: Sequence[Path], text: Text, folder: Path) -> LabelledCorpus:
    """Write the shards' Docs to a folder, with dev and test drawn evenly from all of the text."""
    corpus, survey = LabelledCorpus(folder / "train", folder / "dev"), WordSurvey(text.paragraphs)
    characters = sum(shard.characters for shard in text.shards)
    share = min(_HELD_OUT_CHARACTERS / characters, _MAX_HELD_OUT_SHARE)
    dev: list[Doc] = []
    test: list[tuple[int | None, str]] = []  # a whole document's number, and the text

    def training_docs() -> Iterator[Doc]:
        total = in_dev = in_test = 0
        for number, paragraphs in _documents(survey.passing(in_text_order(text.shards, shards))):
            if in_test < share * total:
                test.append((number, "\n\n".join(doc.text for doc in paragraphs)))
                in_test += (size := sum(map(len, paragraphs)))
                total += size
                continue
            for doc in _short_docs(paragraphs, _DOC_TOKENS):
                if in_dev < share * total:
                    dev.append(doc)
                    in_dev += len(doc)
                else:
                    corpus.note(doc)
                    yield doc
                total += len(doc)

    _write_text(corpus.train, training_docs())
    if not (dev and test):
        raise InputError("The text is too short to hold any of it out. Give many paragraphs.")
    _write(corpus.dev, "dev", dev)
    common = survey.common_words()
    corpus.common_words = common.forms
    _remove_rare_features([corpus.train, corpus.dev], common)
    records = text.find_records({number for number, _ in test if number is not None})
    corpus.test = [joined if n is None else records.get(n, joined) for n, joined in test]
    return corpus


def _documents(paragraphs: Iterable[tuple[int, Doc]]) -> Iterator[tuple[int | None, list[Doc]]]:
    """Yield each document's number and paragraphs. A long one comes in parts with no number."""
    for number, own in groupby(paragraphs, itemgetter(0)):
        docs = _short_docs((doc for _, doc in own if len(doc)), _DOCUMENT_TOKENS)
        parts = batch_by_size(docs, _DOCUMENT_TOKENS, len)
        first_two = list(islice(parts, 2))
        for part in chain(first_two, parts):
            yield number if len(first_two) == 1 else None, part


def mix_corpus(
    shards: Sequence[Path], text: Text, main: MainCorpus, folder: Path
) -> LabelledCorpus:
    """Write the treebank to a folder, and the shards without what they must not teach."""
    corpus, survey = LabelledCorpus(folder / "train", main.dev_file), WordSurvey(text.paragraphs)

    def training_docs() -> Iterator[Doc]:
        for _, paragraph in survey.passing(in_text_order(text.shards, shards)):
            if main.held_out.overlaps(paragraph.text):
                corpus.left_out += 1
                continue
            for doc in filter(len, _short_docs([paragraph], _DOC_TOKENS)):
                main.conventions.conform(doc, keeps_tags=main.takes_teachers_tags)
                corpus.note(doc)
                yield doc

    _write_text(corpus.train, training_docs())
    if not corpus.tokens:
        raise InputError(
            "All of the text is in the treebank's dev and test files. Give other text."
        )
    common = survey.common_words()
    corpus.common_words = common.forms
    if not main.conventions.tags:  # Or else `conform` has left only the treebank's own tags.
        _remove_rare_features([corpus.train], common)
    for repeat in range(count_repeats(main, corpus.tokens)):
        for number, docs in enumerate(batch_by_size(main.references, _FILE_TOKENS, len)):
            _write(corpus.train, f"treebank-{repeat}-{number:06}", docs)
            for doc in docs:
                corpus.note(doc)
    return corpus


def count_repeats(main: MainCorpus, tokens: int) -> int:
    """Return how often an epoch reads the treebank, beside a text of so many tokens."""
    repeats = round(_TREEBANK_SHARE * tokens / sum(map(len, main.references)))
    return min(max(repeats, 1), _MAX_REPEATS)


def sample_corpus(paragraphs: Iterable[Doc], folder: Path) -> LabelledCorpus:
    """Write a few labelled paragraphs to a folder, as both the training and the dev data."""
    corpus = LabelledCorpus(folder / "sample", folder / "sample")
    _write(corpus.train, "sample", docs := list(_short_docs(paragraphs, _DOC_TOKENS)))
    for doc in docs:
        corpus.note(doc)
    return corpus


def _remove_rare_features(folders: list[Path], common: CommonWords) -> None:
    """Take from a corpus's files the features that would spell out its rare words."""
    if not common.rare_features:  # Few teachers have any, and reading the corpus takes time.
        return
    for file in [file for folder in folders for file in folder.iterdir()]:
        docs = list(read_docbin(Vocab(), file))
        for doc in docs:
            common.remove_rare_features(doc)
        _write(file.parent, file.stem, docs)


def _write_text(folder: Path, docs: Iterable[Doc]) -> None:
    for number, own in enumerate(batch_by_size(docs, _FILE_TOKENS, len)):
        _write(folder, f"{number:06}", sorted(own, key=len))  # That parts the neighbours.


def _write(folder: Path, name: str, docs: list[Doc]) -> None:
    # Even empty user data would take much of the time of writing a Doc.
    docbin = DocBin(docs=docs, store_user_data=any(doc.user_data for doc in docs))
    write_bytes(folder / (name + DOCBIN_SUFFIX), [docbin.to_bytes()])


def _short_docs(paragraphs: Iterable[Doc], size: int) -> Iterator[Doc]:
    """Yield the Docs. A longer one is cut at the first end of a sentence after `size` tokens."""
    for doc in paragraphs:
        if len(doc) <= size:
            yield doc
            continue
        for sentences in batch_by_size(doc.sents, size, len):
            yield doc[sentences[0].start : sentences[-1].end].as_doc(copy_user_data=True)
