"""The book as one run sees it: read-only, and with nothing after the run's last month."""

import hashlib
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ...schemas.errors import InputError, Skipped
from ...schemas.months import OBSERVATION_MONTHS, month_ranges
from ...schemas.settings import EngineSettings
from ...schemas.text import Text
from ..runtime.workspace import WAREHOUSE
from .connection import connect
from .contents import Contents, Doubt, Month
from .session import Connection, Frames, execute, fetch, lent

if TYPE_CHECKING:
    import polars as pl

Grain = Literal["operation", "obligor"]

_NOT_MONTHLY = Text(
    "It needs monthly extracts, and the book has one every {step} months.",
    "Requer extratos mensais, e a carteira tem um a cada {step} meses.",
)
# DuckDB gives each query every core and the whole memory limit, so stages take turns at it.
ONE_LARGE_JOB_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Book:
    """SQL run here finds `spells`, `snapshots`, `records` and `months`, all cut at `last_month`.

    That is the last month loaded up to `end`.
    """

    path: Path
    engine: EngineSettings
    contents: Contents
    end: int

    @cached_property
    def totals(self) -> list[Month]:
        return [month for month in self.contents.months if month.month <= self.end]

    @cached_property
    def months(self) -> tuple[int, ...]:
        return tuple(month.month for month in self.totals)

    @property
    def step(self) -> int:
        """Months from one delivery to the next: 1, or 3, 6 or 12 if none ever falls between."""
        step = math.gcd(*(month - self.first_month for month in self.months))
        return step if step in (3, 6, 12) else 1

    @property
    def columns(self) -> frozenset[str]:
        """The optional columns that hold a value in some month."""
        return frozenset(column for month in self.totals for column in month.columns)

    @property
    def doubts(self) -> list[Doubt]:
        return [doubt for doubt in self.contents.doubts if doubt.month <= self.end]

    @cached_property
    def digest(self) -> str:
        return _digest(self.totals, self.end, self.contents.rules, self.doubts)

    @property
    def overdue(self) -> range:
        """Months after `last_month` that are missing although a later one has been loaded."""
        return range(self.last_month + 1, self.end + 1)

    @property
    def first_month(self) -> int:
        return self.months[0]

    @property
    def last_month(self) -> int:
        return self.months[-1]

    def up_to(self, month: int) -> "Book":
        return replace(self, end=month)

    def require(self, months: range, purpose: str) -> None:
        """Fail, naming them, if any of these months was never loaded.

        A book that is only ever delivered by quarter or by year skips what needs those between.
        """
        if self.step > 1 and any((month - self.first_month) % self.step for month in months):
            raise Skipped(_NOT_MONTHLY.format(step=self.step))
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
        counts = None
        if self.engine.scheduler:
            from .shards import count_on_shards, shards_of

            state = _digest(self.contents)
            shards = shards_of(self.session, self.path.parent, self.engine, state, self.last_month)
            counts = count_on_shards(shards[by], self.engine, name, keys, frames or {}, values)
        if counts is None:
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
            execute(connection, "sql/warehouse/as_of.sql", last_month=self.last_month)
            yield connection


def book_at(
    workspace: Path,
    engine: EngineSettings,
    contents: Contents,
    cutoff: int,
    month: int | None = None,
) -> Book:
    end = min(cutoff + OBSERVATION_MONTHS, month or contents.months[-1].month)
    return Book(workspace / WAREHOUSE, engine, contents, end)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
