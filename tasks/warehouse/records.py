"""The stored records: their columns, and a month of them as arrays with a digest."""

import zlib
from collections.abc import Collection

import numpy as np

from .session import Connection

Columns = dict[str, np.ndarray]
# What a null becomes in an array. No key, month, count of days or flag is negative.
BLANK = -1
NAMED = ("segment", "rating", "model", "origination_rating", "currency")
_BLANK_NUMBER = -1e300
# The codes that a state was given in are no part of what a row says.
_NOT_CONTENT = ("state_code", "closing_code")
_ODD = 0x9E3779B97F4A7C15


def columns_of(connection: Connection, table: str) -> dict[str, str]:
    return {name: kind for name, kind, *_ in connection.execute(f"describe {table}").fetchall()}


def make_room(connection: Connection, wanted: Collection[str]) -> str:
    """Add those of the wanted columns that `stored_records` lacks, and list all that it has."""
    possible, stored = (columns_of(connection, x) for x in ("blank_records", "stored_records"))
    # A code that is blank today may be given a state later.
    wanted = [*wanted, *["reported_state"] * ("state_code" in wanted)]
    for name in sorted((possible.keys() - stored.keys()).intersection(wanted)):
        connection.execute(f"alter table stored_records add column {name} {possible[name]}")
        stored[name] = possible[name]
    return ", ".join(stored)


def numbers(
    connection: Connection, table: str, names: Collection[str], month: int | None = None
) -> Columns:
    """Columns as arrays with no nulls. A state is its place among the states."""
    kinds = columns_of(connection, table)

    def number(name: str) -> str:
        if kinds[name].startswith(("DOUBLE", "DECIMAL")):
            return f"coalesce({name}::double, {_BLANK_NUMBER})"
        if kinds[name].startswith("MAP"):
            pairs = f"list_transform(map_entries({name}), lambda x: concat(x.key, '=', x.value))"
            return f"coalesce(print_of(array_to_string({pairs}, ';')), {BLANK})"
        small = f"enum_code({name})" if name.endswith("state") else name
        return f"coalesce({name if kinds[name] == 'INTEGER' else f'{small}::tinyint'}, {BLANK})"

    listed = ", ".join(f"{number(name)} as {name}" for name in names)
    where = "" if month is None else f"where month = {month}"
    return connection.execute(f"select {listed} from {table} {where}").fetchnumpy()  # pyright: ignore


class MonthReader:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.names = [name for name in columns_of(connection, "stored_records") if name != "month"]
        self.id_prints, self.name_prints = (self._prints(table) for table in ("ids", "names"))

    def read(self, month: int) -> Columns:
        return numbers(self.connection, "stored_records", self.names, month)

    def content(self, rows: Columns) -> str:
        """A digest of what the rows say, whatever their order, keys or library versions.

        A blank adds nothing, so it is the same whether or not its column is stored.
        """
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
        return f"{int(total.sum()):016x}"

    def _prints(self, table: str) -> np.ndarray:
        """By key. The last place serves the blank."""
        found = numbers(self.connection, table, ["key", "print"])
        prints = np.zeros(len(found["key"]) + 2, np.uint32)
        prints[found["key"]] = found["print"]
        return prints
