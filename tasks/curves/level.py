"""The level test: all of a cohort's events against all that its curve expects.

Age by age, a curve that is wrong by the same factor everywhere can pass, because each age has
few events. The total has them all.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import betainc, ndtr, ndtri

from ...schemas.errors import InputError
from ...schemas.settings import CurveSettings
from ..measures import Array
from .matrices import matrix, with_values
from .terms import Reason
from .verdict import testable

_EXACT_BELOW = 100
# With under 100 events expected, totals from here up have a chance below 1e-30.
_TOTALS = 256
_FACTOR_LIMIT = 9.0
_FACTOR_NODES = 121


@dataclass(frozen=True)
class LevelTest:
    """Total events against total expected.

    Attributes:
        events: The events observed, over all groups.
        expected: The sum of each group's eligible operations times its PD.
        upper_p: P(X >= events), which is small when the PDs are too low.
        p: The two-sided p-value: twice the smaller tail, and at most 1.
    """

    events: int
    expected: float
    upper_p: float
    p: float


def level_test(
    eligible: ArrayLike, events: ArrayLike, annual_pd: ArrayLike, *, asset_correlation: float = 0.0
) -> LevelTest:
    """Test the total of events over groups, such as ages or grades, each with its own PD.

    With `asset_correlation`, events depend on one normal factor, as in the Basel Committee's
    Working Paper 14 (2005). Without it, the test is exact when under 100 events are expected, and
    otherwise uses the binomial with the same mean and variance.

    Args:
        eligible: The operations in each group, or one number for every group.
        events: How many of them had the event within the year.
        annual_pd: Each group's PD, as a fraction.
        asset_correlation: From 0, for independent events, to under 1.

    Returns:
        The totals and their p-values.

    Raises:
        InputError: The counts are not whole, or a value is out of range.

    Example:
        >>> from creditflow.tasks.curves import level_test
        >>> round(level_test(1000, 19, 0.01).upper_p, 3)
        0.007
        >>> level_test(1000, 19, 0.01, asset_correlation=0.05).upper_p > 0.05
        True
    """
    try:
        given = np.broadcast_arrays(*(np.asarray(v, float) for v in (eligible, events, annual_pd)))
    except ValueError:
        raise InputError("Give eligible, events and annual_pd one number for each group.") from None
    size, x, pd = (values.reshape(1, -1) for values in given)
    if not (np.all((x >= 0) & (x <= size) & (x % 1 == 0) & (size % 1 == 0)) and size.sum() > 0):
        raise InputError("Counts must be whole, with 0 <= events <= eligible and someone eligible.")
    if not (np.all((pd >= 0) & (pd <= 1)) and 0 <= asset_correlation < 1):
        raise InputError("annual_pd must be from 0 to 1, and asset_correlation from 0 to under 1.")
    found = tails(size, x.sum(axis=1), testable(pd), asset_correlation)
    return LevelTest(
        int(x.sum()), float((size * pd).sum()), found[1].item(), _two_sided(found).item()
    )


def with_level(sheet: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """Add the level test, its power and companion, and the Brier score to curves with a verdict."""
    tested = sheet["accepted"].is_not_null().to_numpy()
    eligible, events = matrix(sheet, "eligible")[tested], matrix(sheet, "events")[tested]
    pd, total = testable(matrix(sheet, "annual_pd")[tested]), events.sum(axis=1)
    squared_error = events * (1 - pd) ** 2 + (eligible - events) * pd**2
    results = np.full((5, len(sheet)), np.nan)
    results[:, tested] = [
        _two_sided(tails(eligible, total, pd, 0)),
        _two_sided(tails(eligible, total, pd, settings.asset_correlation)),
        total / (eligible * pd).sum(axis=1),
        squared_error.sum(axis=1) / eligible.sum(axis=1),
        _power(eligible, pd, settings),
    ]
    names = ("level_p", "level_p_correlated", "ratio", "brier", "power")
    ratio = pl.col("ratio")
    flagged = (pl.col("level_p") <= settings.alpha) & ((ratio - 1).abs() > settings.level_tolerance)
    failed = ~pl.col("accepted") | flagged
    return with_values(sheet, **dict(zip(names, results, strict=True))).with_columns(
        level=pl.when(~flagged)
        .then(pl.lit("ok"))
        .when(ratio > 1)
        .then(pl.lit(Reason.UNDER.value))
        .when(ratio < 1)
        .then(pl.lit(Reason.OVER.value)),
        conclusive=failed | (pl.col("power") >= settings.min_power),
    )


def _power(eligible: Array, pd: Array, settings: CurveSettings) -> Array:
    """The chance of a level flag if the true PD is half the curve's. A doubling shows sooner."""
    # Bisection for the highest total that is flagged as too low; -1 if not even zero is.
    unflagged = np.ceil((eligible * pd).sum(axis=1) * (1 - settings.level_tolerance))
    flagged = np.full_like(unflagged, -1)
    while (unflagged - flagged > 1).any():
        middle = np.ceil((flagged + unflagged) / 2)
        low = (2 * _matched_tails(eligible, middle, pd)[0] <= settings.alpha) & (middle < unflagged)
        flagged, unflagged = np.where(low, middle, flagged), np.where(low, unflagged, middle)
    return np.where(flagged < 0, 0, _matched_tails(eligible, flagged.clip(min=0), pd / 2)[0])


def tails(eligible: Array, total: Array, pd: Array, correlation: float) -> Array:
    """P(X <= total) and P(X >= total) for each row, where X is the sum of its ages' events."""
    if correlation > 0:
        return _correlated_tails(eligible, total, pd, correlation)
    found = _matched_tails(eligible, total, pd)
    few = (eligible * pd).sum(axis=1) < _EXACT_BELOW
    exact = _exact_tails(eligible[few], total[few], pd[few])
    # The transform's rounding error, near 1e-15, would drown a smaller tail.
    found[:, few] = np.where(exact > 1e-11, exact, np.minimum(found[:, few], 1e-11))
    return found


def _two_sided(both: Array) -> Array:
    return np.minimum(1, 2 * both.min(axis=0))


def _exact_tails(eligible: Array, total: Array, pd: Array) -> Array:
    """The sum of binomials, by inverting the product of their characteristic functions."""
    angles = 2 * np.pi * np.arange(_TOTALS // 2 + 1) / _TOTALS
    transform = np.empty((len(total), len(angles)), complex)
    row, age = np.nonzero(eligible)
    held, pd = eligible[row, age], pd[row, age]
    for column, angle in enumerate(angles):
        real, imaginary = 1 - pd + pd * np.cos(angle), -pd * np.sin(angle)
        shrink = np.maximum(2 * pd * (1 - pd) * (np.cos(angle) - 1), np.nextafter(-1, 0))
        parts = np.log1p(shrink) / 2, np.arctan2(imaginary, real)
        size, turn = (np.bincount(row, held * part, len(total)) for part in parts)
        transform[:, column] = np.exp(size + 1j * turn)
    chance = np.fft.irfft(transform, _TOTALS)
    beyond = np.arange(_TOTALS) - total[:, None]
    sums = [(chance * (beyond <= 0)).sum(axis=1), (chance * (beyond >= 0)).sum(axis=1)]
    return np.clip(sums, 0, 1)


def _matched_tails(eligible: Array, total: Array, pd: Array) -> Array:
    """Tails of the one binomial with the sum's mean and variance: exact when the PDs are equal."""
    mean = (eligible * pd).sum(axis=-1)
    chance = testable((eligible * pd**2).sum(axis=-1) / mean)
    spare = mean / chance - total
    lower = np.where(spare > 0, betainc(np.maximum(spare, 1e-300), total + 1, 1 - chance), 1)
    upper = betainc(np.maximum(total, 1), np.maximum(spare + 1, 1e-300), chance)
    return np.stack([lower, np.where(total > 0, upper, 1)])


def _correlated_tails(eligible: Array, total: Array, pd: Array, correlation: float) -> Array:
    """The independent tails given the factor, averaged over the factor.

    In a large book they jump from 0 to 1 where the factor makes `total` the expected count, so
    the nodes crowd around that value, by a sinh transform of the trapezoid rule.
    """
    threshold, loading = (
        ndtri(pd) / np.sqrt(1 - correlation),
        np.sqrt(correlation / (1 - correlation)),
    )

    def given(factor: Array) -> Array:
        return testable(ndtr(threshold + loading * factor[:, None]))

    size = eligible.sum(axis=1)
    rate = (total + 0.5) / (size + 1)
    centre = np.zeros_like(rate)
    for step in _FACTOR_LIMIT / 2 ** np.arange(1, 21):
        centre += np.where((eligible * given(centre)).sum(axis=1) < rate * size, step, -step)
    slope = loading * np.exp(-(ndtri(rate) ** 2) / 2) / np.sqrt(2 * np.pi)
    width = np.minimum(np.sqrt(rate * (1 - rate) / size) / slope, 1)
    ends = [np.arcsinh((end - centre) / width) for end in (-_FACTOR_LIMIT, _FACTOR_LIMIT)]
    nodes = np.linspace(ends[0], ends[1], _FACTOR_NODES)
    factors = centre + width * np.sinh(nodes)
    weights = np.cosh(nodes) * np.exp(-(factors**2) / 2)
    conditional = np.stack([_matched_tails(eligible, total, given(f)) for f in factors], axis=1)
    return np.minimum((conditional * weights).sum(axis=1) / weights.sum(axis=0), 1)
