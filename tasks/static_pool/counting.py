"""Counting each year's obligors: in the book, in each segment and in each portfolio."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import polars as pl

from ...schemas.months import OBSERVATION_MONTHS, month_name
from ..ordered import over_lives
from ..ratings.calendar import expected_months
from ..runtime.handover import Run, Tables
from ..warehouse.book import Book, added, side_by_side
from ..warehouse.roster import Names
from ..warehouse.session import Frames, fetch, lent, narrow_frame
from .eligibility import Collateral
from .obligors import NOBODY, Pledged, pools

_KEYS = ["scope", "name", "cohort", "model_number", "from_rank", "to_rank", "defaulted", "moved"]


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
        "ranks": scale["rating_map"],
        "model_map": models.to_frame().with_row_index("number", offset=1),
    }
    values = {"cutoff": run.cutoff, "default_rank": scale["rating_scale"].height}
    return list(run.book.each("obligor", _pools, found, cohorts, frames, values))


def _pools(
    book: Book, found: Collateral | None, cohorts: list[int], frames: Frames, values: dict[str, int]
) -> dict[str, pl.DataFrame]:
    counts, pledged, portfolios = {}, [], []
    if found:
        counts["collateral"], pledged = _collateral(book, found, cohorts, values["cutoff"])
        portfolios = found.kinds["portfolio"].unique().sort().to_list()
    if not cohorts:
        return counts
    with book.session() as connection, lent(connection, frames):
        spells = narrow_frame(connection, "sql/static_pool/spells.sql", **values)
        names = fetch(connection, "sql/warehouse/names.sql")["name"].to_list()
    opens, default_rank = np.array(cohorts, np.int16), values["default_rank"]
    work = partial(pools, cohorts=opens, pledged=pledged, default_rank=default_rank)
    with side_by_side(book) as each:
        coded = pl.concat(over_lives(spells, 1, work, each)).group_by(_KEYS).sum()
    listed = pl.Series(["all", *names, *portfolios])
    place = pl.col("name") + (pl.col("scope") == "portfolio") * len(names)
    counts["pools"] = coded.select(
        "scope",
        pl.lit(listed).gather(place).alias("name"),
        pl.lit(pl.Series(cohorts)).gather(pl.col("cohort")).alias("cohort"),
        pl.col("model_number", "from_rank", "to_rank").cast(pl.Int64).replace(NOBODY, None),
        pl.col("defaulted", "moved") == 1,
        obligors="operations",
    )
    return counts


def _collateral(
    book: Book, found: Collateral, cohorts: list[int], cutoff: int
) -> tuple[pl.DataFrame, list[Pledged]]:
    def counted(month: int) -> tuple[pl.DataFrame, pl.DataFrame]:
        with book.session() as connection:
            names, values = Names.of(connection), {"month": month, "purpose": found.purpose}
            rows = narrow_frame(connection, "sql/static_pool/held.sql", **values)
        cents = rows["exposure"].to_physical().cast(pl.Int64)
        rows = rows.with_columns(cents=cents, exposure=cents / 100)
        return found.counted(rows, names, month, by_segment=month == cutoff)

    with side_by_side(book) as each:
        months = dict(zip(found.months, each(counted, found.months), strict=True))
    pledged = [
        Pledged(place, number, own["obligor"].to_numpy())
        for place, month in enumerate(cohorts)
        for (number,), own in months[month][1].partition_by("number", as_dict=True).items()
    ]
    return pl.concat(counts for counts, _ in months.values()), pledged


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
