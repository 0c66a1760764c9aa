"""What a caller tells the readers about the table that it wants."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .words import header_key


@dataclass(frozen=True)
class Expected:
    """What the caller knows of the table: header keys, and how to tell a headerless first row.

    `is_data` is given that row and those below it.
    """

    headers: frozenset[str] = frozenset()
    is_data: Callable[[Sequence[str], Sequence[Sequence[str]]], bool] = lambda cells, below: False

    def matches(self, cells: Sequence[str]) -> int:
        return len(self.headers.intersection(map(header_key, cells))) if self.headers else 0
