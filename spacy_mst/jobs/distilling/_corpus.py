"""From the teacher's shards to a student's corpus: short Docs, with some held out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from spacy_mst._batching import batch_by_size
from spacy_mst.corpus.files._errors import InputError
from spacy_mst.corpus.files._output import write_bytes
from spacy_mst.corpus.formats._input import DOCBIN_SUFFIX
from spacy_mst.corpus.treebanks._references import read_docbin

# A long Doc is cut at the first end of a sentence after these. So each batch is a mix of texts.
_DOC_TOKENS = 200
# For dev and again for test: some 20,000 words, or this share of a short text.
_HELD_OUT_CHARACTERS, _MAX_HELD_OUT_SHARE = 100_000, 0.05
_TAGS = "POS", "TAG", "MORPH"


@dataclass
class LabelledCorpus:
    """Folders of `.spacy` files, and what the training Docs hold."""

    train: Path
    dev: Path  # chooses the best step
    test: Path  # for the report
    tokens: int = 0
    has_tags: bool = False
    has_lemmas: bool = False
    entity_labels: set[str] = field(default_factory=set)

    def note(self, doc: Doc) -> None:
        self.tokens += len(doc)
        self.has_tags |= any(map(doc.has_annotation, _TAGS))
        self.has_lemmas |= doc.has_annotation("LEMMA")
        self.entity_labels.update(entity.label_ for entity in doc.ents)


def split_corpus(shards: Sequence[Path], characters: int, folder: Path) -> LabelledCorpus:
    """Write the shards' Docs to a folder, with dev and test drawn evenly from all of the text."""
    corpus = LabelledCorpus(folder / "train", folder / "dev", folder / "test")
    share = min(_HELD_OUT_CHARACTERS / characters, _MAX_HELD_OUT_SHARE)
    sizes = dict.fromkeys((corpus.train, corpus.dev, corpus.test), 0)
    for number, shard in enumerate(shards):
        by_split: defaultdict[Path, list[Doc]] = defaultdict(list)
        for doc in _short_docs(shard):
            due = share * sum(sizes.values())
            split = next((s for s in (corpus.dev, corpus.test) if sizes[s] < due), corpus.train)
            sizes[split] += len(doc)
            by_split[split].append(doc)
            if split == corpus.train:
                corpus.note(doc)
        for split, docs in by_split.items():
            # Even empty user data would take most of the time of reading a Doc.
            docbin = DocBin(docs=docs, store_user_data=any(doc.user_data for doc in docs))
            write_bytes(split / f"{number:06}{DOCBIN_SUFFIX}", [docbin.to_bytes()])
    if not all(sizes.values()):
        raise InputError("The text is too short to hold any of it out. Give many paragraphs.")
    return corpus


def _short_docs(shard: Path) -> Iterator[Doc]:
    """Yield a shard's Docs, long ones in pieces."""
    try:
        docs = list(read_docbin(Vocab(), shard))
    except InputError as error:
        raise InputError(f"{error}. Delete it, and its text is labelled again.") from None
    for doc in filter(len, docs):
        if len(doc) <= _DOC_TOKENS:
            yield doc
            continue
        for sentences in batch_by_size(doc.sents, _DOC_TOKENS, len):
            yield doc[sentences[0].start : sentences[-1].end].as_doc(copy_user_data=True)
