"""Forecasting a noisy monthly series whose level may wander, cycle, trend or follow the seasons.

The series is a constant, plus a Gaussian process, plus noise that is some multiple of its sampling
variance. No one candidate is chosen: each is weighed by how well it explains the past, so the
forecast moves smoothly with the data and its covariance includes the doubt between them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ..measures import Array

LONGEST_MEMORY = 84
# Whether the path is smooth (Matérn 3/2) or rough (exponential), and its memory in months.
_Shape = tuple[bool, float]
_SHAPES = ((False, 8.0), (False, 100.0), (True, 12.0), (True, 60.0))
_STEADY_TREND = (True, 1000.0)
# The variances of a year's change and of the seasons, in units of a month's noise.
_DRIFTS = 10 ** np.arange(-2, 5.1, 0.5)
_SEASONS = np.array([1e-9, 0.5, 4, 50])
_DISPERSIONS = 1.3 ** np.arange(36)
# Relative changes beyond a half grow less likely, which is all that bounds a very short series.
_USUAL = 0.5**2


@dataclass(frozen=True)
class Path:
    """A series' forecast. `covariance` has all but the sampling variance of the months ahead.

    `dispersion` is the noise over that variance.
    """

    mean: Array
    covariance: Array
    dispersion: float = 1.0

    @property
    def root(self) -> Array:
        """Column k is the effect of month k's surprise, so that two series' can be correlated."""
        jitter = 1e-9 * self.covariance.max() + 1e-18
        return np.linalg.cholesky(self.covariance + jitter * np.eye(len(self.mean)))


def follow(values: Array, weights: Array, horizon: int, *, trending: bool = False) -> Path:
    """Forecast `values`, which are relative changes or logs, with sampling variances 1 / `weights`.

    A `trending` series may also keep one slope for years.
    """
    values, weights = values[-LONGEST_MEMORY:], weights[-LONGEST_MEMORY:]
    past, seen = len(values), np.flatnonzero(weights > 0)
    scale, noise = np.sqrt(weights[seen]), 1 / weights[seen].mean()
    seasons = _SEASONS if past >= 24 and (trending or _recurs(values, weights)) else _SEASONS[:1]
    terms = np.ones((past + horizon, 1))
    if len(seasons) > 1:
        terms = np.hstack([terms, np.eye(12)[np.arange(past + horizon) % 12] - 1 / 12])
    precision = np.outer(1 / (noise * seasons), np.arange(terms.shape[1]) > 0)
    drifts = noise * _DRIFTS
    prior = np.log(np.where(_DISPERSIONS == 1, 8, 1)) - 2 * (
        np.log1p(np.outer(drifts, _DISPERSIONS) / _USUAL)
        + np.log1p((_DISPERSIONS - 1) * noise / _USUAL)
    )
    # Half of the prior is on there being no seasons.
    seasonal = np.log(np.where(seasons == seasons[0], 3, 1)) + np.log(precision[:, 1:]).sum(1) / 2

    shapes = (*_SHAPES, _STEADY_TREND) if trending else _SHAPES
    kernels = np.array([_kernel(shape, past + horizon) for shape in shapes])
    roots, vectors = np.linalg.eigh(kernels[:, seen][:, :, seen] * np.outer(scale, scale))
    # In this basis the months are independent. Axes: shape, drift, season, dispersion.
    turn = vectors.transpose(0, 2, 1) * scale
    data = turn @ np.column_stack([terms[seen], values[seen]])
    trust = 1 / (1 + drifts[:, None] * roots[:, None].clip(min=0))
    trusted = trust[..., None] * data[:, None]
    squares = (data.transpose(0, 2, 1)[:, None] @ trusted)[:, :, None]
    information = squares[..., :-1, :-1] + precision[:, :, None] * np.eye(terms.shape[1])
    unsure = np.linalg.inv(information)
    effects = unsure @ squares[..., :-1, -1:]
    left = squares[..., -1, -1] - (squares[..., -1:, :-1] @ effects)[..., 0, 0]
    size = np.linalg.slogdet(information)[1] - np.log(trust).sum(axis=2)[..., None]
    misfit = size[..., None] + (len(seen) - 1) * np.log(_DISPERSIONS)
    misfit = misfit + left[..., None] / _DISPERSIONS
    belief = special.softmax(prior[:, None] + seasonal[:, None] - misfit / 2)
    chance, spread = belief.sum(axis=3), belief @ _DISPERSIONS

    reach = kernels[:, past:][:, :, seen] @ turn.transpose(0, 2, 1)
    carried = drifts[:, None, None] * (reach[:, None] @ trusted)
    direct = (terms[past:] - carried[..., :-1])[:, :, None]
    means = carried[:, :, None, :, -1] + (direct @ effects)[..., 0]
    mean = np.tensordot(chance, means, 3)
    apart = (np.sqrt(chance)[..., None] * (means - mean)).reshape(-1, horizon)
    of_effects = direct[:, :, 0] @ np.einsum("sdz,sdzpq->sdpq", spread, unsure)
    sizes = spread.sum(axis=2) * drifts
    learnt = np.einsum("sd,sdn->sn", sizes * drifts, trust)
    covariance = (
        apart.T @ apart
        + np.tensordot(of_effects, direct[:, :, 0], ([0, 1, 3], [0, 1, 3]))
        + np.tensordot(sizes.sum(axis=1), kernels[:, past:, past:], 1)
        - np.tensordot(reach * learnt[:, None], reach, ([0, 2], [0, 2]))
    )
    dispersion = float(spread.sum())
    covariance += np.eye(horizon) * (dispersion - 1) / weights[seen][-12:].mean()
    return Path(mean, covariance, dispersion)


def follow_logs(
    logs: Array, weights: Array, ceiling: Array | float, horizon: int, *, trending: bool
) -> tuple[Array, Array]:
    """Forecast a series by its logs, and give its own values ahead with their covariance."""
    path = follow(logs, weights, horizon, trending=trending)
    # The noise averages out over the months, so it is its mean that counts and not its median.
    lift = min((path.dispersion - 1) / weights[weights > 0][-12:].mean() / 2, 0.5)
    values = np.exp(np.minimum(path.mean + lift, np.log(ceiling)))
    return values, path.covariance * np.outer(values, values)


def without_one_offs(rates: Array, errors: Array) -> Array:
    """The series with a month that stands alone, such as a sale of loans, set to its neighbours'.

    Such a month is over twice or under half the median of the five around it, and five standard
    `errors` from it. If more than one in two years are like that, they are the pattern, and stay.
    """
    if len(rates) < 6:
        return rates
    around = np.median(sliding_window_view(np.pad(rates, 2, "reflect"), 5), axis=1)
    alone = ((rates > 2 * around) | (2 * rates < around)) & (np.abs(rates - around) > 5 * errors)
    return np.where(alone, around, rates) if alone.sum() <= max(len(rates) / 24, 1) else rates


def moving_mean(values: Array, months: int) -> Array:
    return sliding_window_view(np.pad(values, months // 2, "symmetric"), months).mean(axis=1)


def _recurs(values: Array, weights: Array) -> bool:
    """Whether months a year apart look alike enough for seasons to be worth weighing."""
    left = (values - moving_mean(values, 13)) * np.sqrt(weights)
    return bool(left[12:] @ left[:-12] > 1.5 * (left @ left) * np.sqrt(len(left) - 12) / len(left))


@lru_cache(maxsize=10)
def _kernel(shape: _Shape, months: int) -> Array:
    """The covariance of months, scaled so that a year's change has a variance of one."""
    smooth, memory = shape
    lags = np.arange(max(months, 13)) / memory * (np.sqrt(3) if smooth else 1)
    alike = (1 + lags * smooth) * np.exp(-lags)
    steps = np.arange(months)
    return alike[np.abs(steps[:, None] - steps)] / (2 - 2 * alike[12])
