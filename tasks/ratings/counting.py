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

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.settings.ratings import CARRY_MONTHS
from ...schemas.text import Text
from ..ordered import over_lives
from ..runtime.handover import Tables
from ..tallies import Columns
from ..warehouse.book import Book, added, side_by_side
from ..warehouse.session import Frames, lent, narrow_frame
from .calendar import observations
from .stretches import Rules, default_fates, moves_in, stretches_of
from .terms import DefaultFate, ScoreCount

_ALL = pl.Series("segment", ["all"])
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
    grid, rules = observations(book.months, months), _rules(scale, True, carry_months)
    return _count(book, scale, [grid], rules, _ALL, "period")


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
    grids = [observations(book.months, months) for months in sorted(set(lengths))]
    names = _ALL
    if by_segment:
        names = book.count("sql/ratings/segments.sql", by="operation", keys=["segment"])["segment"]
    return _count(
        book, scale, grids, _rules(scale, absorbing, carry_months, len(names)), names, "months"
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
    work = partial(
        default_fates,
        first_month=book.first_month,
        opens=np.array(opens, int),
        months=months,
        rules=_rules(scale, absorbing, carry_months),
    )
    fates = added(
        book.each("obligor", _by_obligor, _placing(scale, _ALL), [work], ["fate"]), ["fate"]
    )
    found = {DefaultFate.GRADED: 0} | {DefaultFate[fate]: n for fate, n in fates.rows() if n}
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


def _rules(scale: Tables | None, absorbing: bool, carry_months: int, segments: int = 1) -> Rules:
    default = _DEFAULT_AMONG_STATES if scale is None else scale["rating_scale"].height
    return Rules(default, segments, absorbing, carry_months)


def _placing(scale: Tables | None, segments: pl.Series) -> tuple[Frames, dict[str, Any]]:
    """What spells.sql is given."""
    frames = {
        "rating_map": _NO_RATINGS if scale is None else scale["rating_map"],
        "segment_map": segments.to_frame().with_row_index("number"),
    }
    default = _rules(scale, True, 0).default_rank
    return frames, {"default_rank": default, "segments": len(segments), "by_state": scale is None}


def _by_obligor(
    book: Book,
    placing: tuple[Frames, dict[str, Any]],
    counts: Sequence[Callable[[Columns], pl.DataFrame]],
    keys: list[str],
) -> pl.DataFrame:
    frames, values = placing

    def read() -> list[Columns]:
        with book.session() as connection, lent(connection, frames):
            spells = narrow_frame(connection, "sql/ratings/spells.sql", **values)
        return over_lives(spells, 3, stretches_of, each)

    with side_by_side(book) as each:
        parts = book.remembered(("stretches", values, [x.rows() for x in frames.values()]), read)
        found = [frame for count in counts for frame in each(count, parts)]
    return pl.concat(found).group_by(keys).sum()


def _moves(rows: Columns, grid: range, rules: Rules, pool: str) -> pl.DataFrame:
    closes = grid.start + (pl.col("period") + 1) * grid.step
    named = (closes if pool == "period" else pl.lit(grid.step)).cast(pl.Int64).alias(pool)
    return moves_in(rows, grid, rules).select(named, "code", "to_rank", obligors="operations")


def _count(
    book: Book,
    scale: Tables | None,
    grids: Sequence[range],
    rules: Rules,
    names: pl.Series,
    pool: str,
) -> pl.DataFrame:
    """`pool` is the column by which periods are kept apart: `period` or `months`."""
    keys = [pool, "code", "to_rank"]
    counts = [partial(_moves, grid=x, rules=rules, pool=pool) for x in grids if len(x) > 1]
    coded = pl.DataFrame(schema=dict.fromkeys([*keys, "obligors"], pl.Int64))
    if counts:
        coded = added(book.each("obligor", _by_obligor, _placing(scale, names), counts, keys), keys)
    return coded.select(
        names.gather(coded["code"] % len(names)),
        pool,
        from_rank=pl.col("code") // len(names),
        to_rank=pl.col("to_rank").replace(0, None),
        obligors="obligors",
    ).sort("segment", pool, "from_rank", "to_rank", nulls_last=True)
