"""The projection's results, laid out as its tables."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from ...schemas.months import month_name
from ...schemas.tables import from_rows
from ..measures import Array
from .chain import Projection
from .drift import drift
from .intervals import EMPTY, count_interval, share_interval
from .model import BookModel, Limits
from .terms import Fate, NoLimit, Rolls

_MATERIAL = 0.01


def frame(name: str, rows: Sequence[Sequence[Any]]) -> pl.DataFrame:
    return from_rows(name, rows).fill_nan(None)


def roll_rates(model: BookModel, classes: list[str]) -> pl.DataFrame:
    latest, p_values = drift(model.history.rolls[-model.window :])
    names, at_risk = [*classes, Rolls.EXIT.value], model.rolls.sum(axis=1)
    rows = [
        (
            *(names[origin], names[target], count / at_risk[origin] if at_risk[origin] else None),
            *(int(count), latest[origin, target], p_values[origin, target]),
        )
        for (origin, target), count in np.ndenumerate(model.rolls)
    ]
    return frame("roll_rates", rows)


def defaults(events: pl.DataFrame, in_default: list[bool], first: int, since: int) -> pl.DataFrame:
    """`since` is the first month whose arrivals are in the roll rates."""
    month = pl.col("next_seen")
    # The first that holds decides.
    fates = {
        Fate.STOCK: month == first,
        Fate.ENTERED: pl.col("last_seen").is_null(),
        Fate.EARLY: month < since,
        Fate.OTHER_CLASS: ~pl.col("to_class").is_in(np.flatnonzero(in_default).tolist()),
        Fate.BRIDGED: month > pl.col("last_seen") + 1,
        Fate.ROLLED: pl.lit(True),
    }
    fate = pl.coalesce(pl.when(holds).then(pl.lit(why.value)) for why, holds in fates.items())
    found = dict(events.group_by(fate).agg(pl.col("defaults").sum()).iter_rows())
    used = (Fate.ROLLED, Fate.BRIDGED)
    rows = [(Rolls.ROLL_RATES.value, why in used, why.value, found.get(why, 0)) for why in fates]
    return frame("roll_defaults", rows[::-1])


def book_history(model: BookModel, classes: list[str], first_month: int) -> pl.DataFrame:
    rows = [
        (month_name(first_month + month), classes[index], int(count))
        for (month, index), count in np.ndenumerate(model.history.present)
    ]
    return frame("projection_history", rows)


def entries(model: BookModel, first_month: int) -> pl.DataFrame:
    observed, inflow = model.history.entries.sum(axis=1), model.inflow
    fitted = inflow.mean(np.arange(1, len(observed) + 1))
    rows = [
        (month_name(first_month + i), i, int(count), mean if i >= inflow.first else None)
        for i, (count, mean) in enumerate(zip(observed, fitted, strict=True), start=1)
    ]
    return frame("projection_entries", rows)


def inflow_fit(model: BookModel, *, planned: bool) -> pl.DataFrame:
    fit = model.inflow
    months = len(model.history.entries) - fit.first + 1
    test = (fit.lr_statistic, fit.df, fit.p_value)
    return frame(
        "projection_inflow", [(fit.form, fit.reason, months, fit.dispersion, *test, planned)]
    )


def parameters(model: BookModel, classes: list[str]) -> pl.DataFrame:
    mix = model.mix
    rows: list[Any] = [(name, None, *pair) for name, pair in model.inflow.parameters.items()]
    names = [*(("c", name) for name in classes), *(("w", name) for name in classes), ("g", None)]
    errors = np.sqrt(np.diag(mix.covariance).clip(min=0))
    found = zip(names, [*mix.c, *mix.w, mix.g], errors, strict=True)
    rows += [(*name, value, error) for name, value, error in found if mix.settles or name[0] == "c"]
    return frame("projection_parameters", rows)


def rates_ahead(matrices: Array, classes: list[str], last_month: int) -> pl.DataFrame:
    names = [*classes, Rolls.EXIT.value]
    rows = [
        (month_name(last_month + 1 + month), names[origin], names[target], min(rate, 1))
        for (month, origin, target), rate in np.ndenumerate(matrices)
    ]
    return frame("projection_rates", rows)


def rates_by_age(rates: Array | None, model: BookModel, classes: list[str]) -> pl.DataFrame:
    """`rates` is by class, age and destination. A band is a run of ages whose rates are equal."""
    names, rows = [*classes, Rolls.EXIT.value], []
    held = model.history.held[:-1][-model.window :].sum(axis=0)
    for origin, of_class in enumerate(() if rates is None else rates):
        starts = [0, *(1 + np.flatnonzero(np.diff(of_class[:-1], axis=0).any(axis=1))).tolist()]
        ends = [*starts[1:], len(of_class) - 1]
        bands: list[Any] = [
            (start, end - 1 if end < ends[-1] else None, held[start:end, origin].sum())
            for start, end in zip(starts, ends, strict=True)
        ]
        for start, end, seen in [*bands, (None, None, held[-1, origin])]:
            found = enumerate(of_class[-1 if start is None else start] if seen else ())
            rows += [
                (names[origin], start, end, names[to], min(r, 1), int(seen)) for to, r in found
            ]
    return frame("projection_ages", rows)


def by_class(
    ahead: Projection, classes: list[str], last_month: int, confidence: float, shares: bool = True
) -> pl.DataFrame:
    columns = []
    for index in range(len(classes)):
        count = vars(count_interval(ahead, [index], confidence=confidence)).values()
        share = np.full((3, len(ahead.exits)), np.nan)
        if shares:
            share = vars(share_interval(ahead, [index], confidence=confidence)).values()
        columns.append([*count, *share])
    rows = [
        (month_name(last_month + step), name, *values)
        for step, month in enumerate(np.transpose(columns, (2, 0, 1)).tolist(), start=1)
        for name, values in zip(classes, month, strict=True)
    ]
    return frame("projection", rows)


def totals(
    ahead: Projection, entering: Array, in_default: list[bool], last_month: int, confidence: float
) -> pl.DataFrame:
    count = count_interval(ahead, range(len(in_default)), confidence=confidence)
    share = share_interval(ahead, np.flatnonzero(in_default).tolist(), confidence=confidence)
    shares = [values if any(in_default) else values * np.nan for values in vars(share).values()]
    values = np.column_stack([entering, ahead.exits, *vars(count).values(), *shares])
    rows = [(month_name(last_month + n), *row) for n, row in enumerate(values.tolist(), start=1)]
    return frame("projection_totals", rows)


def long_run(limits: Limits, classes: list[str]) -> pl.DataFrame:
    counts = limits.counts
    total = sum(count or 0 for count in counts)
    # A class's limit is inverse to its few moves out, which also decide where its loans go next.
    steered = sum(count or 0 for count in compress(counts, limits.thin)) > _MATERIAL * total
    rows: list[Any] = []
    for name, count in zip(classes, counts, strict=True):
        if count is None:
            rows.append((name, None, None, NoLimit.NEVER_EMPTIES.value))
        elif steered:
            rows.append((name, None, None, NoLimit.THIN.value))
        elif limits.no_size:
            share = None if None in counts else count / total
            rows.append((name, None, share, limits.no_size.value))
        elif None in counts or total < EMPTY:
            reason = NoLimit.NO_TOTAL if None in counts else NoLimit.RUNS_OFF
            rows.append((name, count, None, reason.value))
        else:
            rows.append((name, count, count / total, None))
    return frame("projection_long_run", rows)


def against_actual(projected: pl.DataFrame, actual: Array, at_cutoff: Array) -> pl.DataFrame:
    return projected.select(
        "month",
        "class",
        pl.Series("actual", actual.ravel()).cast(pl.Int64),
        "expected",
        "low",
        "high",
        pl.Series("unchanged", np.tile(at_cutoff, len(actual))).cast(pl.Int64),
    ).with_columns(inside=pl.col("actual").is_between(pl.col("low"), pl.col("high")))


def occupied(backtest: pl.DataFrame) -> pl.DataFrame:
    """A class that is empty, and projected so, lies in its interval whatever the model."""
    return backtest.filter((pl.col("actual") > 0) | (pl.col("high") >= 1))


def told_apart(backtest: pl.DataFrame) -> bool:
    """Whether "nothing changes" ends outside some class's interval."""
    final = backtest.filter(month=backtest["month"][-1])
    return not final["unchanged"].is_between(final["low"], final["high"]).all()


def errors(backtest: pl.DataFrame) -> pl.DataFrame:
    """Each month's error in counts and in the mix, beside that of "nothing changes"."""
    actual = pl.col("actual")

    def in_counts(name: str) -> pl.Expr:
        return (pl.col(name) - actual).abs().sum() / actual.sum()

    def in_mix(name: str) -> pl.Expr:
        return (pl.col(name) / pl.col(name).sum() - actual / actual.sum()).abs().sum() / 2

    measured = backtest.group_by("month", maintain_order=True).agg(
        error=in_counts("expected"),
        unchanged_error=in_counts("unchanged"),
        mix_error=in_mix("expected"),
        unchanged_mix_error=in_mix("unchanged"),
    )
    numbers = pl.col(pl.Float64)
    return measured.with_columns(pl.when(numbers.is_finite()).then(numbers))
