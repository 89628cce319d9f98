"""What a student takes over from its teacher without learning it, and what it cannot."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spacy.language import Language
from spacy.util import registry

from spacy_mst._errors import InputError, report_misuse
from spacy_mst.doc_io._tokenizer_tags import Correction, tags_of_tokenizer
from spacy_mst.parse._loading import PipelineLoader, find_mst_parser, forget_pipeline
from spacy_mst.train._credit import LICENSES_FILE, Credit, add_credit
from spacy_mst.train.distill._copies import Copy, copy_components
from spacy_mst.train.distill._jobs import Job, find_jobs
from spacy_mst.train.distill._labels import find_corrections, own_additions
from spacy_mst.train.distill._main_corpus import MainCorpus

_LEARNED = {
    "token.pos", "token.tag", "token.morph", "token.lemma", "token.dep", "token.head",
    "token.is_sent_start", "doc.sents",
}  # fmt: skip
# These settings of `[nlp]` decide a pipeline's tokens and its language's data.
_LANGUAGE_SETTINGS = "tokenizer", "before_creation", "after_creation"
_LICENSE_FILES = "LICENSE", LICENSES_FILE


class Loss(NamedTuple):
    """A part of the teacher that a student lacks, unless its parser has a certain setting."""

    description: str
    setting: str | None = None


@dataclass(frozen=True)
class Teacher:
    """All that is needed of a teacher besides its labels, so that it can leave memory."""

    folder: Path
    meta: dict[str, Any]
    settings: dict[str, Any]  # its config's `[nlp]`
    jobs: dict[str, Job]  # of the components whose work the student takes on
    copies: dict[str, Copy]  # of all other components
    additions: list[str]  # See `own_additions`.
    tokenizer: bytes
    tokenizer_tags: list[str]  # the kinds of tag that its tokenizer sets
    corrections: dict[str, Correction]  # what its models do to those
    lookups: bytes
    space_tag: str
    has_language_chunks: bool  # whether its noun chunks are those of spaCy's language
    has_vectors: bool
    license_files: dict[str, str]
    losses: list[Loss]

    @classmethod
    def load(
        cls,
        loader: PipelineLoader,
        learnable: Collection[Job],
        scratch: Path,
        main: MainCorpus | None = None,
    ) -> "Teacher":
        """Load a pipeline, check that it parses raw text and suits a treebank, and describe it.

        Its components that do none of the `learnable` jobs are saved in `scratch`.
        """
        nlp = loader()
        with report_misuse():
            spaced = nlp("a \n b")
        if main:
            main.check_teacher(nlp)
        tokenizer: Any = nlp.tokenizer
        try:
            saved = tokenizer.to_bytes(exclude=["vocab"]) if hasattr(tokenizer, "to_bytes") else b""
        except (TypeError, ValueError) as error:
            raise InputError.at(loader.model, None, f"cannot copy its tokenizer: {error}") from None
        folder = Path(nlp.path)
        files = [folder / name for name in _LICENSE_FILES]
        chunker_module = getattr(nlp.vocab.get_noun_chunks, "__module__", "spacy_mst.")
        jobs = {name: job for name, job in find_jobs(nlp).items() if job in learnable}
        teacher = cls(
            folder=folder,
            meta=dict(nlp.meta),
            settings=nlp.config.interpolate()["nlp"],
            jobs=jobs,
            additions=own_additions(nlp),
            tokenizer=saved,
            tokenizer_tags=tags_of_tokenizer(nlp),
            corrections=find_corrections(nlp),
            lookups=nlp.vocab.lookups.to_bytes(),
            space_tag=next((token.tag_ for token in spaced if token.is_space), ""),
            has_language_chunks=not chunker_module.startswith("spacy_mst."),
            has_vectors=bool(nlp.vocab.vectors.size),
            license_files={f.name: f.read_text("utf-8", "replace") for f in files if f.is_file()},
            losses=list(_describe_losses(nlp, jobs)),
            copies=copy_components(  # Last, since it can change the loaded teacher.
                nlp,
                [name for name in nlp.component_names if name not in jobs],
                scratch / "copies",
                drops_stock_rules=Job.TAGGER in learnable and Job.LEMMATIZER in learnable,
            ),
        )
        if any(copy.encoder or copy.obstacle for copy in teacher.copies.values()):
            forget_pipeline()
        return teacher

    @property
    def name(self) -> str:
        return f"{self.meta['lang']}_{self.meta['name']}"

    def names_for(self, job: Job) -> list[str]:
        return [name for name, own in self.jobs.items() if own is job]

    def copy_tokenizer(self, student: Language) -> None:
        student.config["nlp"].update({name: self.settings[name] for name in _LANGUAGE_SETTINGS})
        create = registry.resolve({"tokenizer": self.settings["tokenizer"]})["tokenizer"]
        tokenizer = student.tokenizer = create(student)
        if self.tokenizer:
            tokenizer.from_bytes(self.tokenizer, exclude=["vocab"])

    def hand_over(self, student: Language, treebanks: list[Credit]) -> dict[str, str]:
        """Give an initialized student the words' norms and the credit. Return its licence files."""
        student.vocab.lookups.from_bytes(self.lookups)
        source = {key: self.meta[key] for key in ("author", "license", "url") if self.meta.get(key)}
        source["name"] = f"{self.name} {self.meta['version']}"
        terms = self.license_files.get(LICENSES_FILE, "")
        files = add_credit(
            [*treebanks, Credit(source, terms, self.meta.get("sources") or [])], student
        )
        student.meta.update(
            name=re.sub(r"\W", "_", self.meta["name"], flags=re.ASCII) + "_mst",
            description=f"A spacy-mst student of {source['name']}, trained on text that it "
            "labelled. Its scores are its agreement with that teacher, and not accuracy.",
        )
        return self.license_files | files


def _describe_losses(nlp: Language, jobs: dict[str, Job]) -> Iterator[Loss]:
    """Yield each part of the work of the teacher's parser that a student does not learn."""
    name = next(name for name, job in jobs.items() if job is Job.PARSER)
    if others := sorted(set(nlp.get_pipe_meta(name).assigns) - _LEARNED):
        yield Loss(f"{', '.join(others)}, which {name!r} sets beside the trees.")
    if parser := find_mst_parser(nlp):
        for setting in "confidence", "multiple_parents":
            if getattr(parser.settings, setting):
                option = f"components.{name}.{setting}"
                yield Loss(f"the parser's {setting}. --{option} true keeps it.", setting)
