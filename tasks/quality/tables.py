"""The series that are held against fences, and the tables `quality_fences` and `quality`."""

from collections.abc import Collection, Iterator

import polars as pl

from ...schemas.months import month_name
from ...schemas.settings import QualitySettings
from ...schemas.tables import from_rows, polars_schema
from ...schemas.text import State
from .fences import tukey_fences
from .terms import Meaning

_SHARES = {
    f"{state}_share": (pl.col(state.value) / pl.col("operations")).fill_nan(None) for state in State
}
_TOTALS = ["operations", "exposure", *_SHARES, "entries", "exits"]
_NEEDS = {"blank_ratings": "rating", "blank_maturities": "maturity_month"}


def all_series(months: pl.DataFrame, figures: pl.DataFrame | None) -> pl.DataFrame:
    """The book's totals and any reported figures, as `month, series, value, source`."""
    totals = months.with_columns(**_SHARES).unpivot(_TOTALS, index="month", variable_name="series")
    series = [totals.with_columns(source=pl.lit("book"))]
    if figures is not None:
        series.append(figures.with_columns(source=pl.lit("figures")))
    return pl.concat(series, how="vertical_relaxed")


def fence_table(values: pl.DataFrame, settings: QualitySettings) -> pl.DataFrame:
    schema = polars_schema("quality_fences")
    tested = (frame.select(*schema) for frame in _tested(values, settings))
    return pl.concat([pl.DataFrame(schema=schema), *tested])


def _tested(values: pl.DataFrame, settings: QualitySettings) -> Iterator[pl.DataFrame]:
    known = values.drop_nulls("value").cast({"value": pl.Float64})
    for (source, series), rows in known.group_by("source", "series", maintain_order=True):
        level = rows.sort("month")
        change = level.with_columns(pl.col("value").diff()).slice(1)
        for measure, part in (("level", level), ("change", change)):
            fences = tukey_fences(
                part["value"], fence=settings.fence, min_history=settings.min_history
            )
            yield fences.with_columns(
                pl.Series("month", map(month_name, part["month"]), pl.String),
                source=pl.lit(source),
                series=pl.lit(series),
                measure=pl.lit(measure),
            )


def rule_table(
    months: pl.DataFrame, missing: list[int], fences: pl.DataFrame, columns: Collection[str]
) -> pl.DataFrame:
    """What each rule found in each month. One whose column is not among `columns` is idle."""
    rules = {meaning.name.lower(): meaning for meaning in Meaning}
    idle = {rule for rule, column in _NEEDS.items() if column not in columns}
    counts = [
        (month_name(month), rule, count)
        for rule in rules.keys() & set(months.columns) - idle
        for month, count in months.select("month", rule).iter_rows()
        if count
    ]
    counts += [(month_name(month), "missing_month", 1) for month in missing]
    outliers = fences.filter("outlier").group_by("month").len()
    counts += [(month, "outliers", count) for month, count in outliers.iter_rows()]
    has_days = pl.col("columns").list.contains("days_past_due")
    dayless = set(map(month_name, months.filter(~(has_days & has_days.shift()))["month"]))
    rows = []
    for month, rule, count in sorted(counts):
        means = Meaning.SKIPPED_WATCH if rule == "jumps" and month in dayless else rules[rule]
        rows.append((month, rule, count, means.value))
    return from_rows("quality", rows)
