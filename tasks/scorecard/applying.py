"""Scoring new applications with a fitted scorecard."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from ...schemas.errors import InputError
from .coding import UNSEEN, bins_of, effects_of, mean_effect
from .columns import Applications, Column, Mask, column_of, find, require, series_of, written
from .model import Feature, Scorecard
from .scoring import bands_of, score, stability
from .terms import Band, Label

_REASONS = 3


@dataclass(frozen=True)
class Scores:
    """What a scorecard says of some applications.

    Attributes:
        rows: One row for each application, in the order given: `row`, any identifiers, `pd`,
            `points`, `band`, `reason_1` to `reason_3` and `warning`.
        stability: The `psi` against the training sample, and its `reading`, of the score and of
            each `feature` with bins or categories.
        warnings: Sentences that sum up the values that training never had.
    """

    rows: pl.DataFrame
    stability: pl.DataFrame
    warnings: tuple[str, ...]


def apply_scorecard(model: Scorecard, applications: Applications) -> Scores:
    """Give each application its PD, points, band and main reasons.

    The reasons are the features that cost the most points against the average training row. A
    category, sentinel or blank that training never had is scored as the feature's riskiest value,
    is named in the column `warning`, and keeps the row from being approved. The method is set out
    in docs/methods/scorecard.md.

    Args:
        model: A scorecard from `fit_scorecard` or `load_scorecard`.
        applications: A Polars frame, or series by name, with each of the model's features.

    Returns:
        The scored rows, their stability against training, and any warnings.

    Raises:
        InputError: There are no rows, a feature is absent, or a numeric one holds text.

    Example:
        >>> import polars as pl
        >>> from creditflow.tasks.scorecard import apply_scorecard, fit_scorecard
        >>> past = pl.DataFrame({"housing": ["own"] * 200 + ["rent"] * 100})
        >>> bad = [True] * 10 + [False] * 190 + [True] * 50 + [False] * 50
        >>> model = fit_scorecard(past, bad, test_share=0).model
        >>> rows = apply_scorecard(model, pl.DataFrame({"housing": ["own", "rent"]})).rows
        >>> rows.select(pl.col("pd").round(2), "band", "reason_1").rows()
        [(0.05, 'approve', None), (0.5, 'decline', 'housing')]
    """
    given = series_of(applications)
    count = len(next(iter(given.values()), ()))
    if not count:
        raise InputError("There are no applications to score. Give at least one row.")
    columns = {feature.name: _column(feature, given) for feature in model.features}
    scored = score(model.intercept, model.features, columns, np.arange(count))
    pd = special.expit(scored.predictor)

    costs = np.zeros((count, len(model.features) + _REASONS))
    flags, warnings = [], []
    for index, feature in enumerate(model.features):
        column = columns[feature.name]
        positions = bins_of(feature, column)
        costs[:, index] = effects_of(feature, column, positions) - mean_effect(feature)
        if (unseen := positions == UNSEEN).any():
            values = _shown(column, unseen)
            flags.append(pl.lit(f"unseen {feature.name}: ") + pl.lit(values))
            distinct = values.drop_nulls().unique(maintain_order=True)
            warnings.append(
                f"{feature.name}: {unseen.sum():,} of {count:,} rows hold a value that training "
                f"never had: {', '.join(distinct[:5])}{' and more' if len(distinct) > 5 else ''}. "
                "They are scored as its riskiest value and are not approved."
            )
        if (far := _far_outside(feature, column)).any() and feature.span:
            label = f"{feature.name} far outside its training range: "
            flags.append(pl.lit(label) + pl.lit(_shown(column, far)))
            warnings.append(
                f"{feature.name}: {far.sum():,} of {count:,} rows lie far outside the training "
                f"range, {' to '.join(map(written, feature.span))}. Check the column's unit."
            )
        if line := feature.line:
            beyond = (positions == 0) & ((column.values < line.low) | (column.values > line.high))
            if beyond.any():
                label = f"{feature.name} outside its training range: "
                flags.append(pl.lit(label) + pl.lit(_shown(column, beyond)))
                warnings.append(
                    f"{feature.name}: {beyond.sum():,} of {count:,} rows lie outside the training "
                    f"range, {written(line.low)} to {written(line.high)}, and are "
                    f"{'counted as its nearer end' if line.capped else 'extrapolated'}."
                )

    names = pl.Series([*(feature.name for feature in model.features), None], dtype=pl.String)
    ranked = np.argsort(-costs, axis=1, kind="stable")[:, :_REASONS]
    ranked[np.take_along_axis(costs, ranked, axis=1) <= 1e-12] = len(names) - 1
    joined = pl.concat_str([pl.lit(""), *flags], separator="; ", ignore_nulls=True)
    results = pl.DataFrame(
        {
            "pd": pd,
            "points": model.offset - model.factor * scored.predictor,
            "band": pl.Series([band.value for band in Band])[bands_of(model, pd, scored.unseen)],
            **{f"reason_{rank + 1}": names[ranked[:, rank]] for rank in range(_REASONS)},
        }
    ).with_columns(warning=joined.str.strip_prefix("; ").replace("", None))
    keys = {"row": pl.Series(np.arange(1, count + 1))}
    for name in (*model.identifiers, "operation_id"):
        if (header := find(name, given)) and not find(name, [*keys, *results.columns]):
            keys[name] = given[header]
    indexes = pl.DataFrame(
        stability(model, scored), schema=["feature", "psi", "reading"], orient="row"
    )
    return Scores(pl.DataFrame(keys | results.to_dict()), indexes, tuple(warnings))


def _column(feature: Feature, given: dict[str, pl.Series]) -> Column:
    series = given[require(feature.name, given, "which the model needs")]
    if not feature.numeric:
        return column_of(series).as_categories()
    numbers = series.cast(pl.Float64, strict=False)
    wrong = series.is_not_null() & ~numbers.is_finite().fill_null(False)
    if wrong.any():
        row = wrong.arg_true()[0]
        raise InputError(
            f"Column {feature.name!r} held numbers when the model was fitted, but row {row + 1} "
            f"has {series[row]!r}. Correct it, or leave it blank."
        )
    return column_of(numbers)


def _far_outside(feature: Feature, column: Column) -> Mask:
    """Further from the training range than that is wide, as a ratio given in percent would be."""
    if not feature.span:
        return np.zeros(len(column.values), bool)
    low, high = feature.span
    far = np.abs(column.values - (low + high) / 2) > 1.5 * (high - low)
    return far & ~np.isin(column.values, feature.sentinels)


def _shown(column: Column, chosen: Mask) -> pl.Series:
    """The chosen values as text, with nulls for the others."""
    rows = np.flatnonzero(chosen)
    text = column.take(rows).as_categories()
    levels = pl.Series([*(text.levels or ()), Label.MISSING.value])
    positions = np.nan_to_num(text.values, nan=len(levels) - 1).astype(int)
    return (
        pl.Series([None], dtype=pl.String)
        .new_from_index(0, len(chosen))
        .scatter(rows, levels[positions])
    )
