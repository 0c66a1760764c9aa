"""The tables that describe a fitted scorecard."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from scipy import special

from ...schemas.tables import from_rows
from .design import Design
from .evidence import information_values
from .model import Scorecard
from .points import Equation
from .regression import Regression
from .selection import Step, aic, chi2_p, feature_tests, parameters
from .terms import Fate, Label, Omission, Status


def coefficients(equations: Mapping[str, Equation]) -> pl.DataFrame:
    rows = []
    for link, equation in equations.items():
        terms = [
            (Label.CONSTANT.value, None),
            *((entry.name, entry.feature) for entry in equation.terms),
        ]
        for (name, feature), b, error in zip(
            terms, equation.estimates, equation.errors, strict=True
        ):
            rows.append((link, name, b, error, 2 * special.ndtr(-abs(b / error)), feature))
    return from_rows("scorecard_coefficients", rows)


def features(design: Design, fit: Regression, left_out: Mapping[str, Omission]) -> pl.DataFrame:
    tests = feature_tests(design, fit)
    rows: list[Any] = []
    for name, feature in design.features.items():
        test, value = tests[name], None if feature.line else information_values(feature).sum()
        status = Status.NOT_SELECTED if test.adds else Status.SELECTED
        tested = (test.statistic, test.df, test.p_value)
        rows.append((name, status.value, feature.kind, value, *tested, None, None, None))
    rows += [
        (name, Status.LEFT_OUT.value, *[None] * 5, why.text.en, why.reason.name, why.detail)
        for name, why in left_out.items()
    ]
    return from_rows("scorecard_features", rows)


def bins(design: Design) -> pl.DataFrame:
    def used(name: str, index: int) -> float | None:
        if name in design.noise:
            return 0.0
        return design.weights[name][index] if name in design.weights else None

    rows = [
        (name, index + 1, b.label, b.rows, b.bads, b.bads / b.rows, b.woe, part, used(name, index))
        for name, feature in design.features.items()
        for index, (b, part) in enumerate(
            zip(feature.bins, information_values(feature), strict=True)
        )
    ]
    return from_rows("scorecard_bins", rows)


def steps(design: Design, made: Sequence[Step]) -> pl.DataFrame:
    rows = []
    for number, step in enumerate(made, start=1):
        move = step.move
        action = (number, (Status.ADD if move.adds else Status.REMOVE).value, move.feature, move.df)
        ratio = (step.lr_statistic, chi2_p(step.lr_statistic, move.df))
        after = (step.fit.deviance, aic(design, step.fit))
        rows.append((*action, move.statistic, move.p_value, *ratio, *after))
    return from_rows("scorecard_steps", rows)


def models(
    design: Design, null: Regression, full: Regression, selected: Mapping[str, Regression]
) -> pl.DataFrame:
    def ratio(smaller: Regression, larger: Regression) -> tuple[float, int, float | None]:
        statistic = max(smaller.deviance - larger.deviance, 0)
        df = parameters(design, larger) - parameters(design, smaller)
        return statistic, df, chi2_p(statistic, df) if df else None

    fits = [("logit", "null", null), ("logit", "full", full)]
    fits += [(link, "selected", fit) for link, fit in selected.items()]
    rows = [
        (
            *(link, name, parameters(design, fit), fit.deviance, aic(design, fit)),
            *ratio(null, fit),
            *(ratio(fit, full) if link == "logit" else (None, None, None)),
        )
        for link, name, fit in fits
    ]
    return from_rows("scorecard_models", rows)


def points(model: Scorecard) -> pl.DataFrame:
    """A row's score is the base, plus its bin's points, plus its points for each unit."""
    rows: list[Any] = [
        (None, Label.BASE.value, model.offset - model.factor * model.intercept, None)
    ]
    for feature in model.features:
        line = feature.line
        for group in feature.bins:
            if line and group.is_range:
                rows.append((feature.name, group.label, 0.0, -model.factor * line.slope))
            else:
                effect = group.effect + (line.slope * line.mean if line else 0)
                rows.append((feature.name, group.label, 0.0 - model.factor * effect, None))
    return from_rows("scorecard_points", rows)


def population(labelled: pl.DataFrame) -> pl.DataFrame:
    counts = labelled.group_by("status").agg(rows=pl.len().cast(pl.Int64))
    return counts.sort(pl.col("status") != Fate.USED, "status")
