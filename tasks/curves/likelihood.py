"""The curves that make a 12-month cohort most likely, with binomial events by age."""

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.special import expit, ndtri

from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.settings import CurveSettings
from ..measures import Array
from .broken_line import criterion, fit_broken_line
from .matrices import matrix, with_values
from .smoothing import band, log_ages, monthly_pd, over_a_year, with_line


def likeliest_shapes(sheet: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """Each curve of a sheet as the line a + b ln(age) and, if allowed, again as a broken line.

    `place` is the curve's row in `sheet`, and the lower `criterion` is the better shape. The broken
    line pays for one parameter more than it has, so that it must do clearly better.
    """
    eligible, events = matrix(sheet, "eligible"), matrix(sheet, "events")
    floor, ages = settings.floor, eligible.shape[1]
    a, b = fit_by_likelihood(eligible, events, floor)
    covariance = likelihood_covariance(a, b, eligible, floor)
    line = with_line(sheet.with_row_index("place"), a, b, ages, floor)
    line = with_values(
        line,
        **band(a, b, covariance, ages, floor=floor, alpha=settings.alpha),
        hazard=np.full_like(eligible, np.nan),
        knots=np.full_like(a, np.nan),
        criterion=criterion(eligible, events, matrix(line, "annual_pd"), 2),
    )
    if settings.max_knots < 2:
        return line
    broken = fit_broken_line(eligible, events, settings.max_knots)
    margin = ndtri(1 - settings.alpha / 2) * broken.error
    lowest = -np.expm1(OBSERVATION_MONTHS * np.log1p(-floor))
    low, annual, high = (
        np.clip(expit(broken.log_odds + side * margin), lowest, 1 - floor) for side in (-1, 0, 1)
    )
    bent = with_values(
        line,
        **dict.fromkeys(("a", "b"), np.full_like(a, np.nan)),
        monthly_pd=-np.expm1(np.log1p(-annual) / OBSERVATION_MONTHS),
        annual_pd=annual,
        annual_pd_low=low,
        annual_pd_high=high,
        knots=broken.knots,
        criterion=criterion(eligible, events, annual, broken.knots + 1),
    )
    return pl.concat([line, bent])


def fit_by_likelihood(eligible: Array, events: Array, floor: float) -> tuple[Array, Array]:
    """a and b for each row, with the monthly PD within [floor, 1 - floor] at every age."""
    ends = [_likeliest_ends(*cohort, floor) for cohort in zip(eligible, events, strict=True)]
    first, last = np.reshape(ends, (-1, 2)).T
    return first, (last - first) / np.log(eligible.shape[-1])


def likelihood_covariance(a: Array, b: Array, eligible: Array, floor: float) -> Array:
    """var(a), cov(a, b) and var(b), as columns, from the inverse of Fisher's information.

    They are NaN where the cohort has too few distinct ages to tell a from b.
    """
    ages = eligible.shape[-1]
    monthly = monthly_pd(a, b, ages, floor)
    weight = eligible / np.expm1(-over_a_year(np.log1p(-monthly)))
    by_a, by_b = over_a_year(1 / (1 - monthly)), over_a_year(log_ages(ages) / (1 - monthly))
    aa, ab, bb = ((weight * part).sum(axis=-1) for part in (by_a**2, by_a * by_b, by_b**2))
    determinant = np.where(aa * bb - ab**2 > 1e-9 * aa * bb, aa * bb - ab**2, np.nan)
    return np.stack([bb, -ab, aa], axis=-1) / determinant[:, None]


def _likeliest_ends(eligible: Array, events: Array, floor: float) -> Array:
    """The monthly PDs at ages 1 and T.

    A line is in range if both its ends are, which makes the constraint a box. The search is on
    their logits, from the flat curve, so its steps are of the same size whatever the PD.
    """
    ages = len(eligible)
    along = log_ages(ages) / np.log(ages)
    mix = np.stack([1 - along, along])
    year = over_a_year(np.eye(ages))
    scale = max(min(events.sum(), (eligible - events).sum()), 1)
    hit, spared = events / scale, (eligible - events) / scale

    def loss(logits: Array) -> tuple[float, Array]:
        ends = 1 / (1 + np.exp(-logits))
        monthly = ends @ mix
        log_survival = np.log1p(-monthly) @ year
        annual = -np.expm1(log_survival)
        slope = year @ (spared - hit * (1 - annual) / annual) / (1 - monthly)
        return -(hit @ np.log(annual) + spared @ log_survival), mix @ slope * ends * (1 - ends)

    flat = 1 - (1 - events.sum() / eligible.sum()) ** (1 / OBSERVATION_MONTHS)
    start = np.clip([flat, flat], floor, 1 - floor)
    limit = np.log((1 - floor) / floor)
    found = minimize(
        loss,
        np.log(start / (1 - start)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-limit, limit)] * 2,
        options={"ftol": 1e-13, "gtol": 1e-8},
    )
    return 1 / (1 + np.exp(-found.x))
