"""Limits and checks on the settings of every model. This imports no numba."""

from collections.abc import Collection, Mapping
from typing import Any

MAX_CLASSES = 512
TAG_KINDS = ("upos", "xpos", "feats", "lemma")
# `token.pos` takes only the UD tags. Any other coarse tag is kept as this morphological feature.
COARSE_TAG_FEATURE = "CoarseTag"


def table_size(bits: int) -> int:
    """Return the length of a table, with room for a row of classes after its last index."""
    return (1 << bits) + MAX_CLASSES


def check_number(name: str, value: Any, low: float, high: float) -> None:
    """Require a number in a range, and a whole one if `low` is."""
    whole = isinstance(low, int)
    if type(value) not in ((int,) if whole else (int, float)) or not low <= value <= high:
        noun = "a whole number" if whole else "a number"
        raise ValueError(f"{name} must be {noun} from {low} to {high}, not {value!r}.")


def check_names(name: str, values: Any, known: Collection[str]) -> None:
    """Require a list whose values are all among the `known` names."""
    if not isinstance(values, list | tuple):
        raise ValueError(f"{name} must be a list, not {values!r}.")
    for value in values:
        if not isinstance(value, str) or value not in known:
            raise ValueError(f"{value!r} is not a choice for {name}: use {', '.join(known)}.")


def check_templates(templates: Any, groups: Collection[str]) -> None:
    """Require a list of strings for each of the groups, and no other group."""
    if not isinstance(templates, Mapping):
        raise ValueError(f"templates must map group names to lists, not {templates!r}.")
    check_names("a group of templates", list(templates), groups)
    for group in groups:
        texts = templates.get(group)
        if not isinstance(texts, list | tuple) or not all(isinstance(t, str) for t in texts):
            raise ValueError(f"The templates of group {group!r} must be a list of strings.")
