"""A student's config: the user's choice, fitted to the teacher and to the text."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, DocBin
from spacy.util import registry
from spacy.vocab import Vocab
from thinc.api import Config

from spacy_mst._errors import InputError, report_misuse
from spacy_mst.doc_io._tokenizer_tags import EXTEND
from spacy_mst.formats._output import write_bytes
from spacy_mst.parse._loading import PipelineLoader, find_mst_parser, find_mst_tagger
from spacy_mst.pipeline.base._pipe import Pipe
from spacy_mst.train._command import initialize_pipeline
from spacy_mst.train._configs import load_config, name_components, override_config, path_for_config
from spacy_mst.train.distill._corpus import LabelledCorpus
from spacy_mst.train.distill._jobs import Job, names_for
from spacy_mst.train.distill._lineup import Lineup, pair_names
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.distill._schedule import EVALUATIONS, fit_to_text
from spacy_mst.train.distill._teacher import Teacher
from spacy_mst.train.treebanks._reader import STREAMING_EPOCHS

_FIXED_SETTINGS = "nlp.lang", "nlp.tokenizer", "paths.train", "paths.dev", "corpora."
# The encoders whose vectors an entity recognizer can listen to.
_ENCODERS = "mst_encoder", "tok2vec"
# An override of a component's setting: what comes before the component's name, and that name.
_COMPONENT_SETTING = re.compile(r"^((?:initialize\.)?components\.)([^.]+)")
_STOCK_TOKENIZER = {"@tokenizers": "spacy.Tokenizer.v1"}


@dataclass(frozen=True)
class StudentPlan:
    """What the user has asked of the student."""

    config: str
    overrides: Mapping[str, Any]
    entities: bool
    teacher: Teacher
    main: MainCorpus | None = None

    @classmethod
    def make(
        cls,
        config: str,
        overrides: Mapping[str, Any],
        entities: bool,
        teacher: PipelineLoader,
        scratch: Path,
        main: MainCorpus | None = None,
    ) -> "StudentPlan":
        """Load the teacher, and copy to `scratch` each of its components that the config lacks."""
        settings = load_config(config, {})
        try:
            learnable = {Job.ENCODER, Job.PARSER, *(job for job in Job if names_for(settings, job))}
        except KeyError as error:
            raise InputError.at(config, None, f"the config lacks {error}") from None
        # The teacher's recognizer is copied only if it can be neither learned nor left out.
        if name_components(settings, *_ENCODERS) or not entities:
            learnable.add(Job.NER)
        loaded = Teacher.load(teacher, learnable, scratch, main)
        return cls(config, overrides, entities, loaded, main)

    def lineup(self, config: Config) -> Lineup:
        return Lineup.of(self.teacher, config, entities=self.entities)

    def check(self, folder: Path) -> Config:
        """Initialize a student on a made-up Doc, so that faults are found before the labelling.

        Return its config, which has every component that the teacher's labels could call for.
        """
        for name in self.overrides:
            if name.startswith(_FIXED_SETTINGS) and name not in self._tokenizer_overrides():
                raise InputError(f"The teacher and the text decide --{name}, so leave it out.")
        if load_config(self.config, {}).get("corpora", {}).get("train", {}).get("given_tags"):
            raise InputError.at(self.config, None, "it needs given tags, but a student reads text")
        two = ["X", "X"]
        doc = Doc(Vocab(), words=two, pos=two, lemmas=two, heads=[0, 0], deps=["ROOT", "dep"])
        file = folder / "made_up.spacy"
        write_bytes(file, [DocBin(docs=[doc]).to_bytes()])
        config = self.make_config(LabelledCorpus(file, file, [], 2, True, True, {"X"}), folder)
        student = initialize_pipeline(config)
        if self.main:
            with report_misuse():
                registry.resolve({"tokenizer": self._tokenizer_settings()})["tokenizer"](student)
        return config

    def prepare(self, corpus: LabelledCorpus, student: Language) -> dict[str, str]:
        """Give an initialized student all that training does not. Return its licence files."""
        files = self.teacher.hand_over(student, [self.main.credit] if self.main else [])
        _add_entity_labels(student, corpus)
        frozen = student.config["training"]["frozen_components"]  # They learn nothing of the text.
        references = self.main.references if self.main else ()
        kept_words = corpus.common_words | {token.text for doc in references for token in doc}
        for name, component in student.pipeline:
            if isinstance(component, Pipe) and name not in frozen:
                component.keep_words(kept_words)
        if self.main:
            if parser := find_mst_parser(student):
                for reference in self.main.references:
                    parser.learned.add(reference)
            self.main.teach_tokenizer(student, self._tokenizer_settings())
        else:
            self.teacher.copy_tokenizer(student)
        if (tagger := find_mst_tagger(student)) and self.main:
            tagger.correct_tokenizer(student)
        elif tagger:
            tagger.corrections = {k: v for k, v in self.teacher.corrections.items() if k != "lemma"}
        return files

    def _tokenizer_overrides(self) -> dict[str, Any]:
        """Return the overrides of the config's tokenizer, which only a treebank puts to use."""
        given = self.overrides.items() if self.main else ()
        return {name: value for name, value in given if name.startswith("nlp.tokenizer")}

    def _tokenizer_settings(self) -> dict[str, Any]:
        config = load_config(self.config, self._tokenizer_overrides()).interpolate()
        return config["nlp"].get("tokenizer", _STOCK_TOKENIZER)

    def make_config(self, corpus: LabelledCorpus, spare: Path) -> Config:
        """Return the config for a corpus. A path that suits no config is copied to `spare`."""
        config = load_config(self.config, {})
        try:
            self._fit_components(config, corpus)
            _use_corpus(config, corpus, spare)
        except KeyError as error:
            raise InputError.at(self.config, None, f"the config lacks {error}") from None
        if self.main:  # Its scores in training are from raw text, a paragraph to a Doc.
            reading = {
                "gold_words": False,
                "sentences_per_doc": None,
                "encoding": self.main.encoding,
            }
            config["corpora"]["dev"].update(reading)
        later = self._tokenizer_overrides()
        old_names = {new: old for old, new in pair_names(self.teacher, config).items()}
        overrides = {
            _COMPONENT_SETTING.sub(lambda m: m[1] + old_names.get(m[2], m[2]), name): value
            for name, value in self.overrides.items()
            if name not in later
        }
        if Path(self.config).is_file():  # Its schedule is the user's own.
            return override_config(self.config, config, overrides)
        overrides = fit_to_text(config, corpus.tokens) | overrides
        config = override_config(self.config, config, overrides)
        steps = config.interpolate()["training"]["max_steps"]
        if "training.eval_frequency" not in overrides and isinstance(steps, int) and steps:
            config["training"]["eval_frequency"] = max(steps // EVALUATIONS, 1)
        return config

    def _fit_components(self, config: Config, corpus: LabelledCorpus) -> None:
        """Give the config the components and settings that the teacher's annotation calls for."""
        # A stand-in until `prepare`, so that no tokenizer learns from the teacher's labels.
        config["nlp"].update(lang=self.teacher.meta["lang"], tokenizer=dict(_STOCK_TOKENIZER))
        teacher = self.teacher
        # With a treebank, the student has a tokenizer of its own.
        given_tags = [] if self.main else teacher.tokenizer_tags
        corrects_lemmas = "lemma" in given_tags and "lemma" in teacher.corrections
        wants_entities = self.entities and bool(corpus.entity_labels)
        is_needed = {
            "mst_tagger": corpus.has_tags,
            "mst_lemmatizer": corpus.has_lemmas and (corrects_lemmas or "lemma" not in given_tags),
        }
        for factory, needed in (is_needed | dict.fromkeys(Job.NER.value, wants_entities)).items():
            for name in [] if needed else name_components(config, factory):
                _remove(config, name)
        for name in name_components(config, "mst_parser"):
            self._fit_parser(config["components"][name], corpus)
        for name in name_components(config, "mst_tagger"):
            arguments = config.setdefault("initialize", {}).setdefault("components", {})
            arguments.setdefault(name, {}).setdefault("space_tag", teacher.space_tag)
        for name in name_components(config, "mst_lemmatizer") if corrects_lemmas else ():
            config["components"][name]["overwrite"] = True
        encoders = name_components(config, *_ENCODERS)
        if wants_entities and encoders and not names_for(config, Job.NER):
            config["components"]["ner"] = _ner_on(encoders[0])
            config["nlp"]["pipeline"].append("ner")

    def _fit_parser(self, parser: dict[str, Any], corpus: LabelledCorpus) -> None:
        parser["ud_noun_chunks"] = not self.teacher.has_language_chunks
        if not self.main and self.teacher.corrections.get("feats") == EXTEND:
            # The tokenizer's features are not in the corpus, so each FEATS would be new to it.
            parser.setdefault("tags", ["upos", "xpos"])
        is_projective = corpus.crossing.is_projective and (not self.main or self.main.is_projective)
        tunes_climber = any(name.endswith((".start", ".max_changes")) for name in self.overrides)
        if is_projective and parser.get("decoder") in ("hill_climb", None) and not tunes_climber:
            parser["decoder"] = "eisner"

    def describe(self, config: Config, corpus: LabelledCorpus | None = None) -> Iterator[str]:
        """Yield lines on what the student has a copy of, and on what it lacks of the teacher."""
        lineup = self.lineup(config)
        yield from lineup.describe_copies()
        has_ner = any(copy.is_ner for copy in lineup.copies.values())
        if has_ner and self.entities and not name_components(config, *_ENCODERS):
            yield "  A student is faster with --no-entities, or learns them with --config accurate."
        yield from (f"Not carried over: {loss}" for loss in self._losses(config, lineup, corpus))

    def _losses(
        self, config: Config, lineup: Lineup, corpus: LabelledCorpus | None
    ) -> Iterator[str]:
        yield from (f"{name!r}, since {cause}." for name, cause in lineup.obstacles.items())
        components = config.interpolate()["components"]
        for description, setting in self.teacher.losses:
            if not any(components[name].get(setting) for name in names_for(config, Job.PARSER)):
                yield description
        if self.teacher.has_vectors and not lineup.has_teachers_vectors:
            yield "the word vectors, since the student has others."
        if self.main and not self.main.takes_teachers_tags:
            yield "the teacher's tags and lemmas, since the treebank has other tags."
        for name in self.teacher.names_for(Job.NER) if corpus else ():
            if name in lineup.stand_ins:
                yield f"{name!r}, since it found no entities in the text."


def _add_entity_labels(student: Language, corpus: LabelledCorpus) -> None:
    """Tell spaCy's `ner` all of its labels, since it has seen only the start of the stream."""
    for name, component in student.pipeline:
        if student.get_pipe_meta(name).factory in Job.NER.value:
            for label in sorted(corpus.entity_labels):
                component.add_label(label)  # type: ignore[attr-defined]


def _remove(config: Config, name: str) -> None:
    del config["components"][name]
    config["nlp"]["pipeline"].remove(name)
    if name in (annotating := config["training"].get("annotating_components", [])):
        annotating.remove(name)


def _use_corpus(config: Config, corpus: LabelledCorpus, spare: Path) -> None:
    for split, path in ("train", corpus.train), ("dev", corpus.dev):
        config.setdefault("paths", {})[split] = path_for_config(path, spare / split)
    config["corpora"] = {
        split: {"@readers": "spacy_mst.Corpus.v1", "path": f"${{paths.{split}}}"}
        for split in ("train", "dev")
    }
    config["training"].update(
        train_corpus="corpora.train", dev_corpus="corpora.dev", max_epochs=STREAMING_EPOCHS
    )


def _ner_on(encoder: str) -> dict[str, Any]:
    """Return the config of an entity recognizer that listens to an encoder."""
    model = deepcopy((Language.get_factory_meta("mst_ner").default_config or {})["model"])
    model["tok2vec"].update(width=f"${{components.{encoder}.model.width}}", upstream=encoder)
    return {"factory": "mst_ner", "model": model}
