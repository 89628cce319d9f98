"""`train --from`: the config with which a trained pipeline goes on."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.util import dict_to_dot, get_model_meta
from thinc.api import Config

from spacy_mst._errors import InputError, report_misuse
from spacy_mst.parse._loading import OWN_FACTORIES
from spacy_mst.pipeline._earlier import pipeline_folder
from spacy_mst.train._configs import load_config, name_components, override_config, path_for_config
from spacy_mst.train._credit import LICENSES_FILE, Credit
from spacy_mst.train._listeners import detach_listeners

_TAGGER = "mst_tagger"


@dataclass(frozen=True)
class EarlierPipeline:
    """A trained pipeline's files."""

    name: str
    folder: Path
    saved_config: Config  # with its variables filled in
    meta: dict[str, Any]

    @classmethod
    def find(cls, model: str) -> "EarlierPipeline":
        with report_misuse():
            folder = pipeline_folder(model)
            try:
                meta = get_model_meta(folder)
            except (OSError, ValueError) as error:
                raise InputError.at(model, None, f"cannot read its meta.json: {error}") from None
        config = load_config(str(folder / "config.cfg"), {}).interpolate()
        if not name_components(config, "mst_parser"):
            cause = "--from needs a pipeline with mst_parser. `distill` learns from any other"
            raise InputError.at(model, None, cause)
        return cls(model, folder, config, meta)

    @property
    def credits(self) -> list[Credit]:
        """Its sources, after its licence and their terms."""
        file = self.folder / LICENSES_FILE
        terms = file.read_text("utf-8", "replace") if file.is_file() else ""
        whole = Credit({"license": self.meta.get("license") or ""}, terms)
        return [whole, *map(Credit, self.meta.get("sources") or [])]

    def make_config(self, overrides: dict[str, Any]) -> Config:
        """Return our config for its kind of pipeline, with its language and components."""
        saved = self.saved_config.copy()
        config = load_config(self._kind(), {})
        config["nlp"], config["components"] = saved["nlp"], saved["components"]
        names, parser = saved["nlp"]["pipeline"], name_components(saved, "mst_parser")[0]
        # Our tagger hands on held-out tags without its encoder, but others need theirs.
        before = [name for name in _foreign(saved) if names.index(name) < names.index(parser)]
        config["training"]["annotating_components"] = [*before, *name_components(saved, _TAGGER)]
        return override_config(self.name, config, overrides)

    def _kind(self) -> str:
        components = self.saved_config["components"]
        layers = [v for key, v in dict_to_dot(components).items() if key.endswith("@architectures")]
        if any(layer.startswith("spacy_mst.Transformer.") for layer in layers):
            return "transformer"
        if self.saved_config.get("corpora", {}).get("train", {}).get("given_tags"):
            return "given_tags"
        own = name_components(self.saved_config, *OWN_FACTORIES)
        has_network = any(components[name].get("model", {}).get("tok2vec") for name in own)
        return "accurate" if has_network else "default"

    def add_to(self, config: Config, scratch: Path) -> list[str]:
        """Make a config go on from this pipeline, and return the lines of a report."""
        initialize, training = (
            config.setdefault("initialize", {}),
            config.setdefault("training", {}),
        )
        if initialize.get("before_init"):
            raise InputError("--from needs initialize.before_init, which the config has set.")
        if config.interpolate()["initialize"].get("vectors"):
            raise InputError("--from keeps the pipeline's word vectors, so leave out others.")
        model = path_for_config(self.folder, scratch / "plain_from")
        initialize["before_init"] = {"@callbacks": "spacy_mst.from_pipeline.v1", "model": model}
        # spaCy would start them anew, and a treebank has no entities or categories to teach.
        foreign = _foreign(config)
        frozen = dict.fromkeys([*training.get("frozen_components", []), *foreign])
        training["frozen_components"] = list(frozen)
        kept = [f"  Components that stay as they are: {', '.join(frozen)}"] if frozen else []
        return [
            f"From: {self.name}",
            f"  Licence: {self.meta.get('license') or 'not found'}",
            *kept,
        ]

    def detach_listeners(self, nlp: Language) -> None:
        """Give each frozen listener a copy of its encoder, since the original will change."""
        frozen = nlp.config["training"]["frozen_components"]
        learning = [name for name in nlp.pipe_names if name not in frozen]
        for name in [name for name in nlp.pipe_names if name in frozen]:
            with report_misuse():
                detach_listeners(nlp, name, learning)


def _foreign(config: Config) -> list[str]:
    own = name_components(config, *OWN_FACTORIES)
    return [name for name in config["nlp"]["pipeline"] if name not in own]
