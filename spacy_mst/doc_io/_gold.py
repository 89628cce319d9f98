"""An Example's annotation, on the words that the pipeline will see."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from spacy.training import Example

from spacy_mst._arrays import Bools, Ints
from spacy_mst.doc_io._batch import ORTH_COLUMN
from spacy_mst.doc_io._corpora import is_main
from spacy_mst.doc_io._parse_values import get_extra_parents
from spacy_mst.doc_io._tokens import Tokens
from spacy_mst.doc_io._user_data import get_paragraph_starts
from spacy_mst.parser._parser import JOIN_LABEL_ID, ROOT_LABEL_ID
from spacy_mst.parser._segmenter import MAX_DECODED_WORDS
from spacy_mst.parser._trainer import GoldSentence
from spacy_mst.parser.learners._instance import UNKNOWN
from spacy_mst.text._words import BLANK_LINE, GAP


class Match(NamedTuple):
    """The one-to-one alignment of an Example's predicted words with its gold tokens."""

    # Maps a predicted word to the gold token with the same span, or UNKNOWN.
    gold_token: Ints
    # Maps a gold token to its predicted word, or UNKNOWN. The last entry is a sentinel, so that
    # UNKNOWN as an index gives UNKNOWN.
    word: Ints
    # Whether each predicted word starts a gold sentence.
    starts: Bools


def match(example: Example, tokens: Tokens) -> Match:
    """Align an Example's words with its gold tokens. `tokens` describe `example.predicted`."""
    reference = example.reference
    gold = reference.to_array(["ORTH", "SENT_START"])
    if np.array_equal(gold[:, 0], tokens.values[:, ORTH_COLUMN]):
        gold_token = tokens.words
        start_tokens = np.flatnonzero(gold[:, 1] == 1)
    else:
        x2y, y2x = example.alignment.x2y, example.alignment.y2x
        gold_token = _only_partner(x2y.data, x2y.lengths)[tokens.words]
        gold_token[np.append(y2x.lengths, 0)[gold_token] != 1] = UNKNOWN
        firsts = np.cumsum(y2x.lengths) - y2x.lengths
        start_tokens = np.append(y2x.data, len(tokens.values))[firsts[gold[:, 1] == 1]]
    word = np.full(len(reference) + 1, UNKNOWN)
    word[gold_token] = np.arange(len(gold_token))
    word[UNKNOWN] = UNKNOWN
    starts = np.zeros(len(gold_token) + 1, np.bool_)
    starts[np.searchsorted(tokens.words, start_tokens)] = starts[0] = True
    return Match(gold_token, word, starts[:-1])


def _only_partner(partners: Ints, counts: Ints) -> Ints:
    """Return for each token its one aligned token, or UNKNOWN if it has none or several."""
    firsts = np.append(partners, UNKNOWN)[np.cumsum(counts) - counts]
    return np.where(counts == 1, firsts, UNKNOWN)


def gold_sentences(
    example: Example,
    tokens: Tokens,
    label_id: Callable[[str], int],
    extra_label_id: Callable[[str], int] | None,
) -> Iterator[GoldSentence]:
    """Yield an Example's gold sentences, on its predicted words.

    A head is UNKNOWN if it is missing, or if either word has no gold token of its own. A sentence
    that is too long comes in parts. Extra arcs are read only if there is an `extra_label_id`.
    """
    reference = example.reference
    steps, deps = reference.to_array(["HEAD", "DEP"]).view(np.int64).T
    # spaCy marks a missing head only by a missing label on a word that heads itself.
    annotated = (deps != 0) | (steps != 0)
    if not annotated.any() or not len(tokens.words):
        return
    gold_token, word, starts = match(example, tokens)
    head_tokens = np.where(annotated, np.arange(len(steps)) + steps, UNKNOWN)
    heads = word[np.append(head_tokens, UNKNOWN)[gold_token]]
    distinct, places = np.unique(deps.view(np.uint64), return_inverse=True)
    strings = reference.vocab.strings
    ids = np.array([label_id(strings[dep]) if dep else JOIN_LABEL_ID for dep in distinct.tolist()])
    labels = ids[places][gold_token]
    own = np.arange(len(heads))
    labels = np.where(
        heads == own, ROOT_LABEL_ID, np.where(labels == ROOT_LABEL_ID, JOIN_LABEL_ID, labels)
    )
    extra = np.empty((0, 3), np.int64)
    if extra_label_id and is_main(reference):
        arcs = get_extra_parents(reference)
        found = [(word[dep], word[parent], extra_label_id(label)) for dep, parent, label in arcs]
        extra = np.array(found, np.int64).reshape(-1, 3)

    # spaCy infers starts from heads, wrongly where some are missing, so an arc overrules a start.
    starts = starts & ~spanned(own[heads >= 0], heads[heads >= 0], len(heads))
    paragraph_starts = np.isin(gold_token, get_paragraph_starts(reference))
    paragraph_starts |= tokens.text_starts | (tokens.rows[:, GAP] == BLANK_LINE)
    for first, last in pairwise([*np.flatnonzero(starts).tolist(), len(heads)]):
        for start in range(first, last, MAX_DECODED_WORDS):
            end = min(start + MAX_DECODED_WORDS, last)
            here = heads[start:end]
            inside = (here >= start) & (here < end)
            nodes = np.where(inside, np.where(here == own[start:end], 0, here - start + 1), UNKNOWN)
            ends = extra[:, :2]
            yield GoldSentence(
                tokens.rows[start:end],
                np.append(UNKNOWN, nodes).astype(np.int32),
                np.append(UNKNOWN, labels[start:end]).astype(np.int32),
                extra[((ends >= start) & (ends < end)).all(axis=1)] - (start - 1, start - 1, 0),
                bool(paragraph_starts[start]),
                is_main(reference),
            )


def without_blank_labels(sentence: GoldSentence) -> GoldSentence:
    """Mark a sentence's labels as UNKNOWN if all are `dep`, as which a blank DEPREL is read."""
    is_attached = sentence.heads > 0
    if (sentence.labels[is_attached] != JOIN_LABEL_ID).any():
        return sentence
    return sentence._replace(labels=np.where(is_attached, np.int32(UNKNOWN), sentence.labels))


def spanned(ends: Ints, other_ends: Ints, size: int) -> Bools:
    """Return for each word whether an arc spans the boundary before it."""
    opened = np.bincount(np.minimum(ends, other_ends) + 1, minlength=size + 1)
    closed = np.bincount(np.maximum(ends, other_ends) + 1, minlength=size + 1)
    return np.cumsum(opened - closed)[:size] > 0
