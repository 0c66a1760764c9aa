"""Extending the spells by a month.

Keys are dense, so an array indexed by key finds each operation's row of the month before.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from ..gathering import looked_up
from .months import MonthReader, numbers, within
from .records import BLANK, STATES, Columns
from .session import lent

BEFORE_ANY_MONTH = -2
_PERFORMING, _WATCH, _DEFAULT, _SETTLED = range(4)
_FACTS = (
    *("obligor_id", "segment", "rating", "model", "watch_code", "state", "arrears_class"),
    *("days_class", "forborne", "origination_month"),
)
_OWN = ("operation_id", "first_month")
# The column of the records without which a fact is always blank, where it is not its namesake.
_SOURCES = {
    **dict.fromkeys(("arrears_class", "days_class"), "days_past_due"),
    "obligor_id": "operation_id",
    "watch_code": "state_code",
    "forborne": "forborne_flag",
}
MOVES = ("entries", "exits", "vanished", "cures", "jumps")
_MOST_DAYS = 100_000


class OpenSpells:
    """The open spells of the operations of `keys`, as they stand in `month`."""

    def __init__(
        self, reader: MonthReader, keys: range, month: int, rules: Mapping[str, Any]
    ) -> None:
        self.connection, self.columns, self.rules = reader.connection, reader.names, rules
        self.keys, self.start, self.month = keys, month, month
        facts = [name for name in _FACTS if _SOURCES.get(name, name) in self.columns]
        self.open = numbers(self.connection, "open_spells", [*facts, *_OWN], within(keys))
        self._rows = np.empty(0, np.int32)
        self._number()
        late = numbers(
            self.connection,
            "coded_records",
            ["operation_id", "days_past_due"],
            f"{within(keys)} and month = {month} and state <> 'settled' "
            "and days_past_due is distinct from 0",
        )
        self.days = np.zeros(len(self.open["state"]), np.int32)
        self.days[self._find(late["operation_id"])] = late["days_past_due"]
        self.closed: list[Columns] = []
        self.turnover: list[pl.DataFrame] = []
        # The last place serves the blank, -1.
        days = np.arange(_MOST_DAYS)
        self.classes = {
            name: np.append(np.searchsorted(bounds, days), BLANK).astype(np.int8)
            for name, bounds in (
                ("arrears_class", rules["buckets"]),
                ("days_class", (0, 30, 60, 90)),
            )
        }

    def advance(self, month: int, rows: Columns) -> dict[str, int]:
        """Move on to a month, and count its moves. This does not touch the warehouse."""
        settled, closing = rows["state"] == _SETTLED, 0
        if settled.any():
            closing = np.count_nonzero(self._find(rows["operation_id"][settled]) != BLANK)
            rows = {name: values[~settled] for name, values in rows.items()}
        operations, facts, old = rows["operation_id"], self._facts_of(rows), self.open
        at = self._find(operations)
        was, some = at != BLANK, np.maximum(at, 0)

        def before(values: np.ndarray) -> np.ndarray:
            """For each of the rows. A new operation gets some other's."""
            return looked_up(values, some) if len(values) else np.zeros(len(at), values.dtype)

        earlier = before(old["state"])
        cures = np.count_nonzero(was & (earlier == _DEFAULT) & (rows["state"] != _DEFAULT))
        jumps = self._jumps(month, rows, at, earlier)
        same = was & (month == self.month + 1)
        for name, values in facts.items():
            same &= before(old[name]) == values
        # The last place serves the new operations.
        gone = np.ones(len(old["state"]) + 1, bool)
        gone[at.astype(np.intp)] = False
        starting, since = np.flatnonzero(~same), before(old["first_month"]).copy()
        since[starting], changed, left = month, at.take(starting), np.flatnonzero(gone[:-1])
        ended = np.sort(np.concatenate([changed[changed != BLANK], left]))
        self.closed.append(_taken(old, ended) | {"last_month": np.full(len(ended), self.month)})
        came, went = operations[~was], old["operation_id"].take(left)
        self._rows[self._places(went)] = BLANK
        self.open = facts | {"operation_id": operations, "first_month": since}
        self.days = rows.get("days_past_due", np.full(len(at), BLANK, np.int8))
        self._number()
        first, self.month = self.month == BEFORE_ANY_MONTH, month
        if first:
            return {}
        both = np.concatenate([came, went])
        leaves = np.arange(len(both)) >= len(came)
        columns = {"operation_id": both, "month": np.full(len(both), month), "leaves": leaves}
        self.turnover.append(pl.DataFrame(columns))
        moves = (len(came), len(went), len(went) - closing, cures, jumps)
        return {name: int(x) for name, x in zip(MOVES, moves, strict=True)}

    def store(self) -> None:
        self.store_closed()
        begun = np.flatnonzero(self.open["first_month"] > self.start)
        begun = begun.take(self.open["operation_id"].take(begun).argsort(kind="stable"))
        self._insert("open_spells", _frame([_taken(self.open, begun)]))
        if self.turnover:
            self._insert("turnover", pl.concat(self.turnover))

    def _places(self, operations: np.ndarray) -> np.ndarray:
        """In `_rows`, which is made long enough."""
        places = np.subtract(operations, self.keys.start, dtype=np.int32)
        if (needed := int(places.max(initial=0)) + 1) > len(held := self._rows):
            self._rows = np.full(needed * 9 // 8, BLANK, np.int32)
            self._rows[: len(held)] = held
        return places

    def _find(self, operations: np.ndarray) -> np.ndarray:
        """Each one's row among the open spells, or `BLANK`."""
        places = self._places(operations)
        return looked_up(self._rows, places)

    def _number(self) -> None:
        places = self._places(self.open["operation_id"])
        self._rows[places.astype(np.intp)] = np.arange(len(places), dtype=np.int32)

    def _facts_of(self, rows: Columns) -> Columns:
        facts = {name: rows[name] for name in _FACTS if name in rows}
        own = rows["operation_id"]
        facts["obligor_id"] = np.where((given := rows.get("obligor_id", own)) == BLANK, own, given)
        if "days_past_due" in rows:
            facts |= {name: looked_up(x, rows["days_past_due"]) for name, x in self.classes.items()}
        if "state_code" in rows:
            facts["watch_code"] = np.where(rows["state"] == _WATCH, rows["state_code"], BLANK)
        if "forborne_flag" in rows:
            facts["forborne"] = rows["forborne_flag"]
        return facts

    def _jumps(self, month: int, rows: Columns, was_at: np.ndarray, earlier: np.ndarray) -> int:
        """Arrears grow by a day a day. Without days, only a flag can skip the watch state."""
        blank, most = np.full(len(was_at), BLANK, np.int8), 31 * (month - self.month)
        days, reported = rows.get("days_past_due", blank), rows.get("reported_state", blank)
        at = np.flatnonzero((was_at != BLANK) & ((days > 31) | (reported == _DEFAULT)))
        now, before = days[at].astype(np.int32), self.days.take(was_at[at])
        skipped = (earlier[at] == _PERFORMING) & (reported[at] == _DEFAULT)
        skipped &= rows.get("default_flag", blank)[at] != 1
        skipped &= self.rules["default_days"] - self.rules["watch_days"] >= most
        return int(np.where((now != BLANK) & (before != BLANK), now - before > most, skipped).sum())

    def store_closed(self, beyond: int = 0) -> None:
        if sum(len(part["state"]) for part in self.closed) <= beyond:
            return
        closed, self.closed = _frame(self.closed), []
        self._insert("closed_spells", closed)
        ended = closed["operation_id"].filter(closed["first_month"] <= self.start)
        with lent(self.connection, {"ended": ended.to_frame()}):
            self.connection.execute("delete from open_spells where operation_id in (from ended)")

    def _insert(self, table: str, spells: pl.DataFrame) -> None:
        with lent(self.connection, {"added": spells}):
            self.connection.execute(f"insert into {table} by name from added")


def _taken(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: values.take(rows) for name, values in columns.items()}


def _frame(parts: list[Columns]) -> pl.DataFrame:
    frame = pl.DataFrame({name: np.concatenate([x[name] for x in parts]) for name in parts[0]})
    frame = pl.DataFrame([column.set(column == BLANK, None) for column in frame])
    return frame.with_columns(pl.Series("state", STATES).gather(frame["state"]))
