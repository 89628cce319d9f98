"""Where the errors are: scores by label, tag and shape of tree, and the commonest confusions."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Ints
from spacy_mst.evaluate._records import (
    CORRECT,
    GOLD,
    WordRecords,
    measures_of,
    or_none,
    precision_recall_f,
)
from spacy_mst.evaluate._trees import summarize

_MAX_CONFUSIONS = 10
_CONFUSED_TRAITS = {
    "label": ("gold_label", "predicted_label"),
    "head": ("gold_label", "gold_head_upos", "predicted_head_upos"),
    "upos": ("gold_upos", "predicted_upos"),
}
_GROUP_SCORES = "dep_uas", "dep_las", "pos_acc"
# The groups of each trait of gold words: their names, by the least value that they take.
_GROUPS = {
    "arc_length": {0: "root", 1: "1", 2: "2", 3: "3", 4: "4-5", 6: "6-9", 10: "10+"},
    "sentence_length": {1: "1-5", 6: "6-10", 11: "11-20", 21: "21-30", 31: "31-40", 41: "41+"},
    "depth": {0: "root", 1: "1", 2: "2", 3: "3", 4: "4", 5: "5", 6: "6+"},
    "crossing": {0: "not crossing", 1: "crossing"},
}
_VOCABULARY_GROUPS = {0: "known", 1: "unknown"}


class Confusion(NamedTuple):
    """One kind of error."""

    traits: dict[str, str]  # such as {"gold_label": "obl", "predicted_label": "nmod"}
    records: list[int]


def all_figures(records: WordRecords, is_unknown: Bools | None) -> dict[str, Any]:
    """Return the scores and their breakdowns, as they go into the JSON and the report.

    `is_unknown` says for each gold word whether training lacked it, if that can be told.
    """
    figures = summarize(records)
    for trait, score in ("label", "dep_las"), ("upos", "pos_acc"):
        classes = records.sum_by_class(score, trait)
        figures[f"by_{trait}"] = {name: _describe_class(own) for name, own in classes.items()}
    for trait, groups in _GROUPS.items():
        figures[f"by_{trait}"] = _score_groups(records, records.traits[f"gold_{trait}"], groups)
    figures["by_vocabulary"] = None
    if is_unknown is not None:
        values = np.full_like(records.traits["gold_word"], -1)
        values[records.traits["gold_word"] >= 0] = is_unknown
        figures["by_vocabulary"] = _score_groups(records, values, _VOCABULARY_GROUPS)
    figures["confusions"] = {
        kind: [{**traits, "count": len(own)} for traits, own in confusions]
        for kind, confusions in find_confusions(records).items()
    }
    return figures


def find_confusions(records: WordRecords) -> dict[str, list[Confusion]]:
    """Return the commonest errors of aligned words in their label, their head and their UPOS."""
    traits, counts = records.traits, records.counts
    is_aligned = counts["words_f"][:, CORRECT] > 0
    has_arc = is_aligned & (counts["dep_uas"][:, GOLD] > 0)
    errors = {
        "label": has_arc & (traits["gold_label"] != traits["predicted_label"]),
        "head": has_arc & (counts["dep_uas"][:, CORRECT] == 0),
        "upos": is_aligned & (traits["gold_upos"] != "_") & (counts["pos_acc"][:, CORRECT] == 0),
    }
    found = {}
    for kind, names in _CONFUSED_TRAITS.items():
        alike = defaultdict(list)
        for record in np.flatnonzero(errors[kind]).tolist():
            alike[tuple(traits[name][record] for name in names)].append(record)
        commonest = sorted(alike.items(), key=lambda item: (-len(item[1]), item[0]))
        found[kind] = [
            Confusion(dict(zip(names, values, strict=True)), own)
            for values, own in commonest[:_MAX_CONFUSIONS]
        ]
    return found


def _describe_class(counts: Ints) -> dict[str, Any]:
    named = zip(("correct", "predicted", "gold"), counts.tolist(), strict=True)
    measures = measures_of(counts) if counts[GOLD] else {"p": 0.0, "r": None, "f": 0.0}
    return {**measures, **dict(named)}


def _score_groups(records: WordRecords, values: Ints, groups: dict[int, str]) -> dict[str, Any]:
    """Return each group's number of gold words with a scored arc, and the shares that are right."""
    numbers = np.searchsorted(list(groups), values, side="right") - 1
    has_arc = records.counts["dep_uas"][:, GOLD] > 0
    figures: dict[str, Any] = {}
    for number, name in enumerate(groups.values()):
        members = has_arc & (numbers == number)
        figures[name] = {"words": int(members.sum())}
        for score in _GROUP_SCORES:
            _, recall, _ = precision_recall_f(records.counts[score][members].sum(axis=0))
            figures[name][score] = or_none(recall)
    return figures
