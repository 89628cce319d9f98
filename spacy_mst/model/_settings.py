"""The settings that decide what a model's weights mean, and their checks."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

MAX_CLASSES = 512
PARTS = ("arc", "sibling", "grandparent", "grandsibling")
# The one table that a parser has only if it was trained with confidence.
OPINION = "opinion"
TAG_KINDS = ("upos", "xpos", "feats", "lemma")


def table_size(bits: int) -> int:
    """The last index leaves room for a row of classes."""
    return (1 << bits) + MAX_CLASSES


def check_number(name: str, value: Any, low: float, high: float) -> None:
    """Require a number in a range, and a whole one if `low` is."""
    whole = isinstance(low, int)
    if type(value) not in ((int,) if whole else (int, float)) or not low <= value <= high:
        noun = "a whole number" if whole else "a number"
        raise ValueError(f"{name} must be {noun} from {low} to {high}, not {value!r}.")


def check_names(name: str, values: Any, known: Collection[str]) -> None:
    if not isinstance(values, list | tuple):
        raise ValueError(f"{name} must be a list, not {values!r}.")
    for value in values:
        if not isinstance(value, str) or value not in known:
            raise ValueError(f"{value!r} is not a choice for {name}: use {', '.join(known)}.")


def check_templates(templates: Any, groups: Collection[str]) -> None:
    if not isinstance(templates, Mapping):
        raise ValueError(f"templates must map group names to lists, not {templates!r}.")
    check_names("a group of templates", list(templates), groups)
    for group in groups:
        texts = templates.get(group)
        if not isinstance(texts, list | tuple) or not all(isinstance(t, str) for t in texts):
            raise ValueError(f"The templates of group {group!r} must be a list of strings.")


PARSER_GROUPS = ("pruner", *PARTS, "arc_label", "label", "sentence", "extra_arc")
TAGGER_GROUPS = ("tag", "retag")


@dataclass(frozen=True)
class ParserShape:
    templates: Mapping[str, list[str]]
    bits: int
    max_heads: int  # 0 turns the pruner off
    prune_margin: float

    def __post_init__(self) -> None:
        check_templates(self.templates, PARSER_GROUPS)
        check_number("bits", self.bits, 14, 26)
        check_number("max_heads", self.max_heads, 0, 32)
        check_number("prune_margin", self.prune_margin, 0.0, 1000.0)

    @property
    def table_bits(self) -> dict[str, int]:
        smaller = {"tree": 0, OPINION: 0, "label": 1, "extra_arc": 2, "pruner": 2, "sentence": 2}
        return {name: max(self.bits - by, 14) for name, by in smaller.items()} | {"vine": 17}


@dataclass(frozen=True)
class TaggerShape:
    templates: Mapping[str, list[str]]
    bits: int

    def __post_init__(self) -> None:
        check_templates(self.templates, TAGGER_GROUPS)
        if not self.templates["tag"]:
            raise ValueError("A tagger needs at least one template in the group 'tag'.")
        check_number("bits", self.bits, 14, 26)

    @property
    def table_bits(self) -> dict[str, int]:
        return {"tag": self.bits, "retag": max(self.bits - 1, 14)}
