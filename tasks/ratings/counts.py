"""Counting obligors from each grade at a period's start to each grade at its end.

An obligor has its worst operation's grade, and belongs to the segment that operation had at the
start. With `absorbing`, a default in any month of the period counts and nobody starts from default.
Without, the end counts, but one who defaulted and went is still a default.

`to_rank` is null for an exit: one who left, or was unrated at the end, without defaulting. Empty
cells have no row. Without a scale, the three states are ranks 1 to 3.
"""

from collections.abc import Collection

import polars as pl

from ..run import Tables
from ..warehouse.book import Book
from .calendar import observations

_ROW = ["segment", "pool", "from_rank"]
_PERIOD = {"pool": pl.Int32, "opens": pl.Int32, "closes": pl.Int32}
_NO_RATINGS = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})
_DEFAULT_AMONG_STATES = 3


def period_counts(book: Book, scale: Tables | None, *, months: int) -> pl.DataFrame:
    """`segment, period, from_rank, to_rank, obligors` for consecutive periods of `months`.

    A period is named by the number of its last month. The segment is `all`, and default absorbs.
    """
    periods = [(end, end - months, end) for end in observations(book.months, months)[1:]]
    return _count(book, scale, periods, True, False).rename({"pool": "period"})


def pooled_counts(
    book: Book,
    scale: Tables | None,
    *,
    lengths: Collection[int],
    absorbing: bool = True,
    by_segment: bool = False,
) -> pl.DataFrame:
    """`segment, months, from_rank, to_rank, obligors`, summed over the periods of each length."""
    periods = [
        (months, end - months, end)
        for months in sorted(set(lengths))
        for end in observations(book.months, months)[1:]
    ]
    return _count(book, scale, periods, absorbing, by_segment).rename({"pool": "months"})


def _count(
    book: Book,
    scale: Tables | None,
    periods: list[tuple[int, int, int]],
    absorbing: bool,
    by_segment: bool,
) -> pl.DataFrame:
    default = _DEFAULT_AMONG_STATES if scale is None else scale["rating_scale"].height
    names = pl.Series("segment", [], pl.String)
    if by_segment:
        names = book.count("ratings/segments", by="operation", keys=["segment"])["segment"]
    segments = max(len(names), 1)
    coded = book.count(
        "ratings/moves",
        by="obligor",
        keys=["pool", "from_code", "to_code"],
        frames={
            "periods": pl.DataFrame(periods, _PERIOD, orient="row").with_row_index("number"),
            "rating_map": _NO_RATINGS if scale is None else scale["rating_map"],
            "segment_map": names.to_frame().with_row_index("number"),
        },
        first_month=book.first_month,
        last_month=book.last_month,
        default_rank=default,
        segments=segments,
        by_state=scale is None,
        absorbing=absorbing,
        many_pools=len({pool for pool, _, _ in periods}) > 4,
    )
    start, end = pl.col("from_rank"), pl.col("to_rank")
    ranked = coded.select(
        segment=names.gather(coded["from_code"] % segments) if by_segment else pl.lit("all"),
        pool="pool",
        from_rank=pl.col("from_code") // segments,
        to_rank=pl.col("to_code") // segments,
        obligors="obligors",
    ).filter(start.is_between(1, default - absorbing))
    # Rank 0 is "defaulted and went". For one who began in default, that is an exit.
    moves = ranked.filter((end > 0) | ((end == 0) & (start < default)))
    moves = moves.with_columns(end.replace(0, default))
    not_exits = moves.with_columns(to_rank=None, obligors=-pl.col("obligors"))
    return (
        pl.concat([moves, ranked.filter(end.is_null()), not_exits], how="vertical_relaxed")
        .group_by(*_ROW, "to_rank")
        .agg(pl.col("obligors").sum())
        .filter(pl.col("obligors") > 0)
        .sort(*_ROW, "to_rank", nulls_last=True)
    )
