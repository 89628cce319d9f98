"""Bringing the files of older formats up to date as they load.

Each step goes by a missing key and not by the format's number, since an old pipeline that is saved
again gets the new number. None stands where a model has always done without something, and must go
on so to keep its results.
"""

from typing import Any

import numpy as np

from spacy_mst._arrays import Array

# What a saved file holds: its state, and its arrays.
Saved = tuple[dict[str, Any], dict[str, Array]]


def migrate_tokenizer(state: dict[str, Any], arrays: dict[str, Array]) -> Saved:
    if model := state["model"]:
        since_format_3 = {"abbreviations": None, "settles_stops": False, "cuts_syllables": False}
        model = {"spelling": None, **since_format_3, **model, "editor": _editor(model["editor"])}
    return {"amendments": None, **state, "model": model}, arrays


def migrate_tagger(state: dict[str, Any], arrays: dict[str, Array]) -> Saved:
    added: dict[str, Any] = {"space_tag": "", "binding": [], "corrections": {}}
    return added | _linear_model(state, "pair"), arrays


def migrate_lemmatizer(state: dict[str, Any], arrays: dict[str, Array]) -> Saved:
    state = {"variants": {}, "choices": [], **_linear_model(state, "choice")}
    return state | {"editor": _editor(state["editor"])}, {"listed_binding": _no_hashes(), **arrays}


def migrate_parser(state: dict[str, Any], arrays: dict[str, Array]) -> Saved:
    added: dict[str, Any] = {"relation_counts": {}, "enhanced_counts": {}, "abbreviations": None}
    return added | _linear_model(state), {"learned": _no_hashes(), **arrays}


def _linear_model(state: dict[str, Any], *new_groups: str) -> dict[str, Any]:
    """Give a component its spelling, and no templates in the groups that came after it."""
    templates = state["templates"]
    added: dict[str, list[str]] = {group: [] for group in new_groups if group not in templates}
    return {"spelling": None, **state, "templates": templates | added}


def _editor(state: dict[str, Any] | None) -> dict[str, Any] | None:
    return state and {"vowels": None, **state}


def _no_hashes() -> Array:
    return np.empty(0, np.uint32)
