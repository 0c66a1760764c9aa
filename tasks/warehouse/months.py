"""A month of the records as arrays, and its totals."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from .digests import Prints, content_of
from .records import (
    BLANK,
    BLANK_NUMBER,
    ROWS_IN_CACHE,
    STATES,
    Columns,
    columns_of,
    without_nulls,
)
from .session import Connection

_NOT_OPTIONAL = {"operation_id", "state", "state_code", "reported_state", "segment"}
# Types whose values the warehouse keeps just as a file's reader gives them.
_AS_READ = ("INTEGER", "DOUBLE", "BOOLEAN")
# Below this, a float tells every cent from the next.
_EXACT_CENTS = 1e12
_ROWS_A_QUERY = 250_000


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
    blocks = (amounts[at : at + ROWS_IN_CACHE] for at in range(0, len(amounts), ROWS_IN_CACHE))
    return all(abs(x).max() < _EXACT_CENTS and (np.rint(x * 100) / 100 == x).all() for x in blocks)


def _unboxed(rows: Iterable[pl.Series]) -> Columns:
    return {column.name: without_nulls(column).to_numpy() for column in rows}


def _filled(values: np.ndarray) -> np.ndarray:
    return values != (BLANK_NUMBER if values.dtype == np.float64 else BLANK)


class MonthReader:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.ids, self._names = Prints("ids"), Prints("names")
        self._kinds, self.names = columns_of(connection, "blank_records"), list[str]()

    def catch_up(self, *, ids: bool = True) -> None:
        """Take in the columns, ids and names that the warehouse has gained."""
        stored = columns_of(self.connection, "stored_records").keys() - {"month"}
        self.names = [name for name in self._kinds if name in stored]
        self._names.catch_up(self.connection)
        if ids:
            self.ids.catch_up(self.connection)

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
        found = Counter({name: int(np.count_nonzero(holds)) for name, holds in counted.items()})
        for name in rows.keys() - _NOT_OPTIONAL:
            found[f"has {name}"] = int(any(_filled(x).any() for x in (rows[name][:1], rows[name])))
        found["content"] = content_of(rows, self.ids, self._names)
        return found

    def described(self, totals: Counter[str]) -> dict[str, Any]:
        """A row of `months` from its `totals`."""
        return {name: count for name, count in totals.items() if not name.startswith("has ")} | {
            "columns": [name for name in self.names if totals[f"has {name}"]],
            "content": f"{totals['content'] % 2**64:016x}",
        }
