"""What a parser takes from training, beside its weights."""

from collections import Counter
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from spacy_mst._settings import MAX_CLASSES, TAG_KINDS, check_names, check_number
from spacy_mst.parser._confidence import Calibration, count_predictors
from spacy_mst.parser._enhanced_labels import EnhancedCounts
from spacy_mst.parser._label_rules import RelationCounts, relation_of
from spacy_mst.parser._model_settings import PARTS, ParserModelSettings
from spacy_mst.parser._parser import JOIN_LABEL_ID
from spacy_mst.pipeline.parser_internals._settings import ParserSettings
from spacy_mst.tagger._translation import MAX_FOREIGN_SHARE

_FIRST_LABELS = ["ROOT", "dep"]
_MAX_LABELS = MAX_CLASSES - 12


@dataclass
class ParserState:
    """The labels, tags, counts and calibration that are saved with a parser's weights."""

    parts: list[str]
    tags: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=_FIRST_LABELS.copy)  # by id
    extra_labels: list[str] = field(default_factory=list)
    calibration: Calibration | None = None
    relation_counts: RelationCounts = field(default_factory=dict)
    enhanced_counts: EnhancedCounts = field(default_factory=dict)
    # spaCy's for the language. None in formats 1 and 2, whose sentence models read no layout.
    abbreviations: list[str] | None = field(default_factory=list)
    # Which of the tables have been trained.
    trees: bool = False
    pruner: bool = False
    extra_arcs: bool = False

    @property
    def has_real_labels(self) -> bool:
        """Whether it has other labels than those of an unlabelled treebank."""
        return len(set(self.labels)) > len(_FIRST_LABELS)

    def label_id(self, label: str) -> int:
        """Return a label's id, and add the label if it is new."""
        return _find_or_add(self.labels, "ROOT" if label == "root" else label)

    def continue_with(self, treebank: Counter[str]) -> None:
        """Prepare a trained parser for a treebank with these counts of labels.

        A label that it lacks becomes its main type, if it has that. Other labels stay unless it
        follows another scheme. Hashed weights cannot be moved, so a label may now have several ids.
        """
        known = {label.partition(":")[0] for label in self.labels} | {"root"}
        n_foreign = sum(n for label, n in treebank.items() if label.partition(":")[0] not in known)
        is_same_scheme = n_foreign <= MAX_FOREIGN_SHARE * treebank.total()
        for i, label in enumerate(self.labels):
            own = (name for name in (label, label.partition(":")[0]) if name in treebank)
            stays = is_same_scheme or label in _FIRST_LABELS
            self.labels[i] = next(own, label if stays else _FIRST_LABELS[JOIN_LABEL_ID])
        self.trees = False  # So the first batch decides again which kinds of tag are used.

    def nearest_label_id(self, label: str) -> int:
        """Return a label's id, or else that of a label with the same relation, or else `dep`'s."""
        if label in self.labels:
            return self.labels.index(label)
        kin = (i for i, known in enumerate(self.labels) if relation_of(known) == relation_of(label))
        return next(kin, JOIN_LABEL_ID)

    def extra_label_id(self, label: str) -> int:
        return _find_or_add(self.extra_labels, label)

    def named_groups(self, names: list[str]) -> list[list[int]]:
        """Return the label ids that each name covers.

        A name covers its subtypes, and `a|b` covers both.
        """
        groups = []
        for name in names:
            prefixes = tuple(f"{part}:" for part in name.split("|"))
            groups.append(
                [i for i, label in enumerate(self.labels) if f"{label}:".startswith(prefixes)]
            )
            if not groups[-1]:
                raise ValueError(f"unique_labels has {name!r}, but the labels are {self.labels}.")
        return groups

    def require(
        self, name: str, settings: ParserSettings, model_settings: ParserModelSettings
    ) -> None:
        """Raise a ValueError if a setting is on that was off in training."""
        for setting, is_missing in (
            ("confidence", settings.confidence and not self.calibration),
            ("multiple_parents", settings.multiple_parents and not self.extra_arcs),
            ("model.max_heads", model_settings.max_heads and not self.pruner),
        ):
            if is_missing:
                raise ValueError(
                    f"{name!r} was trained with {setting} off. Train with it on, or turn it off."
                )

    def to_json(self) -> dict[str, Any]:
        state = asdict(self) | {"enhanced_counts": dict(sorted(self.enhanced_counts.items()))}
        if self.calibration:
            inverse_temperature, coefficients = self.calibration
            state["calibration"] = [number.hex() for number in (inverse_temperature, *coefficients)]
        return state

    @classmethod
    def from_json(cls, state: dict[str, Any], with_network: bool) -> "ParserState":
        """Rebuild a saved state, and raise a ValueError if it is not sound."""
        loaded = cls(**{entry.name: state[entry.name] for entry in fields(cls)})
        check_names("parts", loaded.parts, PARTS)
        check_names("tags", loaded.tags, TAG_KINDS)
        for labels in (loaded.labels, loaded.extra_labels):
            check_number("the number of its labels", len(labels), 0, _MAX_LABELS)
            if not isinstance(labels, list) or not all(isinstance(x, str) and x for x in labels):
                raise ValueError("its labels are not a list of strings")
        if loaded.labels[:2] != _FIRST_LABELS:
            raise ValueError(f"its labels do not begin with {_FIRST_LABELS}")
        counts = [
            n for heads, repeated in loaded.relation_counts.values() for n in (heads, repeated)
        ]
        counts += [n for seen in loaded.enhanced_counts.values() for n in seen.values()]
        if not all(isinstance(count, int) for count in counts):
            raise ValueError("its counts of labels are not whole numbers")
        if state["calibration"] is not None:
            numbers = [float.fromhex(number) for number in state["calibration"]]
            size = count_predictors(with_network) + 1
            check_number("the size of its calibration", len(numbers), size, size)
            for number in numbers:
                check_number("its calibration", number, -1e6, 1e6)
            loaded.calibration = Calibration(numbers[0], numbers[1:])
        return loaded


def _find_or_add(labels: list[str], label: str) -> int:
    if not isinstance(label, str) or not label:
        raise ValueError(f"A label must be a string that is not empty, not {label!r}.")
    if label not in labels:
        if len(labels) == _MAX_LABELS:
            raise ValueError(
                f"A parser has at most {_MAX_LABELS} labels, and {label!r} is one more."
            )
        labels.append(label)
    return labels.index(label)
