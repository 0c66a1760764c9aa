"""Logit and probit by maximum likelihood, through statsmodels, with no runaway coefficients."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special
from statsmodels.discrete.discrete_model import Logit, Probit

from ..measures import Array
from . import wording
from .design import Design, without
from .products import along_rows, down_columns, weighted_square

Link = Literal["logit", "probit"]
# A standard error, in log-odds for one standard deviation of a term, that means no estimate.
_RUNAWAY = 100


@dataclass(frozen=True)
class Regression:
    """Estimates for all the design's columns; those of features not in `names` are zero."""

    names: tuple[str, ...]
    estimates: Array
    covariance: Array
    deviance: float


class Runaway(ArithmeticError):
    """The likelihood has no maximum. `estimates` are where the search had got to."""

    def __init__(self, estimates: Array) -> None:
        super().__init__("the coefficients grow without limit")
        self.estimates = estimates


def regress(
    design: Design, names: Collection[str], *, link: Link = "logit", start: Array | None = None
) -> Regression:
    """Fit the constant and the named features by Newton's method, from `start` if that works."""
    used, width = [0, *design.positions(names)], design.matrix.shape[1]
    matrix = design.matrix if len(used) == width else design.matrix.T[used].T
    model = (_Logit if link == "logit" else _Probit)(
        design.bad, matrix, check_rank=False, hasconst=False
    )
    estimates, covariance = np.zeros(width), np.zeros((width, width))

    def remember(point: Array) -> None:
        if not np.isfinite(point).all():
            raise np.linalg.LinAlgError
        estimates[used] = point

    for first in [np.zeros(width)] if start is None else [start, np.zeros(width)]:
        try:
            with np.errstate(all="ignore"):
                # Newton's error is about the square of its last step, so this gives ten digits.
                options = {"tol": 1e-5, "ridge_factor": 0, "warn_convergence": False}
                fit = model.fit(first[used], disp=False, callback=remember, **options)
        except np.linalg.LinAlgError:
            continue
        covariance[np.ix_(used, used)] = fit.normalized_cov_params
        variances = np.diag(covariance)[used] * matrix[:: len(matrix) // 9999 + 1].var(axis=0)
        if fit.mle_retvals["converged"] and (np.abs(variances) < _RUNAWAY**2).all():
            ordered = tuple(name for name in design.features if name in names)
            deviance = 2 * len(matrix) * float(fit.mle_retvals["fopt"])
            return Regression(ordered, estimates, covariance, deviance)
    raise Runaway(estimates)


def fit_full(design: Design) -> tuple[Design, Regression, dict[str, str]]:
    """Fit every feature, leaving out one at a time the one whose coefficient runs furthest."""
    left_out = {}
    while True:
        try:
            return design, regress(design, design.features), left_out
        except Runaway as runaway:
            reach = {}
            for name in design.features:
                at = design.positions([name])
                reach[name] = np.std(design.matrix[:, at] @ runaway.estimates[at])
            worst = max(reach, key=lambda name: reach[name])
            others = [name for name in reach if name != worst and reach[name] > reach[worst] / 3]
            together = wording.TOGETHER.en.format(others=", ".join(others))
            left_out[worst] = together if others else wording.SEPARATES.en
            design = without(design, [entry for entry in design.terms if entry.feature == worst])


def score_and_information(design: Design, fit: Regression) -> tuple[Array, Array]:
    """The logit's gradient and information over all the design's columns, at a smaller fit."""
    pd = special.expit(along_rows(design.matrix, fit.estimates))
    score = down_columns(design.matrix, design.bad - pd)
    return score, weighted_square(design.matrix, pd * (1 - pd))


class _Logit(Logit):
    """The same likelihood, computed in less memory and without overflow in the tails."""

    exog: Any
    endog: Any

    def loglike(self, params: Any) -> Any:
        return special.log_expit((2 * self.endog - 1) * along_rows(self.exog, params)).sum()

    def score(self, params: Any) -> Any:
        return down_columns(self.exog, self.endog - special.expit(along_rows(self.exog, params)))

    def hessian(self, params: Any) -> Any:
        odds = np.exp(-np.abs(along_rows(self.exog, params)))
        return -weighted_square(self.exog, odds / (1 + odds) ** 2)


class _Probit(Probit):
    """The same likelihood, computed in less memory and without clipping in the tails."""

    exog: Any
    endog: Any

    def loglike(self, params: Any) -> Any:
        return special.log_ndtr(self._margins(params)).sum()

    def score(self, params: Any) -> Any:
        return down_columns(self.exog, (2 * self.endog - 1) * _mills(self._margins(params)))

    def hessian(self, params: Any) -> Any:
        ratio = _mills(margins := self._margins(params))
        return -weighted_square(self.exog, ratio * (ratio + margins))

    def _margins(self, params: Any) -> Array:
        return (2 * self.endog - 1) * along_rows(self.exog, params)


def _mills(margins: Array) -> Array:
    """The normal density over its distribution function."""
    return np.sqrt(2 / np.pi) / special.erfcx(-margins / np.sqrt(2))
