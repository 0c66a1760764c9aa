"""The line a + b ln(age) that makes a 12-month cohort most likely, with binomial events by age."""

import numpy as np
from scipy.optimize import minimize

from ...schemas.months import OBSERVATION_MONTHS
from ..measures import Array
from .smoothing import log_ages, monthly_pd, over_a_year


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
