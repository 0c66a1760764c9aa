"""Counting obligors from each grade at a period's start to each grade at its end."""

import polars as pl

from ..run import Tables
from ..warehouse.book import Book
from .calendar import observations

_KEYS = ["segment", "period", "from_rank", "to_rank"]
_CHANGE = ["period", "from_code", "last_code", "present", "defaulted"]
_NO_RATINGS = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})
_DEFAULT_AMONG_STATES = 3


def period_counts(
    book: Book,
    scale: Tables | None,
    *,
    months: int,
    absorbing: bool = True,
    by_segment: bool = False,
) -> pl.DataFrame:
    """Start-to-end counts of obligors in consecutive periods of `months`.

    Columns: `segment, period, from_rank, to_rank, obligors`. A period is named by the number of its
    last month. `to_rank` is null for an exit: one who left, or was unrated at the end, without
    defaulting. Empty cells have no row. Without a `scale`, the three states are ranks 1 to 3.

    With `absorbing`, a default in any month of the period counts and nobody starts from default.
    Without, the end counts, and one who left in default stays there. An obligor belongs to the
    segment of its worst operation at the start.
    """
    grid = observations(book.months, months)
    default = _DEFAULT_AMONG_STATES if scale is None else scale["rating_scale"].height
    names = pl.Series("segment", [], pl.String)
    if by_segment:
        names = book.count("ratings/segments", by="operation", keys=["segment"])["segment"]
    segments = max(len(names), 1)
    changes = book.count(
        "ratings/changes",
        by="obligor",
        keys=_CHANGE,
        frames={
            "rating_map": _NO_RATINGS if scale is None else scale["rating_map"],
            "segment_map": names.to_frame().with_row_index("number"),
        },
        origin=grid[0],
        months=months,
        periods=len(grid) - 1,
        default_rank=default,
        by_state=scale is None,
        segments=segments,
    )
    moves = pl.concat([changes, _unchanged(changes, len(grid) - 1)], how="vertical_relaxed")
    start, last = pl.col("from_code") // segments, pl.col("last_code") // segments
    fell = pl.col("defaulted") if absorbing else (last == default) & (start < default)
    number = pl.col("from_code") % segments
    return (
        moves.select(
            segment=pl.lit(names).gather(number) if by_segment else pl.lit("all"),
            period=grid[0] + pl.col("period") * months,
            from_rank=start,
            to_rank=pl.when(fell).then(default).when(pl.col("present") & (last > 0)).then(last),
            obligors="obligors",
        )
        .filter(pl.col("from_rank").is_between(1, default - absorbing), pl.col("obligors") > 0)
        .group_by(_KEYS)
        .agg(pl.col("obligors").sum())
        .sort(_KEYS, nulls_last=True)
    )


def _unchanged(changes: pl.DataFrame, periods: int) -> pl.DataFrame:
    """Those to whom nothing happened: all earlier arrivals, less all departures so far."""
    arrivals = changes.filter("present").select(
        pl.col("period") + 1, from_code="last_code", obligors="obligors"
    )
    departures = changes.select("period", "from_code", -pl.col("obligors"))
    net = pl.concat([arrivals, departures]).group_by("period", "from_code").sum()
    return (
        net.select(pl.col("from_code").unique())
        .join(pl.select(period=pl.int_range(1, periods + 1)), how="cross")
        .join(net, on=["period", "from_code"], how="left")
        .sort("from_code", "period")
        .select(
            "period",
            "from_code",
            last_code="from_code",
            present=True,
            defaulted=False,
            obligors=pl.col("obligors").fill_null(0).cum_sum().over("from_code"),
        )
    )
