"""The stored records: their columns, and a month of them as arrays with a digest."""

import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from ..gathering import gathered, looked_up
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
# A month's rows are stored with those alike in these together, so that each is kept once for a run
# of rows. That takes a third of the time that it takes to pack them.
ALIKE = ("state", "segment", "model", "rating")
STORED_ORDER = f"order by month, {', '.join(ALIKE)}, operation_id"
# DuckDB would mostly choose these anyway, after trying every other way on every row.
_COMPRESSION = {
    **dict.fromkeys(
        ("obligor_id", "exposure", "maturity_month", "origination_month"), "bitpacking"
    ),
    **dict.fromkeys(("rating", "model", "days_past_due", "reported_state", "state_code"), "rle"),
    **dict.fromkeys(("watch_flag", "default_flag", "forborne_flag"), "rle"),
    **dict.fromkeys(("lgd", "interest_rate"), "alp"),
}
# The mean length of runs from which keeping them is also the smallest way.
_RUN = 50
# Types whose values the warehouse keeps just as a file's reader gives them.
_AS_READ = ("INTEGER", "DOUBLE", "BOOLEAN")
# Below this, a float tells every cent from the next.
_EXACT_CENTS = 1e12
_ODD = 0x9E3779B97F4A7C15
_ROWS_IN_CACHE, _ROWS_A_QUERY = 1 << 16, 250_000


def columns_of(connection: Connection, table: str) -> dict[str, str]:
    bound = connection.sql(f"from {table}")
    return dict(zip(bound.columns, map(str, bound.types), strict=True))


def make_room(
    connection: Connection, wanted: Collection[str], rows: pl.DataFrame | None = None
) -> str:
    """Add those of the wanted columns that `stored_records` lacks, and list all that it has.

    `rows` are the first to be stored. They show if a column goes with `ALIKE`, as pooled LGDs do.
    """
    possible, stored = (columns_of(connection, x) for x in ("blank_records", "stored_records"))
    # A code that is blank today may be given a state later.
    wanted = [*wanted, *["reported_state"] * ("state_code" in wanted)]
    for name in sorted((possible.keys() - stored.keys()).intersection(wanted)):
        way = _COMPRESSION.get(name)
        if way and rows is not None and name in rows and len(rows[name].rle()) < len(rows) / _RUN:
            way = "rle"
        packed = f" using compression {way}" if way else ""
        connection.execute(f"alter table stored_records add column {name} {possible[name]}{packed}")
        stored[name] = possible[name]
    return ", ".join(stored)


def alike_together(rows: pl.DataFrame) -> pl.DataFrame:
    """Grouped by 16 bits that stand for `ALIKE`, which NumPy sorts in linear time."""
    kinds = np.zeros(len(rows), np.uint16)
    for column in (rows[name] for name in ALIKE if name in rows.columns):
        kinds *= np.uint16(_ODD % 2**16)
        np.add(kinds, _without_nulls(column).to_numpy(), out=kinds, casting="unsafe")
    order = kinds.argsort(kind="stable")
    return pl.DataFrame([gathered(column, order) for column in rows])


def numbers(connection: Connection, table: str, names: Collection[str], where: str) -> Columns:
    """Some rows' columns as arrays with no nulls. A state is its place among the states."""
    columns = _as_numbers(columns_of(connection, table), names)
    return _arrays(connection, f"select {columns} from {table} where {where}")


def within(keys: range) -> str:
    return f"operation_id >= {keys.start} and operation_id < {keys.stop}"


def _as_numbers(kinds: Mapping[str, str], names: Collection[str]) -> str:
    def number(name: str) -> str:
        if kinds[name].startswith(("DOUBLE", "DECIMAL")):
            return f"{name}::double"
        if kinds[name].startswith("MAP"):
            pairs = f"list_transform(map_entries({name}), lambda x: concat(x.key, '=', x.value))"
            return f"print_of(array_to_string({pairs}, ';'))"
        small = f"enum_code({name})" if name.endswith("state") else name
        return name if kinds[name] == "INTEGER" else f"{small}::tinyint"

    return ", ".join(f"{number(name)} as {name}" for name in names)


def _arrays(connection: Connection, query: str) -> Columns:
    # Through Arrow, with the nulls filled here, is several times as fast as `fetchnumpy`.
    return _unboxed(pl.DataFrame(connection.sql(query)))


def _is_as_stored(column: pl.Series, kind: str) -> bool:
    """Money is, if it is in whole cents."""
    if not kind.startswith("DECIMAL"):
        return kind in _AS_READ or column.name == "state"
    amounts = column.drop_nulls().to_numpy()
    blocks = (amounts[at : at + _ROWS_IN_CACHE] for at in range(0, len(amounts), _ROWS_IN_CACHE))
    return all(abs(x).max() < _EXACT_CENTS and (np.rint(x * 100) / 100 == x).all() for x in blocks)


def _unboxed(rows: Iterable[pl.Series]) -> Columns:
    return {column.name: _without_nulls(column).to_numpy() for column in rows}


def _without_nulls(column: pl.Series) -> pl.Series:
    blank = _BLANK_NUMBER if column.dtype.is_float() else BLANK
    return column.fill_null(blank) if column.has_nulls() else column


def _filled(values: np.ndarray) -> np.ndarray:
    return values != (_BLANK_NUMBER if values.dtype == np.float64 else BLANK)


class MonthReader:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.ids, self._names = Prints("ids"), Prints("names")
        self._kinds, self.names = columns_of(connection, "blank_records"), list[str]()

    def catch_up(self) -> None:
        """Take in the columns, ids and names that the warehouse has gained."""
        stored = columns_of(self.connection, "stored_records").keys() - {"month"}
        self.names = [name for name in self._kinds if name in stored]
        self.ids.catch_up(self.connection)
        self._names.catch_up(self.connection)

    def arriving(self, rows: pl.DataFrame) -> Columns:
        """As `read` will give these rows, which the view `incoming` has too."""
        plain = [x for x in rows if x.name in self.names and _is_as_stored(x, self._kinds[x.name])]
        given = _unboxed(x.cast(pl.Int8) if x.dtype == pl.Boolean else x for x in plain)
        if others := _as_numbers(self._kinds, [x for x in self.names if x not in given]):
            given |= _arrays(self.connection, f"select {others} from incoming")
        return given

    def read(self, keys: range, months: Sequence[int]) -> Iterator[Columns]:
        """Each month in turn. A query fetches several where they are small."""
        columns = f"{_as_numbers(self._kinds, self.names)} from stored_records where {within(keys)}"
        size = max(_ROWS_A_QUERY // len(keys), 1)
        for some in (months[at : at + size] for at in range(0, len(months), size)):
            if len(some) == 1:
                yield _arrays(self.connection, f"select {columns} and month = {some[0]}")
                continue
            between = f"and month between {some[0]} and {some[-1]}"
            rows = _arrays(self.connection, f"select month, {columns} {between}")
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
        said = {name: values for name, values in rows.items() if name not in _NOT_CONTENT}
        factors = [np.uint64(zlib.crc32(name.encode()) * _ODD % 2**64 | 1) for name in said]
        starts = range(0, len(rows["state"]), _ROWS_IN_CACHE)
        blocks = ({name: x[at : at + _ROWS_IN_CACHE] for name, x in said.items()} for at in starts)
        return sum(self._sum_of_prints(block, factors) for block in blocks)

    def _sum_of_prints(self, rows: Columns, factors: Sequence[np.uint64]) -> int:
        total = np.zeros(len(rows["state"]), np.uint64)
        part = np.empty_like(total)
        for (name, values), factor in zip(rows.items(), factors, strict=True):
            if values.dtype == np.float64:
                np.add(values, 0.0, out=part.view(np.float64))
                part ^= np.float64(_BLANK_NUMBER).view(np.uint64)
                part ^= part >> np.uint64(32)
            elif name.endswith("_id") or name in NAMED:
                prints = self._names if name in NAMED else self.ids
                part[:] = looked_up(prints.by_key, values)
            else:
                np.subtract(values, BLANK, out=part.view(np.int64), dtype=np.int64)
            part *= factor
            total += part
        # Mixed, so that two operations that swap a value do not cancel out.
        for _ in range(2):
            total ^= total >> np.uint64(31)
            total *= np.uint64(_ODD)
        return int(total.sum())


class Prints:
    """Those of the table `ids` or `names`, by key. The last place serves the blank."""

    def __init__(self, table: str) -> None:
        self.table, self.count, self.by_key = table, 0, np.zeros(2, np.int32)

    def catch_up(self, connection: Connection) -> None:
        query = f"select print from {self.table} where key > {self.count}"
        found = pl.DataFrame(connection.sql(query))["print"]
        if self.count + len(found) + 2 > len(known := self.by_key):
            self.by_key = np.zeros((self.count + len(found)) * 9 // 8 + 2, np.int32)
            self.by_key[: len(known)] = known
        for some in found.get_chunks():
            self.by_key[self.count + 1 :][: len(some)] = some.to_numpy()
            self.count += len(some)

    def digest(self, count: int) -> int:
        """Stands for the first so many texts, in the order of their keys."""
        return zlib.crc32(self.by_key[1 : min(count, self.count) + 1].data)
