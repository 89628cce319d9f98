"""Filling in the report's template. The page has no script, and needs no network."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, StrictUndefined

from spacy_mst.evaluate._bootstrap import RESAMPLES
from spacy_mst.evaluate._breakdown import find_confusions
from spacy_mst.evaluate._comparison import Comparison, Scoring
from spacy_mst.evaluate._score_tables import Cells, percent
from spacy_mst.evaluate.report._examples import (
    Analysis,
    Example,
    confusion_examples,
    winning_examples,
)
from spacy_mst.formats._drawing import draw_tree, text_direction
from spacy_mst.formats._output import write_text

_TITLES = "Model", "Other"
_MAX_DIFFERING_LABELS = 10


class System(NamedTuple):
    """A pipeline or a file of predictions, once it is scored."""

    name: str
    comparison: Comparison
    figures: dict[str, Any]  # from `all_figures`


def write_report(
    path: Path,
    gold_name: str,
    systems: Sequence[System],
    scoring: Scoring,
    scores: Cells,
    suspects: Sequence[tuple[Mapping[str, Any], Example]] | None = None,
) -> None:
    """Write the report on one system, or on one against another.

    `scores` is the table that the command prints. Each suspect has its row of `suspects.tsv`.
    """
    numbers, comparison = count(), systems[0].comparison

    def draw(analysis: Analysis, shown: range) -> str:
        return draw_tree(analysis.sentence, shown, analysis.marked, next(numbers))

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(percent=percent, direction=text_direction)
    template = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    by_title = dict(zip(_TITLES, systems, strict=False))
    page = environment.from_string(template).render(
        gold_name=gold_name,
        gold=comparison.gold,
        systems=by_title,
        figures=systems[0].figures,
        scoring=scoring,
        scores=scores,
        confusions={
            kind: [(traits, len(own), confusion_examples(comparison, own)) for traits, own in found]
            for kind, found in find_confusions(comparison.records).items()
        },
        differences=_differences(by_title) if len(systems) > 1 else None,
        suspects=suspects,
        draw=draw,
    )
    # A path may have bytes that are no UTF-8.
    write_text(path, [page.encode("utf-8", "replace").decode()])


def _differences(systems: Mapping[str, System]) -> dict[str, Any]:
    """Return the labels and the sentences in which two systems differ most."""
    ours, theirs = (system.figures["by_label"] for system in systems.values())
    leads = {
        label: ours[label]["correct"] - theirs[label]["correct"]
        for label in ours
        if label in theirs
    }
    labels = sorted(filter(leads.get, leads), key=lambda label: -abs(leads[label]))
    comparisons = {title: system.comparison for title, system in systems.items()}
    return {
        "resamples": RESAMPLES,
        "labels": {label: leads[label] for label in labels[:_MAX_DIFFERING_LABELS]},
        "sentences": {title: winning_examples(comparisons, title) for title in systems},
    }
