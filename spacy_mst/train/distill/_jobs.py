"""The jobs that a student can learn, and which components of a pipeline do them."""

from enum import Enum

from spacy.language import Language
from thinc.api import Config

from spacy_mst.parse._loading import parser_name
from spacy_mst.train._configs import name_components


class Job(Enum):
    """A kind of component, with the factories of that kind."""

    ENCODER = "mst_encoder", "tok2vec", "transformer", "curated_transformer"
    TAGGER = "mst_tagger", "tagger", "morphologizer"
    LEMMATIZER = "mst_lemmatizer", "lemmatizer", "trainable_lemmatizer"
    PARSER = "mst_parser", "parser", "beam_parser"
    NER = "mst_ner", "ner", "beam_ner"


def find_jobs(teacher: Language) -> dict[str, Job]:
    """Return the job of each component that a student can learn. The rest are the program's own.

    Of several lemmatizers or entity recognizers only the first counts, and of parsers the last.
    """
    jobs: dict[str, Job] = {}
    for job in Job:
        names = [n for n in teacher.pipe_names if teacher.get_pipe_meta(n).factory in job.value]
        if job is Job.PARSER:
            names = names[-1:] or [parser_name(teacher)]
        jobs |= dict.fromkeys(names if job in (Job.ENCODER, Job.TAGGER) else names[:1], job)
    return {name: jobs[name] for name in teacher.pipe_names if name in jobs}


def names_for(config: Config, job: Job) -> list[str]:
    """Return the names of a config's components that do a job."""
    return name_components(config, *job.value)
