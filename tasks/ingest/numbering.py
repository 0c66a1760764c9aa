"""Keys for the ids of many files, worked out by many workers, and the same as one machine gives.

Each file lists its own ids. A hash puts them in buckets, so that one worker meets every copy of an
id, and no process holds them all. Keys then follow the order in which the ids first appear.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from ...schemas.errors import WorkspaceError
from ..gathering import looked_up
from ..warehouse.parts import own_folder
from .ids import Ids, hashes_of, way_of_hashing

_COLUMNS = {"hashes": np.uint32, "checks": np.uint64, "places": np.int32}


class Listing(Ids):
    """A worker's, for one file. It knows no id, so each cell takes the next key."""

    def find(self, texts: pl.Series) -> np.ndarray:
        return np.zeros(len(texts), np.int32)

    def find_beside(self, texts: pl.Series, others: np.ndarray) -> np.ndarray:
        return self.find(texts)

    def add(self, texts: pl.Series) -> np.ndarray:
        self.new.append(texts)
        self.count += len(texts)
        return np.arange(self.count - len(texts) + 1, self.count + 1, dtype=np.int32)


@dataclass(frozen=True)
class Listed:
    """Some ids, as their hashes and places, bucket after bucket. `sizes` counts each's."""

    folder: Path
    sizes: np.ndarray
    hashing: int

    def column(self, name: str, bucket: int) -> np.ndarray:
        return _stretch(self.folder / name, _COLUMNS[name], self.sizes, bucket)


@dataclass(frozen=True)
class Matched:
    """A bucket's ids, numbered from 0 as they first appear. `new` counts each list's first."""

    folder: Path
    sizes: np.ndarray
    new: np.ndarray


def listed(ids: pl.Series, buckets: int, folder: Path) -> Listed:
    hashes, checks = hashes_of(ids)
    # The low half of the hash chooses the slot.
    homes = (((hashes >> 32) * buckets) >> 32).astype(np.uint16)
    places, own = homes.argsort(kind="stable"), own_folder(folder)
    columns = {"hashes": hashes.take(places), "checks": checks.take(places), "places": places}
    for name, values in columns.items():
        (own / name).write_bytes(values.astype(_COLUMNS[name], copy=False).data)
    return Listed(own, np.bincount(homes, minlength=buckets), way_of_hashing())


def matched(lists: Sequence[Listed], bucket: int, folder: Path) -> Matched:
    if len({each.hashing for each in lists}) > 1:
        raise WorkspaceError(
            "The Dask workers do not hash text alike, so nothing was loaded. Give them all the "
            "same kind of processor and the same build of Polars."
        )
    ids, new, own = Ids(), [], own_folder(folder)
    with (own / "numbers").open("wb") as numbers, (own / "firsts").open("wb") as firsts:
        for each in lists:
            found, at = ids.add_hashed(each.column("hashes", bucket), each.column("checks", bucket))
            numbers.write((found - 1).data)
            firsts.write(each.column("places", bucket).take(at).data)
            new.append(len(at))
    return Matched(own, np.array([each.sizes[bucket] for each in lists]), np.array(new))


def numbered(buckets: Sequence[Matched], folder: Path) -> Path:
    """A folder with a file for each bucket, which has the key of each of its numbers."""
    own, last = own_folder(folder), 0
    for at in range(len(buckets[0].new)):
        firsts = _firsts(buckets, at)
        in_order = np.sort(np.concatenate(firsts))
        for bucket, places in enumerate(firsts):
            with (own / str(bucket)).open("ab") as file:
                file.write((last + 1 + in_order.searchsorted(places)).astype(np.int32).data)
        last += len(in_order)
    return own


def keys_of(
    ids: Listed, at: int, buckets: Sequence[Matched], numbering: Path
) -> tuple[np.ndarray, np.ndarray]:
    """The key of each id of list number `at`, and the places where one first appears."""
    keys = np.zeros(ids.sizes.sum(), np.int32)
    for number, bucket in enumerate(buckets):
        table = np.fromfile(numbering / str(number), np.int32)
        numbers = _stretch(bucket.folder / "numbers", np.int32, bucket.sizes, at)
        keys[ids.column("places", number)] = looked_up(table, numbers)
    return keys, np.sort(np.concatenate(_firsts(buckets, at)))


def _firsts(buckets: Sequence[Matched], at: int) -> list[np.ndarray]:
    return [_stretch(each.folder / "firsts", np.int32, each.new, at) for each in buckets]


def _stretch(path: Path, kind: type[np.generic], sizes: np.ndarray, at: int) -> np.ndarray:
    """One of the arrays that a file holds end to end."""
    values = np.fromfile(path, kind, sizes[at], offset=sizes[:at].sum() * np.dtype(kind).itemsize)
    if len(values) < sizes[at]:
        raise WorkspaceError(
            f"{path} was cut short, so nothing was loaded. Check the storage of [engine] "
            "shard_folder, and run again."
        )
    return values
