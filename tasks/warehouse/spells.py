"""Keeping the spells and monthly totals in step with the records.

Keys are dense, so each month is compared with the one before in arrays indexed by key. A large
book is gone through one range of keys after another.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import polars as pl

from ...schemas.months import month_name
from ..runtime.progress import Progress
from .records import BLANK, STATES, Columns, MonthReader, numbers
from .session import Connection, execute, lent

_BEFORE_ANY_MONTH = -2
_PERFORMING, _WATCH, _DEFAULT, _SETTLED = range(4)
_FACTS = {
    **dict.fromkeys(("obligor_id", "segment", "rating", "model", "watch_code"), np.int32),
    **dict.fromkeys(("state", "arrears_class", "days_class", "forborne"), np.int8),
    "origination_month": np.int32,
}
# The column of the records without which a fact is always blank, where it is not its namesake.
_SOURCES = {
    **dict.fromkeys(("arrears_class", "days_class"), "days_past_due"),
    "obligor_id": "operation_id",
    "watch_code": "state_code",
    "forborne": "forborne_flag",
}
_MOVES = ("entries", "exits", "vanished", "cures", "jumps")
_SPELLS_AT_A_TIME = 1_000_000
KEYS_AT_A_TIME = 2_500_000
_MOST_DAYS = 100_000


def prepare(connection: Connection, rules: Mapping[str, Any]) -> "OpenSpells | None":
    """The spells of the newest month, which can be fetched while the next month's file is read."""
    [(newest,)] = connection.execute("select max(month) from months").fetchall()
    if newest is None:
        return None
    reader = MonthReader(connection)
    # With room for the ids that a month usually brings.
    keys = range(min(len(reader.id_prints) * 9 // 8, KEYS_AT_A_TIME))
    return OpenSpells(reader, keys, newest, rules)


def refresh(
    connection: Connection,
    changed: Collection[int],
    rules: Mapping[str, Any],
    prepared: "OpenSpells | None" = None,
) -> None:
    """Redo everything from the earliest changed month on. A new month costs one comparison.

    The temporary table `turnover` is left with the operations that came and went in those months.
    """
    held = [month for (month,) in connection.execute("select month from months").fetchall()]
    previous = max((month for month in held if month < min(changed)), default=_BEFORE_ANY_MONTH)
    execute(connection, "sql/warehouse/rewind.sql", month=previous)
    later = "select distinct month from load_months where month > ? and not replaced order by 1"
    totals = {
        month: Counter[str]() for (month,) in connection.execute(later, [previous]).fetchall()
    }
    reader = prepared.reader if prepared else MonthReader(connection)
    reader.catch_up()
    start, end = 0, len(reader.id_prints)
    progress = Progress("Building spells", len(totals) * -(-end // KEYS_AT_A_TIME))
    while start < end:
        keys = range(start, min(start + KEYS_AT_A_TIME, end))
        spells = prepared if prepared and prepared.serve(keys, previous) else None
        spells = spells or OpenSpells(reader, keys, previous, rules)
        _follow(spells, totals, progress)
        start = spells.keys.stop
    counted = [{"month": month} | reader.described(own) for month, own in totals.items()]
    counted = [dict.fromkeys(_MOVES) | row for row in counted]
    kinds = dict.fromkeys(_MOVES, pl.Int64) | {"columns": pl.List(pl.String)}
    with lent(connection, {"counted": pl.DataFrame(counted, schema_overrides=kinds)}):
        execute(connection, "sql/warehouse/month_totals.sql", previous=previous)


def _follow(spells: "OpenSpells", totals: Mapping[int, Counter[str]], progress: Progress) -> None:
    """Take some operations through each month of `totals`, and add their counts to it."""
    moves = []
    # A month is compared beside, while its totals are taken and the next is read.
    with ThreadPoolExecutor(1) as beside:
        read = spells.reader.read(spells.keys, list(totals))
        for (month, own), rows in zip(totals.items(), read, strict=True):
            progress.step(month_name(month))
            if moves:
                moves[-1].result()
                spells.store_closed(beyond=_SPELLS_AT_A_TIME)
            moves.append(beside.submit(spells.advance, month, rows))
            own.update(spells.reader.totals(rows))
    for own, moved in zip(totals.values(), moves, strict=True):
        own.update(moved.result())
    spells.store()


class OpenSpells:
    """The open spells of the operations of `keys`. `since` is the first month of each, or 0."""

    def __init__(
        self, reader: MonthReader, keys: range, month: int, rules: Mapping[str, Any]
    ) -> None:
        self.reader, self.columns, self.rules = reader, reader.names, rules
        self.connection = connection = reader.connection
        self.keys, self.start, self.month = keys, month, month
        self.since, self.days = np.zeros(len(keys), np.int32), np.full(len(keys), BLANK, np.int32)
        self.facts = {
            name: np.zeros(len(keys), kind)
            for name, kind in _FACTS.items()
            if _SOURCES.get(name, name) in self.columns
        }
        self.closed: list[Columns] = []
        self.turnover: list[pl.DataFrame] = []
        stored = numbers(
            connection, "open_spells", ["operation_id", "first_month", *self.facts], keys
        )
        operations = self._places(stored.pop("operation_id"))
        self.since[operations] = stored.pop("first_month")
        for name, values in stored.items():
            self.facts[name][operations] = values
        before = numbers(
            connection, "coded_records", ["operation_id", "days_past_due"], keys, month
        )
        self.days[self._places(before["operation_id"])] = before["days_past_due"]
        # The last place serves the blank, -1.
        days = np.arange(_MOST_DAYS)
        self.classes = {
            name: np.append(np.searchsorted(bounds, days), BLANK).astype(np.int8)
            for name, bounds in (
                ("arrears_class", rules["buckets"]),
                ("days_class", (0, 30, 60, 90)),
            )
        }

    def serve(self, keys: range, month: int) -> bool:
        """Whether they stand at this month, for these keys and the reader's present columns."""
        covered = keys.start == self.keys.start and keys.stop <= self.keys.stop
        return covered and month == self.month and self.columns == self.reader.names

    def _places(self, operations: np.ndarray) -> np.ndarray:
        return np.subtract(operations, self.keys.start, dtype=np.intp)

    def advance(self, month: int, rows: Columns) -> dict[str, int]:
        """Move on to a month, and count its moves. This does not touch the warehouse."""
        settled = rows["state"] == _SETTLED
        closing = np.count_nonzero(self.since.take(self._places(rows["operation_id"][settled])))
        if settled.any():
            rows = {name: values[~settled] for name, values in rows.items()}
        keys, facts = self._places(rows["operation_id"]), self._facts_of(rows)
        was, earlier = self.since.take(keys) > 0, self.facts["state"].take(keys)
        cures = np.count_nonzero(was & (earlier == _DEFAULT) & (rows["state"] != _DEFAULT))
        jumps = self._jumps(month, rows, keys, was, earlier)

        same = was & (month == self.month + 1)
        for name, values in facts.items():
            same &= self.facts[name].take(keys) == values
        ended = self.since > 0
        ended[keys[same]] = False
        self._close(closed := np.flatnonzero(ended))
        starting = np.flatnonzero(~same)
        self.since[keys[starting]] = month
        for name, values in facts.items():
            self.facts[name][keys[starting]] = values[starting]
        if "days_past_due" in rows:
            self.days[keys] = rows["days_past_due"]
        first, self.month = self.month == _BEFORE_ANY_MONTH, month
        if first:
            return {}
        came, went = keys[~was], closed[self.since.take(closed) == 0]
        both = np.concatenate([came, went]) + self.keys.start
        leaves = np.arange(len(both)) >= len(came)
        columns = {"operation_id": both, "month": np.full(len(both), month), "leaves": leaves}
        self.turnover.append(pl.DataFrame(columns))
        moves = (len(came), len(went), len(went) - closing, cures, jumps)
        return {name: int(x) for name, x in zip(_MOVES, moves, strict=True)}

    def store(self) -> None:
        self.store_closed()
        still_open = self._spells(np.flatnonzero(self.since > max(self.start, 0)))
        self._insert("open_spells", _frame([still_open]))
        if self.turnover:
            self._insert("turnover", pl.concat(self.turnover))

    def _facts_of(self, rows: Columns) -> Columns:
        facts = {name: rows[name] for name in _FACTS if name in rows}
        own = rows["operation_id"]
        facts["obligor_id"] = np.where((given := rows.get("obligor_id", own)) == BLANK, own, given)
        if "days_past_due" in rows:
            facts |= {name: x.take(rows["days_past_due"]) for name, x in self.classes.items()}
        if "state_code" in rows:
            facts["watch_code"] = np.where(rows["state"] == _WATCH, rows["state_code"], BLANK)
        if "forborne_flag" in rows:
            facts["forborne"] = rows["forborne_flag"]
        return facts

    def _jumps(
        self, month: int, rows: Columns, keys: np.ndarray, was: np.ndarray, earlier: np.ndarray
    ) -> int:
        """Arrears grow by a day a day. Without days, only a flag can skip the watch state."""
        blank, most = np.full(len(keys), BLANK, np.int8), 31 * (month - self.month)
        days, reported = rows.get("days_past_due", blank), rows.get("reported_state", blank)
        at = np.flatnonzero(was & ((days > 31) | (reported == _DEFAULT)))
        now, before = days[at], self.days.take(keys[at])
        skipped = (earlier[at] == _PERFORMING) & (reported[at] == _DEFAULT)
        skipped &= rows.get("default_flag", blank)[at] != 1
        skipped &= self.rules["default_days"] - self.rules["watch_days"] >= most
        return int(np.where((now != BLANK) & (before != BLANK), now - before > most, skipped).sum())

    def _close(self, keys: np.ndarray) -> None:
        self.closed.append(self._spells(keys) | {"last_month": np.full(len(keys), self.month)})
        self.since[keys] = 0

    def store_closed(self, beyond: int = 0) -> None:
        if sum(len(part["state"]) for part in self.closed) <= beyond:
            return
        closed, self.closed = _frame(self.closed), []
        self._insert("closed_spells", closed)
        with lent(
            self.connection,
            {"ended": closed.filter(pl.col("first_month") <= self.start).select("operation_id")},
        ):
            self.connection.execute("delete from open_spells where operation_id in (from ended)")

    def _spells(self, keys: np.ndarray) -> Columns:
        facts = {name: values.take(keys) for name, values in self.facts.items()}
        return facts | {
            "operation_id": keys + self.keys.start,
            "first_month": self.since.take(keys),
        }

    def _insert(self, table: str, spells: pl.DataFrame) -> None:
        with lent(self.connection, {"added": spells}):
            self.connection.execute(f"insert into {table} by name from added")


def _frame(parts: list[Columns]) -> pl.DataFrame:
    frame = pl.DataFrame({name: np.concatenate([x[name] for x in parts]) for name in parts[0]})
    return frame.select(pl.when(pl.all() != BLANK).then(pl.all())).with_columns(
        pl.Series("state", STATES).gather(frame["state"])
    )
