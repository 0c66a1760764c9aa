"""Choosing and testing the form of the inflow: the sigmoid where the data bear it out."""

from dataclasses import dataclass
from itertools import product
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...schemas.errors import InputError
from ..measures import Array
from .chain import root
from .ramp import Ramp, fit_ramp
from .sigmoid import Curve, deviance, fit_level, fit_sigmoid, fit_trend
from .terms import NoSigmoid, Shape

Form = Literal["auto", "sigmoid", "constant", "recent"]

_FEWEST_MONTHS = 6
# Two or three entries in the last months of a quiet book would read as steep growth.
_FEWEST_TO_RISE = 30
_LATEST = 3
_RAMP_MONTHS = 24
# The limit counts as identified when it is this many times its standard error.
_IDENTIFIED = 4
_TREND_LEVEL = 0.01
_DEPARTURE_LEVEL = 0.001


@dataclass(frozen=True)
class Inflow:
    """The fitted mean of entries, which `mean(months)` gives. Month 1 is the first given.

    Attributes:
        form: `sigmoid`, `rising`, `constant`, `declining`, `recent` or `closed`.
        reason: Why the form is not the sigmoid.
        curve: The fitted function, with its parameters' covariance.
        first: The first month that the fit used.
        dispersion: Pearson's variance over mean, and at least 1.
        lr_statistic: The likelihood ratio of the form against a free mean for each month.
        df: Its degrees of freedom.
        p_value: Its p-value; None with nothing to test.
        limit: The monthly entries in the long run; None while they rise with no limit in sight.
        parameters: Each estimate and its standard error, by name.
    """

    form: str
    reason: str | None
    curve: Curve | Ramp
    first: int
    dispersion: float
    lr_statistic: float
    df: int
    p_value: float | None

    def mean(self, months: ArrayLike) -> Array:
        return self.curve.mean(months)

    @property
    def limit(self) -> float | None:
        """The monthly entries in the long run; None while they rise with no limit in sight."""
        return self.curve.limit

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """Each estimate and its standard error, which is widened by the dispersion."""
        errors = np.sqrt(self.dispersion * np.diag(self.curve.covariance)).tolist()
        named = zip(self.curve.estimates.items(), errors, strict=True)
        found = {name: (value, error) for (name, value), error in named if error > 0}
        if self.limit is not None:
            found["limit"] = (self.limit, errors[0] * self.limit**2)
        return found

    def errors(self, months: ArrayLike) -> Array:
        """How each month's mean moves with each of some independent errors of unit variance."""
        moves = self.curve.gradient(months) @ root(self.dispersion * self.curve.covariance)
        if isinstance(self.curve, Ramp):
            return np.column_stack([moves, self.curve.doubt(months)])
        return moves


def fit_inflow(entries: ArrayLike, *, form: Form = "auto") -> Inflow:
    """Fit the mean of the entries of months 1, 2, ... by Poisson maximum likelihood.

    `auto` takes the sigmoid if entries rise and its limit is identified, and a straight line if it
    is not; a constant if they are flat; a log-linear decline if they fall steadily; and otherwise
    the recent level. `sigmoid` keeps the sigmoid wherever it has an estimate. Forms are compared
    by F tests on the deviance, so that overdispersion is not mistaken for a trend.

    The sigmoid is that of the stochastic-vortex model (N. Varela, 2019).

    Args:
        entries: The number of new loans in each month, oldest first.
        form: `auto`, `sigmoid`, `constant` for the mean of all months, or `recent` for that of the
            last 12, 6 or 3.

    Returns:
        An `Inflow`.

    Example:
        >>> from creditflow.tasks.projection import fit_inflow
        >>> inflow = fit_inflow([96, 104, 99, 110, 92, 101, 97, 101])
        >>> inflow.form, inflow.mean([9, 10]).round().tolist()
        ('constant', [100.0, 100.0])
    """
    counts = np.asarray(entries, dtype=float)
    if counts.ndim != 1 or not len(counts) or not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError("entries must hold a count for each month, none negative or missing.")
    if form not in get_args(Form):
        raise InputError(f"form must be one of {', '.join(get_args(Form))}, not {form!r}.")
    if form == "constant":
        return _tested(Shape.CONSTANT, NoSigmoid.ASKED, fit_level(counts), counts)
    if form == "recent":
        return _recent(counts, NoSigmoid.ASKED)
    if quiet := _months_closed(counts):
        return _tested(Shape.CLOSED, NoSigmoid.STOPPED, fit_level(counts[-quiet:]), counts, quiet)
    if len(counts) < _FEWEST_MONTHS:
        return _tested(Shape.CONSTANT, NoSigmoid.SHORT, fit_level(counts), counts)
    curve = fit_sigmoid(counts)
    sigmoid = curve and _tested(Shape.SIGMOID, None, curve, counts)
    if sigmoid and form == "sigmoid":
        return sigmoid
    chosen = _simplest(counts, sigmoid)
    if chosen.form != Shape.RECENT and _departs(chosen, counts):
        return _recent(counts, NoSigmoid.DEPARTED)
    return chosen


def rival_of(inflow: Inflow, counts: Array, form: Form, months: Array) -> Inflow | None:
    """The other form that one entry more or less would choose, if it matters over `months`.

    A choice by tests jumps at their thresholds. The months tried are those with most pull on them.
    """
    size, ahead = len(counts), inflow.mean(months).sum()
    widest = np.sqrt(inflow.dispersion * ahead + (inflow.errors(months).sum(axis=0) ** 2).sum())
    tried = {0, size // 4, size // 2, size - _LATEST - 1, size - 1, *np.flatnonzero(counts)[-1:]}
    rival = None
    for month, change in product(sorted(tried), (-1, 1)):
        if month >= 0 and counts[month] + change >= 0:
            other = fit_inflow(counts + change * (np.arange(size) == month), form=form)
            gap = abs(other.mean(months).sum() - ahead)
            # Any closed book would reopen with one entry, which is no doubt about its past.
            reopens = inflow.form == Shape.CLOSED and other.mean(months).max() < 1
            if (other.form, other.first) != (inflow.form, inflow.first) and not reopens:
                widest, rival = (gap, other) if gap > widest else (widest, rival)
    return rival


def _simplest(counts: Array, sigmoid: Inflow | None) -> Inflow:
    level = _tested(Shape.CONSTANT, NoSigmoid.FLAT, fit_level(counts), counts)
    if sigmoid and _improves(sigmoid, level):
        a, error = sigmoid.parameters["a"]
        return sigmoid if a > _IDENTIFIED * error else _rising(counts)
    if (curve := fit_trend(counts)) is None:
        return _recent(counts, NoSigmoid.UNIDENTIFIED)
    trend = _tested(Shape.DECLINE, NoSigmoid.FALLING, curve, counts)
    if not _improves(trend, level):
        return level
    if curve.theta > 0:
        return _rising(counts)
    # A step down leaves runs of residuals of one sign, and must not be carried on as a decline.
    residuals = _residuals(trend, counts)
    correlation = residuals[1:] @ residuals[:-1] / max(residuals @ residuals, len(counts))
    return (
        trend if correlation < 2.33 / np.sqrt(len(counts)) else _recent(counts, NoSigmoid.FALLING)
    )


def _rising(counts: Array) -> Inflow:
    latest = counts[-_RAMP_MONTHS:]
    if latest.sum() >= _FEWEST_TO_RISE and (ramp := fit_ramp(latest, last=len(counts))):
        return _tested(Shape.RISING, NoSigmoid.UNIDENTIFIED, ramp, counts, len(latest))
    return _recent(counts, NoSigmoid.UNIDENTIFIED)


def _recent(counts: Array, reason: NoSigmoid) -> Inflow:
    """The mean of the last 12 or 6 months if they are level, or else of the last 3."""
    for months in (12, 6):
        latest = counts[-months:]
        if len(latest) == months and latest.any() and (curve := fit_trend(latest)):
            level = _tested(Shape.RECENT, reason, fit_level(latest), latest)
            trend = _tested(Shape.DECLINE, None, curve, latest)
            if not _improves(trend, level, 0.05) and not _departs(level, latest):
                return _tested(Shape.RECENT, reason, level.curve, counts, months)
    return _tested(
        Shape.RECENT, reason, fit_level(counts[-_LATEST:]), counts, min(_LATEST, len(counts))
    )


def _months_closed(counts: Array) -> int:
    """The final run of months without entries, if it is too long to be chance or a season."""
    active = np.flatnonzero(counts)
    if not len(active):
        return len(counts)
    quiet = len(counts) - 1 - int(active[-1])
    longest_pause = np.diff(active).max(initial=1) - 1
    missed = quiet * counts[active[0] :].mean()
    return quiet if quiet >= max(_LATEST, 2 * longest_pause) and missed > 7 else 0


def _tested(
    form: Shape,
    reason: NoSigmoid | None,
    curve: Curve | Ramp,
    counts: Array,
    months: int | None = None,
) -> Inflow:
    first = len(counts) - (months or len(counts)) + 1
    used, mean = counts[first - 1 :], curve.mean(np.arange(first, len(counts) + 1))
    df = len(used) - int(np.count_nonzero(np.diag(curve.covariance)))
    statistic, dispersion, p_value = deviance(used, mean), 1.0, None
    if df > 0 and used.any():
        dispersion = max(float(((used - mean) ** 2 / mean).sum()) / df, 1.0)
        p_value = float(stats.chi2.sf(statistic, df))
    why = reason and reason.value
    return Inflow(form.value, why, curve, first, dispersion, statistic, df, p_value)


def _improves(larger: Inflow, smaller: Inflow, level: float = _TREND_LEVEL) -> bool:
    added = smaller.df - larger.df
    ratio = (smaller.lr_statistic - larger.lr_statistic) / added / larger.dispersion
    return bool(stats.f.sf(ratio, added, larger.df) < level)


def _residuals(inflow: Inflow, counts: Array) -> Array:
    mean = inflow.mean(np.arange(inflow.first, len(counts) + 1))
    return (counts[inflow.first - 1 :] - mean) / np.sqrt(mean)


def _departs(inflow: Inflow, counts: Array) -> bool:
    """Whether the last months lie off the fit by more than the earlier months' scatter allows."""
    residuals = _residuals(inflow, counts)
    earlier, latest = residuals[:-_LATEST], residuals[-_LATEST:]
    scale = np.sqrt(max(earlier.var(ddof=1), 1) * (1 / _LATEST + 1 / len(earlier)))
    distance = abs(latest.mean() - earlier.mean()) / scale
    return bool(2 * stats.t.sf(distance, len(earlier) - 1) < _DEPARTURE_LEVEL)
