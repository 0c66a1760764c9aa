"""Fetching months from the bank's database. Each becomes a file, and loads as any other does."""

import calendar
import datetime as dt
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

import polars as pl
import sqlalchemy as sa

from ...schemas.errors import InputError
from ...schemas.months import month_name, month_number, month_ranges
from ...schemas.settings import Settings
from ..reading.stored import as_text
from ..reading.words import STORED
from ..runtime.database import connected
from ..runtime.hashes import content_hash
from ..runtime.progress import Progress, log
from .deliveries import Delivery

_ROWS_AT_A_TIME = 50_000


def fetch_months(
    settings: Settings,
    wanted: Collection[int] | Literal["lacking", "all"],
    held: Collection[int],
    folder: Path,
) -> list[Delivery]:
    """A month with no rows is an error, unless it is merely the newest and may be yet to come."""
    source, today = settings.source, dt.date.today()
    last = (
        month_number(source.last_month) if source.last_month else today.year * 12 + today.month - 2
    )
    every = range(month_number(source.first_month or ""), last + 1, settings.input.period_months)
    months = (
        sorted(wanted)
        if not isinstance(wanted, str)
        else [x for x in every if wanted == "all" or x not in held]
    )
    if not months:
        return []
    progress, found = Progress("Fetching", len(months)), {}
    with connected(source, "source", "Nothing was loaded") as connection:
        # Nothing is ever committed.
        connection.execution_options(stream_results=True)
        for month in months:
            progress.step(month_name(month))
            if path := _fetch(connection, source.query or "", month, folder):
                found[month] = path
    empty = [month for month in months if month not in found]
    open_ended = isinstance(wanted, str) and not source.last_month
    newest = max([*found, *held], default=None)
    if due := [x for x in empty if not open_ended or newest is None or x <= newest]:
        raise InputError(
            f"[source] query gave no rows for {month_ranges(due)}, so nothing was loaded. Have the "
            "month put in the database, or correct the query, first_month or last_month."
        )
    if empty:
        log.warning("[source] query gives no rows yet for %s", month_ranges(empty))
    return [
        Delivery(
            path,
            f"source/{month_name(month)}",
            cache(partial(content_hash, path)),
            named=True,
            month=month,
        )
        for month, path in found.items()
    ]


def _fetch(connection: sa.Connection, query: str, month: int, folder: Path) -> Path | None:
    first = dt.date(month // 12, month % 12 + 1, 1)
    values = {
        "month": month_name(month),
        "yyyymm": first.year * 100 + first.month,
        "first_day": first,
        "last_day": first.replace(day=calendar.monthrange(first.year, first.month)[1]),
    }
    parts: list[Path] = []
    with connection.execute(sa.text(query), values) as result:
        names = list(result.keys())
        if len(set(names)) < len(names):
            raise InputError("[source] query gives two columns of one name. Rename one with AS.")
        for rows in result.partitions(_ROWS_AT_A_TIME):
            parts.append(folder / f"{month}-{len(parts)}.parquet")
            columns = zip(names, zip(*rows, strict=True), strict=True)
            pl.DataFrame([_texts(cells).alias(name) for name, cells in columns]).write_parquet(
                parts[-1]
            )
    if not parts:
        return None
    pl.scan_parquet(parts, glob=False, hive_partitioning=False).sink_parquet(
        whole := folder / f"{month}.parquet"
    )
    for part in parts:
        part.unlink()
    return whole


def _texts(cells: Sequence[Any]) -> pl.Series:
    """A driver gives Python's values, and in some databases one column may mix their kinds."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds in ({str}, {float}, {bool}):
        return as_text(pl.Series(cells))
    return pl.Series([_text(cell) for cell in cells], dtype=pl.String)


def _text(cell: Any) -> str | None:
    if isinstance(cell, float):
        return as_text(pl.Series([cell]))[0]
    if isinstance(cell, Decimal) and cell.is_finite():
        digits = f"{cell:f}".rstrip("0") if cell != (whole := int(cell)) else None
        return STORED + digits if digits else str(whole)
    return (
        cell.decode(errors="replace")
        if isinstance(cell, bytes)
        else None
        if cell is None
        else str(cell)
    )
