"""Refusing an earlier pipeline that has learned the sentences on which it would be scored."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.language import Language

from spacy_mst._errors import InputError
from spacy_mst.formats._sentence import FORM, Sentence
from spacy_mst.parse._loading import find_mst_parser, find_mst_tagger, load_pipeline
from spacy_mst.train._earlier import EarlierPipeline

# Any two treebanks share a few sentences, above all short ones.
_MIN_WORDS, _MAX_LEARNED_SHARE = 5, 0.03
# Of a new text's words that a lexicon has at most twice, it has no more than this share at all.
_RARE_COUNT, _KNOWN_SHARE = 2, 0.6
_MIN_RARE_WORDS, _MIN_DEVIATIONS = 4, 5


def check_not_learned(earlier: EarlierPipeline, gold: Sequence[Sentence]) -> None:
    """Raise an InputError if a pipeline was trained on the treebank, or on a part of it."""
    nlp = load_pipeline(str(earlier.folder), {})
    sentences = [[row[FORM] for row in each.words] for each in gold if each.has_tree()]
    parser: Any = find_mst_parser(nlp)
    if len(parser.learned.to_array()):
        judged = [words for words in sentences if len(words) >= _MIN_WORDS] or sentences
        has_learned = parser.learned.has(judged).mean() > _MAX_LEARNED_SHARE
    else:
        has_learned = _knows_too_many_words(nlp, sentences)
    if has_learned:
        raise InputError.at(
            earlier.name,
            None,
            "it has learned sentences of this treebank, so the scores would be far too high. "
            "Leave out --from, or name a pipeline that was trained on other data",
        )


def _knows_too_many_words(nlp: Language, sentences: Sequence[list[str]]) -> bool:
    """Judge by its lexicon a pipeline that has no record of its sentences, as in formats 1 to 3.

    In new text, a sentence with several rare words nearly always has an unknown one among them.
    """
    if (tagger := find_mst_tagger(nlp)) is None:
        return False
    forms = list(set().union(*sentences))
    times_seen = dict(zip(forms, tagger.count_seen(forms).tolist(), strict=True))
    expected, found = 0.0, 0
    for counts in (np.array([times_seen[form] for form in set(words)]) for words in sentences):
        if (n_rare := np.count_nonzero(counts <= _RARE_COUNT)) >= _MIN_RARE_WORDS:
            expected += _KNOWN_SHARE**n_rare
            found += bool(counts.all())
    return found > expected + _MIN_DEVIATIONS * math.sqrt(expected + 1)
