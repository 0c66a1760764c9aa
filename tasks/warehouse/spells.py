"""Keeping the spells and monthly totals in step with the records.

Keys are dense, so each month is compared with the one before in arrays indexed by key.
"""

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
_MOST_DAYS = 100_000


def prepare(connection: Connection, rules: Mapping[str, Any]) -> "OpenSpells | None":
    """The spells of the newest month, which can be fetched while the next month's file is read."""
    [(newest,)] = connection.execute("select max(month) from months").fetchall()
    return newest and OpenSpells(MonthReader(connection), newest, rules)


def refresh(
    connection: Connection,
    changed: Collection[int],
    rules: Mapping[str, Any],
    prepared: "OpenSpells | None" = None,
) -> None:
    """Redo everything from the earliest changed month on. A new month costs one comparison."""
    held = [month for (month,) in connection.execute("select month from months").fetchall()]
    previous = max((month for month in held if month < min(changed)), default=_BEFORE_ANY_MONTH)
    execute(connection, "sql/warehouse/rewind.sql", month=previous)
    later = connection.execute(
        "select distinct month from load_months where month > ? and not replaced order by 1",
        [previous],
    ).fetchall()
    reader = prepared.reader if prepared else MonthReader(connection)
    reader.catch_up()
    spells = prepared if prepared and prepared.serve(previous) else None
    spells = spells or OpenSpells(reader, previous, rules)
    progress, totals, moves = Progress("Building spells", len(later)), [], []
    # A month is compared beside, while its totals are taken and the next is read.
    with ThreadPoolExecutor(1) as beside:
        for (month,) in later:
            progress.step(month_name(month))
            rows = reader.read(month)
            if moves:
                moves[-1].result()
                spells.store_closed(beyond=_SPELLS_AT_A_TIME)
            moves.append(beside.submit(spells.advance, month, rows))
            totals.append({"month": month} | reader.totals(rows))
    counted = [own | moved.result() for own, moved in zip(totals, moves, strict=True)]
    spells.store()
    kinds = dict.fromkeys(_MOVES, pl.Int64) | {"columns": pl.List(pl.String)}
    with lent(connection, {"counted": pl.DataFrame(counted, schema_overrides=kinds)}):
        execute(connection, "sql/warehouse/month_totals.sql", previous=previous)


class OpenSpells:
    """The open spells, by operation. `since` is the first month of each, or 0 with none."""

    def __init__(self, reader: MonthReader, month: int, rules: Mapping[str, Any]) -> None:
        self.reader, self.columns, self.rules = reader, reader.names, rules
        self.connection = connection = reader.connection
        self.start = self.month = month
        # With room for the ids that a month usually brings.
        keys = len(reader.id_prints) * 9 // 8
        self.since, self.days = np.zeros(keys, np.int32), np.full(keys, BLANK, np.int32)
        self.facts = {
            name: np.zeros(keys, kind)
            for name, kind in _FACTS.items()
            if _SOURCES.get(name, name) in self.columns
        }
        self.closed: list[Columns] = []
        stored = numbers(connection, "open_spells", ["operation_id", "first_month", *self.facts])
        operations = stored.pop("operation_id").astype(np.intp)
        self.since[operations] = stored.pop("first_month")
        for name, values in stored.items():
            self.facts[name][operations] = values
        before = numbers(connection, "coded_records", ["operation_id", "days_past_due"], month)
        self.days[before["operation_id"]] = before["days_past_due"]
        # The last place serves the blank, -1.
        days = np.arange(_MOST_DAYS)
        self.classes = {
            name: np.append(np.searchsorted(bounds, days), BLANK).astype(np.int8)
            for name, bounds in (
                ("arrears_class", rules["buckets"]),
                ("days_class", (0, 30, 60, 90)),
            )
        }

    def serve(self, month: int) -> bool:
        """Whether they stand at this month, with room for all that the reader now has."""
        roomy = len(self.reader.id_prints) <= len(self.since)
        return month == self.month and self.columns == self.reader.names and roomy

    def advance(self, month: int, rows: Columns) -> dict[str, int | None]:
        """Move on to a month, and count its moves. This does not touch the warehouse."""
        settled = rows["state"] == _SETTLED
        closing = np.count_nonzero(self.since.take(rows["operation_id"][settled]))
        if settled.any():
            rows = {name: values[~settled] for name, values in rows.items()}
        keys, facts = rows["operation_id"].astype(np.intp), self._facts_of(rows)
        was, earlier = self.since.take(keys) > 0, self.facts["state"].take(keys)
        stayed = np.count_nonzero(was)
        exits = np.count_nonzero(self.since) - stayed
        cures = np.count_nonzero(was & (earlier == _DEFAULT) & (rows["state"] != _DEFAULT))
        jumps = self._jumps(month, rows, keys, was, earlier)

        same = was & (month == self.month + 1)
        for name, values in facts.items():
            same &= self.facts[name].take(keys) == values
        ended = self.since > 0
        ended[keys[same]] = False
        self._close(np.flatnonzero(ended))
        starting = np.flatnonzero(~same)
        self.since[keys[starting]] = month
        for name, values in facts.items():
            self.facts[name][keys[starting]] = values[starting]
        if "days_past_due" in rows:
            self.days[keys] = rows["days_past_due"]
        first, self.month = self.month == _BEFORE_ANY_MONTH, month
        moves = (len(keys) - stayed, exits, exits - closing, cures, jumps)
        return {name: None if first else int(x) for name, x in zip(_MOVES, moves, strict=True)}

    def store(self) -> None:
        self.store_closed()
        still_open = self._spells(np.flatnonzero(self.since > max(self.start, 0)))
        self._insert("open_spells", _frame([still_open]))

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
        return facts | {"operation_id": keys, "first_month": self.since.take(keys)}

    def _insert(self, table: str, spells: pl.DataFrame) -> None:
        with lent(self.connection, {"added": spells}):
            self.connection.execute(f"insert into {table} by name from added")


def _frame(parts: list[Columns]) -> pl.DataFrame:
    frame = pl.DataFrame({name: np.concatenate([x[name] for x in parts]) for name in parts[0]})
    return frame.select(pl.when(pl.all() != BLANK).then(pl.all())).with_columns(
        pl.Series("state", STATES).gather(frame["state"])
    )
