"""The ways to take a part of the book. Each is a file of `sql/` and the values that it binds."""

import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar


@dataclass(frozen=True)
class Shard:
    """Whole operations or whole obligors, in no order, for counts that add up."""

    sql: ClassVar[str] = "sql/warehouse/shard.sql"
    number: int
    shards: int
    of_obligors: bool


@dataclass(frozen=True)
class Piece:
    """The operations in a range of ids, for tables with a row for each in that order."""

    sql: ClassVar[str] = "sql/warehouse/piece.sql"
    low: str
    high: str | None


@dataclass(frozen=True)
class Sample:
    """The operations of one obligor in `one_in`."""

    sql: ClassVar[str] = "sql/warehouse/sample.sql"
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
