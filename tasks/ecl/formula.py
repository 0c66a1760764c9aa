"""The expected loss of one operation, and the monthly PDs that it sums over."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ..measures import Array

# A default is three missed instalments.
_MONTHS_UNPAID = 3


@dataclass(frozen=True)
class Schedules:
    """How operations' balances run off. `growth` is the logarithm of a month's interest."""

    life: np.ndarray
    growth: Array
    linear: np.ndarray
    annuity: np.ndarray
    accrue: bool

    @classmethod
    def of(
        cls, life: np.ndarray, rate: Array, *, linear: np.ndarray, annuity: np.ndarray, accrue: bool
    ) -> Self:
        free = np.abs(rate) < 1e-12
        return cls(life, np.log1p(rate) / 12, linear | (annuity & free), annuity & ~free, accrue)

    def by_month(self, rows: np.ndarray, horizons: np.ndarray) -> tuple[Array, Array]:
        """By month and row: the share of today's balance that a default meets, and the discount,
        which is zero past the horizon."""
        month = np.arange(1, horizons.max() + 1)[:, None]
        life, growth = self.life[rows], self.growth[rows]
        unpaid = np.minimum(month, _MONTHS_UNPAID if self.accrue else 1)
        to_pay = np.maximum(life - (month - unpaid), 0)
        if (level := self.annuity[rows]).all():
            left = np.expm1(-growth * to_pay) / np.expm1(-growth * life)
        else:
            left, force = np.where(self.linear[rows], to_pay / life, 1.0), -growth[level]
            left[:, level] = np.expm1(force * to_pay[:, level]) / np.expm1(force * life[level])
        if self.accrue:
            left *= np.exp(growth * unpaid[:_MONTHS_UNPAID]).take(unpaid[:, 0] - 1, axis=0)
        return left, np.exp(-growth * np.minimum(month, horizons)) * (month <= horizons)


def monthly_pds(cumulative_pds: ArrayLike, *, period_months: int, months: int) -> Array:
    """The chance of defaulting in each of the next `months`, from cumulative PDs by period.

    The hazard is constant within a period, and that of the last period holds after it: a
    period's PD given survival, `h`, is `1 - (1 - h)^(1 / period_months)` in each of its months.
    This is the piecewise exponential model of survival analysis.

    Args:
        cumulative_pds: The chance of default by the end of each period, from the first.
        period_months: The months in a period: 12 for annual PDs, 3 for quarterly ones.
        months: How many months to give. They may run past the last period.

    Returns:
        The marginal PD of each month, as `expected_loss` takes them.

    Example:
        >>> from creditflow.tasks.ecl import monthly_pds
        >>> monthly_pds([0.19], period_months=2, months=3).round(3).tolist()
        [0.1, 0.09, 0.081]
    """
    cumulative = np.atleast_1d(np.asarray(cumulative_pds, dtype=float))
    marginal = np.diff(cumulative, prepend=0)
    if not len(cumulative) or not np.all((marginal >= 0) & (cumulative <= 1)):
        raise InputError("Cumulative PDs must be fractions from 0 to 1 that never fall.")
    if period_months < 1 or months < 1:
        raise InputError("period_months and months are at least 1.")
    alive = 1 - cumulative + marginal
    hazards = np.divide(marginal, alive, out=np.ones(len(alive)), where=alive > 0)
    return spread_over_months(hazards.clip(max=1), period_months, months)


def spread_over_months(hazards: Array, period_months: int, months: int) -> Array:
    """Monthly marginal PDs from each period's PD given survival, along the last axis."""
    with np.errstate(divide="ignore"):
        monthly = -np.expm1(np.log1p(-hazards) / period_months)
    by_month = monthly[..., np.minimum(np.arange(months) // period_months, hazards.shape[-1] - 1)]
    alive = np.ones_like(by_month)
    alive[..., 1:] = np.cumprod(1 - by_month[..., :-1], axis=-1)
    return alive * by_month


def expected_loss(
    marginal_pds: ArrayLike,
    *,
    exposure: float,
    lgd: float,
    stage: Literal[1, 2, 3],
    life_months: int,
    interest_rate: float = 0.0,
    amortisation: Literal["flat", "linear", "annuity"] = "flat",
    accrue_to_default: bool = False,
    undrawn: float = 0.0,
    ccf: float = 0.0,
) -> float:
    """`sum marginal_pd(m) lgd exposure(m) / (1 + interest_rate)^(m / 12)`, as the run has it.

    This is one operation's expected credit loss in one scenario, by the general approach of
    IFRS 9, section 5.5.

    Args:
        marginal_pds: The chance of default in each month ahead, as from `monthly_pds`.
        exposure: The amount owed today. A negative one counts as zero.
        lgd: The share of the exposure that a default loses.
        stage: 1 sums at most 12 months, and 2 sums to maturity. 3 loses `lgd x exposure`.
        life_months: The months to maturity.
        interest_rate: The annual effective rate that discounts the losses, as a fraction.
        amortisation: `"flat"` holds the exposure. `"linear"` runs it down to maturity, from the
            whole of it in the first month. `"annuity"` does so by equal instalments.
        accrue_to_default: Instalments stop three months before a default, and interest goes on.
        undrawn: The unused part of a limit.
        ccf: The share of it that is drawn by the time of a default.

    Returns:
        The loss, in the currency of the exposure.

    Example:
        >>> from creditflow.tasks.ecl import expected_loss
        >>> loss = expected_loss([0.01, 0.0099], exposure=10_000, lgd=0.4, stage=1, life_months=2)
        >>> round(loss, 2)
        79.6
    """
    if stage not in (1, 2, 3) or not -1 <= lgd <= 5 or not -1 < interest_rate < np.inf:
        raise InputError("The stage is 1, 2 or 3, and lgd and interest_rate are fractions.")
    if not np.isfinite(exposure) or life_months != int(life_months):
        raise InputError("exposure is a number, and life_months a whole number of months.")
    if amortisation not in ("flat", "linear", "annuity"):
        raise InputError(f'amortisation is "annuity", "flat" or "linear", not {amortisation!r}.')
    if not (0 <= undrawn < np.inf and 0 <= ccf <= 1):
        raise InputError("undrawn is an amount from zero up, and ccf a fraction from 0 to 1.")
    lgd, exposure = max(lgd, 0), max(exposure, 0)
    if stage == 3:
        return lgd * (exposure + ccf * undrawn)
    horizon = int(min(life_months, 12) if stage == 1 else life_months)
    pds = np.asarray(marginal_pds, dtype=float)[:horizon]
    if horizon < 1 or len(pds) < horizon:
        raise InputError(f"The loss needs {max(horizon, 1)} months of life and of marginal PDs.")
    if not (np.all(pds >= 0) and pds.sum() <= 1 + 1e-9):
        raise InputError("Marginal PDs are fractions that add up to at most 1: see monthly_pds.")
    schedule = Schedules.of(
        np.array([life_months]),
        np.array([interest_rate]),
        linear=np.array([amortisation == "linear"]),
        annuity=np.array([amortisation == "annuity"]),
        accrue=accrue_to_default,
    )
    left, discount = schedule.by_month(np.array([0]), np.array([horizon]))
    return float(lgd * np.sum(pds * (exposure * left[:, 0] + ccf * undrawn) * discount[:, 0]))
