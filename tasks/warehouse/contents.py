"""What the warehouse holds: its months and loads, and the book that a cut-off may read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...schemas.errors import InputError
from ...schemas.months import OBSERVATION_MONTHS, month_name, month_ranges
from ...schemas.settings import EngineSettings
from ...schemas.text import Text
from ..runtime.workspace import WAREHOUSE
from .connection import connect, format_of
from .session import execute


@dataclass(frozen=True)
class Month:
    month: int
    operations: int
    vanished: int | None
    repeated: int
    columns: list[str]
    digest: str


@dataclass(frozen=True)
class Doubt:
    """A warning that the load of a file gave, and the last of its months that still stands."""

    file: str
    month: int
    text: Text


@dataclass(frozen=True)
class Contents:
    """`loads` has, for each file, its name, hash, rows, time and the months that still stand."""

    months: list[Month]
    loads: list[dict[str, Any]]
    rules: str = ""
    doubts: Sequence[Doubt] = ()
    spells: int = 0

    def digests(self, last_month: int) -> dict[str, str]:
        return {month_name(m.month): m.digest for m in self.months if m.month <= last_month}


def read_contents(workspace: Path, engine: EngineSettings) -> Contents:
    if not (workspace / WAREHOUSE).exists():
        return Contents([], [])
    with connect(workspace / WAREHOUSE, engine) as connection:
        months = connection.execute(
            "select month, operations, vanished, repeated, columns, digest from months order by 1"
        ).fetchall()
        loads = connection.execute(
            """select file, sha256, loads.rows, strftime(loaded_at, '%Y-%m-%dT%H:%M:%SZ'),
                coalesce(list(month order by month) filter (not replaced), [])
            from loads join load_months using (load_id)
            group by load_id, file, sha256, loads.rows, loaded_at order by load_id"""
        ).fetchall()
        [(rules,)] = connection.execute("select value from about where key = 'rules'").fetchall()
        doubts, spells = [], 0
        if format_of(connection) > 1:
            doubts = execute(connection, "sql/warehouse/doubts.sql")
            [(spells,)] = connection.execute("select count(*) from coded_spells").fetchall()
    keys = ("file", "sha256", "rows", "loaded_at", "months")
    return Contents(
        [Month(*month) for month in months],
        [dict(zip(keys, load, strict=True)) for load in loads],
        rules,
        [Doubt(file, month, Text(en, pt)) for file, month, en, pt in doubts],
        spells,
    )


def choose_cutoff(contents: Contents, wanted: int | None, month: int | None = None) -> int:
    """The month asked for, or else the newest with a whole observation period up to `month`."""
    months = [month.month for month in contents.months]
    if not months:
        raise InputError("No month has been loaded. Put extracts in inbox/ and run again.")
    for given, what in ((wanted, "cut-off"), (month, "month")):
        if given is not None and given not in months:
            raise InputError(
                f"The {what} {month_name(given)} was never loaded. The warehouse holds "
                f"{month_ranges(months)}. Choose one of those, or put its extract in inbox/."
            )
    last = months[-1] if month is None else month
    if wanted is None:
        # With a year of history or less no backtest is possible, but other analyses are.
        return last - OBSERVATION_MONTHS if last - OBSERVATION_MONTHS >= months[0] else last
    if month is not None and not 0 <= month - wanted <= OBSERVATION_MONTHS:
        raise InputError("The month must be the cut-off or one of the 12 after it. Give only one.")
    return wanted
