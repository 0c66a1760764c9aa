"""The operations on the book in a month, each with its record and its past.

Collateral, the PDs and the loss all start from it, so a piece of the book is read once for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..gathering import gathered
from ..ordered import joined, over_lives
from ..runtime.handover import Tables
from ..tallies import Columns, by_key, changes, of_each
from .book import Book
from .keyed import ids_of, rows_for
from .session import Connection, fetch, lent, narrow_frame


@dataclass(frozen=True)
class Names:
    """The warehouse's names by key. The first is the blank."""

    texts: pl.Series

    @classmethod
    def of(cls, connection: Connection) -> "Names":
        names = fetch(connection, "sql/warehouse/names.sql")["name"]
        return cls(names.clear(1).append(names))

    def spelt(self, keys: pl.Series) -> pl.Series:
        return self.texts.gather(keys).alias(keys.name)

    def among(self, names: Sequence[str]) -> np.ndarray:
        """By key, whether it is one of these."""
        return self.texts.is_in(list(names)).fill_null(False).to_numpy()

    def ranks(self, rating_map: pl.DataFrame) -> np.ndarray:
        """By key, its rank or 0."""
        named = self.texts.to_frame("rating")
        found = named.join(rating_map, "rating", how="left", maintain_order="left")
        return found["rank"].fill_null(0).cast(pl.Int16).to_numpy()


@dataclass(frozen=True)
class Roster:
    """The rows of roster.sql, roster_owing.sql, currencies.sql and roster_spells.sql.

    `operations` have their ids, and are in the order of their months and ids. `spells` are in
    that order, and that of each one's life.
    """

    operations: pl.DataFrame
    owing: pl.DataFrame
    currencies: pl.DataFrame
    spells: Columns
    names: Names

    def lives(self) -> tuple[np.ndarray, np.ndarray]:
        """For each operation, the places of its first spell and of its last."""
        first = changes(self.spells["place"])
        return np.flatnonzero(first), np.flatnonzero(np.roll(first, -1))

    def first_ranks(self, ranks: np.ndarray, default_rank: int) -> np.ndarray:
        """Each operation's first rank short of default, or 0. `ranks` are its spells'."""
        rated = np.flatnonzero((ranks > 0) & (ranks < default_rank))
        rated = rated.compress(changes(places := self.spells["place"].take(rated)))
        found = np.zeros(len(self.operations), ranks.dtype)
        found[places.compress(changes(places))] = ranks.take(rated)
        return found


def roster_of(book: Book, scale: Tables | None) -> Roster:
    """That of the book's last month."""
    key = "roster", default_ratings(scale)
    return book.remembered(key, lambda: read_roster(book, scale, book.last_month))


def read_roster(book: Book, scale: Tables | None, first: int, *, followed: bool = True) -> Roster:
    """That of every month from `first` on. Only if it is `followed` has it any spells."""
    currencies = pl.DataFrame(schema={"month": pl.Int64, "currency": pl.String})
    with book.session() as connection:
        names = Names.of(connection)
        operations = narrow_frame(connection, "sql/warehouse/roster.sql", first=first)
        keys = operations["key"].to_numpy()
        ids = ids_of(connection, keys, operations["obligor"].to_numpy())
        frames = {
            "roster": operations.select("obligor"),
            "defaults": pl.DataFrame({"key": np.flatnonzero(names.among(default_ratings(scale)))}),
        }
        with lent(connection, frames):
            owing = narrow_frame(connection, "sql/warehouse/roster_owing.sql", first=first)
        spells = None
        if followed:
            spells = rows_for(connection, "sql/warehouse/roster_spells.sql", keys)
        if followed and "currency" in book.columns:
            currencies = fetch(connection, "sql/warehouse/currencies.sql", first=first)
    operations = operations.with_columns(operation_id=ids[0], obligor_id=ids[1])
    order = operations["operation_id"].arg_sort().to_numpy()
    if first < book.last_month:
        order = order.take(operations["month"].to_numpy().take(order).argsort(kind="stable"))
    operations = pl.DataFrame([gathered(column, order) for column in operations])
    lives = {} if spells is None else _lives(operations, spells, first, book.last_month)
    return Roster(operations, owing, currencies, lives, names)


def _lives(operations: pl.DataFrame, spells: pl.DataFrame, first: int, last: int) -> Columns:
    """For the `place` of each row of `operations`, its spells up to its month."""
    months, keys = operations["month"].to_numpy(), operations["key"].to_numpy()
    parts = []
    for month in range(first, last + 1):
        own = np.arange(*months.searchsorted([month, month + 1]), dtype=np.int32)
        places = of_each(spells["operation_id"].to_numpy(), by_key(keys.take(own), own + 1)) - 1
        some = spells.drop("operation_id").insert_column(0, pl.Series("place", places))
        if first < last:
            some = some.filter(pl.col("place") >= 0, pl.col("first_month") <= month)
            some = some.with_columns(pl.col("last_month").clip(upper_bound=month))
        parts.append(some)
    return joined(over_lives(pl.concat(parts), 2, dict, map))


def default_ratings(scale: Tables | None) -> list[str]:
    if not scale:
        return []
    return sorted(scale["rating_map"].filter(rank=len(scale["rating_scale"]))["rating"])
