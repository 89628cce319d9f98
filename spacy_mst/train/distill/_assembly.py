"""Turning a trained student's folder into a pipeline that takes its teacher's place."""

import re
import shutil
from pathlib import Path
from typing import Any

from spacy.util import load_config_from_str, split_requirement
from thinc.api import Config

from spacy_mst._atomic import scratch_beside
from spacy_mst._errors import report_write_errors
from spacy_mst.formats._output import write_text
from spacy_mst.parse._loading import load_pipeline
from spacy_mst.pipeline._saving import save_with_needed_strings
from spacy_mst.pipeline.base._needs import write_needs
from spacy_mst.pipeline.encoders._int8 import TOKENIZERS_REQUIREMENT
from spacy_mst.train._configs import name_components
from spacy_mst.train.distill._lineup import Lineup
from spacy_mst.train.distill._teacher import Teacher

_CONFIG_FILE = "config.cfg"
# A file spells `$` as `$$`. Some versions of confection double it in each save, and others never.
_DOLLAR = "<spacy_mst:dollar>"
# A component's name in a config: in a section's heading, in a variable, or as a listener's source.
_COMPONENT_NAME = re.compile(
    r'(?:(?<=[\[.{]components\.)|(?<=^upstream = "))[^.:\]"]+', re.MULTILINE
)
# Only these can be run by another component, on the side.
_NEEDABLE = "mst_encoder", "mst_tagger"
_TRANSFORMER_PACKAGES = {
    "spacy-transformers",
    "spacy-curated-transformers",
    "transformers",
    "torch",
}


def assemble_student(folder: Path, teacher: Teacher, lineup: Lineup) -> None:
    """Rename the components in a student's folder, and add the teacher's others and its vectors."""
    config = _assemble_config((folder / _CONFIG_FILE).read_text("utf-8"), teacher, lineup)
    with report_write_errors(folder):
        with scratch_beside(folder) as aside:
            saved = [name for name in lineup.new_names if (folder / name).exists()]
            for name in saved:
                (folder / name).rename(Path(aside, name))
            for name in saved:
                Path(aside, name).rename(folder / lineup.new_names[name])
        for copy in lineup.copies.values():
            shutil.copytree(copy.files, folder, dirs_exist_ok=True)
        needable, sections = name_components(config, *_NEEDABLE), config["components"]
        for name, needs in lineup.needs.items():
            write_needs(folder / name, {each: sections[each] for each in needs if each in needable})
        if takes_vectors := teacher.has_vectors and lineup.has_teachers_vectors:
            for file in filter(Path.is_file, (teacher.folder / "vocab").iterdir()):
                shutil.copyfile(file, folder / "vocab" / file.name)
        _write_config(config, folder)
        # Saving it again brings its meta and its strings up to date.
        student = load_pipeline(str(folder), {})
        if takes_vectors:
            student.vocab.vectors.name = teacher.meta["vectors"].get("name")
        student.meta["requirements"] = _requirements(student.meta, teacher, lineup)
        save_with_needed_strings(student, folder)
        _write_config(config, folder)


def _assemble_config(trained: str, teacher: Teacher, lineup: Lineup) -> Config:
    def rename(name: str) -> str:
        return lineup.new_names.get(name, name)

    renamed = _COMPONENT_NAME.sub(lambda found: rename(found[0]), trained)
    config = load_config_from_str(renamed.replace("$$", _DOLLAR))
    # A variable would fail once the component that it names is left out, and the rest saved.
    config["components"] = config.interpolate()["components"]
    config["components"].update({name: {"factory": "mst_stand_in"} for name in lineup.stand_ins})
    config["components"].update({name: _literal(own.config) for name, own in lineup.copies.items()})
    training, settings = config["training"], teacher.settings
    training["annotating_components"] = list(map(rename, training["annotating_components"]))
    training["frozen_components"] = [*map(rename, training["frozen_components"]), *lineup.copies]
    config["nlp"].update(
        pipeline=lineup.order,
        disabled=[name for name in settings["disabled"] if name in lineup.order],
        after_pipeline_creation=_literal(settings["after_pipeline_creation"]),
    )
    if lineup.has_teachers_vectors:
        config["nlp"]["vectors"] = _literal(settings["vectors"])
    return config


def _write_config(config: Config, folder: Path) -> None:
    write_text(folder / _CONFIG_FILE, [config.to_str(interpolate=False).replace(_DOLLAR, "$$")])


def _literal(value: Any) -> Any:
    """Return a setting in which a config reads no variable."""
    if isinstance(value, dict):
        return {key: _literal(own) for key, own in value.items()}
    if isinstance(value, list):
        return list(map(_literal, value))
    return value.replace("$", _DOLLAR) if isinstance(value, str) else value


def _requirements(meta: dict[str, Any], teacher: Teacher, lineup: Lineup) -> list[str]:
    """Return the student's requirements and the teacher's, except those of a lost transformer."""
    has_transformer = any(copy.has_transformer for copy in lineup.copies.values())
    known = {_package(requirement) for requirement in meta["requirements"]}
    unwanted = known if has_transformer else known | _TRANSFORMER_PACKAGES
    inherited = [
        own
        for own in teacher.meta.get("requirements", [])
        if has_transformer or own != TOKENIZERS_REQUIREMENT  # Any other may be its tokenizer's.
    ]
    return [*meta["requirements"], *(own for own in inherited if _package(own) not in unwanted)]


def _package(requirement: str) -> str:
    return split_requirement(requirement)[0].lower().replace("_", "-")
