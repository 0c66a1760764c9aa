"""The warehouse's keys for ids and names, held in memory while files are read."""

import threading
from collections.abc import Iterable

import numpy as np
import polars as pl

from ..warehouse.session import Connection, lent

# Two of DuckDB's row groups.
_IDS_AT_A_TIME = 245_760
# More slots make a search shorter, until their memory matters more.
_ROOMY_UP_TO = 1 << 22


class Ids:
    """A hash table from text to key, looked up a column at a time.

    One 64-bit hash chooses the slot and a second confirms it, so the text itself need not be kept.
    Two ids are confused less than once in a hundred billion loads.
    """

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.count = 0
        self.new: list[pl.Series] = []
        self._slots = np.zeros(1 << 10, np.int32)
        self._hashes, self._checks = np.zeros((2, 1 << 9), np.uint64)

    def find(self, texts: pl.Series) -> np.ndarray:
        """Each text's key, or 0."""
        hashes, checks = _hashed(texts)
        with self.lock:
            return self._probe(hashes, checks)

    def _probe(self, hashes: np.ndarray, checks: np.ndarray) -> np.ndarray:
        last = len(self._slots) - 1
        at = hashes.view(np.int64) & last
        keys = self._slots.take(at)
        rows = np.flatnonzero((self._checks.take(keys) != checks) & (keys != 0))
        while len(rows):
            at[rows] = following = (at[rows] + 1) & last
            keys[rows] = found = self._slots.take(following)
            rows = rows[(self._checks.take(found) != checks[rows]) & (found != 0)]
        return keys

    def add(self, texts: pl.Series) -> np.ndarray:
        """Each text's key, which is new for one never seen."""
        hashes, checks = _hashed(texts)
        with self.lock:
            keys = self._probe(hashes, checks)
            # Two new texts with one check are taken in turns.
            while len(unknown := np.flatnonzero(keys == 0)):
                firsts = unknown[np.sort(np.unique(checks[unknown], return_index=True)[1])]
                self.new.append(texts.gather(firsts))
                self.extend(hashes[firsts], checks[firsts])
                keys[unknown] = self._probe(hashes[unknown], checks[unknown])
            return keys

    def extend(self, hashes: np.ndarray, checks: np.ndarray) -> None:
        """Give the next keys to texts that are distinct and unknown."""
        self.reserve(self.count + len(hashes))
        first, self.count = self.count + 1, self.count + len(hashes)
        self._hashes[first : self.count + 1], self._checks[first : self.count + 1] = hashes, checks
        self._place(first, self.count + 1)

    def reserve(self, count: int) -> None:
        """Make room for this many in all."""
        if count >= len(self._checks):
            room = 1 << count.bit_length()
            self._slots = np.zeros(room * (4 if room <= _ROOMY_UP_TO else 2), np.int32)
            self._hashes = _lengthened(self._hashes, room)
            self._checks = _lengthened(self._checks, room)
            for first in range(1, self.count + 1, _IDS_AT_A_TIME):
                self._place(first, min(first + _IDS_AT_A_TIME, self.count + 1))

    def _place(self, first: int, end: int) -> None:
        keys, last = np.arange(first, end, dtype=np.int32), len(self._slots) - 1
        at = self._hashes[first:end].view(np.int64) & last
        while len(keys):
            held = self._slots.take(at)
            self._slots[at] = np.where(held == 0, keys, held)
            waiting = np.flatnonzero(self._slots.take(at) != keys)
            keys, at = keys.take(waiting), (at.take(waiting) + 1) & last


class Keys:
    """Files read side by side add to these. Only those given a connection use the warehouse."""

    def __init__(self, names: Iterable[tuple[str, int]] = ()) -> None:
        self.ids, self._naming = Ids(), threading.Lock()
        self.names = dict(names)
        self._stored = len(self.names)

    def recall(self, connection: Connection) -> None:
        """Take in the warehouse's ids. The caller holds their lock before any is sought."""
        [(held,)] = connection.execute("select count(*) from ids").fetchall()
        self.ids.reserve(held)
        for first in range(self.ids.count, held, _IDS_AT_A_TIME):
            within = f"key > {first} and key <= {first + _IDS_AT_A_TIME}"
            some = pl.DataFrame(connection.sql(f"select key, id from ids where {within}"))
            self.ids.extend(*_hashed((some if some["key"].is_sorted() else some.sort("key"))["id"]))

    def of_name(self, name: str | None) -> int | None:
        with self._naming:
            return None if name is None else self.names.setdefault(name, len(self.names) + 1)

    def store_ids(self, connection: Connection) -> None:
        with self.ids.lock:
            new, count, self.ids.new = self.ids.new, self.ids.count, []
        if new:
            _append(connection, "ids", pl.concat(new), count)

    def store_names(self, connection: Connection) -> bool:
        """Say whether any is new."""
        with self._naming:
            new, self._stored = list(self.names)[self._stored :], len(self.names)
        if new:
            _append(connection, "names", pl.Series(new), self._stored)
        return bool(new)


def _append(connection: Connection, table: str, texts: pl.Series, last_key: int) -> None:
    rows = texts.to_frame("text").with_row_index("key", last_key - len(texts) + 1)
    with lent(connection, {"added": rows}):
        connection.execute(f"insert into {table} select *, print_of(text) from added")


def _lengthened(values: np.ndarray, size: int) -> np.ndarray:
    longer = np.zeros(size, values.dtype)
    longer[: len(values)] = values
    return longer


def _hashed(texts: pl.Series) -> tuple[np.ndarray, np.ndarray]:
    return texts.hash(1).to_numpy(), texts.hash(0x9E3779B97F4A7C15).to_numpy()
