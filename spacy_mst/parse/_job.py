"""What `spacy mst parse` is asked to do."""

import secrets
import threading
from dataclasses import asdict, dataclass, field
from enum import Enum
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from spacy.language import Language

from spacy_mst._errors import InputError
from spacy_mst.formats._drawing import is_page
from spacy_mst.formats._input import RECORD_FORMATS, Format, format_suffix
from spacy_mst.formats._records import FieldNames
from spacy_mst.parse._loading import FreshPipeline, find_mst_parser, gives_confidence
from spacy_mst.pipeline._tokenizer import MSTTokenizer
from spacy_mst.runner._provenance import fingerprint

_pipeline_lock = threading.Lock()


@dataclass(frozen=True)
class ParseOptions:
    format: Format | None = None
    encoding: str | None = None
    keep_heads: bool = False
    confidence: bool = False
    uncertain_first: bool = False
    token_ranges: bool = False
    split_multiwords: bool = False
    fields: FieldNames = field(default_factory=FieldNames)


class Output(str, Enum):
    """The kinds of output file."""

    CONLLU = "conllu"
    PAGE = "page"
    JSONL = "jsonl"
    PARQUET = "parquet"
    SPACY = "spacy"

    @property
    def has_docs(self) -> bool:
        """Whether it holds whole texts with their offsets, and not sentences."""
        return self not in (Output.CONLLU, Output.PAGE)


def output_kind(path: Path) -> Output:
    """Return what a file with this name is to hold. Most names mean CoNLL-U."""
    format = RECORD_FORMATS.get(format_suffix(path))
    if format in (Format.JSONL, Format.PARQUET, Format.SPACY):
        return Output(format)
    return Output.PAGE if is_page(path) else Output.CONLLU


@dataclass(frozen=True)
class Job:
    """All that a worker must know besides its task."""

    model: str
    overrides: dict[str, Any] = field(compare=False)
    options: ParseOptions
    # A cluster's workers outlive a job, and the next job may find a new model at the same path.
    run_id: str = field(default_factory=secrets.token_hex)

    def pipeline(self) -> Language:
        """Return the pipeline, which each process loads for itself."""
        with _pipeline_lock:
            get_pipeline = _pipeline_for(self)
        return get_pipeline()

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.model, self.overrides, asdict(self.options))


@lru_cache(maxsize=1)
def _pipeline_for(job: Job) -> FreshPipeline:
    return FreshPipeline(job.model, job.overrides)


def check_job(job: Job) -> None:
    """Load the pipeline, and raise an InputError if it cannot do what the options ask."""
    nlp, options = job.pipeline(), job.options
    if options.confidence and not gives_confidence(nlp):
        raise InputError("Confidence needs an mst_parser trained with `confidence = true`.")
    if options.keep_heads and find_mst_parser(nlp) is None:
        raise InputError("--keep-heads needs a pipeline with an mst_parser.")
    if options.split_multiwords and not isinstance(nlp.tokenizer, MSTTokenizer):
        raise InputError("--split-multiwords needs a pipeline with the learned tokenizer.")
