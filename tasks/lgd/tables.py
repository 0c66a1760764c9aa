"""The published estimates of LGD and CCF."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...schemas.settings import LgdSettings
from ...schemas.tables import from_rows
from ..measures import Array
from .conversion import drawings, leaning
from .jackknife import margin
from .terms import Flag
from .workout import Workouts

_MOST_LGD = 5
_MUCH_BORROWED = 0.25


def lgd_curve(
    fit: Workouts, segments: Sequence[str], step: int, settings: LgdSettings
) -> pl.DataFrame:
    """Between two deliveries the LGD runs in a line."""
    months = np.arange(settings.longest_months)
    delivered, estimates = months[::step], (fit.lgd[0], *fit.interval(settings.confidence))
    rows = []
    for s, segment in enumerate(segments):
        by_month = [np.interp(months, delivered, x[s]) for x in estimates]
        for month, (lgd, low, high) in enumerate(_bounded(*by_month).T.tolist()):
            k, between = divmod(month, step)
            shares = [None] * 4 if between else fit.shares[s, k].tolist()
            flag = _flag(fit, s, k, settings)
            rows.append(
                (segment, month + 1, lgd, int(fit.defaults[s, k]), low, high, *shares, flag)
            )
    return from_rows("lgd_curve", rows)


def lgd_segments(fit: Workouts, segments: Sequence[str], settings: LgdSettings) -> pl.DataFrame:
    values = (fit.cured_value[:, None], fit.closed_value[:, None])
    parts = (fit.cured, *values, fit.unexplained, fit.unseen, fit.outlasting)
    first, defaults = fit.at_default, int(fit.defaults[:, 0].sum())
    book = _bounded(*map(np.asarray, fit.mean(first, settings.confidence))).tolist()
    flag = Flag.THIN_BOOK if defaults < settings.min_defaults else None
    rows: list[tuple[object, ...]] = [
        (None, defaults, *book, *(fit.average(x, first) for x in parts), flag)
    ]
    estimates = _bounded(fit.lgd[0], *fit.interval(settings.confidence))[..., 0]
    for s, segment in enumerate(segments):
        own = [*estimates[:, s].tolist(), *(float(x[s, 0]) for x in parts)]
        rows.append((segment, int(fit.defaults[s, 0]), *own, _flag(fit, s, 0, settings)))
    return from_rows("lgd_segments", rows)


def ccf_table(counts: pl.DataFrame, segments: Sequence[str], settings: LgdSettings) -> pl.DataFrame:
    defaults, undrawn, drawn = (x[0] for x in drawings(counts, segments))
    factors = leaning(counts, segments, settings.min_defaults)
    borrowed = np.maximum(1 - defaults / settings.min_defaults, 0)
    half = margin(factors, borrowed, settings.confidence)
    rows = []
    for s, segment in enumerate(segments):
        ccf, low, high = np.clip(factors[0, s] + half[s] * np.array([0, -1, 1]), 0, 1).tolist()
        flags = {
            Flag.THIN_BOOK: defaults.sum() < settings.min_defaults,
            Flag.LEANS: borrowed[s] > 0,
            Flag.FLOORED: factors[0, s] < 0,
            Flag.CAPPED: factors[0, s] > 1,
        }
        observed = drawn[s] / undrawn[s] if undrawn[s] else None
        flag = next((flag for flag, holds in flags.items() if holds), None)
        rows.append((segment, ccf, int(defaults[s]), low, high, observed, flag))
    return from_rows("ccf", rows)


def _bounded(lgd: Array, low: Array, high: Array) -> Array:
    """Only costs take an LGD above 1, so the interval goes no further than the estimate does."""
    return np.clip([lgd, low, np.where(lgd > 1, high, np.minimum(high, 1))], 0, _MOST_LGD)


def _flag(fit: Workouts, s: int, k: int, settings: LgdSettings) -> Flag | None:
    flags = {
        Flag.THIN_BOOK: fit.defaults.sum(axis=0).max() < settings.min_defaults,
        Flag.UNSEEN: fit.unseen[s, k] > settings.tolerance,
        Flag.LEANS: fit.borrowed[s, k] > _MUCH_BORROWED,
        Flag.UNEXPLAINED: fit.unexplained[s, k] > settings.tolerance,
        Flag.FLOORED: fit.lgd[0, s, k] < 0,
    }
    return next((flag for flag, holds in flags.items() if holds), None)
