"""Matching applications to what became of them, and accounting for those that cannot be."""

from collections.abc import Mapping

import polars as pl

from ..measures import Array
from .terms import Fate


def applications_of(
    columns: Mapping[str, pl.Series], key: str, months: Array | None
) -> pl.DataFrame:
    """The file's rows, as `label_applications` takes them."""
    cells = pl.DataFrame({str(index): series for index, series in enumerate(columns.values())})
    applications = pl.DataFrame({"operation_id": columns[key], "content": cells.hash_rows()})
    applied = pl.lit(None) if months is None else pl.Series(months, nan_to_null=True)
    return applications.with_columns(applied=applied.cast(pl.Int64))


def label_applications(
    applications: pl.DataFrame,
    history: pl.DataFrame,
    *,
    first_month: int,
    through: int,
    outcome_months: int | None,
) -> pl.DataFrame:
    """Add `bad` and `status` to each application, in the order given.

    `applications` has `operation_id`, `content` (equal for equal rows) and `applied` (a month or
    null); `history` has each one's `entered` and `defaulted` months. With `outcome_months`,
    an operation whose window has not ended is left out even if it has defaulted, since keeping
    only the young that went bad would raise every PD. The first month's stock is left out too,
    unless it applied in that month or is all there is. `stock` marks those of unknown age.
    """
    entered, booked = pl.col("entered"), pl.col("entered").is_not_null()
    joined = applications.hstack(history)
    stock = (entered == first_month) & (pl.col("applied") < first_month).fill_null(True)
    bad, old, young = pl.col("defaulted").is_not_null(), pl.lit(False), pl.lit(False)
    if outcome_months is not None:
        bad &= pl.col("defaulted") - entered <= outcome_months
        young = entered + outcome_months > through
        old = stock & (booked & ~stock).any()
    repeats = applications["operation_id"].hash().n_unique() < len(applications)
    rules = (
        (pl.col("operation_id").is_null(), Fate.NO_ID),
        (~booked, Fate.NOT_BOOKED),
        (repeats and pl.col("content").n_unique().over("operation_id") > 1, Fate.CONFLICT),
        (repeats and ~pl.col("operation_id").is_first_distinct(), Fate.COPY),
        (old, Fate.STOCK),
        (young, Fate.TOO_YOUNG),
    )
    held = (pl.when(applies).then(pl.lit(at, pl.Int8)) for at, (applies, _) in enumerate(rules))
    fates = pl.lit(pl.Series([*(reason.value for _, reason in rules), Fate.USED.value]))
    return joined.with_columns(
        bad=bad, stock=stock, status=fates.gather(pl.coalesce(*held, pl.lit(len(rules), pl.Int8)))
    )
