"""The batch of columns that each component works on, and reading one from Docs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from spacy import attrs
from spacy.morphology import Morphology
from spacy.strings import get_string_id
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst._arrays import Array, Floats, Ints
from spacy_mst.doc_io._multiwords import Multiword, find_multiwords
from spacy_mst.doc_io._parse_values import (
    TAG_DOUBT,
    get_extra_parents,
    get_head_probs,
    is_marked_tagged,
)
from spacy_mst.doc_io._strings import StringOf, strings_in, vocabs_of
from spacy_mst.doc_io._user_data import get_token_values

_ATTRS: list[int | str] = [
    *(attrs.POS, attrs.TAG, attrs.MORPH, attrs.LEMMA, attrs.ORTH, attrs.SPACY, attrs.SENT_START),
    *(attrs.IDX, attrs.LENGTH, attrs.HEAD, attrs.DEP, attrs.ENT_IOB, attrs.ENT_TYPE),
]
POS_COLUMN, TAG_COLUMN, MORPH_COLUMN, LEMMA_COLUMN, ORTH_COLUMN, SPACY_COLUMN = range(6)
SENT_START_COLUMN, IDX_COLUMN, LENGTH_COLUMN, HEAD_COLUMN, DEP_COLUMN = range(6, 11)
# The last is no attribute of spaCy's: it holds what `pack_doubts` gives.
ENT_IOB_COLUMN, ENT_TYPE_COLUMN, DOUBT_COLUMN = range(11, 14)
# The values of ENT_IOB, in which 0 is unset.
INSIDE_ENTITY, OUTSIDE_ENTITIES, BEGINS_ENTITY = 1, 2, 3
TAG_KIND_COLUMNS = {
    "upos": POS_COLUMN, "xpos": TAG_COLUMN, "feats": MORPH_COLUMN, "lemma": LEMMA_COLUMN,
}  # fmt: skip
TAG_KIND_ATTRS = {"upos": "POS", "xpos": "TAG", "feats": "MORPH", "lemma": "LEMMA"}
NO_FEATS = np.uint64(get_string_id(Morphology.EMPTY_MORPH))


@dataclass
class Batch:
    """The tokens of some texts, numbered in one run, with all that is known of them so far."""

    values: Array  # [token, column], as spaCy's ids; 0 is unset
    offsets: Ints  # the first token of each text, and the number of tokens last
    vocabs: list[Vocab]  # between them, these know the string of each id
    multiwords: list[Multiword] = field(default_factory=list)
    # The texts in which `mst_tagger` may have left tags out on purpose.
    tagged_texts: set[int] = field(default_factory=set)
    tensor: Array | None = None  # an encoder's vector for each token
    head_probs: Floats | None = None  # of each token; NaN where it has none
    extra_arcs: list[tuple[int, int, str]] = field(default_factory=list)  # dependent, parent, label

    @classmethod
    def empty(cls, offsets: Ints, vocabs: list[Vocab]) -> "Batch":
        """Make a batch with nothing set. Each column lies in one piece of memory."""
        return cls(np.zeros((offsets[-1], DOUBT_COLUMN + 1), np.uint64, "F"), offsets, vocabs)

    @property
    def string_of(self) -> StringOf:
        return strings_in(self.vocabs)

    def text_of(self, tokens: Ints) -> Ints:
        """Return the number of each token's text."""
        return self.offsets.searchsorted(tokens, "right") - 1

    def spans(self, tokens: Ints | slice) -> tuple[Ints, Ints]:
        """Return the characters at which some tokens start and end, each in its own text."""
        starts = self.values[:, IDX_COLUMN].view(np.int64)[tokens]
        return starts, starts + self.values[:, LENGTH_COLUMN].view(np.int64)[tokens]

    def split(self, per_token: Array) -> list[Array]:
        """Split an array with a row for each token into one for each text."""
        return [per_token[start:end] for start, end in pairwise(self.offsets.tolist())]

    def respell(self) -> None:
        """Make the pieces of each multiword token read as its words do in a treebank's Doc."""
        string_of, add = self.string_of, self.vocabs[-1].strings.add
        for found in self.multiwords:
            if found.is_respelled:
                words = self.values[found.first : found.tokens.stop]
                words[:-1, SPACY_COLUMN] = 1
                words[-1, SPACY_COLUMN] |= string_of(int(words[-1, ORTH_COLUMN])).isspace()
                words[:, ORTH_COLUMN] = list(map(add, found.forms))


# What a component does: it fills some of a batch's columns from others. Any thread can run it.
Step = Callable[[Batch], None]


def read_batch(
    docs: Sequence[Doc], columns: Iterable[int], *, all_multiwords: bool = False
) -> Batch:
    """Read the Docs' words, their offsets and these columns. Each takes time, so the rest stay 0.

    Without `all_multiwords`, the batch has only the multiword tokens whose words are respelled.
    """
    wanted = {*columns, ORTH_COLUMN, IDX_COLUMN}
    own = sorted(wanted - {DOUBT_COLUMN})
    names = [_ATTRS[column] for column in own]
    batch = Batch.empty(np.cumsum([0, *map(len, docs)]), vocabs_of(docs))
    batch.values[:, own] = np.concatenate([doc.to_array(names) for doc in docs])
    characters, orths = batch.values[:, IDX_COLUMN], batch.values[:, ORTH_COLUMN]
    batch.multiwords = list(find_multiwords(docs, characters, orths, not all_multiwords))
    batch.respell()
    if DOUBT_COLUMN in wanted:
        doubted, packed = get_token_values(docs, characters, TAG_DOUBT)
        batch.values[doubted, DOUBT_COLUMN] = packed
        batch.tagged_texts = {number for number, doc in enumerate(docs) if is_marked_tagged(doc)}
    return batch


def read_whole_batch(docs: Sequence[Doc]) -> Batch:
    """Read all that a pipeline has found in the Docs."""
    batch = read_batch(docs, range(DOUBT_COLUMN + 1), all_multiwords=True)
    probs = np.full(len(batch.values), np.nan)
    for doc, first in zip(docs, batch.offsets.tolist(), strict=False):
        if doc.user_data:
            arcs = get_extra_parents(doc)
            batch.extra_arcs += [
                (first + dep, first + parent, label) for dep, parent, label in arcs
            ]
            if own := get_head_probs(doc):
                probs[first + np.array(list(own))], batch.head_probs = list(own.values()), probs
    return batch
