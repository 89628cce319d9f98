"""The tags that some of spaCy's tokenizers set, as the Japanese one does."""

from typing import Final, Literal

import numpy as np
from spacy.language import Language
from spacy.morphology import Morphology

from spacy_mst._arrays import Array
from spacy_mst.doc_io._batch import NO_FEATS, TAG_KIND_ATTRS, Batch

# What a tagger may do to such a tag. Only features can be extended.
Correction = Literal["replace", "extend"]
REPLACE: Final = "replace"
EXTEND: Final = "extend"


def has_language_tokenizer(nlp: Language) -> bool:
    """Return whether the tokenizer is one that spaCy has for a single language."""
    return type(nlp.tokenizer).__module__.startswith("spacy.lang.")


def tags_of_tokenizer(nlp: Language) -> list[str]:
    """Return the kinds of tag that the pipeline's tokenizer sets."""
    doc = nlp.make_doc("word")
    return [kind for kind, name in TAG_KIND_ATTRS.items() if doc.has_annotation(name)]


def join_features(batch: Batch, given: Array, found: Array) -> Array:
    """Return each token's given and found features together, as ids. Found values win."""
    joined = np.where(given == 0, found, given)
    string_of, to_dict = batch.string_of, Morphology.feats_to_dict
    for token in np.flatnonzero((given != 0) & (found != 0) & (found != NO_FEATS)):
        features = to_dict(string_of(int(given[token]))) | to_dict(string_of(int(found[token])))
        for vocab in batch.vocabs:
            joined[token] = vocab.morphology.add(features)
    return joined
