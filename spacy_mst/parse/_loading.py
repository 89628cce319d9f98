"""Loading a pipeline, and finding out what it does."""

import gc
import secrets
import sys
import threading
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import spacy
from spacy.language import Language
from spacy.util import import_file

from spacy_mst._errors import InputError
from spacy_mst.formats._sentence import FEATS, LEMMA, UPOS, XPOS
from spacy_mst.parser._enhanced_labels import EnhancedCounts
from spacy_mst.runner._hashes import hash_of

_PARSER_FACTORY = "mst_parser"
OWN_FACTORIES = _PARSER_FACTORY, "mst_encoder", "mst_tagger", "mst_lemmatizer"
_TAG_ATTRIBUTES = {"token.pos", "token.tag", "token.morph"}
_COLUMNS = {"token.pos": UPOS, "token.tag": XPOS, "token.morph": FEATS, "token.lemma": LEMMA}
_MAX_NEW_STRINGS = 150_000
# spaCy's errors for an unknown factory, and for any other unknown function.
_UNREGISTERED = "[E002]", "[E893]"


@dataclass(frozen=True)
class PipelineLoader:
    """Gives a pipeline in any process, and loads it anew whenever its vocabulary has grown large.

    spaCy never forgets a word. `nlp.memory_zone()` would, but it turns the tokenizer's cache off.
    """

    model: str
    overrides: dict[str, Any] = field(default_factory=dict, compare=False)
    code: Path | None = None  # a Python file that registers the user's components
    # A cluster's workers outlive a job, and the next job may find a new model at the same path.
    run_id: str = field(default_factory=secrets.token_hex)

    def __call__(self) -> Language:
        with _loading_lock:
            if self in _loaded and len(_loaded[self][0].vocab.strings) > _loaded[self][1]:
                forget_pipeline()
                gc.collect()
            if self not in _loaded:
                forget_pipeline()
                import_code(self.code)
                nlp = load_pipeline(self.model, self.overrides)
                _loaded[self] = nlp, len(nlp.vocab.strings) + _MAX_NEW_STRINGS
            return _loaded[self][0]


# This process's pipeline, with the number of strings at which it is loaded again.
_loaded: dict[PipelineLoader, tuple[Language, int]] = {}
_loading_lock = threading.Lock()


def forget_pipeline() -> None:
    """Let the pipeline that a `PipelineLoader` has loaded here leave memory."""
    _loaded.clear()


def import_code(file: str | Path | None) -> Path | None:
    """Run a file that registers the user's components, if any, and return its full path.

    It runs once in a process, since spaCy refuses to register an extension again.
    """
    if file is None:
        return None
    path = Path(file).resolve()
    if not _is_imported(path):
        _import_file(path, hash_of(files=[path]))
    return path


def _is_imported(path: Path) -> bool:
    """Return whether the user's program has imported a file as a module."""
    # `getattr` would wake the modules that other libraries load lazily.
    modules = (module for module in list(sys.modules.values()) if type(module) is ModuleType)
    files = (Path(file) for module in modules if (file := vars(module).get("__file__")))
    return any(file.name == path.name and file.resolve() == path for file in files)


@cache
def _import_file(path: Path, _content: str) -> None:
    try:
        import_file("python_code", path)
    except Exception as error:
        raise InputError.at(path, None, f"cannot import it: {error!r}") from None


def load_pipeline(model: str, overrides: dict[str, Any]) -> Language:
    """Load a pipeline that has a parser, or raise an InputError."""
    try:
        nlp = spacy.load(model, config=overrides)
    except Exception as error:
        # A damaged file can make any of spaCy's readers raise nearly anything.
        cause = str(error).strip() or type(error).__name__
        if cause.startswith(_UNREGISTERED):
            cause += "\nIf a file of yours registers that, name the file with --code."
        raise InputError.at(model, None, f"cannot load the pipeline: {cause}") from None
    parser_name(nlp)
    return nlp


def parser_name(nlp: Language) -> str:
    """Return the name of the last component that sets `token.dep`, or raise an InputError."""
    for name in reversed(nlp.pipe_names):
        if "token.dep" in nlp.get_pipe_meta(name).assigns:
            return name
    raise InputError(f"The pipeline has no parser. Its components: {nlp.pipe_names}.")


def merging_components(nlp: Language) -> list[str]:
    """Return the names of the components that say that they merge or split tokens."""
    return [name for name in nlp.pipe_names if nlp.get_pipe_meta(name).retokenizes]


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
    return parser.enhanced_counts if parser else None


def gives_confidence(nlp: Language) -> bool:
    parser = find_mst_parser(nlp)
    return parser is not None and parser.settings.confidence


def finds_entities(nlp: Language) -> bool:
    return any("doc.ents" in nlp.get_pipe_meta(name).assigns for name in nlp.pipe_names)


def find_mst_tagger(nlp: Language) -> Any | None:
    own = (name for name in nlp.pipe_names if nlp.get_pipe_meta(name).factory == "mst_tagger")
    return next(map(nlp.get_pipe, own), None)
