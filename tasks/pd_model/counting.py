"""The calls of the PD model's SQL."""

from collections.abc import Sequence

import polars as pl

from ..runtime.handover import Tables
from ..warehouse.book import Book
from .model import HORIZONS

_KEYS = ["kind", "segment", "arrears", "history", "rank", "score", "since", "month"]
_NO_SCORES = pl.DataFrame(schema=dict.fromkeys(["operation_id", "score", "held_out"], pl.Int32))


def grades_of(scale: Tables | None) -> list[str]:
    """The grades short of default, best first."""
    return scale["rating_scale"].sort("rank")["grade"].to_list()[:-1] if scale else []


def count_spells(
    book: Book, scale: Tables | None, cohorts: Sequence[int], scores: pl.DataFrame | None = None
) -> pl.DataFrame:
    matured = pl.DataFrame(schema={"operation_id": pl.Int64, "due": pl.Int64})
    lives = pl.DataFrame(schema=dict.fromkeys(["operation_id", "cohort", "life"], pl.Int64))
    if "maturity_month" in book.columns:
        matured = book.query("sql/pd_model/matured.sql", step=book.step)
        lives = book.query("sql/pd_model/lives.sql", cohorts=list(cohorts), longest=HORIZONS[-1])
    return book.count(
        "sql/pd_model/counts.sql",
        by="operation",
        keys=[*_KEYS, "move", "to_rank", "next", "watch", "age", "life"],
        frames=_frames(scale, scores) | {"matured": matured, "lives": lives},
        cohorts=list(cohorts),
        first_month=book.first_month,
        default_rank=len(grades_of(scale)) + 1,
    )


def present_states(book: Book, scale: Tables | None, scores: pl.DataFrame | None) -> pl.DataFrame:
    return book.query(
        "sql/pd_model/operations.sql",
        frames=_frames(scale, scores),
        month=book.last_month,
        first_month=book.first_month,
        default_rank=len(grades_of(scale)) + 1,
    )


def count_defaults(book: Book, scale: Tables | None) -> pl.DataFrame:
    return book.count(
        "sql/pd_model/defaults.sql",
        by="operation",
        keys=["month", "on_arrival"],
        frames={"rating_map": _frames(scale, None)["rating_map"]},
        default_rank=len(grades_of(scale)) + 1,
    )


def first_seen(book: Book, drivers: Sequence[str]) -> pl.DataFrame:
    return book.query("sql/pd_model/first_seen.sql", drivers=list(drivers))


def _frames(scale: Tables | None, scores: pl.DataFrame | None) -> dict[str, pl.DataFrame]:
    unrated = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})
    return {
        "rating_map": scale["rating_map"] if scale else unrated,
        "scores": _NO_SCORES if scores is None else scores,
    }
