"""The line a + b ln(age) through the hazards, and the monthly and annual PDs that it gives.

Arrays hold curves along the first axis and ages 1 to T along the last.
Source: J. Bravo, Backtesting a Parâmetros de Risco de Crédito, ISEG, 2017.
"""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from ...schemas.months import OBSERVATION_MONTHS
from ..measures import Array
from .matrices import with_values

FEWEST_AGES = 3


def log_ages(ages: int) -> Array:
    return np.log(np.arange(1.0, ages + 1))


def fit_line(hazard: Array, weight: Array | None = None) -> tuple[Array, Array]:
    """a and b by least squares on the hazards that are not NaN. With no `weight`, all alike."""
    for_a, for_b = _contributions(hazard, weight)
    known = np.nan_to_num(hazard)
    return (for_a * known).sum(axis=-1), (for_b * known).sum(axis=-1)


def line_covariance(
    hazard: Array, at_risk: Array, monthly: Array, weight: Array | None = None
) -> Array:
    """var(a), cov(a, b) and var(b), as columns, when each age's events are binomial."""
    for_a, for_b = _contributions(hazard, weight)
    variance = monthly * (1 - monthly) / np.maximum(at_risk, 1)
    products = (for_a * for_a, for_a * for_b, for_b * for_b)
    return np.stack([(product * variance).sum(axis=-1) for product in products], axis=-1)


def monthly_pd(a: Array, b: Array, ages: int, floor: float) -> Array:
    return np.clip(_line(a, b, ages), floor, 1 - floor)


def over_a_year(monthly: Array) -> Array:
    """The sum over each age and the 11 after it. Ages above T - 11 take the value at T - 11."""
    sums = sliding_window_view(monthly, OBSERVATION_MONTHS, axis=-1).sum(axis=-1)
    return sums[..., np.minimum(np.arange(monthly.shape[-1]), sums.shape[-1] - 1)]


def annual_pd(monthly: Array) -> Array:
    """1 - prod(1 - monthly PD) over a year."""
    return -np.expm1(over_a_year(np.log1p(-monthly)))


def with_line(sheet: pl.DataFrame, a: Array, b: Array, ages: int, floor: float) -> pl.DataFrame:
    """Give each curve of a sheet this line and its PDs, with no band."""
    monthly = monthly_pd(a, b, ages, floor)
    none = np.full_like(monthly, np.nan)
    pds = {"monthly_pd": monthly, "annual_pd": annual_pd(monthly)}
    return with_values(sheet, a=a, b=b, **pds, annual_pd_low=none, annual_pd_high=none)


def band(
    a: Array, b: Array, covariance: Array, ages: int, *, floor: float, alpha: float
) -> dict[str, Array]:
    """Annual PDs of the line moved down and up by its pointwise 1 - alpha margin.

    Errors of the line at neighbouring ages are almost perfectly correlated, so this is close to
    the delta method, a little wider, and still has a width where the line is held at the floor.
    """
    variance = (covariance[:, :, None] * log_ages(ages) ** np.arange(3)[:, None]).swapaxes(0, 1)
    deviation = np.sqrt(np.maximum(variance[0] + 2 * variance[1] + variance[2], 0))
    line, margin = _line(a, b, ages), ndtri(1 - alpha / 2) * deviation
    return {
        "annual_pd_low": annual_pd(np.clip(line - margin, floor, 1 - floor)),
        "annual_pd_high": annual_pd(np.clip(line + margin, floor, 1 - floor)),
    }


def _line(a: Array, b: Array, ages: int) -> Array:
    return a[:, None] + b[:, None] * log_ages(ages)


def _contributions(hazard: Array, weight: Array | None) -> tuple[Array, Array]:
    """What each hazard contributes to a and to b, which are linear in the hazards."""
    known = ~np.isnan(hazard)
    weight = np.where(known, 1.0 if weight is None else weight, 0)
    share = weight / weight.sum(axis=-1, keepdims=True)
    x = log_ages(hazard.shape[-1])
    mean = (share * x).sum(axis=-1, keepdims=True)
    centred = weight * (x - mean)
    for_b = centred / (centred * (x - mean)).sum(axis=-1, keepdims=True)
    return share - mean * for_b, for_b
