"""A parsed Doc back into the columns of its sentences."""

from collections.abc import Sequence
from functools import cache
from itertools import islice

import numpy as np
from spacy import attrs
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst.corpus._sentence import (
    DEPREL,
    DEPS,
    FEATS,
    HEAD,
    ID,
    LEMMA,
    MISC,
    ROOT_LABEL,
    UNSPECIFIED_LABEL,
    UPOS,
    XPOS,
    Row,
    Sentence,
    add_misc,
    remove_misc,
)
from spacy_mst.corpus._tags import decode_tags
from spacy_mst.parser._enhanced_labels import EnhancedCounts, enhance
from spacy_mst.pipeline._enhanced import marked_tree
from spacy_mst.pipeline._parse_values import get_extra_parents, get_head_probs

_MISC_KEY = "HeadProb="
_CONFIDENCE_COMMENT = "# parse_confidence = "

# The Doc's token for each word of its sentences.
Tokens = Sequence[int]


class Cells:
    """Spells a Vocab's ids as cells, each only once."""

    def __init__(self, vocab: Vocab) -> None:
        @cache
        def text(key: int) -> str:
            return " ".join(vocab.strings[key].split())

        @cache
        def tags(pos: int, tag: int, morph: int) -> tuple[str, str, str]:
            upos, feats = decode_tags(vocab.strings[pos], vocab.strings[morph])
            return upos, text(tag) or "_", feats

        self.text, self.tags = text, tags


def copy_tags(doc: Doc, tokens: Tokens, sentences: Sequence[Sentence], cells: Cells) -> None:
    """Fill the empty tag and lemma cells."""
    values = doc.to_array([attrs.POS, attrs.TAG, attrs.MORPH, attrs.LEMMA]).tolist()
    for row, token in zip(_rows(sentences), tokens, strict=True):
        pos, tag, morph, lemma = values[token]
        upos, xpos, feats = cells.tags(pos, tag, morph)
        if row[UPOS] == "_":
            row[UPOS] = upos
        if row[XPOS] == "_":
            row[XPOS] = xpos
        if row[FEATS] == "_":
            row[FEATS] = feats
        if lemma and row[LEMMA] == "_":
            row[LEMMA] = cells.text(lemma) or "_"


def copy_trees(doc: Doc, tokens: Tokens, sentences: Sequence[Sentence], cells: Cells) -> None:
    """Set HEAD and DEPREL, and drop all that belonged to an earlier analysis."""
    arcs = doc.to_array([attrs.HEAD, attrs.DEP])
    steps, labels = arcs[:, 0].view(np.int64).tolist(), arcs[:, 1].tolist()
    remaining = iter(tokens)
    for sentence in sentences:
        rows = dict(zip(islice(remaining, len(sentence)), sentence.words, strict=True))
        roots = 0
        for token, row in rows.items():
            # Another parser than ours may leave a head on whitespace or in the next sentence.
            head_row = rows.get(token + steps[token], row)
            if head_row is row:
                row[HEAD : DEPS + 1] = "0", ROOT_LABEL, "_"
                roots += 1
            else:
                label = cells.text(labels[token]) or UNSPECIFIED_LABEL
                row[HEAD : DEPS + 1] = head_row[ID], label, "_"
            remove_misc(row, _MISC_KEY)
        if roots > 1:
            for row, head, name in zip(sentence.words, *sentence.tree(), strict=True):
                row[HEAD], row[DEPREL] = str(head), name
        sentence.empty_nodes = []
        sentence.comments = [c for c in sentence.comments if not c.startswith(_CONFIDENCE_COMMENT)]


def copy_graphs(
    doc: Doc, tokens: Tokens, sentences: Sequence[Sentence], enhanced: EnhancedCounts
) -> None:
    """Set DEPS to the tree, which must be in place, and the extra parents."""
    rows = dict(zip(tokens, _rows(sentences), strict=True))
    arcs = {token: [(int(row[HEAD]), row[DEPREL])] for token, row in rows.items()}
    for dep, parent, label in get_extra_parents(doc):
        if dep in rows and parent in rows:
            arcs[dep].append((int(rows[parent][ID]), label))
    if enhanced:
        tree = marked_tree(doc)
        for token, own in arcs.items():
            own[:] = [(head, enhance(enhanced, tree, token, label)) for head, label in own]
    for token, row in rows.items():
        row[DEPS] = "|".join(f"{head}:{label}" for head, label in sorted(arcs[token]))


def copy_confidence(doc: Doc, tokens: Tokens, sentences: Sequence[Sentence]) -> None:
    """Add each head's probability to MISC, and their mean to the comments."""
    probs = map(get_head_probs(doc).get, tokens)
    for sentence in sentences:
        known = [(row, p) for row, p in zip(sentence.words, probs, strict=False) if p is not None]
        for row, prob in known:
            add_misc(row, f"{_MISC_KEY}{prob:.3f}")
        if known:
            sentence.confidence = sum(prob for _, prob in known) / len(known)
            sentence.comments.append(f"{_CONFIDENCE_COMMENT}{sentence.confidence:.3f}")


def read_head_prob(row: Row) -> float | None:
    _, key, rest = f"|{row[MISC]}".rpartition(f"|{_MISC_KEY}")
    return float(rest.partition("|")[0]) if key else None


def _rows(sentences: Sequence[Sentence]) -> list[Row]:
    return [row for sentence in sentences for row in sentence.words]
