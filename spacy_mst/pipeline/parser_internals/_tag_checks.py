"""Choosing the tags that a parser relies on, and catching set-ups that would not supply them."""

import warnings
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._settings import COARSE_TAG_FEATURE
from spacy_mst.doc_io._batch import MORPH_COLUMN, TAG_KIND_ATTRS, TAG_KIND_COLUMNS, Batch
from spacy_mst.doc_io._tokens import Tokens

_MIN_TAGGED_SHARE = 0.02
_ANNOTATE = (
    "list {names} in training.annotating_components, or in Python "
    "call nlp.update(examples, annotates={names})"
)


def find_taggers(nlp: Language, parser: str) -> list[str]:
    """Return the components before the parser that set tags, and those that they listen to."""
    earlier = nlp.pipe_names[: nlp.pipe_names.index(parser)] if parser in nlp.pipe_names else []
    taggers = [
        name
        for name in earlier
        if {"token.pos", "token.tag", "token.morph"}.intersection(nlp.get_pipe_meta(name).assigns)
    ]
    # In training, our tagger hands on held-out tags, which need no encoder.
    listeners = [name for name in taggers if nlp.get_pipe_meta(name).factory != "mst_tagger"]
    listened_to = [
        name
        for name in earlier
        if set(getattr(nlp.get_pipe(name), "listening_components", ())).intersection(listeners)
    ]
    needed = [*listened_to, *taggers]
    annotating = nlp.config["training"]["annotating_components"]
    # An empty list is all that a Python loop has, so that case waits for the first update.
    if set(annotating).intersection(needed) and not set(annotating).issuperset(needed):
        raise ValueError(
            f"{parser!r} would train on wrong or missing tags: {_ANNOTATE.format(names=needed)}."
        )
    return needed


def tags_on(docs: Iterable[Doc], wanted: Collection[str]) -> list[str]:
    """Return the wanted kinds of tag that at least one of the Docs has."""
    missing = list(wanted)
    for doc in docs:
        missing = [kind for kind in missing if not doc.has_annotation(TAG_KIND_ATTRS[kind])]
        if not missing:
            break
    return [kind for kind in wanted if kind not in missing]


def choose_tags(
    parser: str, wanted: list[str], taggers: list[str], inputs: Sequence[Doc], gold: Sequence[Doc]
) -> list[str]:
    """Return the wanted kinds of tag that the first batch has. Raise or warn if it has none."""
    found = [kind for kind in tags_on(inputs, wanted) if not _is_stray(inputs, kind)]
    if wanted and not found:
        if taggers:
            raise ValueError(
                f"{parser!r} gets no tags in training: {_ANNOTATE.format(names=taggers)}. "
                "To parse without tags, set tags = []."
            )
        if set(tags_on(gold, wanted)) - {"feats"}:
            warnings.warn(
                f"{parser!r} trains without tags, since nothing gives it the treebank's. Add "
                "mst_tagger before it or set given_tags = true on the corpus, or set tags = [].",
                stacklevel=2,
            )
    return found


def _is_stray(docs: Sequence[Doc], kind: str) -> bool:
    """Return whether so few tokens have a UPOS or an XPOS that those must be slips."""
    if kind not in ("upos", "xpos"):
        return False
    values = np.concatenate([doc.to_array(TAG_KIND_ATTRS[kind]) for doc in docs])
    return bool(np.mean(values != 0) < _MIN_TAGGED_SHARE)


def no_tags_error(parser: str, tags: list[str]) -> ValueError:
    return ValueError(
        f"{parser!r} was trained with tags ({', '.join(tags)}) but got a Doc with none. Give "
        "it tagged input or put a tagger such as mst_tagger before it; in training, list the "
        "tagger in training.annotating_components. Or train a parser with tags = []."
    )


def require_tags(parser: str, tags: list[str], tokens: Tokens) -> None:
    """Raise if a Doc lacks UPOS or all of the parser's tags. Warn if all Docs lack another kind."""
    if not tags or not len(tokens.words):
        return
    batch, firsts = tokens.batch, np.flatnonzero(tokens.text_starts)
    given = (tokens.values[:, TAG_KIND_COLUMNS[kind]] != 0 for kind in tags)
    by_doc = np.column_stack([np.logical_or.reduceat(own[tokens.words], firsts) for own in given])
    if not by_doc.any(axis=1).all():
        raise no_tags_error(parser, tags)
    owners = batch.text_of(tokens.words[firsts])
    for kind, has_kind in zip(tags, by_doc.T, strict=True):
        if kind == "feats":  # Many words rightly have no features.
            continue
        lacking = owners[~has_kind].tolist()
        lacking = [text for text in lacking if kind == "lemma" or text not in batch.tagged_texts]
        if kind == "upos" and not all(_has_coarse_tags(batch, text) for text in lacking):
            raise ValueError(
                f"{parser!r} was trained with UPOS but got a Doc with none, and would give it "
                "nonsense. Put it after the component that sets token.pos_, such as a "
                "morphologizer. In en_core_web_sm and its kin, that is a later one than the old "
                "parser: pass after='attribute_ruler' to nlp.add_pipe. Or give the input UPOS, or "
                "train a parser without 'upos' in its tags."
            )
        if kind != "upos" and len(lacking) == len(has_kind):
            warnings.warn(
                f"{parser!r} was trained with {kind} but got none, so it will be less accurate. "
                f"Supply it, or train a parser without {kind!r} in its tags.",
                stacklevel=2,
            )


def _has_coarse_tags(batch: Batch, text: int) -> bool:
    """Return whether a text has parts of speech that are not UD's, which spaCy cannot hold."""
    morphs = batch.values[batch.offsets[text] : batch.offsets[text + 1], MORPH_COLUMN].tolist()
    return any(f"|{COARSE_TAG_FEATURE}=" in f"|{feats}" for feats in map(batch.string_of, morphs))
