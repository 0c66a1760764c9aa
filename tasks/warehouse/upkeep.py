"""Keeping the spells and monthly totals in step with the records.

A month that follows all the others is compared with the last while its rows are stored. Any other
change redoes everything from its month on, for one range of keys after another.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

import polars as pl

from ...schemas.months import month_name
from ..runtime.progress import Progress
from .months import MonthReader
from .records import Columns
from .session import Connection, execute, lent
from .spells import BEFORE_ANY_MONTH, MOVES, OpenSpells

KEYS_AT_A_TIME = 2_500_000
_SPELLS_AT_A_TIME = 1_000_000
Totals = dict[int, Counter[str]]


class Builder(Protocol):
    """Stores all the spells of some months in a warehouse that has none, and gives their totals."""

    renamed: list[Any]

    def __call__(self, upkeep: "Upkeep", months: Sequence[int]) -> Totals: ...


@contextmanager
def kept_up(
    connection: Connection, rules: Mapping[str, Any], elsewhere: Builder | None = None
) -> Iterator["Upkeep"]:
    with ThreadPoolExecutor(2) as beside:
        yield Upkeep(connection, rules, beside, elsewhere)


class Upkeep:
    """Whoever changes the records offers the rows to `take`, or adds their months to `changed`."""

    def __init__(
        self,
        connection: Connection,
        rules: Mapping[str, Any],
        beside: Executor,
        elsewhere: Builder | None,
    ) -> None:
        self.connection, self.rules, self.beside = connection, rules, beside
        self.elsewhere = elsewhere
        self.changed: set[int] = set()
        self.reader = MonthReader(connection)
        self._spells: OpenSpells | None = None
        self._totals: Totals = {}
        self._coming: list[tuple[int, Future[Mapping[str, int]]]] = []
        execute(connection, "sql/warehouse/upkeep.sql")

    def prepare(self) -> OpenSpells | None:
        """The open spells, unless they must be redone or are too many to hold."""
        if self.changed or self.elsewhere:
            return None
        self.reader.catch_up()
        fits = self.reader.ids.count < KEYS_AT_A_TIME
        if self._spells and not (fits and self._spells.columns == self.reader.names):
            self._store()
        if fits and not self._spells:
            [(newest,)] = self.connection.execute("select max(month) from months").fetchall()
            month = max(self._totals, default=BEFORE_ANY_MONTH if newest is None else newest)
            self._spells = OpenSpells(self.reader, range(KEYS_AT_A_TIME), month, self.rules)
        return self._spells

    def take(self, month: int, rows: pl.DataFrame) -> None:
        """A whole month that the view `incoming` has too. Its ids and columns are stored."""
        spells = self.prepare()
        if spells and month > max(self._totals, default=spells.month):
            self._advance(spells, month, self.reader.arriving(rows))
        else:
            self.changed.add(month)

    def finish(self) -> None:
        """Call it once the loads are logged. It leaves `turnover`: who came and who went."""
        self._store()
        if self._totals:
            self._add_exposures(range(self.reader.ids.count + 1))
            self._store_totals()
        if self.changed:
            self._redo(min(self.changed))

    def _advance(self, spells: OpenSpells, month: int, rows: Columns) -> None:
        self._wait()
        spells.store_closed(beyond=_SPELLS_AT_A_TIME)
        self._totals.setdefault(month, Counter())
        self._coming = [
            (month, self.beside.submit(spells.advance, month, rows)),
            (month, self.beside.submit(self.reader.totals, rows)),
        ]

    def _wait(self) -> None:
        for month, counts in self._coming:
            self._totals[month].update(counts.result())
        self._coming = []

    def _store(self) -> None:
        self._wait()
        if self._spells and self._totals:
            self._spells.store()
        self._spells = None

    def _redo(self, first: int) -> None:
        connection = self.connection
        [(previous,)] = connection.execute(
            "select coalesce(max(month), ?) from months where month < ?", [BEFORE_ANY_MONTH, first]
        ).fetchall()
        execute(connection, "sql/warehouse/rewind.sql", month=previous)
        later = "select distinct month from load_months where month > ? and not replaced order by 1"
        months = [month for (month,) in connection.execute(later, [previous]).fetchall()]
        self.reader.catch_up(ids=not self.elsewhere)
        if self.elsewhere:
            self._totals = self.elsewhere(self, months)
        else:
            self.follow(range(self.reader.ids.count + 1), previous, months)
        self._store_totals()

    def follow(self, every: range, previous: int, months: Sequence[int]) -> Totals:
        """Extend the spells of these keys from the `previous` month through the others."""
        self.reader.catch_up()
        starts = range(0, len(every), KEYS_AT_A_TIME)
        progress = Progress("Building spells", len(months) * len(starts))
        for keys in (every[start : start + KEYS_AT_A_TIME] for start in starts):
            spells = OpenSpells(self.reader, keys, previous, self.rules)
            for month, rows in zip(months, self.reader.read(keys, months), strict=True):
                progress.step(month_name(month))
                self._advance(spells, month, rows)
            self._wait()
            spells.store()
        self._add_exposures(every)
        return self._totals

    def _add_exposures(self, keys: range) -> None:
        ends = {"first": min(self._totals), "low": keys.start, "high": keys.stop}
        for month, exposure in execute(self.connection, "sql/warehouse/exposures.sql", **ends):
            if month in self._totals:
                self._totals[month]["exposure"] = exposure

    def _store_totals(self) -> None:
        totals, self._totals = self._totals, {}
        counted = [
            dict.fromkeys(MOVES) | {"month": month, "exposure": None} | self.reader.described(own)
            for month, own in totals.items()
        ]
        kinds = dict.fromkeys(MOVES, pl.Int64) | {
            "columns": pl.List(pl.String),
            "exposure": pl.Decimal(38, 2),
        }
        with lent(self.connection, {"counted": pl.DataFrame(counted, schema_overrides=kinds)}):
            execute(self.connection, "sql/warehouse/month_totals.sql")
