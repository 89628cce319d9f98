"""Sentences of a treebank to spaCy Docs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from spacy.parts_of_speech import IDS as POS_IDS
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_mst.doc_io._enhanced import get_enhanced_labels, set_enhanced_labels
from spacy_mst.doc_io._multiwords import (
    Multiword,
    get_multiwords,
    set_cut_multiwords,
    set_multiword,
)
from spacy_mst.doc_io._parse_values import get_extra_parents, set_extra_parents
from spacy_mst.doc_io._user_data import get_paragraph_starts, set_paragraph_starts
from spacy_mst.formats._graph import find_enhanced_labels, find_extra_parents
from spacy_mst.formats._sentence import FEATS, FORM, LEMMA, NO_HEAD, UPOS, XPOS, Sentence
from spacy_mst.formats._tags import encode_tags
from spacy_mst.tokenizer._pieces import cut, find_cuts

TAG_ATTRS: list[int | str] = ["POS", "TAG", "MORPH", "LEMMA"]
TAG_ATTR_COLUMNS = UPOS, XPOS, FEATS, LEMMA
SPACY_ROOT_LABEL = "ROOT"

# spaCy's test for URLs takes quadratic time on some long words.
_MAX_WORD_CHARS = 1000
_COPIED: list[int | str] = ["POS", "TAG", "MORPH", "LEMMA", "HEAD", "DEP", "ENT_IOB", "ENT_TYPE"]


def doc_words(sentences: Iterable[Sentence], max_chars: int | None = None) -> list[str]:
    """Return the sentences' words as a Doc holds them."""
    forms = (row[FORM][:max_chars] for sentence in sentences for row in sentence.words)
    # The parser passes over whitespace tokens, but a FORM made of spaces is a word.
    return ["_" if form.isspace() else form for form in forms]


def make_doc(
    vocab: Vocab, sentences: Sequence[Sentence], max_chars: int | None = _MAX_WORD_CHARS
) -> Doc:
    """Return a Doc with the words and the sentence boundaries, and nothing else."""
    spaces = []
    for sentence in sentences:
        spaces += sentence.spaces()
    doc = Doc(vocab, words=doc_words(sentences, max_chars), spaces=spaces)
    set_sentence_starts(doc, first_words(sentences))
    return doc


def make_reference(
    vocab: Vocab,
    sentences: Sequence[Sentence],
    set_aside: Counter[str],
    max_chars: int | None = _MAX_WORD_CHARS,
) -> Doc:
    """Return a Doc with all the annotation. `set_aside` counts the arcs that it cannot hold."""
    doc = make_doc(vocab, sentences, max_chars)
    set_columns(doc, TAG_ATTRS, tag_array(vocab, sentences))
    set_trees(doc, sentences)
    starts, extra_arcs = first_words(sentences), []
    for start, sentence in zip(starts, sentences, strict=True):
        for first, (row, size) in sentence.multiwords.items():
            forms = [token.text for token in doc[start + first : start + first + size]]
            if size > 1 and row[FORM].strip():
                set_multiword(doc, start + first, row[FORM].strip(), forms)
        enhanced = find_enhanced_labels(sentence)
        set_enhanced_labels(doc, {start + word: label for word, label in enhanced.items()})
        extra = find_extra_parents(sentence, set_aside)
        extra_arcs += [(start + dep, start + head, label) for dep, head, label in extra]
    set_extra_parents(doc, extra_arcs)
    set_paragraph_starts(doc, compress(starts, map(Sentence.starts_paragraph, sentences)))
    return doc


def set_trees(doc: Doc, sentences: Sequence[Sentence]) -> None:
    """Give a Doc of these sentences' words their heads and labels."""
    label_id = cache(doc.vocab.strings.add)
    steps, label_ids = [], []
    for sentence in sentences:
        for word, (head, label) in enumerate(zip(*sentence.tree(), strict=True), 1):
            steps.append(head - word if head > 0 else 0)
            label_ids.append(
                0 if head == NO_HEAD else label_id(label if head else SPACY_ROOT_LABEL)
            )
    arcs = [np.array(steps, dtype=np.int64).view(np.uint64), np.array(label_ids, dtype=np.uint64)]
    set_columns(doc, ["HEAD", "DEP"], np.column_stack(arcs))
    # spaCy has just guessed the boundaries from the heads, wrongly where some are missing.
    set_sentence_starts(doc, first_words(sentences))


def tag_array(
    vocab: Vocab, sentences: Sequence[Sentence], *, feats_may_lack: bool = False
) -> NDArray[np.uint64]:
    """Return the words' `TAG_ATTRS`, with 0 for what is not given.

    FEATS `_` on a tagged word says that the word has no features. With `feats_may_lack`, it says so
    only in a sentence where another word has some.
    """

    @cache
    def tag_ids(upos: str, xpos: str, feats: str, has_feats: bool) -> tuple[int, int, int]:
        pos, morph = encode_tags(upos, feats)
        has_morph = morph or (has_feats and (upos, xpos) != ("_", "_"))
        return POS_IDS[pos], string_id(xpos), vocab.morphology.add(morph) if has_morph else 0

    @cache
    def string_id(cell: str) -> int:
        return 0 if cell == "_" else vocab.strings.add(cell)

    values = []
    for sentence in sentences:
        has_feats = not feats_may_lack or sentence.has_column(FEATS)
        values += [
            (*tag_ids(row[UPOS], row[XPOS], row[FEATS], has_feats), string_id(row[LEMMA]))
            for row in sentence.words
        ]
    return np.array(values, dtype=np.uint64).reshape(-1, len(TAG_ATTRS))


def set_columns(doc: Doc, attrs: list[int | str], values: Any) -> None:
    """Call `from_array`, whose type stub admits no numpy array."""
    doc.from_array(attrs, values)


def first_words(sentences: Sequence[Sentence]) -> list[int]:
    """Return the index of each sentence's first word in their Doc."""
    return np.cumsum([0, *(len(sentence.words) for sentence in sentences)])[:-1].tolist()


def set_sentence_starts(doc: Doc, starts: Sequence[int] | NDArray[np.intp]) -> None:
    """Set `is_sent_start` to True on the given tokens, and to False on all others."""
    flags = np.full(len(doc), -1, dtype=np.int64)
    flags[starts] = 1
    set_columns(doc, ["SENT_START"], flags.view(np.uint64))


def cut_multiwords(
    words: list[str], spaces: list[bool], multiwords: Iterable[Multiword]
) -> list[Multiword]:
    """Put pieces of each multiword token in place of its words. Return those that can be cut."""
    kept = []
    for found in multiwords:
        last = found.tokens[-1]
        if not found.is_cut:
            pieces = cut(found.surface, find_cuts(found.surface, tuple(found.forms)))
            if not pieces[-1] and spaces[last]:
                pieces[-1], spaces[last] = " ", False
            if len(pieces) < len(found.forms) or not pieces[-1]:
                continue  # It has too few characters, so the text keeps its words.
            words[found.first : last + 1] = pieces
            spaces[found.first : last] = [False] * (len(pieces) - 1)
        kept.append(found)
    return kept


def with_surface_text(reference: Doc) -> Doc:
    """Replace the words of each multiword token by pieces of it: `de le` becomes `d` `u`."""
    multiwords = get_multiwords(reference)
    if all(found.is_cut for found in multiwords):
        return reference
    words = [token.text for token in reference]
    spaces = [bool(token.whitespace_) for token in reference]
    kept = cut_multiwords(words, spaces, multiwords)
    doc = Doc(reference.vocab, words=words, spaces=spaces)
    set_columns(doc, _COPIED, reference.to_array(_COPIED))
    set_columns(doc, ["SENT_START"], reference.to_array("SENT_START"))
    doc.cats = reference.cats
    for name, spans in reference.spans.items():
        doc.spans[name] = [Span(doc, span.start, span.end, span.label) for span in spans]
    set_extra_parents(doc, get_extra_parents(reference))
    set_enhanced_labels(doc, get_enhanced_labels(reference))
    set_paragraph_starts(doc, get_paragraph_starts(reference).tolist())
    set_cut_multiwords(doc, kept)
    return doc
