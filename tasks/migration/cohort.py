"""The cohort estimator: start-to-end counts over each row's total."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings.ratings import EXIT
from ..measures import Array, jeffreys_interval
from .rows import grade_names, transition_counts


def cohort_estimate(counts: Array, confidence: float, *, absorbing: bool) -> Array:
    """Probabilities, then the bottom and top of their Jeffreys intervals; NaN for an empty row.

    `counts` is grades by (grades, exit), with default the last grade.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence must be above 0 and below 1, not {confidence}.")
    totals = counts.sum(axis=1, keepdims=True)
    shares = counts / np.maximum(totals, 1)
    estimate = np.where(
        totals > 0, [shares, *jeffreys_interval(counts, totals, confidence)], np.nan
    )
    if absorbing:
        estimate[:, -1] = np.eye(*counts.shape)[-1]
    return estimate


def cohort_matrix(
    rows: pl.DataFrame,
    *,
    grades: Sequence[str | int],
    default_grade: str | int = "D",
    withdrawn: Sequence[str | int] = ("NR",),
    horizon: int = 1,
    absorbing: bool = True,
    confidence: float = 0.95,
) -> pl.DataFrame:
    """The cohort matrix: start-to-end counts over each row's total, with Jeffreys intervals.

    The cohort estimator as in Lando and Skødeberg (2002). No grade is carried over a gap, so only
    those who are rated at a period's start are in it.

    Args:
        rows: The columns `id`, `time` and `grade`, in any order, with a row for each time at which
            an obligor was seen. `time` is a whole number, or a date or YYYY-MM, in months.
        grades: The performing grades, best first.
        default_grade: The grade that means default.
        withdrawn: Ratings that mean no grade, as a blank does.
        horizon: The length of a period, in units of `time`, counted back from the last time.
        absorbing: Whether a default at any time in the period counts, or only the period's end.
        confidence: The level of the intervals.

    Returns:
        One row for each cell: `from_grade, to_grade, obligors, probability, low, high`. The last
        destination is `exit`, and a grade that nobody held has null probabilities.

    Example:
        >>> import polars as pl
        >>> from creditflow.tasks.migration import cohort_matrix
        >>> rows = pl.DataFrame({"id": [1, 1, 2, 2], "time": [0, 1, 0, 1], "grade": list("AAAD")})
        >>> matrix = cohort_matrix(rows, grades=["A"]).filter(from_grade="A")
        >>> matrix.select("to_grade", "probability").rows()
        [('A', 0.5), ('D', 0.5), ('exit', 0.0)]
    """
    counts = transition_counts(
        rows,
        grades=grades,
        default_grade=default_grade,
        withdrawn=withdrawn,
        horizon=horizon,
        absorbing=absorbing,
        carry=0,
    )
    names = grade_names(grades, default_grade)
    probability, low, high = cohort_estimate(counts.astype(float), confidence, absorbing=absorbing)
    return cells(
        names, [*names, EXIT], obligors=counts, probability=probability, low=low, high=high
    )


def cells(starts: Sequence[str], ends: Sequence[str], **matrices: np.ndarray) -> pl.DataFrame:
    """Matrices as the columns of a long table, with null for NaN."""
    names = {
        "from_grade": [start for start in starts for _ in ends],
        "to_grade": [*ends] * len(starts),
    }
    return pl.DataFrame(names | {k: v.ravel() for k, v in matrices.items()}, nan_to_null=True)
