"""Maximising the likelihood of a logit or probit, with a penalty on the terms that need one.

The penalty is a log-F(2, 2) prior. It amounts to adding to the sample one good and one bad loan
that differ from even odds by that term alone. Its pull is never more than one loan's, so strong
evidence prevails. Unlike Firth's, it spares the constant, so the mean PD stays the bad rate, and
it cannot make a few good loans look riskier than the rest.
"""

from typing import Literal

import numpy as np
from scipy import special

from ..measures import Array
from .products import along_rows, down_columns, weighted_square

Link = Literal["logit", "probit"]
# Logit coefficients are about 1.7 to 2 times the probit's.
LOGIT_PER_PROBIT = 1.8
_MOST_STEPS = 60
# A standard error, in log-odds for one standard deviation of a term, that means no estimate.
_RUNAWAY = 100


class Runaway(ArithmeticError):
    """The likelihood has no maximum. `estimates` are where the search had got to."""

    def __init__(self, estimates: Array) -> None:
        super().__init__("the coefficients grow without limit")
        self.estimates = estimates


def maximise(
    matrix: Array, bad: Array, units: Array, link: Link = "logit", start: Array | None = None
) -> tuple[Array, Array, float]:
    """The estimates, their covariance, and the deviance with its penalty, by Newton's method.

    The first column is the constant. `units` is each column's value in the penalty's two loans,
    and zero for no penalty.
    """
    signs, units = 2 * bad - 1, units * (1 if link == "logit" else LOGIT_PER_PROBIT)

    def measure(point: Array) -> tuple[float, Array, Array]:
        margins = signs * along_rows(matrix, point)
        fit = (special.log_expit if link == "logit" else special.log_ndtr)(margins).sum()
        return -2 * float(fit - _penalty(units * point).sum()), point, margins

    flat = np.zeros(len(units))
    flat[0] = (special.logit if link == "logit" else special.ndtri)(bad.mean())
    # Near separation, a start worked out from another fit can be worse than none.
    starts = [flat] if start is None else [flat, start]
    deviance, point, margins = min(map(measure, starts), key=lambda found: found[0])
    step = np.ones(1)
    for _ in range(_MOST_STEPS):
        pulls, weights = _derivatives(margins, link)
        held, stiffness = penalty_derivatives(units, point)
        try:
            covariance = np.linalg.inv(weighted_square(matrix, weights) + np.diag(stiffness))
        except np.linalg.LinAlgError:
            break
        # Newton's error is about the square of its last step, so this gives ten digits.
        if np.abs(step).max() < 1e-5:
            variances = np.diag(covariance) * matrix[:: len(matrix) // 9999 + 1].var(axis=0)
            if (np.abs(variances[units == 0]) < _RUNAWAY**2).all():
                return point, covariance.astype(float), deviance
            break
        step = covariance @ (down_columns(matrix, signs * pulls) + held)
        if not np.isfinite(step).all():
            break
        halved = (measure(point + step / 2**halvings) for halvings in range(60))
        if not (better := next((x for x in halved if x[0] <= deviance * (1 + 1e-12)), None)):
            break
        deviance, point, margins = better
    raise Runaway(point)


def penalty_derivatives(units: Array, point: Array) -> tuple[Array, Array]:
    """What the penalty adds to the gradient, and to the diagonal of the information."""
    lean = np.tanh(units * point / 2)
    return -units * lean, units**2 * (1 - lean**2) / 2


def _penalty(log_odds: Array) -> Array:
    return np.logaddexp(0, log_odds) + np.logaddexp(0, -log_odds) - 2 * np.log(2)


def _derivatives(margins: Array, link: Link) -> tuple[Array, Array]:
    """Each row's first derivative, and its second with the sign turned, exact in the tails."""
    if link == "logit":
        wrong = special.expit(-margins)
        return wrong, wrong * special.expit(margins)
    mills = np.sqrt(2 / np.pi) / special.erfcx(-margins / np.sqrt(2))
    return mills, np.maximum(mills * (mills + margins), 0)
