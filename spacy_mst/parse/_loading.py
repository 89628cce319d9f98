"""Loading a pipeline, and finding out what it does."""

import gc
import threading
from collections.abc import Callable
from typing import Any

import spacy
from spacy.language import Language

from spacy_mst._errors import InputError
from spacy_mst.formats._sentence import FEATS, LEMMA, UPOS, XPOS
from spacy_mst.parser._enhanced_labels import EnhancedCounts

# A long job asks for its pipeline again before each batch.
GetPipeline = Callable[[], Language]

_PARSER_FACTORY = "mst_parser"
OWN_FACTORIES = _PARSER_FACTORY, "mst_encoder", "mst_tagger", "mst_lemmatizer"
_TAG_ATTRIBUTES = {"token.pos", "token.tag", "token.morph"}
_COLUMNS = {"token.pos": UPOS, "token.tag": XPOS, "token.morph": FEATS, "token.lemma": LEMMA}
_MAX_NEW_STRINGS = 150_000


class FreshPipeline:
    """Gives a pipeline, and loads it anew whenever its vocabulary has grown large.

    spaCy never forgets a word. `nlp.memory_zone()` would, but it turns the tokenizer's cache off.
    """

    def __init__(self, model: str, overrides: dict[str, Any]) -> None:
        self._model = model
        self._overrides = overrides
        self._lock = threading.Lock()
        self._nlp: Language | None = None
        self._max_strings = 0

    def __call__(self) -> Language:
        with self._lock:
            if self._nlp is not None and len(self._nlp.vocab.strings) > self._max_strings:
                self._nlp = None
                gc.collect()
            if self._nlp is None:
                self._nlp = load_pipeline(self._model, self._overrides)
                self._max_strings = len(self._nlp.vocab.strings) + _MAX_NEW_STRINGS
            return self._nlp


def load_pipeline(model: str, overrides: dict[str, Any]) -> Language:
    """Load a pipeline that has a parser, or raise an InputError."""
    try:
        nlp = spacy.load(model, config=overrides)
    except Exception as error:
        # A damaged file can make any of spaCy's readers raise nearly anything.
        cause = str(error).strip() or type(error).__name__
        raise InputError.at(model, None, f"cannot load the pipeline: {cause}") from None
    parser_name(nlp)
    return nlp


def parser_name(nlp: Language) -> str:
    """Return the name of the last component that sets `token.dep`, or raise an InputError."""
    for name in reversed(nlp.pipe_names):
        if "token.dep" in nlp.get_pipe_meta(name).assigns:
            return name
    raise InputError(f"The pipeline has no parser. Its components: {nlp.pipe_names}.")


def has_tagger(nlp: Language) -> bool:
    return any(_TAG_ATTRIBUTES & set(nlp.get_pipe_meta(name).assigns) for name in nlp.pipe_names)


def overwritten_columns(nlp: Language) -> set[int]:
    """Return the columns of the components whose `overwrite` has been turned on."""
    columns: set[int] = set()
    for name in nlp.pipe_names:
        meta = nlp.get_pipe_meta(name)
        # On by default, as in spaCy's morphologizer, it shows no wish to lose a file's tags.
        is_default = (meta.default_config or {}).get("overwrite")
        if nlp.get_pipe_config(name).get("overwrite") and not is_default:
            columns.update(_COLUMNS[each] for each in meta.assigns if each in _COLUMNS)
    return columns


def find_mst_parser(nlp: Language) -> Any | None:
    name = parser_name(nlp)
    return nlp.get_pipe(name) if nlp.get_pipe_meta(name).factory == _PARSER_FACTORY else None


def enhanced_counts(nlp: Language) -> EnhancedCounts | None:
    """Return the parser's counts of enhanced labels, or None unless it gives several parents."""
    parser = find_mst_parser(nlp)
    return parser._state.enhanced_counts if parser and parser.settings.multiple_parents else None


def gives_confidence(nlp: Language) -> bool:
    parser = find_mst_parser(nlp)
    return parser is not None and parser.settings.confidence


def finds_entities(nlp: Language) -> bool:
    return any("doc.ents" in nlp.get_pipe_meta(name).assigns for name in nlp.pipe_names)


def find_mst_tagger(nlp: Language) -> Any | None:
    own = (name for name in nlp.pipe_names if nlp.get_pipe_meta(name).factory == "mst_tagger")
    return next(map(nlp.get_pipe, own), None)
