"""The components of a finished student: under the teacher's names, and in its order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from thinc.api import Config

from spacy_mst.runner._hashes import model_folder
from spacy_mst.train._configs import name_components
from spacy_mst.train._listeners import find_listeners
from spacy_mst.train.distill._copies import Copy
from spacy_mst.train.distill._jobs import Job, names_for
from spacy_mst.train.distill._teacher import Teacher


@dataclass(frozen=True)
class Lineup:
    """What becomes of each component of a student's config, and of its teacher."""

    order: list[str]  # all of the finished student's components
    new_names: dict[str, str]  # of the config's components
    needs: dict[str, list[str]]  # of those and of the stand-ins, by their new names
    stand_ins: list[str]
    copies: dict[str, Copy]
    obstacles: dict[str, str]  # of the teacher's components that cannot be copied
    has_teachers_vectors: bool

    @classmethod
    def of(cls, teacher: Teacher, config: Config, *, entities: bool) -> "Lineup":
        settings = config.interpolate()
        vectors = settings.get("initialize", {}).get("vectors")
        has_teachers_vectors = not vectors or _is_teacher(vectors, teacher)
        obstacles = {
            name: obstacle
            for name, own in teacher.copies.items()
            if (obstacle := _find_obstacle(own, config, has_teachers_vectors))
        }
        copies = {name: own for name, own in teacher.copies.items() if name not in obstacles}

        new_names = pair_names(teacher, config)
        needs = {
            new_names[name]: [new_names[needed] for needed in _needs(settings, name)]
            for name in new_names
        }
        stand_ins = [
            name
            for name, job in teacher.jobs.items()
            if name not in needs and (entities or job is not Job.NER)
        ]
        taggers = [new_names[name] for name in name_components(config, "mst_tagger")]
        needs |= {name: taggers for name in stand_ins if teacher.jobs[name] is Job.TAGGER}

        present = {*new_names.values(), *stand_ins, *copies}
        order = [name for name in teacher.settings["pipeline"] if name in present]
        order += [name for name in new_names.values() if name not in order]
        _put_needs_first(order, needs)
        return cls(order, new_names, needs, stand_ins, copies, obstacles, has_teachers_vectors)

    def describe_copies(self) -> Iterator[str]:
        """Yield the report's lines on the components that are copied."""
        if self.copies:
            yield f"Copied from the teacher: {', '.join(self.copies)}"
        for name, copy in self.copies.items():
            if copy.encoder:
                yield f"  {name!r} has its own copy of {copy.encoder!r}, which slows the student."


def pair_names(teacher: Teacher, config: Config) -> dict[str, str]:
    """Return the name that each of a config's components gets: that of the teacher's for its job.

    One that the teacher has nothing for keeps its name, if that is free.
    """
    paired: dict[str, str] = {}
    for job in Job:
        paired.update(zip(names_for(config, job), teacher.names_for(job), strict=False))
    taken = teacher.settings["pipeline"]
    return {
        name: paired.get(name, f"student_{name}" if name in taken else name)
        for name in config["nlp"]["pipeline"]
    }


def _find_obstacle(copy: Copy, config: Config, has_teachers_vectors: bool) -> str | None:
    """Return why a student with this config goes without a component, if it does."""
    if copy.reads_vectors and not has_teachers_vectors:
        return "it reads the teacher's word vectors, and the student has others"
    if copy.is_ner and copy.has_transformer and not names_for(config, Job.ENCODER):
        return "its transformer would make the student as slow. --config accurate learns entities"
    return copy.obstacle


def _is_teacher(model: str, teacher: Teacher) -> bool:
    return teacher.folder.resolve().is_relative_to(model_folder(model).resolve())


def _needs(config: Any, name: str) -> list[str]:
    """Return the earlier components whose work one of a config's components reads."""
    component, names = config["components"][name], config["nlp"]["pipeline"]
    jobs = {job for job in Job if name in names_for(config, job)}
    needed = []
    if find_listeners(component):
        needed += names_for(config, Job.ENCODER)
    if jobs & {Job.LEMMATIZER, Job.PARSER}:
        needed += names_for(config, Job.TAGGER)
    if "lemma" in component.get("tags", ()):
        needed += names_for(config, Job.LEMMATIZER)
    return [other for other in names[: names.index(name)] if other in needed]


def _put_needs_first(order: list[str], needs: dict[str, list[str]]) -> None:
    """Move each component that comes after one which needs it to just before that."""
    place = 0
    while place < len(order):
        later = [name for name in needs.get(order[place], ()) if name in order[place:]]
        if later:
            order.insert(place, order.pop(order.index(later[0])))
        else:
            place += 1
