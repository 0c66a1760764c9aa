"""The table from ids to their keys, and its copy on disk, which spares a load building it."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

from ..gathering import looked_up

# Two of DuckDB's row groups.
AT_A_TIME = 245_760
# More slots make a search shorter, until their memory matters more.
_ROOMY_UP_TO = 1 << 20
# The same holds for remembering what stood beside each id.
_PARTNERS_UP_TO = 1 << 22
_SAMPLES = ["1", "a sample of an id", "another, which is longer than most of them are" * 9]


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
        # Of the hash that chooses the slot, the low half is enough.
        self._hashes, self._checks = np.zeros(1 << 9, np.uint32), np.zeros(1 << 9, np.uint64)
        self._partners = np.zeros(1, np.int32)

    def find(self, texts: pl.Series) -> np.ndarray:
        """Each text's key, or 0."""
        hashes, checks = hashes_of(texts)
        with self.lock:
            return self._probe(hashes, checks)

    def find_beside(self, texts: pl.Series, others: np.ndarray) -> np.ndarray:
        """As `find`, for texts that mostly stood beside the same `others` keys in an earlier call.

        An operation seldom changes obligor, and confirming the last one is quicker than a search.
        """
        if self.count > _PARTNERS_UP_TO:
            return self.find(texts)
        checks = _check(texts)
        with self.lock:
            if len(self._partners) < len(self._checks):
                self._partners = _lengthened(self._partners, len(self._checks))
            keys = looked_up(self._partners, others).copy()
            changed = np.flatnonzero(differ := looked_up(self._checks, keys) != checks)
            if 2 * len(changed) > len(keys):
                self._partners[others] = keys = self._probe(_hash(texts), checks)
            else:
                found = self._probe(_hash(texts.filter(differ)), checks.take(changed))
                self._partners[others.take(changed)] = keys[changed] = found
            return keys

    def _probe(self, hashes: np.ndarray, checks: np.ndarray) -> np.ndarray:
        last = len(self._slots) - 1
        at = hashes.astype(np.uint32) & last
        keys = looked_up(self._slots, at).copy()
        rows = np.flatnonzero((looked_up(self._checks, keys) != checks) & (keys != 0))
        at = at.take(rows)
        while len(rows):
            at = (at + 1) & last
            keys[rows] = found = looked_up(self._slots, at)
            on = np.flatnonzero((looked_up(self._checks, found) != checks[rows]) & (found != 0))
            rows, at = rows.take(on), at.take(on)
        return keys

    def add(self, texts: pl.Series) -> np.ndarray:
        """Each text's key, which is new for one never seen."""
        hashes, checks = hashes_of(texts)
        with self.lock:
            keys, firsts = self.add_hashed(hashes, checks)
            if len(firsts):
                self.new.append(texts.gather(firsts))
            return keys

    def add_hashed(self, hashes: np.ndarray, checks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `add`, from the `hashes_of` the texts. With it comes each new key's first place."""
        keys, firsts = self._probe(hashes, checks), [np.zeros(0, np.intp)]
        # Two new texts with one check are taken in turns.
        while len(unknown := np.flatnonzero(keys == 0)):
            firsts.append(unknown.take(pl.Series(checks.take(unknown)).arg_unique().sort()))
            self._extend(hashes[firsts[-1]], checks[firsts[-1]])
            keys[unknown] = self._probe(hashes[unknown], checks[unknown])
        return keys, np.concatenate(firsts)

    def extend(self, texts: pl.Series) -> None:
        """Give the next keys to texts that are distinct and unknown."""
        self._extend(*hashes_of(texts))

    def _extend(self, hashes: np.ndarray, checks: np.ndarray) -> None:
        self.reserve(self.count + len(hashes))
        first, self.count = self.count + 1, self.count + len(hashes)
        self._hashes[first : self.count + 1], self._checks[first : self.count + 1] = hashes, checks
        self._place(first, self.count + 1)

    def reserve(self, count: int) -> None:
        """Make room for this many in all."""
        if count >= len(self._checks):
            room = 1 << count.bit_length()
            # Unlike `zeros`, this writes each page now. One that is read first is fetched twice.
            self._slots = np.full(room * (4 if room <= _ROOMY_UP_TO else 2), 0, np.int32)
            self._hashes = _lengthened(self._hashes, room)
            self._checks = _lengthened(self._checks, room)
            for first in range(1, self.count + 1, AT_A_TIME):
                self._place(first, min(first + AT_A_TIME, self.count + 1))

    def _place(self, first: int, end: int) -> None:
        keys, last = np.arange(first, end, dtype=np.int32), len(self._slots) - 1
        at = self._hashes[first:end].astype(np.intp) & last
        while len(keys):
            held = self._slots.take(at)
            self._slots[at] = np.where(held == 0, keys, held)
            waiting = np.flatnonzero(self._slots.take(at) != keys)
            keys, at = keys.take(waiting), (at.take(waiting) + 1) & last

    def save(self, path: Path, content: int) -> None:
        """`content` stands for the ids. A copy that cannot be written is done without."""
        # Windows lets no file be written while it is mapped.
        self._slots, self._hashes, self._checks = arrays = [
            x if x.flags.owndata else x.copy() for x in (self._slots, self._hashes, self._checks)
        ]
        head = [self.count, len(self._slots), len(self._hashes), content, _seal(*arrays)]
        try:
            with path.open("wb") as file:
                file.writelines(x.data for x in (np.array(head, np.uint64), *arrays))
        except OSError:
            with suppress(OSError):
                path.unlink()

    def restore(self, path: Path, content_of: Callable[[int], int]) -> None:
        """Take a copy, if it is whole, hashed as today, and of the first ids of this warehouse."""
        with suppress(OSError, ValueError):
            # Mapped, so that only pages that change take memory. All those of the slots will.
            words = np.asarray(np.memmap(path, np.uint64, "c"))
            count, slots, room, content, seal = words[:5].tolist()
            _, *arrays = np.split(words, [5, 5 + slots // 2, 5 + slots // 2 + room // 2])
            if (room, content, seal) == (len(arrays[2]), content_of(count), _seal(*arrays)):
                self._slots, self._hashes = (
                    arrays[0].view(np.int32).copy(),
                    arrays[1].view(np.uint32),
                )
                self.count, self._checks = count, arrays[2]


def way_of_hashing() -> int:
    return _seal()


def _seal(*arrays: np.ndarray) -> int:
    """Changes with any value, and with Polars's way of hashing, which no version promises."""
    sums = [int(x.view(np.uint64).sum()) for x in (*arrays, *hashes_of(pl.Series(_SAMPLES)))]
    return int.from_bytes(hashlib.sha256(repr([pl.__version__, sums]).encode()).digest()[:8])


def _lengthened(values: np.ndarray, size: int) -> np.ndarray:
    longer = np.zeros(size, values.dtype)
    longer[: len(values)] = values
    return longer


def hashes_of(texts: pl.Series) -> tuple[np.ndarray, np.ndarray]:
    return _hash(texts), _check(texts)


def _hash(texts: pl.Series) -> np.ndarray:
    return texts.hash(1).to_numpy()


def _check(texts: pl.Series) -> np.ndarray:
    return texts.hash(0x9E3779B97F4A7C15).to_numpy()
