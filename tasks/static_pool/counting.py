"""Counting each year's obligors: in the book, in each segment and in each portfolio."""

from collections.abc import Iterable

import polars as pl

from ...schemas.months import OBSERVATION_MONTHS, month_name
from ..ratings.calendar import expected_months
from ..runtime.handover import Run, Tables
from ..warehouse.book import Book, added
from ..warehouse.session import Frames, execute, fetch, lent
from .collateral import Collateral

_KEYS = ["scope", "name", "cohort", "model_number", "from_rank", "to_rank", "defaulted", "moved"]
_NOBODY = pl.DataFrame(schema={"obligor_id": pl.Int64, "portfolio": pl.String, "years": pl.Int64})


def cohort_months(run: Run) -> list[int]:
    """The cut-off and its earlier anniversaries, where the history covers the year after."""
    book = run.book
    if run.cutoff in book.months:
        book.require(book.overdue, "The static pool")
    expected = expected_months(book.months)
    cohorts = [
        month
        for month in expected
        if month <= run.cutoff
        and (run.cutoff - month) % OBSERVATION_MONTHS == 0
        and month + OBSERVATION_MONTHS in expected
    ]
    if not cohorts:
        return []
    needed = [
        month for month in expected if cohorts[0] <= month <= cohorts[-1] + OBSERVATION_MONTHS
    ]
    for month in needed:
        book.require(range(month, month + 1), "The static pool")
    return cohorts


def model_names(book: Book) -> pl.Series:
    if "model" not in book.columns:
        return pl.Series("model", [], pl.String)
    return book.count("sql/static_pool/models.sql", by="operation", keys=["model"])["model"]


def count_shards(
    run: Run, scale: Tables, cohorts: list[int], models: pl.Series, found: Collateral | None
) -> list[dict[str, pl.DataFrame]]:
    """Each shard's `collateral` and `pools`, where there are any."""
    frames = {
        "reach": _reach(run.book.months, cohorts),
        "ranks": scale["rating_map"],
        "model_map": models.to_frame().with_row_index("number", offset=1),
    }
    values = {"cutoff": run.cutoff, "default_rank": scale["rating_scale"].height}
    return list(run.book.each("obligor", _pools, found, frames if cohorts else None, values))


def _pools(
    book: Book, found: Collateral | None, frames: Frames | None, values: dict[str, int]
) -> dict[str, pl.DataFrame]:
    counts = {}
    with found.judging(book) if found else book.session() as connection:
        if found:
            counts["collateral"] = fetch(connection, "sql/static_pool/collateral.sql", **values)
            execute(connection, "sql/static_pool/pledged.sql", **values)
            connection.execute("drop table judged")
        if frames:
            with lent(connection, {**frames, **({} if found else {"pledged": _NOBODY})}):
                counts["pools"] = fetch(connection, "sql/static_pool/pools.sql", **values)
    return counts


def pool_table(
    shards: Iterable[pl.DataFrame], cohorts: list[int], models: pl.Series
) -> pl.DataFrame:
    counts = added(shards, _KEYS).sort(_KEYS, nulls_last=True)
    if counts.filter(scope="segment")["name"].n_unique() == 1:
        counts = counts.filter(pl.col("scope") != "segment")
    return counts.select(
        "scope",
        "name",
        pl.col("cohort").replace_strict({month: month_name(month) for month in cohorts}),
        pl.col("model_number")
        .replace_strict(dict(enumerate([None, *models])), return_dtype=pl.String)
        .alias("model"),
        *_KEYS[4:],
        "obligors",
    )


def _reach(months: tuple[int, ...], cohorts: list[int]) -> pl.DataFrame:
    """For each first and last month that a spell can have, the cohorts whose year it touches."""
    first, last, cohort = pl.col("first_month"), pl.col("last_month"), pl.col("cohorts")
    loaded = pl.Series(months, dtype=pl.Int32)
    return (
        loaded.to_frame("first_month")
        .join(loaded.to_frame("last_month"), how="cross")
        .join(pl.Series("cohorts", cohorts, pl.Int32).to_frame(), how="cross")
        .filter(first <= last, first <= cohort + OBSERVATION_MONTHS, last >= cohort)
        .group_by("first_month", "last_month")
        .agg(cohort)
    )
