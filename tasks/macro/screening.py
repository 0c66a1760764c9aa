"""Which macro variables are worth a place in the general model."""

import warnings
from collections.abc import Collection
from itertools import combinations
from typing import Any

import numpy as np
import polars as pl
from statsmodels.tsa.stattools import adfuller

from ...schemas.tables import from_rows
from ..measures import Array
from .equation import Equation, Sample, Z
from .terms import Screened

# The fewest periods that a correlation or a test is worked out from.
MIN_PERIODS = 8
# A variable with less of the best one's history would cut the sample of all the others.
_MIN_COVERAGE = 0.75


def screen(
    series: Sample, *, min_correlation: float, required: Collection[str], only_required: bool
) -> pl.DataFrame:
    """A row for Z, then one for each variable from the most correlated down."""
    z = series.target
    shared = {name: np.isfinite(x) & np.isfinite(z) for name, x in series.items() if name != Z}
    enough = max(MIN_PERIODS, _MIN_COVERAGE * max(rows.sum() for rows in shared.values()))
    found = []
    for name, rows in shared.items():
        x, correlation = series[name][rows], None
        if len(x) < enough:
            reason = Screened.SHORT
        elif _is_flat(x) or _is_flat(z[rows]):
            reason = Screened.FLAT
        else:
            (xx, xz), (_, zz) = np.cov(x, z[rows], aweights=series.weight[rows])
            correlation = float(np.clip(xz / np.sqrt(xx * zz), -1, 1))
            reason = Screened.CORRELATED if abs(correlation) >= min_correlation else Screened.WEAK
            reason = Screened.UNLISTED if only_required else reason
        if name in required and reason != Screened.CORRELATED:
            reason = Screened.REQUIRED
        found.append([name, len(x), correlation, reason])
    found.sort(key=lambda row: (row[2] is None, -abs(row[2] or 0), row[0]))
    chosen = (Screened.CORRELATED, Screened.REQUIRED, Screened.STRONGEST)
    if found[0][3] == Screened.WEAK:
        found[0][3] = Screened.STRONGEST
    found.insert(0, [Z, int(np.isfinite(z).sum()), None, Screened.EXPLAINED])
    rows = [
        (name, periods, correlation, reason in chosen, reason, *_dickey_fuller(series[name]))
        for name, periods, correlation, reason in found
    ]
    return from_rows("macro_screening", rows)


def correlations(equation: Equation) -> pl.DataFrame:
    """The table `macro_correlations`, over the periods of Z and unweighted."""
    variables = {name: x[: len(equation.z)] for name, x in sorted(equation.history.items())}
    terms = {str(term): term.values(variables | {Z: equation.z}) for term in equation.terms}
    rows = []
    for among, series in (("variables", variables), ("terms", terms)):
        for (first, x), (second, y) in combinations(series.items(), 2):
            both = np.isfinite(x) & np.isfinite(y) & np.isfinite(equation.z)
            known = both.sum() >= MIN_PERIODS and not (_is_flat(x[both]) or _is_flat(y[both]))
            found = float(np.corrcoef(x[both], y[both])[0, 1]) if known else None
            rows.append((among, first, second, int(both.sum()), found))
    return from_rows("macro_correlations", rows)


def _is_flat(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def _dickey_fuller(values: Array) -> tuple[float | None, int | None, float | None]:
    """With a constant, on the longest unbroken stretch; up to two lagged changes, by AIC."""
    stretches = np.split(values, np.flatnonzero(np.isnan(values)))
    longest = max((stretch[np.isfinite(stretch)] for stretch in stretches), key=len)
    # A straight line has no shocks to test.
    if len(longest) < MIN_PERIODS or np.std(np.diff(longest)) <= 1e-9 * np.abs(longest).max():
        return None, None, None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result: Any = adfuller(longest, maxlag=min(2, len(longest) // 8), result_object=True)
    statistic, p_value, lags = result.statistic, result.pvalue, result.lags
    if not np.isfinite(statistic):
        return None, None, None
    return float(statistic), int(lags), float(p_value)
