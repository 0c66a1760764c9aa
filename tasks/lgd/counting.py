"""The counts of workouts and drawings. Only the rows of operations that defaulted are kept."""

from itertools import groupby
from typing import Any

import polars as pl

from ...schemas.settings import LgdSettings
from ...schemas.tables import conformed, from_rows
from ..warehouse.book import Book, added
from ..warehouse.session import Connection, execute, fetch, lent
from .jackknife import PARTS
from .terms import USED, Fate, Measure, Oddity

# So many months in default with `recovered` always blank mean that the column was not delivered.
_TOO_QUIET = 300
_FATE = ["is_fate", "name"]


def count_workouts(book: Book, settings: LgdSettings) -> dict[str, pl.DataFrame]:
    values = {
        "last_month": book.last_month,
        "step": book.step,
        "followed": _months_with_recoveries(book),
        "longest": settings.longest_months,
        "discount_rate": settings.discount_rate,
        "vanished": settings.vanished or "",
        # With no write-offs delivered, a fall that is not cash is one, unless cash may be missing.
        "reconciles": "written_off" in book.columns or book.step > 1,
    }
    counts, sequels, fates = _weighted(
        book,
        "sql/lgd/cases.sql",
        values,
        {
            "sql/lgd/workouts.sql": ["segment", "part", "period", "later", "band", "supplied"],
            "sql/lgd/sequels.sql": ["segment", "part", "cured", "ended", "lag"],
            "sql/lgd/workout_fates.sql": _FATE,
        },
    )
    return {
        "workout_counts": conformed("workout_counts", counts),
        "workout_sequels": conformed("workout_sequels", sequels),
        **_accounts(fates, Measure.LGD),
    }


def count_drawings(book: Book) -> dict[str, pl.DataFrame]:
    counts, fates = _weighted(
        book,
        "sql/lgd/lines.sql",
        {"last_month": book.last_month},
        {"sql/lgd/drawings.sql": ["segment", "part", "later"], "sql/lgd/line_fates.sql": _FATE},
    )
    return {"ccf_counts": conformed("ccf_counts", counts), **_accounts(fates, Measure.CCF)}


def _weighted(
    book: Book, cases: str, values: dict[str, Any], counts: dict[str, list[str]]
) -> list[pl.DataFrame]:
    """Each count by its keys. A default's weight depends on the sizes of those in every shard."""
    caps = None
    if not book.is_one_shard:
        sizes = pl.concat(book.each("operation", _sizes_of_defaults, cases, values))
        caps = book.query("sql/lgd/caps.sql", frames={"sizes": sizes})
    shards = list(book.each("operation", _weighted_defaults, cases, values, caps, list(counts)))
    found = []
    for place, keys in enumerate(counts.values()):
        total = added((shard[place] for shard in shards), keys).sort(keys, nulls_last=True)
        found.append(total.with_columns(pl.exclude(*keys, "defaults", "cases") / 1e9))
    return found


def _sizes_of_defaults(book: Book, cases: str, values: dict[str, Any]) -> pl.DataFrame:
    with book.session() as connection:
        return _find_cases(connection, book, cases, values)


def _weighted_defaults(
    book: Book, cases: str, values: dict[str, Any], caps: pl.DataFrame | None, counts: list[str]
) -> list[pl.DataFrame]:
    with book.session() as connection:
        sizes = _find_cases(connection, book, cases, values)
        if caps is None:
            with lent(connection, {"sizes": sizes}):
                caps = fetch(connection, "sql/lgd/caps.sql")
        with lent(connection, {"caps": caps}):
            execute(connection, "sql/lgd/weights.sql")
        return [fetch(connection, name, **values) for name in counts]


def segments_of(book: Book) -> list[str]:
    return sorted(
        book.count("sql/ratings/segments.sql", by="operation", keys=["segment"])["segment"]
    )


def _find_cases(
    connection: Connection, book: Book, cases: str, values: dict[str, Any]
) -> pl.DataFrame:
    own = {"parts": PARTS, "first_month": book.first_month, "step": book.step}
    execute(connection, "sql/lgd/defaults.sql", **own)
    execute(connection, cases, **values)
    return fetch(connection, "sql/lgd/sizes.sql")


def _months_with_recoveries(book: Book) -> list[int]:
    followed = []
    for delivered, run in groupby(book.query("sql/lgd/deliveries.sql").rows(), lambda row: row[2]):
        months, defaults, _ = zip(*run, strict=True)
        if delivered or sum(defaults) < _TOO_QUIET:
            followed += months
    return followed


def _accounts(counted: pl.DataFrame, measure: Measure) -> dict[str, pl.DataFrame]:
    found = {(is_fate, name): cases for is_fate, name, cases in counted.iter_rows() if cases}
    fates = [(measure, x in USED, x, found[True, x.name]) for x in Fate if (True, x.name) in found]
    oddities = [(x, found[False, x.name]) for x in Oddity if (False, x.name) in found]
    rows = {f"{measure.lower()}_defaults": fates, f"{measure.lower()}_oddities": oddities}
    return {name: from_rows(name, values) for name, values in rows.items()}
