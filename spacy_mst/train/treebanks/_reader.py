"""The corpus reader that `spacy train` uses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import logger, registry
from spacy.vocab import Vocab

from spacy_mst._errors import InputError
from spacy_mst.doc_io._further import mark_further
from spacy_mst.doc_io._multiwords import get_multiwords, set_cut_multiwords
from spacy_mst.doc_io._streams import ExampleStream, StreamedCorpus
from spacy_mst.formats._docs import TAG_ATTRS, set_columns, set_sentence_starts, with_surface_text
from spacy_mst.train.treebanks._conventions import FurtherTreebank
from spacy_mst.train.treebanks._references import Omissions, describe_files, read_references

# With this as `training.max_epochs`, spaCy asks for the corpus anew in each epoch.
STREAMING_EPOCHS = -1


@dataclass
class Corpus:
    """A treebank's Examples, kept in memory until its files or the tokenizer change.

    If the pipeline's config asks for streaming, none are kept.
    """

    path: Path | None
    sentences_per_doc: int | None
    given_tags: bool
    given_sentences: bool
    gold_words: bool
    encoding: str | None
    skip_broken: bool
    limit: int
    also: Sequence[Path] = ()
    _examples: list[Example] | StreamedCorpus = field(default_factory=list, init=False, repr=False)
    _has_warned: bool = field(default=False, init=False, repr=False)
    _read_for: object = field(default=None, init=False, repr=False)

    def __call__(self, nlp: Language) -> Iterator[Example]:
        if self.path is None:
            raise InputError("A corpus has no path: give --paths.train and --paths.dev.")
        is_streamed = nlp.config["training"]["max_epochs"] == STREAMING_EPOCHS
        tokenizer = None if self.gold_words else _identify(nlp)
        # spaCy asks again for each component and each evaluation.
        files = [describe_files(path) for path in (self.path, *self.also)]
        state = nlp.vocab, files, tokenizer, is_streamed
        if state != self._read_for:
            self._has_warned = False
            read = partial(self._read, nlp, self.path, self._compare_further(self.path))
            corpus = StreamedCorpus(read, partial(self._make_input, nlp))
            self._examples = (
                corpus if is_streamed else [Example(corpus.make_input(doc), doc) for doc in corpus]
            )
            self._read_for = state
        if isinstance(self._examples, StreamedCorpus):
            return ExampleStream(self._examples)
        return iter(self._examples)

    def _compare_further(self, path: Path) -> list[tuple[Path, FurtherTreebank]]:
        """Return the further treebanks that have something to teach the main one."""
        if not self.also:
            return []
        # Every spaCy program imports this module, and should not wait for numba.
        from spacy_mst.train.treebanks._trial_data import Reading, try_further

        reading = Reading(self.encoding, self.skip_broken, self.limit, self.given_tags)
        found = [(other, try_further(path, other, reading)) for other in self.also]
        return [(other, treebank) for other, treebank in found if treebank.taught]

    def _read(
        self,
        nlp: Language,
        path: Path,
        further: Sequence[tuple[Path, FurtherTreebank]],
        shuffle_files: bool,
    ) -> Iterator[Doc]:
        """Yield the treebanks' annotated Docs, and after the first pass log what was left out."""
        omissions = Omissions()
        for number, (other, treebank) in enumerate(further, 1):
            for doc in self._references(nlp.vocab, other, omissions, shuffle_files):
                mark_further(treebank.conform(doc), number)
                yield doc
        # A stream is mixed only over a short distance, so training ends on the main treebank.
        yield from self._references(nlp.vocab, path, omissions, shuffle_files)
        if omissions.broken_sentences and not self._has_warned:
            logger.warning("%s", omissions.describe_sentences())
        if omissions.arcs and not self._has_warned:
            logger.info("%s: %s", path, omissions.describe_arcs())
        self._has_warned = True

    def _references(
        self, vocab: Vocab, path: Path, omissions: Omissions, shuffle_files: bool = False
    ) -> Iterator[Doc]:
        references = read_references(
            vocab,
            path,
            omissions,
            sentences_per_doc=self.sentences_per_doc,
            encoding=self.encoding,
            skip_broken=self.skip_broken,
            # A limit must give the same Docs in each pass.
            shuffle_files=shuffle_files and not self.limit,
        )
        if not self.gold_words:
            references = map(with_surface_text, references)
        return islice(references, self.limit or None)

    def _make_input(self, nlp: Language, reference: Doc) -> Doc:
        """Return the Doc that the pipeline gets: the words, and whatever else is given."""
        if self.gold_words:
            words, spaces = reference.to_array(["ORTH", "SPACY"]).T.tolist()
            doc = Doc(nlp.vocab, words=words, spaces=list(map(bool, spaces)))
            # A corpus of the tokenizer's own output has pieces in place of some words.
            set_cut_multiwords(doc, [m for m in get_multiwords(reference) if m.hides_words])
        else:
            doc = nlp.make_doc(reference.text)
        offsets, gold_offsets = doc.to_array("IDX"), reference.to_array("IDX")
        if self.given_tags:
            covering_word = np.searchsorted(gold_offsets, offsets, side="right") - 1
            set_columns(doc, TAG_ATTRS, reference.to_array(TAG_ATTRS)[covering_word])
        if self.given_sentences:
            starts = [0, *gold_offsets[reference.to_array("SENT_START") == 1].tolist()]
            set_sentence_starts(doc, np.flatnonzero(np.isin(offsets, starts)))
        return doc


@registry.readers("spacy_mst.Corpus.v1")
def create_corpus(
    path: Path | None,
    sentences_per_doc: int | None = 10,
    given_tags: bool = False,
    given_sentences: bool = False,
    gold_words: bool = True,
    encoding: str | None = None,
    skip_broken: bool = False,
    limit: int = 0,
    also: Sequence[str | Path] | str | Path = (),
) -> Corpus:
    """Read Examples from a treebank, a `.spacy` file or a folder of either.

    sentences_per_doc: How many sentences share a Doc; with None, each paragraph is a Doc. The Docs
        of a `.spacy` file are kept.
    given_tags: Give the pipeline the treebank's tags and lemmas.
    given_sentences: Give it the sentence boundaries.
    gold_words: Give it the treebank's words, and not the tokenizer's.
    encoding: The encoding of files that are not UTF-8 and have no byte-order mark.
    skip_broken: Skip malformed sentences and say how many, instead of stopping.
    limit: Read only so many Docs of each treebank; 0 reads all.
    also: Further treebanks, which teach whatever costs the one at `path` nothing.
    """
    if (sentences_per_doc is not None and sentences_per_doc < 1) or limit < 0:
        raise InputError("A corpus needs sentences_per_doc of 1 or more and a limit of 0 or more.")
    return Corpus(
        None if path is None else Path(path),
        sentences_per_doc,
        given_tags,
        given_sentences,
        gold_words,
        encoding,
        skip_broken,
        limit,
        [Path(other) for other in ([also] if isinstance(also, str | Path) else also)],
    )


def _identify(nlp: Language) -> object:
    """Return a value that changes whenever the tokenizer may cut a text differently."""
    return nlp.tokenizer, getattr(nlp.tokenizer, "revision", None)
