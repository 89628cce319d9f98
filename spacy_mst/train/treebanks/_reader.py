"""The corpus reader that `spacy train` uses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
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
from spacy_mst.doc_io._corpora import Corpora, ExampleStream, Stream
from spacy_mst.doc_io._multiwords import get_multiwords, set_cut_multiwords
from spacy_mst.formats._docs import TAG_ATTRS, set_columns, set_sentence_starts, with_surface_text
from spacy_mst.train.treebanks._conventions import FurtherTreebank
from spacy_mst.train.treebanks._references import (
    Omissions,
    Reading,
    copy_words,
    describe_files,
    learns_graphs,
    read_references,
)

# With this as `training.max_epochs`, spaCy asks for the corpus anew in each epoch.
STREAMING_EPOCHS = -1


@dataclass(eq=False)  # Older versions of confection compare what a config makes.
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
    # Gives a pass over the Examples.
    _examples: Callable[[], Iterator[Example]] = field(init=False, repr=False)
    _read_for: object = field(default=None, init=False, repr=False)
    _reported: set[Path] = field(default_factory=set, init=False, repr=False)

    def __call__(self, nlp: Language) -> Iterator[Example]:
        if self.path is None:
            raise InputError("A corpus has no path: give --paths.train and --paths.dev.")
        is_streamed = nlp.config["training"]["max_epochs"] == STREAMING_EPOCHS
        tokenizer = None if self.gold_words else _identify(nlp)
        # spaCy asks again for each component and each evaluation.
        files = [describe_files(path) for path in (self.path, *self.also)]
        state = nlp.vocab, files, tokenizer, is_streamed
        if state != self._read_for:
            self._reported = set()
            corpora, make_example = self._corpora(nlp, self.path), partial(self._make_example, nlp)
            if is_streamed:
                self._examples = partial(ExampleStream, corpora, make_example)
            else:
                held = Corpora(list(corpora.main), list(map(list, corpora.further)))
                self._examples = list(map(make_example, held.references())).__iter__
            self._read_for = state
        return self._examples()

    def _corpora(self, nlp: Language, path: Path) -> Corpora:
        """Return streams of the main treebank, and of the further ones that can teach it."""
        reading = Reading(self.encoding, self.skip_broken, learns_graphs(nlp.config.interpolate()))
        main, further = self._stream(nlp.vocab, path, reading, None), []
        for other in self.also:
            # Every spaCy program imports this module, and should not wait for numba.
            from spacy_mst.train.treebanks._trial_data import TrialSettings, try_further

            trees = replace(reading, uses_deps=False)  # Only the main treebank teaches graphs.
            treebank = try_further(path, other, TrialSettings(trees, self.limit, self.given_tags))
            if treebank.taught:
                further.append(self._stream(nlp.vocab, other, trees, treebank))
        return Corpora(main, further)

    def _stream(
        self, vocab: Vocab, path: Path, reading: Reading, further: FurtherTreebank | None
    ) -> Stream:
        source = repr(self), reading, describe_files(path)
        return Stream(partial(self._read, vocab, path, reading, further), source)

    def _read(
        self,
        vocab: Vocab,
        path: Path,
        reading: Reading,
        further: FurtherTreebank | None,
        shuffle_files: bool,
    ) -> Iterator[Doc]:
        """Yield a treebank's annotated Docs, and after the first pass log what was left out."""
        # A limit must give the same Docs in each pass.
        omissions, shuffles = Omissions(), shuffle_files and not self.limit
        docs = read_references(
            vocab, path, reading, self.sentences_per_doc, omissions, shuffle_files=shuffles
        )
        for doc in islice(docs, self.limit or None):
            doc = doc if self.gold_words else with_surface_text(doc)
            yield further.conform(doc) if further else doc
        if omissions.broken_sentences and path not in self._reported:
            logger.warning("%s", omissions.describe_sentences())
        if omissions.arcs and path not in self._reported:
            logger.info("%s: %s", path, omissions.describe_arcs())
        self._reported.add(path)

    def _make_example(self, nlp: Language, reference: Doc) -> Example:
        """Pair a Doc with the one that the pipeline gets: its words, and whatever else is given."""
        if self.gold_words:
            doc = copy_words(reference, nlp.vocab)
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
        return Example(doc, reference)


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
    encoding: The encoding of files that are not UTF-8.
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
