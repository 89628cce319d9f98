"""From the teacher's shards to a student's corpus: short Docs, with some held out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spacy.tokens import Doc, DocBin

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError
from spacy_mst.formats._input import DOCBIN_SUFFIX
from spacy_mst.formats._output import write_bytes
from spacy_mst.train.distill._labelling import read_labelled
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.distill._privacy import CommonWords

# A long Doc is cut at the first end of a sentence after these. So each batch is a mix of texts.
_DOC_TOKENS = 200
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
    test: Path  # for the agreement, which a student with a treebank does not need
    tokens: int = 0
    has_tags: bool = False
    has_lemmas: bool = False
    entity_labels: set[str] = field(default_factory=set)
    left_out: int = 0  # paragraphs that are in the treebank's dev or test files
    kept_words: set[str] = field(default_factory=set)  # all that the student may store

    def note(self, doc: Doc) -> None:
        self.tokens += len(doc)
        self.has_tags |= any(map(doc.has_annotation, _TAGS))
        self.has_lemmas |= doc.has_annotation("LEMMA")
        self.entity_labels.update(entity.label_ for entity in doc.ents)


def split_corpus(
    shards: Sequence[Path], characters: int, common: CommonWords, folder: Path
) -> LabelledCorpus:
    """Write the shards' Docs to a folder, with dev and test drawn evenly from all of the text."""
    corpus = LabelledCorpus(
        folder / "train", folder / "dev", folder / "test", kept_words=common.forms
    )
    share = min(_HELD_OUT_CHARACTERS / characters, _MAX_HELD_OUT_SHARE)
    sizes = dict.fromkeys((corpus.train, corpus.dev, corpus.test), 0)
    for number, shard in enumerate(shards):
        by_split: defaultdict[Path, list[Doc]] = defaultdict(list)
        for doc in _short_docs(_read_shard(shard, common)):
            due = share * sum(sizes.values())
            split = next((s for s in (corpus.dev, corpus.test) if sizes[s] < due), corpus.train)
            sizes[split] += len(doc)
            by_split[split].append(doc)
            if split == corpus.train:
                corpus.note(doc)
        for split, docs in by_split.items():
            _write(split, f"{number:06}", docs)
    if not all(sizes.values()):
        raise InputError("The text is too short to hold any of it out. Give many paragraphs.")
    return corpus


def mix_corpus(
    shards: Sequence[Path], main: MainCorpus, common: CommonWords, folder: Path
) -> LabelledCorpus:
    """Write the treebank to a folder, and the shards without what they must not teach."""
    kept_words = common.forms | {token.text for doc in main.references for token in doc}
    corpus = LabelledCorpus(folder / "train", main.dev_file, folder / "test", kept_words=kept_words)
    for number, shard in enumerate(shards):
        paragraphs = _read_shard(shard, common)
        kept = [doc for doc in paragraphs if not main.held_out.overlaps(doc.text)]
        corpus.left_out += len(paragraphs) - len(kept)
        docs = list(_short_docs(kept))
        for doc in docs:
            main.conventions.conform(doc, keeps_tags=main.takes_teachers_tags)
            corpus.note(doc)
        _write(corpus.train, f"{number:06}", docs)
    if not corpus.tokens:
        raise InputError(
            "All of the text is in the treebank's dev and test files. Give other text."
        )
    repeats = round(_TREEBANK_SHARE * corpus.tokens / sum(map(len, main.references)))
    for repeat in range(min(max(repeats, 1), _MAX_REPEATS)):
        for number, docs in enumerate(batch_by_size(main.references, _FILE_TOKENS, len)):
            _write(corpus.train, f"treebank-{repeat}-{number:06}", docs)
            for doc in docs:
                corpus.note(doc)
    return corpus


def _write(folder: Path, name: str, docs: list[Doc]) -> None:
    # Even empty user data would take most of the time of reading a Doc.
    docbin = DocBin(docs=docs, store_user_data=any(doc.user_data for doc in docs))
    write_bytes(folder / (name + DOCBIN_SUFFIX), [docbin.to_bytes()])


def _read_shard(shard: Path, common: CommonWords) -> list[Doc]:
    docs = list(filter(len, read_labelled(shard)))
    for doc in docs:
        common.remove_rare_features(doc)
    return docs


def _short_docs(paragraphs: Iterable[Doc]) -> Iterator[Doc]:
    """Yield the Docs, long ones in pieces."""
    for doc in paragraphs:
        if len(doc) <= _DOC_TOKENS:
            yield doc
            continue
        for sentences in batch_by_size(doc.sents, _DOC_TOKENS, len):
            yield doc[sentences[0].start : sentences[-1].end].as_doc(copy_user_data=True)
