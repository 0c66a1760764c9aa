"""The book as one run sees it: read-only, and with nothing after the run's last month."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ...schemas.errors import InputError
from ...schemas.months import month_ranges
from ...schemas.settings import EngineSettings
from .connection import connect
from .session import Connection, execute, fetch, lent

if TYPE_CHECKING:
    import polars as pl

Frames = Mapping[str, "pl.DataFrame"]
Grain = Literal["operation", "obligor"]

# DuckDB gives each query every core and the whole memory limit, so stages take turns at it.
ONE_LARGE_JOB_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Book:
    """SQL run here finds `spells`, `snapshots` and `months`, all cut at `last_month`.

    `overdue` are months of the observation period after `last_month` that are missing although a
    later one has been loaded.
    """

    path: Path
    engine: EngineSettings
    months: tuple[int, ...]
    columns: frozenset[str]
    digest: str
    overdue: range = range(0)

    @property
    def first_month(self) -> int:
        return self.months[0]

    @property
    def last_month(self) -> int:
        return self.months[-1]

    def require(self, months: range, purpose: str) -> None:
        """Fail, naming them, if any of these months was never loaded."""
        if missing := sorted(set(months) - set(self.months)):
            raise InputError(
                f"{purpose} needs {month_ranges(missing)}, which was never loaded. Put the "
                "extract in inbox/ and run again or, if the book is not delivered monthly, turn "
                "that analysis off under [analyses]."
            )

    def count(
        self,
        name: str,
        *,
        by: Grain,
        keys: list[str],
        frames: Frames | None = None,
        **values: Any,
    ) -> "pl.DataFrame":
        """Run a count that reads only `spells` and is a sum over operations or over obligors.

        Every column but `keys` must add up across parts of the book, because with a Dask
        scheduler each shard is counted apart. Rows come back sorted by `keys`.
        """
        if self.engine.scheduler:
            from .shards import count_on_shards

            counts = count_on_shards(self, name, by, keys, frames or {}, values)
        else:
            counts = self.query(name, frames=frames, **values)
        return counts.sort(keys, nulls_last=True)

    def query(self, name: str, *, frames: Frames | None = None, **values: Any) -> "pl.DataFrame":
        """Run a file of `sql/` on this machine. Its temporary tables end with the call."""
        with self.session() as connection, lent(connection, frames or {}):
            return fetch(connection, name, **values)

    @contextmanager
    def session(self) -> Iterator[Connection]:
        """A connection, for work whose statements share temporary tables."""
        with ONE_LARGE_JOB_AT_A_TIME, connect(self.path, self.engine) as connection:
            execute(connection, "warehouse/as_of", last_month=self.last_month)
            yield connection
