"""The warehouse's keys for ids and names, held in memory while files are read."""

import threading
from collections.abc import Callable, Iterable
from pathlib import Path

import polars as pl

from ..runtime.workspace import PRIVATE, private_folder
from ..warehouse.digests import Prints
from ..warehouse.session import Connection, lent
from .ids import AT_A_TIME, Ids

# The copy on disk is renewed when it lacks this many ids, which take as long to recall as to save.
_WORTH_SAVING = 200_000
_COPY = Path("ids", "table")


class Keys:
    """Files read side by side add to these. Only those given a connection use the warehouse."""

    def __init__(self, names: Iterable[tuple[str, int]] = ()) -> None:
        self.ids, self._naming = Ids(), threading.Lock()
        self.names = dict(names)
        self._stored, self._saved = len(self.names), 0

    @classmethod
    def of(cls, connection: Connection) -> "Keys":
        """With the warehouse's names. Its ids are left to `recall`."""
        return cls(connection.execute("select name, key from names order by key").fetchall())

    def recall(self, connection: Connection, workspace: Path, stored: Prints) -> None:
        """Take in the warehouse's ids. The caller holds their lock before any is sought."""
        stored.catch_up(connection)
        if not self.ids.count:
            self.ids.restore(workspace / PRIVATE / _COPY, stored.digest)
            self._saved = self.ids.count
        self.ids.reserve(stored.count)
        for first in range(self.ids.count, stored.count, AT_A_TIME):
            within = f"key > {first} and key <= {first + AT_A_TIME}"
            some = pl.DataFrame(connection.sql(f"select key, id from ids where {within}"))
            self.ids.extend((some if some["key"].is_sorted() else some.sort("key"))["id"])

    def save(self, connection: Connection, workspace: Path, stored: Prints) -> None:
        """Leave a copy of the ids for the next load, once all are stored."""
        if self.ids.count - self._saved >= _WORTH_SAVING:
            stored.catch_up(connection)
            path = private_folder(workspace, _COPY.parent.name) / _COPY.name
            self.ids.save(path, stored.digest(self.ids.count))

    def of_name(self, name: str | None) -> int | None:
        with self._naming:
            return None if name is None else self.names.setdefault(name, len(self.names) + 1)

    def named(self, keys: pl.Series, holds: Callable[[str], bool]) -> list[int]:
        """Those of these keys whose name passes a test."""
        with self._naming:
            names = list(self.names)
        return [key for key in keys.drop_nulls().unique() if holds(names[key - 1])]

    def store_ids(self, connection: Connection) -> None:
        with self.ids.lock:
            new, count, self.ids.new = self.ids.new, self.ids.count, []
        if new:
            _append(connection, "ids", pl.concat(new), count)

    def store_names(self, connection: Connection) -> None:
        with self._naming:
            new, self._stored = list(self.names)[self._stored :], len(self.names)
        if new:
            _append(connection, "names", pl.Series(new), self._stored)


def _append(connection: Connection, table: str, texts: pl.Series, last_key: int) -> None:
    rows = texts.to_frame("text").with_row_index("key", last_key - len(texts) + 1)
    with lent(connection, {"added": rows}):
        connection.execute(f"insert into {table} select *, print_of(text) from added")
