"""A curve free to bend: the log odds of the annual PD, straight in ln(age) between a few knots.

It is fitted to a 12-month cohort by binomial likelihood, so its total equals the cohort's events.
Before the first knot and after the last, where nobody was eligible, it is flat.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, xlog1py, xlogy

from ..measures import Array
from .smoothing import log_ages

# A normal prior with a deviation of 2 on each step in log odds, so that a stretch of ages with no
# event gets a low PD and not zero. The level has next to none.
_STEP_PRECISION, _LEVEL_PRECISION = 0.25, 1e-9
_LONGEST_MOVE, _CLOSE_ENOUGH, _MOST_STEPS = 2.0, 1e-8, 60


@dataclass(frozen=True)
class BrokenLine:
    """For each curve: its knots, and by age its log odds and their standard error."""

    knots: Array
    log_odds: Array
    error: Array


def fit_broken_line(eligible: Array, events: Array, max_knots: int) -> BrokenLine:
    """Of the curves with 2 to `max_knots` knots, the one that `criterion` prefers for each row."""
    tried = range(2, max_knots + 1)
    design = np.stack([_ramps(eligible, events, knots, max_knots) for knots in tried])
    log_odds, covariance = _newton(design, eligible, events)
    knots = design.any(axis=-2).sum(axis=-1)
    best = criterion(eligible, events, expit(log_odds), knots).argmin(axis=0)
    at = best, np.arange(len(eligible))
    variance = (design[at] @ covariance[at] * design[at]).sum(axis=-1)
    return BrokenLine(knots[at].astype(float), log_odds[at], np.sqrt(variance))


def criterion(eligible: Array, events: Array, annual: Array, parameters: Array | int) -> Array:
    """Schwarz's criterion, with the rarer outcome's count as the sample size. Lower is better."""
    annual = np.clip(annual, 1e-15, 1 - 1e-15)
    fit = (xlogy(events, annual) + xlog1py(eligible - events, -annual)).sum(axis=-1)
    size = np.minimum(events.sum(axis=-1), (eligible - events).sum(axis=-1))
    return parameters * np.maximum(np.log(np.maximum(size, 1)), 2) - 2 * fit


def _ramps(eligible: Array, events: Array, knots: int, columns: int) -> Array:
    """Curves by ages by `columns`: ones, then a ramp from 0 to 1 between each pair of knots.

    The inner knots share the events out evenly. The last age's are left aside, as it holds all who
    are older than the window. Knots that fall together, and spare columns, give zeros.
    """
    ages = eligible.shape[1]
    first = (eligible > 0).argmax(axis=1)[:, None]
    last = ages - 1 - (eligible[:, ::-1] > 0).argmax(axis=1)[:, None]
    reached = np.where(np.arange(ages) < last, events, 0).cumsum(axis=1)
    wanted = reached[:, -1:] * np.arange(1, knots - 1) / (knots - 1)
    inner = (reached[:, None, :] < wanted[:, :, None] - 1e-9).sum(axis=-1).clip(first, last)
    x = log_ages(ages)
    places = x[np.hstack([first, inner, np.repeat(last, columns - knots + 1, axis=1)])][:, None, :]
    widths = np.diff(places)
    ramps = ((x[:, None] - places[..., :-1]) / np.where(widths > 0, widths, np.inf)).clip(0, 1)
    return np.concatenate([np.ones((*eligible.shape, 1)), ramps], axis=-1)


def _newton(design: Array, eligible: Array, events: Array) -> tuple[Array, Array]:
    """The likeliest log odds by age, and the covariance of the coefficients."""
    precision = np.array([_LEVEL_PRECISION, *[_STEP_PRECISION] * (design.shape[-1] - 1)])
    across = design.swapaxes(-1, -2)
    slopes = np.zeros((*across.shape[:-1], 1))
    slopes[..., 0, 0] = logit((events.sum(axis=1) + 0.5) / (eligible.sum(axis=1) + 1))
    steps = 0
    while True:
        log_odds = (design @ slopes)[..., 0]
        pd = expit(log_odds)
        information = across @ ((eligible * pd * (1 - pd))[..., None] * design) + np.diag(precision)
        score = across @ (events - eligible * pd)[..., None] - precision[:, None] * slopes
        step = np.linalg.solve(information, score)
        move = np.abs(design @ step).max(axis=-2, keepdims=True)
        if (steps := steps + 1) > _MOST_STEPS or (move < _CLOSE_ENOUGH).all():
            return log_odds, np.linalg.inv(information)
        # A curve that has arrived stays, so that it does not depend on those fitted beside it.
        slopes += step * (move >= _CLOSE_ENOUGH) / np.maximum(move / _LONGEST_MOVE, 1)
