"""Life tables, from the count of operations that left in each way at each age."""

import polars as pl

from ...schemas.tables.curves import CURVES
from .matrices import KEY

EXITS = ("events", "settled", "other_exits", "censored")


def every_age(segments: pl.Series, ages: int) -> pl.DataFrame:
    """One row for each segment, curve and age, in the order of every table of the curves."""
    curves = pl.DataFrame({"curve": CURVES})
    numbers = pl.select(age=pl.int_range(1, ages + 1))
    return (
        pl.DataFrame({"segment": segments.sort()})
        .join(curves, how="cross", maintain_order="left_right")
        .join(numbers, how="cross", maintain_order="left_right")
    )


def life_table(exits: pl.DataFrame, grid: pl.DataFrame) -> pl.DataFrame:
    """The discrete-time life table of `exits` (segment, curve, exit, age, operations).

    An operation censored at an age was not seen at it, so it is not at risk there; one that
    settles is. Source: J. Bravo, Backtesting a Parâmetros de Risco de Crédito, ISEG, 2017.
    """
    left = exits.group_by(*KEY, "age").agg(
        pl.col("operations").filter(pl.col("exit") == way).sum().alias(way) for way in EXITS
    )
    at_risk = pl.col("at_start") - pl.col("censored")
    return (
        grid.join(left, on=[*KEY, "age"], how="left", maintain_order="left")
        .with_columns(pl.col(EXITS).fill_null(0))
        .with_columns(at_start=pl.sum_horizontal(EXITS).cum_sum(reverse=True).over(KEY))
        .select(
            *KEY,
            "age",
            "at_start",
            *EXITS,
            at_risk=at_risk,
            hazard=pl.when(at_risk > 0).then(pl.col("events") / at_risk),
        )
    )
