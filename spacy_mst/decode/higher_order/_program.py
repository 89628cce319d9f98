"""A mixed integer program, built from arrays and solved by HiGHS."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spacy_mst._arrays import Array, Floats, Ints


def import_highs() -> Any:
    try:
        import highspy
    except ImportError as error:
        message = "The ilp decoder needs the HiGHS solver: pip install 'spacy-mst[ilp]'"
        raise ImportError(message) from error
    return highspy


class IntegerProgram:
    """A linear score to maximise, over variables that are at least 0, under linear constraints."""

    def __init__(self) -> None:
        self._columns: list[list[Array]] = []
        self._rows: list[list[Array]] = []
        self._terms: list[list[Array]] = []

    def variables(self, scores: Floats, *, upper: float = 1.0, whole: bool = False) -> Ints:
        """Add one variable for each score, and return their numbers. -inf holds one at 0."""
        allowed = scores > -np.inf
        return _append(self._columns, np.where(allowed, scores, 0.0), allowed * upper, whole)

    def rows(self, count: int, lower: float, upper: float) -> Ints:
        """Add sums that must stay within bounds, and return their numbers."""
        return _append(self._rows, np.full(count, float(lower)), upper)

    def add(self, rows: ArrayLike, variables: ArrayLike, factor: ArrayLike = 1.0) -> None:
        """Add terms to rows. The arguments are broadcast together."""
        _append(self._terms, rows, variables, factor)

    def solve(self, time_limit: float) -> tuple[Floats | None, bool]:
        """Return the best values found, if any, and whether the search was finished."""
        highspy = import_highs()
        highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}
        for name, value in {**options, "time_limit": float(time_limit)}.items():
            highs.setOptionValue(name, value)
        highs.passModel(self._model(highspy))
        if highs.run() == highspy.HighsStatus.kError:
            # HiGHS refuses to change the size of a thread pool that other code has started.
            highs.setOptionValue("threads", 0)
            highs.run()
        status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
        found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None
        return values, status in (statuses.kOptimal, statuses.kInfeasible)

    def _model(self, highspy: Any) -> Any:
        model, kinds = highspy.HighsLp(), highspy.HighsVarType
        (scores, upper, whole), (row_lower, row_upper), (row, column, factor) = (
            [np.concatenate(field) for field in zip(*blocks, strict=True)]
            for blocks in (self._columns, self._rows, self._terms)
        )
        model.sense_ = highspy.ObjSense.kMaximize
        model.num_col_, model.num_row_ = len(scores), len(row_lower)
        model.col_cost_, model.col_lower_, model.col_upper_ = scores, np.zeros(len(scores)), upper
        model.row_lower_, model.row_upper_ = row_lower, row_upper
        model.integrality_ = [kinds.kInteger if flag else kinds.kContinuous for flag in whole]
        by_column = np.argsort(column, kind="stable")
        model.a_matrix_.start_ = np.searchsorted(column[by_column], np.arange(len(scores) + 1))
        model.a_matrix_.index_, model.a_matrix_.value_ = row[by_column], factor[by_column]
        return model


def _append(blocks: list[list[Array]], *fields: ArrayLike) -> Ints:
    """Add a block of records to a table, and return their numbers."""
    start = sum(len(block[0]) for block in blocks)
    blocks.append([field.ravel() for field in np.broadcast_arrays(*fields)])
    return np.arange(start, start + len(blocks[-1][0]))
