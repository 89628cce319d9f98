"""What a student takes over from its teacher without learning it, and what it cannot."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from spacy.language import Language
from spacy.util import registry

from spacy_mst._errors import InputError, report_misuse
from spacy_mst.parse._loading import find_mst_parser, load_pipeline
from spacy_mst.train._credit import LICENSES_FILE, Credit, add_credit
from spacy_mst.train.distill._main_corpus import MainCorpus

_LEARNED = {
    "token.pos", "token.tag", "token.morph", "token.lemma", "token.dep", "token.head",
    "token.is_sent_start", "doc.sents", "doc.ents", "token.ent_iob", "token.ent_type",
    # The student has no use for the output of the teacher's encoder.
    "doc.tensor", "doc._.trf_data",
}  # fmt: skip
_ENTITY_RULERS = "entity_ruler", "future_entity_ruler"
# These settings of `[nlp]` decide a pipeline's tokens and its language's data.
_LANGUAGE_SETTINGS = "tokenizer", "before_creation", "after_creation"
_LICENSE_FILES = "LICENSE", LICENSES_FILE


class Loss(NamedTuple):
    """A part of the teacher that a student lacks, unless its config has a certain setting."""

    description: str
    setting: str | None = None


@dataclass(frozen=True)
class Teacher:
    """All that is needed of a teacher besides its labels, so that it can leave memory."""

    meta: dict[str, Any]
    language_settings: dict[str, Any]
    tokenizer: bytes
    lookups: bytes
    space_tag: str
    has_language_chunks: bool  # whether its noun chunks are those of spaCy's language
    license_files: dict[str, str]
    losses: list[Loss]

    @classmethod
    def load(cls, model: str, main: MainCorpus | None = None) -> "Teacher":
        """Load a pipeline, check that it parses raw text and suits a treebank, and describe it."""
        nlp = load_pipeline(model, {})
        with report_misuse():
            spaced = nlp("a \n b")
        if main:
            main.check_teacher(nlp)
        tokenizer: Any = nlp.tokenizer
        try:
            saved = tokenizer.to_bytes(exclude=["vocab"]) if hasattr(tokenizer, "to_bytes") else b""
        except (TypeError, ValueError) as error:
            raise InputError.at(model, None, f"cannot copy its tokenizer: {error}") from None
        files = [nlp.path / name for name in _LICENSE_FILES] if nlp.path else []
        settings = nlp.config.interpolate()["nlp"]
        chunker_module = getattr(nlp.vocab.get_noun_chunks, "__module__", "spacy_mst.")
        return cls(
            dict(nlp.meta),
            {name: settings[name] for name in _LANGUAGE_SETTINGS},
            saved,
            nlp.vocab.lookups.to_bytes(),
            next((token.tag_ for token in spaced if token.is_space), ""),
            not chunker_module.startswith("spacy_mst."),
            {file.name: file.read_text("utf-8", "replace") for file in files if file.is_file()},
            list(_describe_losses(nlp)),
        )

    @property
    def name(self) -> str:
        return f"{self.meta['lang']}_{self.meta['name']}"

    def copy_tokenizer(self, student: Language) -> None:
        student.config["nlp"].update(self.language_settings)
        create = registry.resolve({"tokenizer": self.language_settings["tokenizer"]})["tokenizer"]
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


def _describe_losses(nlp: Language) -> Iterator[Loss]:
    """Yield each part of a pipeline whose work a student does not learn."""
    for name in nlp.pipe_names:
        meta = nlp.get_pipe_meta(name)
        # It declares nothing, and what it sets is tags and lemmas.
        if meta.factory == "attribute_ruler":
            continue
        if meta.factory in _ENTITY_RULERS:
            advice = "The student learns only what they find in the text, so add it again."
            yield Loss(f"the patterns of {name!r}. {advice}")
        elif meta.retokenizes or not meta.assigns or not _LEARNED.issuperset(meta.assigns):
            yield Loss(f"the component {name!r}. Add it to the student with nlp.add_pipe.")
    if nlp.vocab.vectors.size:
        advice = "--paths.vectors with the teacher's name keeps them."
        yield Loss(f"the word vectors. {advice}", "initialize.vectors")
    if parser := find_mst_parser(nlp):
        for setting in "confidence", "multiple_parents":
            if getattr(parser.settings, setting):
                name = f"components.mst_parser.{setting}"
                yield Loss(f"the parser's {setting}. --{name} true keeps it.", name)
