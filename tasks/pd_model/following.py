"""Reading the lives and drivers of a part of the book, once for both the fit and the backtest."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ..runtime.handover import Tables
from ..tallies import Columns
from ..warehouse.book import Book
from ..warehouse.room import beside
from ..warehouse.session import lent, narrow_frame
from .lives import Coding, lives, mark_matured
from .model import in_order
from .reading import NO_DRIVERS, Sources
from .terms import Arrears


class Followed(NamedTuple):
    """With drivers, `operations` has the rows of ids.sql, and each of `values` one for each."""

    lives: Columns
    operations: pl.DataFrame
    values: dict[str, pl.Series]


@dataclass(frozen=True)
class Follower:
    coding: Coding
    ranks: pl.DataFrame
    sources: Sources

    @classmethod
    def of(cls, book: Book, scale: Tables | None, sources: Sources = NO_DRIVERS) -> "Follower":
        name, keys = "sql/pd_model/codes.sql", ["segment", "watch_code"]
        codes = book.remembered((name,), lambda: book.count(name, by="operation", keys=keys))
        classes = in_order([*map(str, Arrears), *("watch " + codes["watch_code"].drop_nulls())])
        coding = Coding(codes["segment"].unique().sort().to_list(), classes, len(grades_of(scale)))
        return cls(coding, rating_map(scale), sources)

    def follow(self, book: Book) -> Followed:
        key = "lives", self.coding, self.ranks.rows(), self.sources
        return book.remembered(key, lambda: self._read(book))

    def _read(self, book: Book) -> Followed:
        segments = pl.DataFrame({"segment": self.coding.segments}).with_row_index("code")
        frames = {"segment_codes": segments, "rating_map": self.ranks}
        values = {"classes": self.coding.classes, "default_rank": self.coding.grades + 1}
        # NumPy uses one core, so the other queries run while it follows the lives.
        with beside(book.engine) as pool:
            with book.session() as connection, lent(connection, frames):
                spells = narrow_frame(connection, "sql/pd_model/spells.sql", **values)
                followed = pool.submit(lives, spells, self.coding, book.first_month)
                del spells
                matured = narrow_frame(connection, "sql/pd_model/matured.sql", step=book.step)
            drivers = self.sources.read(book)
            mark_matured(found := followed.result(), matured)
        return Followed(found, *drivers)


def grades_of(scale: Tables | None) -> list[str]:
    """The grades short of default, best first."""
    return scale["rating_scale"].sort("rank")["grade"].to_list()[:-1] if scale else []


def rating_map(scale: Tables | None) -> pl.DataFrame:
    unrated = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})
    return scale["rating_map"] if scale else unrated
