"""Lifetime PDs of each grade, by chaining the conditional matrices of a path of Z."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ...schemas.settings.macro import BASE, OPTIMISTIC, PESSIMISTIC
from ...schemas.tables import from_rows
from ..measures import Array
from .conditional import averaged_matrices, conditional_matrix
from .factor import Cycle
from .terms import Remark

_ROUNDING = 1e-12


def pd_term_structure(
    cycle: Cycle,
    paths: Mapping[str, ArrayLike],
    *,
    grades: Sequence[str],
    periods: int,
    after: Literal["pooled", "zero"] = "pooled",
) -> pl.DataFrame:
    """The chance of defaulting in, and by, each period, for each scenario's path of Z.

    The conditional matrices of Belkin, Suchower and Forest (1998) are multiplied, and default
    absorbs. Unless the cycle has a `smoothed` matrix, a grade in which nobody started has null
    PDs; those who migrate into it go on as the next worse grade that was held, or as the worst.

    Args:
        cycle: Gives the pooled matrix and rho.
        paths: Each scenario's Z for the periods ahead.
        grades: The names of the performing grades, from best to worst.
        periods: How many periods the curves run to.
        after: The matrix once a path ends: `"pooled"`, or `"zero"` for that of Z = 0.

    Returns:
        The table `pd_term_structure`: a row for each scenario, grade and period.

    Example:
        >>> from creditflow.tasks.macro import cycle_from_defaults, pd_term_structure
        >>> cycle = cycle_from_defaults([[1000]] * 2, [[10], [30]], rho=0.1)
        >>> curves = pd_term_structure(cycle, {"slump": [-2.0]}, grades=["A"], periods=3)
        >>> curves["cumulative_pd"].round(3).to_list()
        [0.067, 0.086, 0.104]
    """
    if not len(grades) == len(set(grades)) == len(cycle.pooled):
        raise InputError(f"Name the {len(cycle.pooled)} performing grades, from best to worst.")
    if periods < 1 or after not in ("pooled", "zero"):
        raise InputError('periods is at least 1, and after is "pooled" or "zero".')
    held, rows = starting_matrix(cycle)[1], []
    for scenario, path in paths.items():
        z = np.asarray(path, dtype=float)[:periods]
        if not np.isfinite(z).all():
            raise InputError(f"Every Z of scenario {scenario!r} must be finite.")
        marginal = marginal_pds(cycle, z, periods, after)
        cumulative = marginal.cumsum(axis=0).clip(max=1)
        for rank, grade in enumerate(grades):
            pds = zip(marginal[:, rank].tolist(), cumulative[:, rank].tolist(), strict=True)
            rows += [
                (scenario, grade, period, *((*pd, None) if rank in held else _UNKNOWN))
                for period, pd in enumerate(pds, start=1)
            ]
    return from_rows("pd_term_structure", rows)


def starting_matrix(cycle: Cycle) -> tuple[Array, np.ndarray]:
    """The matrix that Z shifts, with a row for every grade, and those whose row is their own."""
    matrix = cycle.pooled if cycle.smoothed is None else cycle.smoothed
    held = np.flatnonzero(matrix.sum(axis=1))
    return matrix[held[np.searchsorted(held, range(len(matrix))).clip(max=len(held) - 1)]], held


def marginal_pds(
    cycle: Cycle, z: Array, periods: int, after: str, variance: Array | float = 0
) -> Array:
    """By period and starting grade. `variance` is that of the error in each of `z`."""
    matrix = starting_matrix(cycle)[0]
    long_run = conditional_matrix(matrix, z=0, rho=cycle.rho if after == "zero" else 0)
    matrices = [*averaged_matrices(matrix, z, variance, cycle.rho), *[long_run] * periods]
    surviving, marginal = np.eye(len(matrix)), []
    for each in matrices[:periods]:
        marginal.append(surviving @ each[:, -1])
        surviving = surviving @ each[:, :-1]
    return np.array(marginal).clip(0, 1)


def order_flags(term_structure: pl.DataFrame) -> pl.DataFrame:
    """Where a cumulative PD is above that of the next worse grade, or the next worse scenario.

    Scenarios are ranked optimistic, base, pessimistic. Others are not compared with each other.

    Args:
        term_structure: A result of `pd_term_structure`.

    Returns:
        The table `pd_order_flags`: a row for each pair of curves in the wrong order.

    Example:
        >>> from creditflow.tasks.macro import cycle_from_defaults, order_flags, pd_term_structure
        >>> cycle = cycle_from_defaults([[1000, 1000]] * 2, [[20, 10], [40, 30]], rho=0.1)
        >>> curves = pd_term_structure(cycle, {"base": [0.0]}, grades=["A", "B"], periods=3)
        >>> order_flags(curves).select("flag", "grade", "worse_grade").rows()
        [('grades cross', 'A', 'B')]
    """
    known = term_structure.drop_nulls("cumulative_pd")
    curves = {
        key: part["cumulative_pd"].to_numpy()
        for key, part in known.group_by("scenario", "grade", maintain_order=True)
    }
    scenarios = known["scenario"].unique(maintain_order=True).to_list()
    grades = known["grade"].unique(maintain_order=True).to_list()
    ranked = [name for name in (OPTIMISTIC, BASE, PESSIMISTIC) if name in scenarios]
    pairs = [(Remark.GRADES_CROSS, (s, a), (s, b)) for s in scenarios for a, b in pairwise(grades)]
    pairs += [(Remark.OUT_OF_ORDER, (a, g), (b, g)) for g in grades for a, b in pairwise(ranked)]
    rows = []
    for flag, better, worse in pairs:
        excess = curves[better] - curves[worse]
        if len(wrong := np.flatnonzero(excess > _ROUNDING)):
            rows.append((flag, *better, *worse, int(wrong[0]) + 1, len(wrong), excess.max()))
    return from_rows("pd_order_flags", rows)


_UNKNOWN = (None, None, Remark.NOBODY_HELD)
