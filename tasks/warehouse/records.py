"""The stored records: their columns, and a month of them as arrays with a digest."""

import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from .session import Connection

Columns = dict[str, np.ndarray]
# What a null becomes in an array. No key, month, count of days or flag is negative.
BLANK = -1
NAMED = ("segment", "rating", "model", "origination_rating", "currency")
STATES = ("performing", "watch", "default", "settled")
_BLANK_NUMBER = -1e300
_NOT_OPTIONAL = ("operation_id", "state", "state_code", "reported_state", "segment")
# The codes that a state was given in are no part of what a row says.
_NOT_CONTENT = ("state_code", "closing_code")
# DuckDB would mostly choose these anyway, after trying every other way on every row.
_COMPRESSION = {
    **dict.fromkeys(("obligor_id", "rating", "model", "exposure"), "bitpacking"),
    **dict.fromkeys(("maturity_month", "origination_month"), "bitpacking"),
    **dict.fromkeys(("days_past_due", "reported_state", "state_code"), "rle"),
    **dict.fromkeys(("watch_flag", "default_flag", "forborne_flag"), "roaring"),
    **dict.fromkeys(("lgd", "interest_rate"), "alp"),
}
_ODD = 0x9E3779B97F4A7C15
_ROWS_IN_CACHE, _ROWS_A_QUERY = 1 << 15, 250_000


def columns_of(connection: Connection, table: str) -> dict[str, str]:
    bound = connection.sql(f"from {table}")
    return dict(zip(bound.columns, map(str, bound.types), strict=True))


def make_room(connection: Connection, wanted: Collection[str]) -> str:
    """Add those of the wanted columns that `stored_records` lacks, and list all that it has."""
    possible, stored = (columns_of(connection, x) for x in ("blank_records", "stored_records"))
    # A code that is blank today may be given a state later.
    wanted = [*wanted, *["reported_state"] * ("state_code" in wanted)]
    for name in sorted((possible.keys() - stored.keys()).intersection(wanted)):
        packed = f" using compression {_COMPRESSION[name]}" if name in _COMPRESSION else ""
        connection.execute(f"alter table stored_records add column {name} {possible[name]}{packed}")
        stored[name] = possible[name]
    return ", ".join(stored)


def numbers(
    connection: Connection,
    table: str,
    names: Collection[str],
    keys: range,
    month: int | None = None,
) -> Columns:
    """Some operations' columns as arrays with no nulls. A state is its place among the states."""
    return _arrays(connection, f"{_as_numbers(connection, table, names)} {_of(keys, month)}")


def _of(keys: range, month: int | None) -> str:
    within = f"where operation_id >= {keys.start} and operation_id < {keys.stop}"
    return within if month is None else f"{within} and month = {month}"


def _as_numbers(connection: Connection, table: str, names: Collection[str]) -> str:
    kinds = columns_of(connection, table)

    def number(name: str) -> str:
        if kinds[name].startswith(("DOUBLE", "DECIMAL")):
            return f"{name}::double"
        if kinds[name].startswith("MAP"):
            pairs = f"list_transform(map_entries({name}), lambda x: concat(x.key, '=', x.value))"
            return f"print_of(array_to_string({pairs}, ';'))"
        small = f"enum_code({name})" if name.endswith("state") else name
        return name if kinds[name] == "INTEGER" else f"{small}::tinyint"

    return f"select {', '.join(f'{number(name)} as {name}' for name in names)} from {table}"


def _arrays(connection: Connection, query: str) -> Columns:
    # Through Arrow, with the nulls filled here, is several times as fast as `fetchnumpy`.
    return {
        column.name: _without_nulls(column).to_numpy()
        for column in pl.DataFrame(connection.sql(query))
    }


def _without_nulls(column: pl.Series) -> pl.Series:
    blank = _BLANK_NUMBER if column.dtype.is_float() else BLANK
    return column.fill_null(blank) if column.has_nulls() else column


def _filled(values: np.ndarray) -> np.ndarray:
    return values != (_BLANK_NUMBER if values.dtype == np.float64 else BLANK)


class MonthReader:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.id_prints = self.name_prints = np.zeros(2, np.uint32)
        self.catch_up()

    def catch_up(self) -> None:
        """Take in the columns, ids and names that the warehouse has gained."""
        stored = columns_of(self.connection, "stored_records").keys() - {"month"}
        names = [name for name in columns_of(self.connection, "blank_records") if name in stored]
        self.names, self._query = names, _as_numbers(self.connection, "stored_records", names)
        self.id_prints = self._prints("ids", self.id_prints)
        self.name_prints = self._prints("names", self.name_prints)

    def read(self, keys: range, months: Sequence[int]) -> Iterator[Columns]:
        """Each month in turn. A query fetches several where they are small."""
        size = max(_ROWS_A_QUERY // len(keys), 1)
        for some in (months[at : at + size] for at in range(0, len(months), size)):
            if len(some) == 1:
                yield _arrays(self.connection, f"{self._query} {_of(keys, some[0])}")
                continue
            within = f"{_of(keys, None)} and month between {some[0]} and {some[-1]}"
            query = self._query.replace("select ", "select month, ", 1)
            rows = _arrays(self.connection, f"{query} {within}")
            held = rows.pop("month")
            for places in (np.flatnonzero(held == month) for month in some):
                yield {name: values.take(places) for name, values in rows.items()}

    def totals(self, rows: Columns) -> Counter[str]:
        """What `months` says of these rows by themselves, as counts that add up over operations."""
        present = rows["state"] != STATES.index("settled")
        blank = np.full(len(present), BLANK, np.int8)
        exposure = rows.get("exposure", blank)
        counted = {
            "operations": present,
            **{state: rows["state"] == code for code, state in enumerate(STATES)},
            "blank_ratings": present & ~_filled(rows.get("rating", blank)),
            "negative_exposures": present & _filled(exposure) & (exposure < 0),
        }
        counted |= {f"has {x}": _filled(rows[x]) for x in rows if x not in _NOT_OPTIONAL}
        found = Counter({name: int(np.count_nonzero(holds)) for name, holds in counted.items()})
        found["content"] = self._content(rows)
        return found

    def described(self, totals: Counter[str]) -> dict[str, Any]:
        """A row of `months` from its `totals`, but for its exposure."""
        return {name: count for name, count in totals.items() if not name.startswith("has ")} | {
            "columns": [name for name in self.names if totals[f"has {name}"]],
            "content": f"{totals['content'] % 2**64:016x}",
        }

    def _content(self, rows: Columns) -> int:
        """A digest of what the rows say, whatever their order, keys or library versions.

        A blank adds nothing, so it is the same whether or not its column is stored.
        """
        starts = range(0, len(rows["state"]), _ROWS_IN_CACHE)
        blocks = ({name: x[at : at + _ROWS_IN_CACHE] for name, x in rows.items()} for at in starts)
        return sum(map(self._sum_of_prints, blocks))

    def _sum_of_prints(self, rows: Columns) -> int:
        total = np.zeros(len(rows["state"]), np.uint64)
        part = np.empty_like(total)
        for name, values in rows.items():
            if name in _NOT_CONTENT:
                continue
            factor = np.uint64(zlib.crc32(name.encode()) * _ODD % 2**64 | 1)
            if values.dtype == np.float64:
                np.add(values, 0.0, out=part.view(np.float64))
                part ^= np.float64(_BLANK_NUMBER).view(np.uint64)
                part ^= part >> np.uint64(32)
            elif name.endswith("_id") or name in NAMED:
                part[:] = (self.id_prints if name.endswith("_id") else self.name_prints).take(
                    values
                )
            else:
                np.subtract(values, BLANK, out=part.view(np.int64), dtype=np.int64)
            part *= factor
            total += part
        # Mixed, so that two operations that swap a value do not cancel out.
        for _ in range(2):
            total ^= total >> np.uint64(31)
            total *= np.uint64(_ODD)
        return int(total.sum())

    def _prints(self, table: str, known: np.ndarray) -> np.ndarray:
        """By key. The last place serves the blank."""
        query = f"select key, print from {table} where key >= {len(known) - 1}"
        found = _arrays(self.connection, query)
        prints = np.append(known, np.zeros(len(found["key"]), np.uint32))
        prints[found["key"]] = found["print"]
        return prints
