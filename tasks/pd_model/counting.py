"""The calls of the PD model's SQL."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ...schemas.tables import conformed
from ..runtime.handover import Tables
from ..warehouse.book import Book
from .cells import MATURED, band_starts, dated_moves
from .model import HORIZONS, SEASONED_AFTER, in_order
from .terms import Arrears, Exit

_KEYS = ["kind", "state", "since", "month", "move", "to_rank", "next", "age", "life"]
_NO_SCORES = pl.DataFrame(schema=dict.fromkeys(["operation_id", "score", "held_out"], pl.Int32))


@dataclass(frozen=True)
class Counts:
    """The tables `pd_moves` and `pd_cohorts`, and the defaults by `month` and `on_arrival`."""

    moves: pl.DataFrame
    cohorts: pl.DataFrame
    defaults: pl.DataFrame


def grades_of(scale: Tables | None) -> list[str]:
    """The grades short of default, best first."""
    return scale["rating_scale"].sort("rank")["grade"].to_list()[:-1] if scale else []


def count_spells(
    book: Book, scale: Tables | None, cohorts: Sequence[int], scores: pl.DataFrame | None = None
) -> Counts:
    """One pass over the book, from which the fit at any earlier month is a slice."""
    matured = pl.DataFrame(schema={"operation_id": pl.Int64, "due": pl.Int64})
    lives = pl.DataFrame(schema=dict.fromkeys(["operation_id", "cohort", "life"], pl.Int64))
    if "maturity_month" in book.columns:
        matured = book.query("sql/pd_model/matured.sql", step=book.step)
        lives = book.query("sql/pd_model/lives.sql", cohorts=list(cohorts), longest=HORIZONS[-1])
    codes = book.count("sql/pd_model/codes.sql", by="operation", keys=["segment", "watch_code"])
    segments = codes["segment"].unique().sort()
    classes = in_order([*map(str, Arrears), *("watch " + codes["watch_code"].drop_nulls())])
    frames = {"matured": matured, "lives": lives}
    frames["segment_codes"] = segments.to_frame().with_row_index("code")
    facts = book.count(
        "sql/pd_model/counts.sql",
        by="operation",
        keys=_KEYS,
        frames=_frames(scale, scores) | frames,
        classes=classes,
        step=book.step,
        bands=band_starts(book.step),
        cohorts=list(cohorts),
        first_month=book.first_month,
        default_rank=len(grades_of(scale)) + 1,
        seasoned=SEASONED_AFTER,
    )
    changes, ends, members, arrivals = (facts.filter(kind=kind) for kind in range(4))
    names = pl.lit(pl.Series([*classes, MATURED, Exit.LEAVE.value, Exit.DEFAULT.value]))
    state = {
        "segment": pl.lit(segments).gather(_digit(4)),
        "arrears": names.gather(_digit(3)),
        "history": _digit(2),
        "rank": _digit(1),
        "score": _digit(0) - 500,
    }
    moves = dated_moves(changes, ends, book.step, stay={"move": _digit(3), "to_rank": _digit(1)})
    members = members.with_columns(**state, watch=pl.col("age") < 0, age=pl.col("age").abs())
    defaults = [
        ends.filter(move=-1).select(month="next", on_arrival=False, defaults="operations"),
        arrivals.select("month", on_arrival=True, defaults="operations"),
    ]
    return Counts(
        conformed("pd_moves", moves.with_columns(**state, move=names.gather(pl.col("move")))),
        conformed("pd_cohorts", members),
        pl.concat(defaults).group_by("month", "on_arrival").sum(),
    )


def _digit(place: int) -> pl.Expr:
    return pl.col("state") // 1000**place % 1000


def present_states(book: Book, scale: Tables | None, scores: pl.DataFrame | None) -> pl.DataFrame:
    return book.query(
        "sql/pd_model/operations.sql",
        frames=_frames(scale, scores),
        month=book.last_month,
        first_month=book.first_month,
        default_rank=len(grades_of(scale)) + 1,
        seasoned=SEASONED_AFTER,
    )


def first_seen(book: Book, drivers: Sequence[str]) -> pl.DataFrame:
    return book.query("sql/pd_model/first_seen.sql", drivers=list(drivers))


def _frames(scale: Tables | None, scores: pl.DataFrame | None) -> dict[str, pl.DataFrame]:
    unrated = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})
    return {
        "rating_map": scale["rating_map"] if scale else unrated,
        "scores": _NO_SCORES if scores is None else scores,
    }
