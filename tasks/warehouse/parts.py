"""The ways to take a part of the book. Each is files of `sql/` and the values that they bind."""

import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar


@dataclass(frozen=True)
class Shard:
    """Whole operations or whole obligors, in no order, for counts that add up."""

    sql: ClassVar = ("sql/warehouse/shard.sql",)
    number: int
    shards: int
    of_obligors: bool


@dataclass(frozen=True)
class Piece:
    """The operations in a range of ids, for tables with a row for each in that order."""

    sql: ClassVar = ("sql/warehouse/piece.sql", "sql/warehouse/chosen.sql")
    low: str
    high: str | None


@dataclass(frozen=True)
class Sample:
    """The operations of one obligor in `one_in`."""

    sql: ClassVar = ("sql/warehouse/sample.sql", "sql/warehouse/chosen.sql")
    one_in: int


Part = Shard | Piece | Sample


@dataclass(frozen=True)
class Stored:
    """A file that work on a part reads or writes. Given to `Book.each`, it reaches every worker."""

    path: Path


def own_folder(within: Path) -> Path:
    """A new one, which no other attempt at the same work can be writing in."""
    (folder := within / uuid.uuid4().hex).mkdir(parents=True)
    return folder
