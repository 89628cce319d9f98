"""Tables of scores, as the cells that the commands print and the report shows."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from spacy_mst.evaluate._bootstrap import CONFIDENCE, confidence_interval
from spacy_mst.evaluate._records import GOLD, WordRecords

Scores = Mapping[str, Any]
Cells = list[list[str]]

_ROWS = {
    "Tokens": "token_f",
    "Sentences": "sents_f",
    "Words": "words_f",
    "UPOS": "pos_acc",
    "XPOS": "tag_acc",
    "UFeats": "morph_acc",
    "Lemmas": "lemma_acc",
    "UAS": "dep_uas",
    "LAS": "dep_las",
    "CLAS": "dep_clas",
    "MLAS": "dep_mlas",
    "BLEX": "dep_blex",
    "ELAS": "dep_elas",
    "EULAS": "dep_eulas",
    "Complete trees": "dep_complete",
    "Arc precision": "arc_p",
    "Arc recall": "arc_r",
    "Arc F": "arc_f",
    "Extra arc precision": "extra_arc_p",
    "Extra arc recall": "extra_arc_r",
    "Extra arc F": "extra_arc_f",
}
_TITLE_WIDTH, _MIN_CELL_WIDTH = 20, 7
_MIN_P_VALUE = 0.001


def percent(score: float | None, sign: str = "") -> str:
    """Write a share as a percentage. With the sign "+", a positive one shows its sign too."""
    return "-" if score is None else f"{100 * score:{sign}.2f}"


def score_cells(*systems: Scores) -> Cells:
    """Return a row for each score that any system has, with a column for each system."""
    rows = {title: [scores[key] for scores in systems] for title, key in _ROWS.items()}
    return [[title, *map(percent, row)] for title, row in rows.items() if set(row) != {None}]


def describe_certainty(records: WordRecords) -> Iterator[str]:
    """Yield a line with the number of scored sentences, and the interval of LAS or else UAS."""
    by_sentence = records.sum_by_sentence()
    for title in "LAS", "UAS":
        counts = by_sentence[_ROWS[title]]
        if (n_sentences := int((counts[:, GOLD] > 0).sum())) == 1:
            yield "That is on 1 sentence, which is too few for an interval."
            return
        if n_sentences:
            low, high = map(percent, confidence_interval(counts))
            yield (
                f"On these {n_sentences:,} sentences, the {CONFIDENCE:.0%} interval of {title} is "
                f"{low} to {high}."
            )
            return


def difference_cells(scores: Scores) -> Cells:
    """Return the header and rows for a system and the one that it was scored `against`."""
    rows = [["", "Model", "Other", "Difference", f"{CONFIDENCE:.0%} interval", "p"]]
    for row in score_cells(scores, scores["against"]):
        if (found := scores["differences"].get(_ROWS[row[0]])) is None:
            rows.append([*row, "-", "-", "-"])
            continue
        difference, low, high = (percent(found[key], "+") for key in ("difference", "low", "high"))
        p_value = found["p_value"]
        shown = f"<{_MIN_P_VALUE}" if p_value < _MIN_P_VALUE else f"{p_value:.3f}"
        rows.append([*row, difference, f"{low} to {high}", shown])
    return rows


def spread_cells(pooled: Scores, folds: Sequence[Scores]) -> Cells:
    """Return the header and rows for pooled scores, and for their spread over the folds."""
    rows = [["", "Pooled", "SD", "Lowest", "Highest"]]
    for title, cell in score_cells(pooled):
        own = [fold[_ROWS[title]] for fold in folds if fold[_ROWS[title]] is not None]
        deviation = statistics.stdev(own) if len(own) > 1 else None
        spread = deviation, min(own, default=None), max(own, default=None)
        rows.append([title, cell, *map(percent, spread)])
    return rows


def table_lines(rows: Cells) -> list[str]:
    """Align rows for a terminal: titles on the left, and figures on the right."""
    longest = (max(map(len, column)) for column in zip(*rows, strict=True))
    widths = [max(length + 1, _MIN_CELL_WIDTH) for length in longest]
    return [
        title.ljust(_TITLE_WIDTH) + " ".join(map(str.rjust, cells, widths[1:]))
        for title, *cells in rows
    ]


def score_table(*systems: Scores) -> list[str]:
    """Return the lines of the table of scores, with a column for each system."""
    return table_lines(score_cells(*systems))
