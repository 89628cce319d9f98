"""Reading samples of a main and a further treebank, to try the one on the other."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import spacy
from spacy.tokens import Doc
from spacy.util import logger
from spacy.vocab import Vocab

from spacy_mst.tagger._translation import TagTranslator
from spacy_mst.train.treebanks._conventions import (
    ANNOTATIONS,
    TREES,
    Conventions,
    FurtherTreebank,
    count_tags,
)
from spacy_mst.train.treebanks._references import (
    Reading,
    describe_files,
    read_references,
)
from spacy_mst.train.treebanks._trials import choose_taught

# Of each treebank, which bounds a trial to about a minute.
_MAX_TRIAL_WORDS = 30_000
# Beside a main treebank of more than this many times its size, a source's effect is lost in noise.
_MAX_SIZE_RATIO = 4
_MIN_MAIN_WORDS = 2_000
# An arc with a foreign label is never learned, so beyond this share too little is left to try.
_MAX_FOREIGN_LABELS = 0.5
# A small main treebank is cut into about so many Docs, since each is one observation.
_MIN_DOCS, _WORDS_PER_SENTENCE, _MAX_SENTENCES_PER_DOC = 100, 20, 10


class TrialSettings(NamedTuple):
    """The settings of the corpus reader that matter to a trial."""

    reading: Reading
    limit: int
    given_tags: bool


def try_further(main: Path, further: Path, settings: TrialSettings) -> FurtherTreebank:
    """Find out what a further treebank teaches the main one, and warn of what it does not."""
    return _try_further(main, further, settings, (describe_files(main), describe_files(further)))


@lru_cache(maxsize=32)  # spaCy makes one reader to initialize a pipeline, and another to train it.
def _try_further(
    main: Path, further: Path, settings: TrialSettings, _files: object
) -> FurtherTreebank:
    def read(path: Path, vocab: Vocab, per_doc: int = _MAX_SENTENCES_PER_DOC) -> Iterator[Doc]:
        return islice(
            read_references(vocab, path, settings.reading, per_doc), settings.limit or None
        )

    main_tags, further_tags = (count_tags(read(path, Vocab())) for path in (main, further))
    translate = cache(TagTranslator(main_tags, further_tags))
    treebank = FurtherTreebank(Conventions.of(read(main, Vocab())), translate)

    vocab = spacy.blank("xx").vocab
    further_sample = _sample(read(further, vocab), _MAX_TRIAL_WORDS)
    n_words = min(_MAX_SIZE_RATIO * sum(map(len, further_sample)), _MAX_TRIAL_WORDS)
    n_words = min(max(n_words, _MIN_MAIN_WORDS), sum(map(len, read(main, Vocab()))))
    per_doc = min(math.ceil(n_words / _MIN_DOCS / _WORDS_PER_SENTENCE), _MAX_SENTENCES_PER_DOC)
    with_trees = (doc for doc in read(main, vocab, per_doc) if doc.has_annotation("DEP"))

    def conformed(taught: Collection[str]) -> list[Doc]:
        return [replace(treebank, taught=taught).conform(doc.copy()) for doc in further_sample]

    name, offered = Path(further.parent.name, further.name), list(ANNOTATIONS)
    is_foreign = np.concatenate(list(map(treebank.conventions.foreign_labels, further_sample)))
    if is_foreign.mean() > _MAX_FOREIGN_LABELS:
        logger.warning(
            "%s: its trees are left out, since the main treebank lacks most labels.", name
        )
        offered.remove(TREES)
    taught = choose_taught(_sample(with_trees, n_words), conformed, offered, settings.given_tags)
    cause = "since the main treebank's held-out sentences score lower with"
    if not taught:
        logger.warning("%s: it is left out, %s it.", name, cause)
    elif left_out := ", ".join(each for each in offered if each not in taught):
        logger.warning("%s: its %s are left out, %s them.", name, left_out, cause)
    return replace(treebank, taught=taught)


def _sample(docs: Iterator[Doc], max_words: int) -> list[Doc]:
    """Return Docs from all over a treebank, in their order, with about `max_words` at most."""
    kept: list[Doc] = []
    step, n_words = 1, 0
    for number, doc in enumerate(docs):
        if number % step == 0:
            kept.append(doc)
            n_words += len(doc)
        if n_words > 2 * max_words:
            kept, step = kept[::2], 2 * step
            n_words = sum(map(len, kept))
    size = min(math.ceil(len(kept) * max_words / max(n_words, 1)), len(kept))
    return [kept[number * len(kept) // size] for number in range(size)]
