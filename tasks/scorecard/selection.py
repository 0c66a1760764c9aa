"""Choosing features, by one of the published ways or after a penalty. Their terms move together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...schemas.settings.scoring import Selection
from ..measures import Array
from .design import Design
from .regression import Regression, regress, score_and_information
from .shrinking import SLIGHT


@dataclass(frozen=True)
class Move:
    """A change of one feature, with its Wald or score statistic and where to start its fit."""

    feature: str
    adds: bool
    statistic: float
    df: int
    start: Array

    @property
    def p_value(self) -> float:
        return chi2_p(self.statistic, self.df)


@dataclass(frozen=True)
class Step:
    """A move that was made, its likelihood-ratio statistic, and the fit after it."""

    move: Move
    lr_statistic: float
    fit: Regression


def chi2_p(statistic: float, df: int) -> float:
    return float(special.chdtrc(df, max(statistic, 0)))


def parameters(design: Design, fit: Regression) -> int:
    return 1 + sum(design.df(name) for name in fit.names)


def aic(design: Design, fit: Regression) -> float:
    return fit.deviance + 2 * parameters(design, fit)


def select(
    design: Design, full: Regression, null: Regression, *, method: Selection, significance: float
) -> tuple[Regression, list[Step]]:
    """Make moves until none is accepted.

    `penalised` leaves out noise, and then each feature that is within its standard error of no
    effect, and is either slight or against its own weights of evidence.
    `backward` removes the feature with the largest Wald p-value while that is above the level.
    `forward` adds, and `stepwise` adds or removes, with each move confirmed by a likelihood-ratio
    test. `aic` starts from the full model and moves either way while the AIC falls. Wald and score
    statistics rank the moves, so that only the promising ones cost a fit. Both mislead for a
    fragile feature, so its moves are always tried, and the likelihood ratio decides.
    """
    fit = null if method in ("forward", "stepwise") else full
    if method == "penalised" and (noise := design.noise & set(full.names)):
        fit = regress(design, set(full.names) - noise, start=full.estimates)
    steps, visited = [], {frozenset(fit.names)}
    while True:
        for move in _promising(design, fit, method, significance):
            names = frozenset(fit.names) ^ {move.feature}
            if names in visited:
                continue
            tried = regress(design, names, start=move.start)
            ratio = abs(tried.deviance - fit.deviance)
            if method == "aic":
                accepted = aic(design, tried) < aic(design, fit)
            elif method == "penalised":
                accepted = True
            else:
                matters = chi2_p(ratio, move.df) < significance
                by_wald = method == "backward" and move.feature not in design.fragile
                accepted = by_wald or matters == move.adds
            if accepted:
                fit = tried
                steps.append(Step(move, ratio, fit))
                visited.add(names)
                break
        else:
            return fit, steps


def removals(design: Design, fit: Regression) -> list[Move]:
    """The Wald test of each feature in the model."""
    moves = []
    for name in fit.names:
        at = design.positions([name])
        pull = np.linalg.solve(fit.covariance[np.ix_(at, at)], fit.estimates[at])
        start = fit.estimates - fit.covariance[:, at] @ pull
        moves.append(Move(name, False, float(fit.estimates[at] @ pull), design.df(name), start))
    return moves


def additions(design: Design, fit: Regression) -> list[Move]:
    """Rao's score test of each feature outside the model."""
    outside = [name for name in design.features if name not in fit.names]
    if not outside:
        return []
    score, information = score_and_information(design, fit)
    moves = []
    for name in outside:
        at = [0, *design.positions([*fit.names, name])]
        start = fit.estimates.copy()
        start[at] += (step := np.linalg.solve(information[np.ix_(at, at)], score[at]))
        moves.append(Move(name, True, float(score[at] @ step), design.df(name), start))
    return moves


def feature_tests(design: Design, fit: Regression) -> dict[str, Move]:
    """Each feature's Wald or score test, or for a fragile one its likelihood-ratio test."""
    tests = {move.feature: move for move in removals(design, fit) + additions(design, fit)}
    for name in design.fragile & tests.keys():
        tried = regress(design, set(fit.names) ^ {name}, start=tests[name].start)
        tests[name] = replace(tests[name], statistic=abs(tried.deviance - fit.deviance))
    return tests


def _promising(
    design: Design, fit: Regression, method: Selection, significance: float
) -> Iterator[Move]:
    """Moves, best first. The margins allow for the ranking tests differing from the exact one."""

    def strength(move: Move) -> tuple[float, float]:
        return -move.p_value, move.statistic - move.df

    fragile = design.fragile
    if method == "penalised":
        weakest = sorted(removals(design, fit), key=lambda move: move.statistic)
        yield from (move for move in weakest if _idle(design, fit, move))
    if method == "aic":
        for moves in (removals, additions):
            gains = [
                ((move.statistic - 2 * move.df) * (1 if move.adds else -1), move)
                for move in moves(design, fit)
            ]
            gains.sort(key=lambda pair: -pair[0])
            yield from (move for gain, move in gains if gain > -1 or move.feature in fragile)
    if method in ("backward", "stepwise"):
        floor = significance if method == "backward" else significance / 3
        weakest = sorted(removals(design, fit), key=strength)
        yield from (move for move in weakest if move.p_value > floor or move.feature in fragile)
    if method in ("forward", "stepwise"):
        strongest = sorted(additions(design, fit), key=strength, reverse=True)
        yield from (m for m in strongest if m.p_value < significance * 3 or m.feature in fragile)


def _idle(design: Design, fit: Regression, move: Move) -> bool:
    at = design.positions([move.feature])
    if move.statistic >= len(at):
        return False
    contrary = design.features[move.feature].kind == "bins" and fit.estimates[at[0]] > 0
    return bool(contrary or np.std(design.matrix[:, at] @ fit.estimates[at]) < SLIGHT)
