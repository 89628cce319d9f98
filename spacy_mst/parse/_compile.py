"""`spacy mst compile`: running a pipeline through all of its branches, to fill the kernels' cache.

numba compiles a kernel only when it is called, and ordinary text reaches some of them seldom.
"""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_mst._errors import InputError, report_misuse
from spacy_mst._kernels._jit import has_unsaved_kernels
from spacy_mst._settings import table_size
from spacy_mst.decode._labelling import FREE, best_labels
from spacy_mst.decode.constraints._constraints import ConstraintError
from spacy_mst.formats._sentence import UPOS, XPOS, Sentence
from spacy_mst.formats._word_columns import sentence_of_words
from spacy_mst.linear._ranking import Candidates, best_candidates
from spacy_mst.linear._tables import Table
from spacy_mst.parse._annotate import parse_prose, parse_sentences
from spacy_mst.parse._loading import find_mst_parser, has_tagger, load_pipeline, merging_components
from spacy_mst.pipeline._parser import MSTParser
from spacy_mst.pipeline._tokenizer import MSTTokenizer

# No treebank has these words, so every model has to guess, and no decoder has an easy time.
_WORDS = "Qzab xvolt , jubqa 10 000 wkirp ( zzenth ) vrq ."
_TAGS = "PROPN", "VERB", "PUNCT", "NOUN", "NUM", "ADP", "ADJ"
# Arcs that cross mildly, arcs that cross in every way, and subtrees that no tree can have.
_CONSTRAINTS: list[dict[str, Any]] = [
    {},
    {"roots": [0]},
    {"arcs": [(0, 2), (1, 3)]},
    {"arcs": [(0, 4), (1, 5), (2, 6), (3, 7)]},
    {"subtrees": [(1, 4)], "forbidden": [(0, 1)]},
    {"subtrees": [(1, 4)], "arcs": [(0, 1), (5, 3)]},
]


def compile_pipeline(model: str, overrides: dict[str, Any]) -> None:
    """Compile and save every kernel that the pipeline can need for parsing."""
    nlp = load_pipeline(model, overrides)
    for name in merging_components(nlp):
        nlp.disable_pipe(name)
    # The made-up input need not have all the tags that the parser was trained with.
    with report_misuse(), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        _annotate(nlp)
        if parser := find_mst_parser(nlp):
            _search(nlp, parser)
            _call_rare_kernels()
    if has_unsaved_kernels():
        raise InputError(
            "The kernels could not be saved. Run this as a user who may write to the installed "
            "package, or set NUMBA_CACHE_DIR to a writable folder, here and wherever you parse."
        )


def _annotate(nlp: Language) -> None:
    """Tokenize, tag and parse, from raw text and from tagged words."""
    text = f"{_WORDS} {_WORDS}\n\n{_WORDS}"
    if isinstance(nlp.tokenizer, MSTTokenizer):
        nlp.tokenizer(" ".join([text, *nlp.tokenizer.known_multiwords()]))
    if has_tagger(nlp):
        list(parse_prose(nlp, [text]))
    list(parse_sentences(nlp, [_tagged_sentence(times) for times in (1, 4)]))


def _tagged_sentence(times: int) -> Sentence:
    sentence = sentence_of_words("", " ".join([_WORDS] * times))
    for word, row in enumerate(sentence.words):
        row[UPOS] = row[XPOS] = _TAGS[word % len(_TAGS)]
    return sentence


def _search(nlp: Language, parser: MSTParser) -> None:
    """Ask for trees under constraints, for lists of trees, and for probabilities."""
    words, tags = _WORDS.split(), [row[UPOS] for row in _tagged_sentence(1).words]
    starts: list[Any] = [True] + [False] * (len(words) - 1)
    doc = Doc(nlp.vocab, words=words, pos=tags, tags=tags, sent_starts=starts)
    for _, component in nlp.pipeline:
        if component is parser:
            break
        doc = component(doc)
    for constraints in _CONSTRAINTS:
        with suppress(ConstraintError):
            parser.constrain(doc, **constraints)
            parser.k_best(doc, 3, **constraints)
    if parser.settings.confidence:
        parser.head_probs(doc)


def _call_rare_kernels() -> None:
    """Call the kernels that no made-up text is sure to reach, since that depends on the weights."""
    # Two dependents of one head that want the same unique label.
    best_labels(np.array([[1.0, 0.0]] * 2), np.zeros(2, np.int32), np.array([0, FREE]))
    # A choice among the readings of a token.
    table = Table(np.zeros(table_size(14), np.int16), 1.0)
    best_candidates(table, np.zeros((1, 1), np.uint32), Candidates.numbered([2]))
