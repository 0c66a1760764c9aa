"""Each operation's position in a month: its facts from the warehouse, and its PD profile."""

from collections.abc import Sequence
from math import inf

import polars as pl

from ..pd_model.operations import Profiler
from ..runtime.handover import Tables
from ..warehouse.book import Book
from .currencies import Rates
from .positions import narrow, with_profiles

_UNRATED = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})


def read_positions(
    book: Book, scale: Tables | None, profiles: pl.DataFrame | None, rates: Rates
) -> pl.DataFrame:
    """The positions in the book's last month, in the order of their ids."""
    month = book.last_month
    delivered = book.query("sql/ecl/delivered.sql", month=month)
    grades = scale["rating_scale"].sort("rank")["grade"].to_list() if scale else []
    granted = delivered["origination_rating"].drop_nulls().unique().to_list()
    frames = {
        "rating_map": scale["rating_map"] if scale else _UNRATED,
        "granted": placed(granted, scale).rename({"rating": "origination_rating"}),
        "rates": rates.of(delivered["currency"].unique().to_list(), month),
    }
    facts = book.query(
        "sql/ecl/positions.sql", frames=frames, month=month, grades=grades, default_rank=len(grades)
    )
    facts = narrow(facts).sort("operation_id")
    return with_profiles(facts, profiles)


def past_positions(
    book: Book, first: int, scale: Tables | None, profiler: Profiler | None, rates: Rates
) -> pl.DataFrame:
    """The positions of each `month` from `first` on, in one frame, so that they share their PDs."""
    found, scores = [], profiler and profiler.scores(book, first)
    for month in book.months[book.months.index(first) :]:
        then = book.up_to(month)
        profiles = profiler and profiler.profiles(then, scores)
        found.append(read_positions(then, scale, profiles, rates).with_columns(month=month))
    return pl.concat(found)


def placed(ratings: Sequence[str], scale: Tables | None) -> pl.DataFrame:
    """The ranks of any ratings: those at origination need not be held in any month read."""
    if not scale:
        return _UNRATED
    grades = scale["rating_scale"]
    named = dict(grades.select("grade", "rank").rows()) | dict(scale["rating_map"].rows())
    score = pl.col("rating").cast(pl.Float64, strict=False)
    by_score = [
        pl.when(
            score >= (-inf if low is None else low), score < (inf if top is None else top)
        ).then(rank)
        for rank, low, top in grades.select("rank", "score_from", "score_below").rows()
        if (low, top) != (None, None)
    ]
    by_name = pl.col("rating").replace_strict(named, default=None, return_dtype=pl.Int64)
    given = pl.DataFrame({"rating": pl.Series(ratings, dtype=pl.String)})
    return given.with_columns(rank=pl.coalesce(by_name, *by_score))
