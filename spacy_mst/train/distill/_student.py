"""A student's config: the user's choice, fitted to the teacher and to the text."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, DocBin
from spacy.util import dict_to_dot, registry
from spacy.vocab import Vocab
from thinc.api import Config

from spacy_mst._errors import InputError, report_misuse
from spacy_mst.formats._output import write_bytes
from spacy_mst.parse._loading import find_mst_parser
from spacy_mst.pipeline.base._pipe import Pipe
from spacy_mst.train._command import initialize_pipeline
from spacy_mst.train._configs import load_config, name_components, override_config, path_for_config
from spacy_mst.train.distill._corpus import LabelledCorpus
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.distill._schedule import EVALUATIONS, fit_to_text
from spacy_mst.train.distill._teacher import Teacher
from spacy_mst.train.treebanks._reader import STREAMING_EPOCHS

_NER_FACTORIES = "mst_ner", "ner"
_FIXED_SETTINGS = "nlp.lang", "nlp.tokenizer", "paths.train", "paths.dev", "corpora."
_ENCODERS = "mst_encoder", "tok2vec"
_STOCK_TOKENIZER = {"@tokenizers": "spacy.Tokenizer.v1"}


@dataclass(frozen=True)
class StudentPlan:
    """What the user has asked of the student."""

    config: str
    overrides: Mapping[str, Any]
    entities: bool
    teacher: Teacher
    main: MainCorpus | None = None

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
        config = self.make_config(LabelledCorpus(file, file, file, 2, True, True, {"X"}), folder)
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
        for name, component in student.pipeline:
            if isinstance(component, Pipe) and name not in frozen:
                component.keep_words(corpus.kept_words)
        if not self.main:
            self.teacher.copy_tokenizer(student)
            return files
        if parser := find_mst_parser(student):
            for reference in self.main.references:
                parser.learned.add(reference)
        self.main.teach_tokenizer(student, self._tokenizer_settings())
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
        overrides = {name: value for name, value in self.overrides.items() if name not in later}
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
        wants_entities = self.entities and bool(corpus.entity_labels)
        is_needed = {"mst_tagger": corpus.has_tags, "mst_lemmatizer": corpus.has_lemmas}
        is_needed |= dict.fromkeys(_NER_FACTORIES, wants_entities)
        for factory, needed in is_needed.items():
            for name in [] if needed else name_components(config, factory):
                _remove(config, name)
        for name in name_components(config, "mst_parser"):
            config["components"][name]["ud_noun_chunks"] = not self.teacher.has_language_chunks
        for name in name_components(config, "mst_tagger"):
            arguments = config.setdefault("initialize", {}).setdefault("components", {})
            arguments.setdefault(name, {}).setdefault("space_tag", self.teacher.space_tag)
        encoders = name_components(config, *_ENCODERS)
        if wants_entities and encoders and not name_components(config, *_NER_FACTORIES):
            config["components"]["ner"] = _ner_on(encoders[0])
            config["nlp"]["pipeline"].append("ner")

    def describe_losses(
        self, config: Config, corpus: LabelledCorpus | None = None
    ) -> Iterator[str]:
        """Yield a line for each part of the teacher, and of its labels, that the student lacks."""
        settings = dict_to_dot(config.interpolate())
        for description, setting in self.teacher.losses:
            if not (setting and settings.get(setting)):
                yield description
        if self.main and not self.main.takes_teachers_tags:
            yield "the teacher's tags and lemmas, since the treebank has other tags."
        if corpus is None:
            return
        if corpus.has_tags and not name_components(config, "mst_tagger", "tagger", "morphologizer"):
            yield "the tags, since the config has no tagger."
        if corpus.has_lemmas and not name_components(
            config, "mst_lemmatizer", "trainable_lemmatizer"
        ):
            yield "the lemmas, since the config has no lemmatizer."
        if corpus.entity_labels and self.entities and not name_components(config, *_NER_FACTORIES):
            yield "the entities, since the config has no encoder. --config accurate keeps them."


def _add_entity_labels(student: Language, corpus: LabelledCorpus) -> None:
    """Tell spaCy's `ner` all of its labels, since it has seen only the start of the stream."""
    for name, component in student.pipeline:
        if student.get_pipe_meta(name).factory in _NER_FACTORIES:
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
