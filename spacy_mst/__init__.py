"""Graph-based dependency parsing for spaCy. `docs/api.md` describes the public names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spacy_mst._render import render_graph
    from spacy_mst.doc_io._trees import Tree
    from spacy_mst.evaluate._command import evaluate_pipeline
    from spacy_mst.parse._columns import parse_columns
    from spacy_mst.pipeline._lemmatizer import MSTLemmatizer
    from spacy_mst.pipeline._parser import MSTParser
    from spacy_mst.pipeline._tagger import MSTTagger
    from spacy_mst.pipeline._tokenizer import MSTTokenizer
    from spacy_mst.train._command import train_pipeline
    from spacy_mst.train.distill._command import distill_pipeline

__version__ = "0.3.0.dev0"

__all__ = [
    "MSTLemmatizer",
    "MSTParser",
    "MSTTagger",
    "MSTTokenizer",
    "Tree",
    "__version__",
    "distill_pipeline",
    "evaluate_pipeline",
    "parse_columns",
    "render_graph",
    "train_pipeline",
]

# Each name is imported on first use. Every spaCy program imports this package and should not wait
# for numba, and a user of the decoders should not wait for spaCy.
_MODULES = {
    "MSTLemmatizer": "spacy_mst.pipeline._lemmatizer",
    "MSTParser": "spacy_mst.pipeline._parser",
    "MSTTagger": "spacy_mst.pipeline._tagger",
    "MSTTokenizer": "spacy_mst.pipeline._tokenizer",
    "Tree": "spacy_mst.doc_io._trees",
    "distill_pipeline": "spacy_mst.train.distill._command",
    "evaluate_pipeline": "spacy_mst.evaluate._command",
    "parse_columns": "spacy_mst.parse._columns",
    "render_graph": "spacy_mst._render",
    "train_pipeline": "spacy_mst.train._command",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
