"""The book as one run sees it: read-only, and with nothing after the run's last month."""

import hashlib
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from ...schemas.errors import InputError, Skipped
from ...schemas.months import OBSERVATION_MONTHS, month_ranges
from ...schemas.settings import EngineSettings
from ...schemas.text import Text
from ..runtime.workspace import WAREHOUSE
from .connection import connect
from .contents import Contents, Doubt, Month
from .instances import another
from .parts import Part, Piece, Sample, Shard
from .room import beside, has_place, place_in_room
from .session import Connection, Frames, execute, fetch, lent
from .shelf import Shelved

if TYPE_CHECKING:
    import polars as pl

Grain = Literal["operation", "obligor"]
T = TypeVar("T")

# As many as one machine counts without spilling, and as many as it measures in half a gigabyte.
SPELLS_A_SHARD, OPERATIONS_A_PIECE = 5_000_000, 270_000
_IDS_TO_CUT_A_PIECE = 2000

_NOT_MONTHLY = Text(
    "It needs monthly extracts, and the book has one every {step} months.",
    "Requer extratos mensais, e a carteira tem um a cada {step} meses.",
)
# DuckDB gives each query every core and the whole memory limit, so stages take turns at it.
_ONE_SESSION_AT_A_TIME = threading.RLock()
# A stage waits for another that is making what both need.
_MAKING: dict[tuple[str, Part | None], threading.RLock] = {}


@dataclass(frozen=True)
class Book:
    """SQL run here finds `spells`, `snapshots`, `records` and `months`, all cut at `last_month`.

    That is the last month loaded up to `end`. With a `part`, the first three are of that alone,
    and its large tables are written in `folder`. `idle` has the connection of `kept_open`.
    """

    path: Path
    engine: EngineSettings
    contents: Contents
    end: int
    part: Part | None = None
    folder: Path | None = None
    idle: list[Connection] = field(default_factory=list, compare=False, repr=False)
    memory: dict[str, dict[Any, Any]] = field(default_factory=dict, compare=False, repr=False)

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
        return replace(self, end=month, memory={})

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
        """Run a count that is a sum over operations or over obligors, on each shard.

        Every column but `keys` must add up across parts of the book. Rows come back sorted by
        `keys`.
        """
        label = name.removeprefix("sql/").removesuffix(".sql")
        counts = added(self.each(by, _counted, name, frames, values, label=label), keys)
        return counts.sort(keys, nulls_last=True)

    def each(
        self, by: Grain | Literal["id"], work: Callable[..., T], *given: Any, label: str = ""
    ) -> Iterator[T]:
        """`work(part, *given)` for each part of the book in turn, here or on the cluster.

        By `id` the parts are pieces, in order. The book alone decides those, so that their floats
        are the same wherever they are worked out.
        """
        parts = [self.part] if self.part else self._pieces if by == "id" else self._shards(by)
        books = [replace(self, part=part) for part in parts]
        if self.engine.scheduler:
            from .cluster import on_workers

            return on_workers(books, label or work.__name__.strip("_"), work, given)
        if by != "id" or len(books) == 1 or has_place():
            return (_in_room(book, work, given) for book in books)
        # NumPy uses one core, so pieces go side by side.
        with beside(self.engine) as pool:
            return iter(list(pool.map(lambda book: _in_room(book, work, given), books)))

    def once(self, work: Callable[..., T], *given: Any) -> T:
        """`work(book, *given)`, here or on one worker: for what is large and cannot be split."""
        if not self.engine.scheduler:
            return work(self, *given)
        from .cluster import on_a_worker

        return on_a_worker(self, work, given)

    def remembered(self, key: tuple[Any, ...], make: Callable[[], T]) -> T:
        """What `make` gives, kept in `memory` for other stages. A key starts with a name.

        Of each name only the latest is kept: of the whole book, or of each part on this machine.
        """
        # A worker's book has a `folder`, and lasts for one call.
        if self.part and (self.folder or isinstance(self.part, Sample)):
            return make()
        with _MAKING.setdefault((key[0], self.part), threading.RLock()):
            if self.part:
                return self._kept(key, make, lambda made: Shelved(made, self.path.parent).taken)
            return self._kept(key, make, lambda made: lambda: made)

    def _kept(
        self, key: tuple[Any, ...], make: Callable[[], T], keep: Callable[[T], Callable[[], T]]
    ) -> T:
        """`keep` puts a value away, and gives the means to take it again."""
        own = self.memory.setdefault(key[0], {})
        held, take = own.get(self.part, (None, make))
        if held == (key, self.end):
            return take()
        made = make()
        # With no room on the disk, the next stage makes it again.
        with suppress(OSError):
            own[self.part] = (key, self.end), keep(made)
        return made

    @property
    def is_one_shard(self) -> bool:
        return len(self._shards("operation")) == 1

    @property
    def is_one_piece(self) -> bool:
        return self.totals[-1].operations <= OPERATIONS_A_PIECE

    @property
    def is_small(self) -> bool:
        """Whether several stages can hold a row for each operation at once."""
        return self.totals[-1].operations <= OPERATIONS_A_PIECE // 10

    def sample(self, one_in: int) -> "Book":
        return replace(self, part=Sample(one_in)) if one_in > 1 else self

    def _shards(self, by: Grain) -> Sequence[Part | None]:
        needed = -(-self.contents.spells // SPELLS_A_SHARD)
        count = max(needed, self.engine.shards if self.engine.scheduler else 1)
        return [Shard(at, count, by == "obligor") for at in range(count)] if count > 1 else [None]

    @cached_property
    def _pieces(self) -> Sequence[Part | None]:
        held = self.totals[-1].operations
        if self.is_one_piece:
            return [None]
        # An even number keeps a pair of workers busy to the end.
        count = -(-held // (2 * OPERATIONS_A_PIECE)) * 2
        one_in = -(-OPERATIONS_A_PIECE // _IDS_TO_CUT_A_PIECE)
        ids = self.once(_some_ids, one_in)
        cuts = sorted({ids[len(ids) * at // count] for at in range(1, count)})
        return [Piece(*ends) for ends in zip(["", *cuts], [*cuts, None], strict=True)]

    def query(self, name: str, *, frames: Frames | None = None, **values: Any) -> "pl.DataFrame":
        """Run a file of `sql/` on this machine. Its temporary tables end with the call."""
        with self.session() as connection, lent(connection, frames or {}):
            return fetch(connection, name, **values)

    @contextmanager
    def session(self) -> Iterator[Connection]:
        """A connection, for work whose statements share temporary tables."""
        with _ONE_SESSION_AT_A_TIME:
            shared = self.idle and self.is_small and not self.part
            with _borrowed(self.idle, self.last_month) if shared else _opened(self) as connection:
                yield connection


@contextmanager
def _opened(book: Book) -> Iterator[Connection]:
    # On a small book, waking a second thread takes longer than it saves.
    threads = book.engine.threads or (1 if book.is_small else None)
    engine = book.engine.model_copy(update={"threads": threads})
    with another(book.idle[0], engine) if book.idle else connect(book.path, engine) as connection:
        execute(connection, "sql/warehouse/as_of.sql", last_month=book.last_month)
        few = book.is_one_shard
        execute(connection, "sql/warehouse/by_bits.sql" if few else "sql/warehouse/by_join.sql")
        for name in book.part.sql if book.part else ():
            execute(connection, name, **vars(book.part))
        yield connection


@contextmanager
def kept_open(book: Book) -> Iterator[Book]:
    """A book whose sessions share one DuckDB, as opening takes longer than most queries."""
    if book.engine.scheduler:
        yield book
        return
    with _opened(book) as connection:
        try:
            yield (book := replace(book, idle=[connection]))
        finally:
            book.idle.clear()


@contextmanager
def _borrowed(idle: list[Connection], last_month: int) -> Iterator[Connection]:
    """Whatever is made on it is undone. After a fault it is not lent again."""
    connection = idle.pop()
    connection.execute(f"set variable last_month = {last_month}::integer; begin")
    yield connection
    connection.rollback()
    idle.append(connection)


@contextmanager
def side_by_side(book: Book) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` on those threads. In a small book Python's lock is the limit, so it uses none."""
    with beside(book.engine) as pool:
        yield map if book.is_small else pool.map


def _in_room(book: Book, work: Callable[..., T], given: Sequence[Any]) -> T:
    with nullcontext() if book.is_small else place_in_room(book.engine):
        return work(book, *given)


def _some_ids(book: Book, one_in: int) -> "pl.Series":
    return book.query("sql/warehouse/some_ids.sql", month=book.last_month, one_in=one_in)["id"]


def _counted(
    book: Book, name: str, frames: Frames | None, values: dict[str, Any]
) -> "pl.DataFrame":
    return book.query(name, frames=frames, **values)


def added(counts: Iterable["pl.DataFrame"], keys: list[str]) -> "pl.DataFrame":
    """The sum of some parts' counts, in no order. Only two are held at a time."""
    import polars as pl

    total = next(parts := iter(counts))
    for part in parts:
        both = pl.concat([total, part], how="vertical_relaxed")
        total = both.group_by(keys).sum().select(both.columns)
    return total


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
