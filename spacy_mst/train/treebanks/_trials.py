"""Letting the main treebank's held-out sentences decide what a further treebank teaches.

Small pipelines are trained with and without the further treebank, and compared on each third of
the main one in turn.
"""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from spacy_mst._arrays import Ints
from spacy_mst.doc_io._corpora import Corpora, is_main
from spacy_mst.formats._docs import TAG_ATTRS, set_columns
from spacy_mst.parser._trainer import FURTHER_EPOCHS
from spacy_mst.pipeline._batcher import tell_epoch
from spacy_mst.train.treebanks._conventions import ANNOTATIONS, TREES, UPOS_TAGS
from spacy_mst.train.treebanks._references import copy_words

TRIAL_FOLDS = 3
# Two epochs with the further treebank, and one in which the parser has the main one alone.
_EPOCHS = 0, 1, FURTHER_EPOCHS
_BATCHES = 5
_DROPOUT = 0.1
# A score has fallen if it is down by so many standard errors, as one in twenty is by chance.
_HARM = 1.65
_TAGGER = {"model": {"features": "fast", "bits": 20}}
_PARSER = {"model": {"features": "fast", "bits": 20, "max_heads": 4, "prune_margin": 3.3}}


def choose_taught(
    main: Sequence[Doc],
    further: Callable[[Collection[str]], list[Doc]],
    offered: Sequence[str],
    given_tags: bool,
) -> list[str]:
    """Return the `offered` annotations that a further treebank teaches at no cost to any score.

    `main` has Docs with trees. `further` gives the further treebank's, with only some annotations.
    With `given_tags`, tags and lemmas are the parser's input, so the trees decide for all.
    """
    taught = list(offered)
    if len(main) < TRIAL_FOLDS:
        return taught
    alone = _cross_validate(main, [], given_tags)
    while taught:
        gains = _cross_validate(main, further(taught), given_tags) - alone
        totals, errors = gains.sum(axis=0), np.sqrt((gains**2).sum(axis=0))
        if (totals >= -_HARM * errors).all():
            break
        if given_tags:
            return []
        # A source that has done harm loses the benefit of the doubt for its other annotations.
        harmed = set(compress(ANNOTATIONS, totals < 0))
        # The other tags and the lemmas rest on UPOS. A score that falls although its own
        # annotation is no longer taught has been harmed by the tags that still are.
        if UPOS_TAGS in harmed or harmed.isdisjoint(taught):
            harmed |= set(ANNOTATIONS) - {TREES}
        if harmed.isdisjoint(taught):  # Trees alone change no tag, so that fall was chance.
            break
        taught = [name for name in taught if name not in harmed]
    return taught


def _cross_validate(main: Sequence[Doc], further: list[Doc], given_tags: bool) -> Ints:
    """Return [Doc, annotation]: how many words of each main Doc are right when it is held out."""
    # Each fold is two runs of the treebank, since neighbouring sentences share words.
    folds = np.arange(len(main)) * 2 * TRIAL_FOLDS // max(len(main), 2 * TRIAL_FOLDS) % TRIAL_FOLDS
    right = np.zeros((len(main), len(ANNOTATIONS)), np.int64)
    for fold in range(TRIAL_FOLDS):
        held_out = list(compress(main, folds == fold))
        with _isolated():
            nlp = _train(list(compress(main, folds != fold)), further, given_tags)
            docs = nlp.pipe(_make_input(reference, given_tags) for reference in held_out)
            right[folds == fold] = list(map(_count_right, docs, held_out))
    return right


@contextmanager
def _isolated() -> Iterator[None]:
    """Give a trial its own random numbers, and leave the warnings to the real training."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        np.random.set_state(state)


def _train(main: list[Doc], further: list[Doc], given_tags: bool) -> Language:
    nlp = spacy.blank("xx", vocab=main[0].vocab)
    has_tags = any(doc.has_annotation("POS") or doc.has_annotation("TAG") for doc in main)
    taggers = ["mst_tagger"] if has_tags and not given_tags else []
    for name in taggers:
        nlp.add_pipe(name, config=_TAGGER)
    if not given_tags:
        nlp.add_pipe("mst_lemmatizer")
    nlp.add_pipe("mst_parser", config=_PARSER)
    references = sorted(Corpora(main, [further]).references(), key=is_main, reverse=True)
    examples = [Example(_make_input(doc, given_tags), doc) for doc in references]
    nlp.initialize(lambda: examples)
    for epoch in _EPOCHS:
        tell_epoch(nlp, {"epoch": epoch})
        for batch in np.array_split(np.random.permutation(len(examples)), _BATCHES):
            nlp.update([examples[i] for i in batch], drop=_DROPOUT, annotates=taggers)
    return nlp


def _make_input(reference: Doc, given_tags: bool) -> Doc:
    """Return a Doc with the words and sentences of an annotated one."""
    doc = copy_words(reference, reference.vocab)
    given = ["SENT_START", *(TAG_ATTRS if given_tags else [])]
    set_columns(doc, given, reference.to_array(given))
    return doc


def _count_right(doc: Doc, reference: Doc) -> Ints:
    """Return for each annotation how many words have it right. A tree needs head and label."""
    compared = [*TAG_ATTRS, "HEAD", "DEP"]
    is_right = doc.to_array(compared) == reference.to_array(compared)
    is_right[:, -2] &= is_right[:, -1]
    return is_right[:, :-1].sum(axis=0)
