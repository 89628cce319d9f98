"""`doc.noun_chunks` for trees with the labels of Universal Dependencies, in any language."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from spacy.attrs import DEP
from spacy.errors import Errors
from spacy.tokens import Doc, Span, Token
from spacy.util import filter_spans
from spacy.vocab import Vocab

from spacy_mst.doc_io._multiwords import get_form

Chunks = Iterator[tuple[int, int, int]]

_RELATIONS = {
    "ROOT", "acl", "advcl", "advmod", "amod", "appos", "aux", "case", "cc", "ccomp", "clf",
    "compound", "conj", "cop", "csubj", "dep", "det", "discourse", "dislocated", "expl", "fixed",
    "flat", "goeswith", "iobj", "list", "mark", "nmod", "nsubj", "nummod", "obj", "obl", "orphan",
    "parataxis", "punct", "reparandum", "vocative", "xcomp",
}  # fmt: skip
# A treebank may have a few labels of its own. spaCy's English ones are about half UD's.
_MIN_UD_SHARE = 0.9
_NOMINAL_TAGS = {"NOUN", "PROPN", "PRON"}
_NOMINAL_RELATIONS = {"nsubj", "obj", "iobj", "obl", "nmod", "appos", "vocative", "dislocated"}
_HEADS_NO_CHUNK = {"expl", "fixed", "goeswith"}
_MODIFIERS = {"det", "amod", "nummod", "compound", "flat", "clf", "fixed", "goeswith"}
# Possessors and titles, unless a preposition leads them.
_NOMINAL_MODIFIERS = {"nmod:poss", "nmod:desc"}
# Where a noun is a predicate, these lie outside its phrase.
_CLAUSAL = {"cop", "aux", "nsubj", "csubj", "mark", "expl"}


@dataclass(frozen=True)
class _NounChunks:
    """A noun chunk iterator for UD's labels. Docs with other labels go to the one it replaced."""

    labels: frozenset[str]
    replaced: Callable[[Doc | Span], Chunks] | None

    def __call__(self, doclike: Doc | Span) -> Chunks:
        doc = doclike.doc
        if not doc.has_annotation("DEP"):
            raise ValueError(Errors.E029)
        labels = {doc.vocab.strings[dep] for dep in set(doc.to_array(DEP).tolist()) if dep}
        if self.replaced and not is_ud(labels) and not labels <= self.labels:
            yield from self.replaced(doclike)
            return
        label = doc.vocab.strings.add("NP")
        spans = [doc[_start(t) : _edge(t, 1) + 1] for t in doclike if _heads_a_chunk(t)]
        yield from ((span.start, span.end, label) for span in filter_spans(spans))


def is_ud(labels: Iterable[str]) -> bool:
    """Return whether nearly all of the labels' relations are UD's."""
    relations = {label.partition(":")[0] for label in labels}
    return len(relations & _RELATIONS) >= _MIN_UD_SHARE * len(relations)


def use_ud_chunks(labels: Collection[str], vocab: Vocab, docs: Iterable[Doc] = ()) -> None:
    """Install our noun chunk iterator on the Vocab and the Docs, if the labels are UD's.

    A Doc takes its iterator from its Vocab when it is made, and so also when it is copied or read.
    """
    known = frozenset(labels)
    if known <= {"ROOT", "dep"} or not is_ud(known):
        return
    owners: list[tuple[Any, str]] = [(vocab, "get_noun_chunks")]
    for doc in docs:
        owners += (doc.vocab, "get_noun_chunks"), (doc, "noun_chunks_iterator")
    for owner, name in owners:
        iterator = getattr(owner, name)
        # A user's own iterator stays.
        if iterator is None or getattr(iterator, "__module__", "").startswith("spacy.lang."):
            setattr(owner, name, _NounChunks(known, iterator))


def _relation(token: Token) -> str:
    return token.dep_.partition(":")[0]


def _is_nominal(token: Token) -> bool:
    # Many treebanks tag "that" and its kin as determiners even where they stand alone.
    if token.pos_ in ("", "DET"):
        return _relation(token) in _NOMINAL_RELATIONS
    return token.pos_ in _NOMINAL_TAGS


def _heads_a_chunk(token: Token) -> bool:
    return _is_nominal(token) and _relation(token) not in _HEADS_NO_CHUNK


def _is_modifier(token: Token) -> bool:
    """Return whether a token belongs in its head's chunk."""
    if token.dep_ in _NOMINAL_MODIFIERS:
        return not any(_relation(child) == "case" for child in token.lefts)
    if _relation(token) in ("advmod", "conj"):
        # "very" and "white" in "a very black and white cat".
        return not _is_nominal(token.head) and not _is_nominal(token)
    return _relation(token) in _MODIFIERS


def _start(head: Token) -> int:
    """Return the first token of a noun's chunk.

    An article that is fused with the word before it stays outside, as `u` does in French `du`.
    """
    doc, start = head.doc, _edge(head, -1)
    is_glued = 0 < start < head.i and not doc[start - 1].whitespace_
    return start + (is_glued and get_form(doc[start]) != doc[start].text)


def _edge(token: Token, step: int) -> int:
    """Follow the outermost modifiers on one side, -1 or 1, and return the index of the last."""
    while (outermost := _outermost_modifier(token, step)) is not None:
        token = outermost
    return token.i


def _outermost_modifier(head: Token, step: int) -> Token | None:
    """Return a word's farthest modifier on one side that belongs in its chunk, if any.

    What lies between a noun and a modifier before it is in the chunk, as in spaCy's English.
    """
    outermost = None
    for child in sorted(head.rights if step > 0 else head.lefts, key=lambda t: t.i * step):
        if _is_modifier(child):
            between = range((head if outermost is None else outermost).i + step, child.i, step)
            if not all(head.is_ancestor(head.doc[i]) or head.doc[i].is_punct for i in between):
                break
            outermost = child
        elif _relation(child) in _CLAUSAL or (step > 0 and _starts_another_phrase(child)):
            break
    return outermost


def _starts_another_phrase(token: Token) -> bool:
    return _relation(token) != "punct" and not token.is_space
