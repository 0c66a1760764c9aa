"""Testing an assigned PD against the defaults that followed. Defaults are taken as independent."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincinv, ndtr, ndtri

from ...schemas.errors import InputError

_FEWEST_EXPECTED = 5


@dataclass(frozen=True)
class PdTest:
    """The tests of one PD. All p-values but `two_sided_p` are small when the PD is too low.

    Attributes:
        z: The standard errors by which the default rate is above the PD.
        two_sided_p: The p-value of z against a PD that is wrong either way.
        upper_p: The p-value of z against a PD that is too low.
        binomial_p: The exact chance of so many defaults or more.
        jeffreys_p: The chance that the true PD is under the assigned one, from Jeffreys' prior.
        too_small_for_z: Whether under 5 defaults or survivors are expected.
        light: `green`, `amber` or `red`. On few obligors, green is weak evidence.
    """

    z: float
    two_sided_p: float
    upper_p: float
    binomial_p: float
    jeffreys_p: float
    too_small_for_z: bool
    light: str


def pd_test(
    obligors: int, defaults: int, pd: float, *, amber_p: float = 0.05, red_p: float = 0.01
) -> PdTest:
    """The normal, exact binomial and Jeffreys tests of one PD, and a light from the last.

    The Jeffreys test is that of the ECB's 2019 instructions for reporting validation results.

    Args:
        obligors: How many were not in default at the start.
        defaults: How many of them defaulted.
        pd: The PD assigned to them, above 0 and below 1.
        amber_p: The Jeffreys p-value under which a rate above the PD is amber.
        red_p: The one under which it is red.

    Returns:
        A `PdTest`.

    Example:
        >>> from creditflow.tasks.static_pool import pd_test
        >>> test = pd_test(obligors=60, defaults=8, pd=0.08)
        >>> round(test.jeffreys_p, 3), test.light
        (0.072, 'green')
    """
    n, d = obligors, defaults
    if not (0 <= d <= n and n > 0 and 0 < pd < 1):
        raise InputError(
            f"Cannot test {d} defaults among {n} obligors against a PD of {pd}. There must be "
            "obligors, no more defaults than those, and a PD above 0 and below 1."
        )
    require_whole([n, d])
    if not (0 < red_p < 1 and 0 < amber_p < 1):
        raise InputError("amber_p and red_p must be above 0 and below 1, such as 0.05 and 0.01.")
    z = (d / n - pd) / sqrt(pd * (1 - pd) / n)
    jeffreys_p = float(betainc(d + 0.5, n - d + 0.5, pd))
    # With a tiny PD and few obligors the Jeffreys p-value is small even when nobody defaults.
    passes = d / n <= pd or jeffreys_p >= amber_p
    return PdTest(
        z=z,
        two_sided_p=float(2 * ndtr(-abs(z))),
        upper_p=float(ndtr(-z)),
        binomial_p=float(betainc(d, n - d + 1, pd)) if d else 1.0,
        jeffreys_p=jeffreys_p,
        too_small_for_z=n * min(pd, 1 - pd) < _FEWEST_EXPECTED,
        light="green" if passes else "amber" if jeffreys_p >= red_p else "red",
    )


def normal_interval(defaults: int, obligors: int, confidence: float) -> tuple[float, float]:
    """The default rate, less and plus its normal margin, cut at 0 and 1."""
    rate = defaults / obligors
    margin = float(ndtri((1 + confidence) / 2)) * sqrt(rate * (1 - rate) / obligors)
    return max(rate - margin, 0.0), min(rate + margin, 1.0)


def pluto_tasche(
    obligors: ArrayLike, defaults: ArrayLike, *, confidence: float = 0.9
) -> list[float | None]:
    """The most prudent PD of each grade, best first; None for a grade that nobody held.

    No grade is riskier than a worse one, so the upper confidence bound for the grade pooled with
    all worse ones bounds it too. Pluto and Tasche (2005).

    Args:
        obligors: How many held each grade at the start, best grade first.
        defaults: How many of each grade defaulted.
        confidence: The level of the one-sided bound.

    Returns:
        The upper bound on each grade's PD.

    Example:
        >>> from creditflow.tasks.static_pool import pluto_tasche
        >>> [round(bound, 4) for bound in pluto_tasche([100, 400, 300], [0, 2, 1])]
        [0.0083, 0.0095, 0.0129]
    """
    held, lost = grade_counts(obligors, defaults)
    if not 0 < confidence < 1:
        raise InputError(f"confidence must be above 0 and below 1, not {confidence}.")
    n, d = (counts[::-1].cumsum()[::-1] for counts in (held, lost))
    bounds = np.where(d < n, betaincinv(d + 1, np.maximum(n - d, 1), confidence), 1.0)
    return [
        float(bound) if any_held else None for bound, any_held in zip(bounds, held, strict=True)
    ]


def grade_counts(obligors: ArrayLike, defaults: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    held, lost = np.asarray(obligors, float), np.asarray(defaults, float)
    if held.ndim != 1 or held.shape != lost.shape or not ((lost >= 0) & (lost <= held)).all():
        raise InputError(
            "Give obligors and defaults for each grade, with 0 <= defaults <= obligors."
        )
    require_whole([held, lost])
    return held, lost


def require_whole(counts: ArrayLike) -> None:
    values = np.asarray(counts, float)
    if not (np.isfinite(values).all() and np.allclose(values, values.round(), rtol=0, atol=1e-6)):
        raise InputError(
            "Obligors and defaults must be whole numbers. Give counts, not shares or amounts."
        )
