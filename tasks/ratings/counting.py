"""Counting obligors from each grade at a period's start to each grade at its end.

An obligor has its worst operation's grade, and belongs to the segment that operation had at the
start. With `absorbing`, a default in any month of the period counts and nobody starts from default.
Without, the end counts, but one who defaulted and went is still a default.

An obligor with no grade keeps its last one while it is on the book: while one of its operations has
a row, or has rows both before and after. It starts periods so for `carry_months`. The rule does not
ask who goes on to default, so such defaults and the time at risk of them are counted alike. With 0,
the published cohort count, nothing is carried.

`to_rank` is null for an exit: one who has no grade at the end, without defaulting. Empty cells have
no row. Without a scale, the three states are ranks 1 to 3.
"""

from collections.abc import Collection, Sequence

import polars as pl

from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.settings.ratings import CARRY_MONTHS
from ...schemas.text import Text
from ..runtime.handover import Tables
from ..warehouse.book import Book
from .calendar import observations
from .terms import DefaultFate, ScoreCount

_ROW = ["segment", "pool", "from_rank"]
_PERIOD = {"pool": pl.Int32, "opens": pl.Int32, "closes": pl.Int32}
_NO_RATINGS = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})
_DEFAULT_AMONG_STATES = 3

_USED = (DefaultFate.GRADED, DefaultFate.CARRIED)
_ACCOUNT = {"count": pl.String, "used": pl.Boolean, "reason": pl.String, "defaults": pl.Int64}


def period_counts(
    book: Book, scale: Tables | None, *, months: int, carry_months: int = CARRY_MONTHS
) -> pl.DataFrame:
    """`segment, period, from_rank, to_rank, obligors` for consecutive periods of `months`.

    A period is named by the number of its last month. The segment is `all`, and default absorbs.
    """
    periods = [(end, end - months, end) for end in observations(book.months, months)[1:]]
    return _count(book, scale, periods, True, False, carry_months).rename({"pool": "period"})


def pooled_counts(
    book: Book,
    scale: Tables | None,
    *,
    lengths: Collection[int],
    absorbing: bool = True,
    by_segment: bool = False,
    carry_months: int = CARRY_MONTHS,
) -> pl.DataFrame:
    """`segment, months, from_rank, to_rank, obligors`, summed over the periods of each length."""
    periods = [
        (months, end - months, end)
        for months in sorted(set(lengths))
        for end in observations(book.months, months)[1:]
    ]
    return _count(book, scale, periods, absorbing, by_segment, carry_months).rename(
        {"pool": "months"}
    )


def account_of_defaults(
    book: Book,
    scale: Tables | None,
    *,
    count: Text,
    months: int,
    absorbing: bool = True,
    carry_months: int = CARRY_MONTHS,
    opens: Sequence[int] | None = None,
) -> pl.DataFrame:
    """The rows of a `DefaultAccount` for the counts over periods of `months`.

    `count` names them. One default is a month in which an obligor is in default and was not when
    last seen. The used ones add up to the counts' moves into default, and a reason that no default
    has gets no row. `opens` are the periods' first months, where those are not the usual ones.
    """
    opens = observations(book.months, months)[:-1] if opens is None else opens
    fates = book.count(
        "sql/ratings/defaults.sql",
        by="obligor",
        keys=["fate"],
        frames={
            "periods": pl.DataFrame({"opens": opens}, {"opens": pl.Int32}),
            "rating_map": _NO_RATINGS if scale is None else scale["rating_map"],
        },
        first_month=book.first_month,
        months=months,
        default_rank=_default_rank(scale),
        by_state=scale is None,
        absorbing=absorbing,
        carry_months=carry_months,
    )
    found = {DefaultFate.GRADED: 0} | {
        DefaultFate[fate.upper()]: n for fate, n in fates.iter_rows()
    }
    rows = [
        (count.en, fate in _USED, fate.value, found[fate]) for fate in DefaultFate if fate in found
    ]
    return pl.DataFrame(rows, _ACCOUNT, orient="row")


def score_counts(
    book: Book, ratings: pl.DataFrame, default_grade: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Defaults by score over every whole year, or what there is of one, and their account."""
    opens = [month for month in book.months if month + OBSERVATION_MONTHS <= book.last_month]
    years = [month for month in opens if (opens[-1] - month) % OBSERVATION_MONTHS == 0]
    years = years or [book.first_month]
    in_default = pl.col("name").eq_missing(default_grade)
    counts = book.count(
        "sql/ratings/score_defaults.sql",
        by="obligor",
        keys=["lowest", "highest"],
        frames={
            "years": pl.DataFrame({"opens": years}),
            "scores": ratings.select("rating", "score", is_default=in_default),
        },
    )
    rank = pl.when(in_default).then(2).when(pl.col("score").is_not_null()).then(1)
    scored_or_default = {
        "rating_scale": pl.DataFrame({"rank": [1, 2]}),
        "rating_map": ratings.select("rating", rank=rank),
    }
    return counts, account_of_defaults(
        book,
        scored_or_default,
        count=ScoreCount.BY_SCORE.text,
        months=OBSERVATION_MONTHS,
        carry_months=0,
        opens=years,
    )


def _default_rank(scale: Tables | None) -> int:
    return _DEFAULT_AMONG_STATES if scale is None else scale["rating_scale"].height


def _count(
    book: Book,
    scale: Tables | None,
    periods: list[tuple[int, int, int]],
    absorbing: bool,
    by_segment: bool,
    carry_months: int,
) -> pl.DataFrame:
    default = _default_rank(scale)
    names = pl.Series("segment", [], pl.String)
    if by_segment:
        names = book.count("sql/ratings/segments.sql", by="operation", keys=["segment"])["segment"]
    segments = max(len(names), 1)
    coded = book.count(
        "sql/ratings/moves.sql",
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
        carry_months=carry_months,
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
