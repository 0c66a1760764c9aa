"""Poisson maximum likelihood for the mean of monthly entries: a sigmoid, or a log-linear trend."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ...schemas.errors import InputError
from ..measures import Array


@dataclass(frozen=True)
class Curve:
    """The mean `1 / (a + b exp(-theta i))`, with the covariance of (a, b, theta) under Poisson.

    The simpler forms are special cases: b = 0 is a constant, a = 0 a log-linear trend, and an
    infinite a no entries at all. A parameter that the form fixes has no variance.
    """

    a: float
    b: float
    theta: float
    covariance: Array

    @property
    def limit(self) -> float:
        return 1 / self.a if self.a else 0.0

    @property
    def estimates(self) -> dict[str, float]:
        return {"a": self.a, "b": self.b, "theta": self.theta}

    def mean(self, months: ArrayLike) -> Array:
        return sigmoid_entries(months, a=self.a, b=self.b, theta=self.theta)

    def gradient(self, months: ArrayLike) -> Array:
        """How each month's mean moves with a, b and theta."""
        index = np.asarray(months, dtype=float)
        mean = self.mean(index)
        scaled = mean * _decay(index, self.theta)
        return -mean[:, None] * np.column_stack([mean, scaled, -self.b * index * scaled])


def sigmoid_entries(months: ArrayLike, *, a: float, b: float, theta: float) -> Array:
    """The mean number of entries `1 / (a + b exp(-theta i))` in each month i.

    This is the inflow of the stochastic-vortex model (N. Varela, 2019).

    Args:
        months: The values of i. The first month of entries is 1.
        a: One over the monthly entries in the long run.
        b: How far below that they start: month 0 has `1 / (a + b)`.
        theta: The monthly rate at which they near the limit.

    Returns:
        The mean for each month.

    Example:
        >>> from creditflow.tasks.projection import sigmoid_entries
        >>> sigmoid_entries([0, 24, 240], a=0.002, b=0.008, theta=0.1).round().tolist()
        [100.0, 367.0, 500.0]
    """
    inverse = a + b * _decay(np.asarray(months, dtype=float), theta)
    if not (inverse > 0).all():
        raise InputError("a + b exp(-theta i) must be above 0 in every month. Check a and b.")
    return 1 / inverse


def deviance(entries: Array, mean: Array) -> float:
    """Twice the log-likelihood that `mean` loses against a free mean for each month."""
    return max(2 * float(special.kl_div(entries, mean).sum()), 0.0)


def fit_level(entries: Array) -> Curve:
    if not entries.any():
        return Curve(np.inf, 0, 0, np.zeros((3, 3)))
    a = 1 / float(entries.mean())
    return Curve(a, 0, 0, np.diag([a**2 / entries.sum(), 0, 0]))


def fit_trend(entries: Array) -> Curve | None:
    """The log-linear mean, or None where it has no finite estimate."""
    months = np.arange(1.0, len(entries) + 1)
    observed = entries @ months / entries.sum()

    def score(theta: float) -> float:
        return float(special.softmax(theta * months) @ months - observed)

    steepest = min(3, 100 / len(entries))
    if score(-steepest) * score(steepest) >= 0:
        return None
    theta = float(optimize.root_scalar(score, bracket=(-steepest, steepest), xtol=1e-14).root)
    return _with_covariance(0, np.exp(theta * months).sum() / entries.sum(), theta, months, [1, 2])


def fit_sigmoid(entries: Array) -> Curve | None:
    """The rising sigmoid, or None where the likelihood has no maximum inside its range.

    It is searched for by its limit, midpoint and rate, which are far less correlated than a, b and
    theta, and from several starts, since the likelihood can have more than one peak.
    """
    count = len(entries)
    months = np.arange(1.0, count + 1)

    def loss(point: Array) -> tuple[float, Array]:
        midpoint, rate = point[0] * count, np.exp(point[1])
        position = rate * (months - midpoint)
        shape = special.log_expit(position)
        # The best limit for a given shape makes the fitted total the observed one.
        log_share = shape - np.logaddexp.reduce(shape)
        pull = (np.exp(log_share) - weights) * special.expit(-position)
        return -weights @ log_share, np.array([-rate * count * pull.sum(), pull @ position])

    weights = entries / entries.sum()
    bounds = [(-3, 3), (np.log(0.1 / count), np.log(min(3, 150 / count) + 1))]
    options = {"ftol": 1e-15, "gtol": 1e-11}
    searches = [
        optimize.minimize(
            loss, [middle, np.log(rate / count)], jac=True, bounds=bounds, options=options
        )
        for middle, rate in ((0.0, 3), (0.3, 6), (0.8, 3), (0.6, 15))
    ]
    best = min(searches, key=lambda search: search.fun).x
    if np.isclose(best[:, None], bounds).any():
        return None
    midpoint, theta = best[0] * count, float(np.exp(best[1]))
    a = special.expit(theta * (months - midpoint)).sum() / entries.sum()
    if abs(theta * midpoint) > 100:
        return None
    return _with_covariance(a, a * np.exp(theta * midpoint), theta, months, [0, 1, 2])


def _with_covariance(
    a: float, b: float, theta: float, months: Array, free: list[int]
) -> Curve | None:
    """Invert the Fisher information, scaled first because a, b and theta differ by magnitudes."""
    curve = Curve(float(a), float(b), theta, np.zeros((3, 3)))
    root = curve.gradient(months)[:, free] / np.sqrt(curve.mean(months))[:, None]
    scale = np.linalg.norm(root, axis=0)
    information = (root / scale).T @ (root / scale)
    if not np.isfinite(information).all() or np.linalg.cond(information) > 1e12:
        return None
    curve.covariance[np.ix_(free, free)] = np.linalg.inv(information) / np.outer(scale, scale)
    return curve


def _decay(months: Array, theta: float) -> Array:
    return np.exp(np.minimum(-theta * months, 500))
