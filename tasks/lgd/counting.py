"""The counts of workouts and drawings. Only the rows of operations that defaulted are kept."""

from itertools import groupby

import polars as pl

from ...schemas.settings import LgdSettings
from ...schemas.tables import conformed, from_rows
from ..warehouse.book import Book
from ..warehouse.session import Connection, execute, fetch
from .jackknife import PARTS
from .terms import USED, Fate, Measure, Oddity

# So many months in default with `recovered` always blank mean that the column was not delivered.
_TOO_QUIET = 300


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
    with book.session() as connection:
        _find_defaults(connection, book)
        execute(connection, "sql/lgd/cases.sql", **values)
        execute(connection, "sql/lgd/weights.sql")
        counts = fetch(connection, "sql/lgd/workouts.sql", **values)
        sequels = fetch(connection, "sql/lgd/sequels.sql", **values)
        fates = fetch(connection, "sql/lgd/workout_fates.sql", **values)
    return {
        "workout_counts": conformed("workout_counts", counts),
        "workout_sequels": conformed("workout_sequels", sequels),
        **_accounts(fates, Measure.LGD),
    }


def count_drawings(book: Book) -> dict[str, pl.DataFrame]:
    with book.session() as connection:
        _find_defaults(connection, book)
        execute(connection, "sql/lgd/lines.sql")
        execute(connection, "sql/lgd/weights.sql")
        counts = fetch(connection, "sql/lgd/drawings.sql", last_month=book.last_month)
        fates = fetch(connection, "sql/lgd/line_fates.sql")
    return {"ccf_counts": conformed("ccf_counts", counts), **_accounts(fates, Measure.CCF)}


def segments_of(book: Book) -> list[str]:
    return sorted(book.query("sql/lgd/segments.sql")["segment"])


def _find_defaults(connection: Connection, book: Book) -> None:
    values = {"parts": PARTS, "first_month": book.first_month, "step": book.step}
    execute(connection, "sql/lgd/defaults.sql", **values)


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
