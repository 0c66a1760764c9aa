"""From a fitted regression to coefficients in the user's units, and to the scorecard."""

from dataclasses import dataclass

import numpy as np

from ...schemas.settings import ScorecardSettings
from ..measures import Array
from .binning import cut_points
from .design import Design, Term
from .model import Feature, Scorecard
from .regression import Regression


@dataclass(frozen=True)
class Equation:
    """The constant and then `terms`, with `features` carrying their share of the estimates."""

    terms: list[Term]
    estimates: Array
    errors: Array
    features: tuple[Feature, ...]


def equation_of(design: Design, fit: Regression) -> Equation:
    """Undo the standardising of the numbers that enter as they are."""
    used = [0, *design.positions(fit.names)]
    terms = [design.terms[index - 1] for index in used[1:]]
    rescale = np.eye(len(used))
    for index, entry in enumerate(terms, start=1):
        if entry.bin is None and (line := design.features[entry.feature].line):
            rescale[index, index], rescale[0, index] = 1 / line.std, -line.mean / line.std
    estimates = rescale @ fit.estimates[used]
    errors = np.sqrt(np.diag(rescale @ fit.covariance[np.ix_(used, used)] @ rescale.T))
    found = {(t.feature, t.bin): b for t, b in zip(terms, estimates[1:].tolist(), strict=True)}
    features = tuple(_with_effects(design, name, found) for name in fit.names)
    return Equation(terms, estimates, errors, features)


def scorecard_of(
    equation: Equation,
    log_odds: Array,
    bad_rate: float,
    settings: ScorecardSettings,
    identifiers: list[str],
) -> Scorecard:
    """`log_odds` and `bad_rate` are the training sample's."""
    decline = settings.decline_pd or settings.threshold
    edges = cut_points(log_odds, 10)
    return Scorecard(
        intercept=equation.estimates[0],
        features=equation.features,
        base_points=settings.base_points,
        base_odds=settings.base_odds,
        points_to_double=settings.points_to_double,
        approve_pd=settings.approve_pd or min(bad_rate, decline / 2),
        decline_pd=decline,
        log_odds_edges=tuple(edges.tolist()),
        log_odds_rows=tuple(np.bincount(np.searchsorted(edges, log_odds, side="right")).tolist()),
        identifiers=tuple(identifiers),
    )


def _with_effects(design: Design, name: str, found: dict[tuple[str, int | None], float]) -> Feature:
    feature, whole = design.features[name], found.get((name, None), 0.0)
    effects = [
        float(whole * design.weights[name][index])
        if feature.kind == "bins"
        else found.get((name, index), 0.0)
        for index in range(len(feature.bins))
    ]
    bins = tuple(
        group.model_copy(update={"effect": effect})
        for group, effect in zip(feature.bins, effects, strict=True)
    )
    line = feature.line and feature.line.model_copy(update={"slope": whole})
    return feature.model_copy(update={"bins": bins, "line": line})
