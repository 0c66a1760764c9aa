"""Fitting the design, or some of its features, with no runaway coefficients."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..measures import Array
from .design import Design
from .likelihood import Link, Runaway, maximise, penalty_derivatives
from .products import along_rows, down_columns, weighted_square
from .separation import nearly_separates


@dataclass(frozen=True)
class Regression:
    """Estimates for all the design's columns; those of features not in `names` are zero."""

    names: tuple[str, ...]
    estimates: Array
    covariance: Array
    deviance: float


def regress(
    design: Design, names: Collection[str], *, link: Link = "logit", start: Array | None = None
) -> Regression:
    """Fit the constant and the named features, from `start` if that helps."""
    used, width = [0, *design.positions(names)], design.matrix.shape[1]
    matrix = design.matrix if len(used) == width else design.matrix.T[used].T
    estimates, covariance = np.zeros(width), np.zeros((width, width))
    with np.errstate(all="ignore"):
        estimates[used], covariance[np.ix_(used, used)], deviance = maximise(
            matrix, design.bad, design.units[used], link, None if start is None else start[used]
        )
    ordered = tuple(name for name in design.features if name in names)
    return Regression(ordered, estimates, covariance, deviance)


def fit_full(design: Design, *, guarded: bool) -> tuple[Design, Regression, list[str]]:
    """Fit every feature. If they separate good from bad loans, also name those that do it.

    A few rows then decide every coefficient, so every term is penalised and no Wald test trusted.
    """
    try:
        fit = regress(design, design.features)
        estimates = fit.estimates
        if not nearly_separates(along_rows(design.matrix, estimates), design.bad == 1):
            return design, fit, []
    except Runaway as runaway:
        fit, estimates = None, runaway.estimates
    reach = {}
    for name in design.features:
        at = design.positions([name])
        reach[name] = np.std(along_rows(design.matrix[:, at], estimates[at]))
    design = replace(design, fragile=frozenset(design.features))
    if guarded or fit is None:
        design = replace(design, terms=[replace(entry, penalised=True) for entry in design.terms])
        fit = regress(design, design.features)
    return design, fit, [name for name in reach if reach[name] > max(reach.values()) / 3]


def score_and_information(design: Design, fit: Regression) -> tuple[Array, Array]:
    """The logit's gradient and information over all the design's columns, at a smaller fit."""
    pd = special.expit(along_rows(design.matrix, fit.estimates))
    held, stiffness = penalty_derivatives(design.units, fit.estimates)
    score = down_columns(design.matrix, design.bad - pd) + held
    return score, weighted_square(design.matrix, pd * (1 - pd)) + np.diag(stiffness)
