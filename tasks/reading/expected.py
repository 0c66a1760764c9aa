"""What a caller tells the readers about the table that it wants."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from .words import header_key


@dataclass(frozen=True)
class Expected:
    """What the caller knows of the table: header keys, and how to tell a headerless first row.

    `is_data` is given that row and those below it.
    """

    headers: frozenset[str] = frozenset()
    is_data: Callable[[Sequence[str], Sequence[Sequence[str]]], bool] = lambda cells, below: False

    def matches(self, cells: Sequence[str]) -> int:
        named = (cell for cell in cells if not cell[:1].isdigit() or self._has_digit_first)
        return len(self.headers.intersection(map(header_key, named))) if self.headers else 0

    @cached_property
    def _has_digit_first(self) -> bool:
        return any(not header[:1].isalpha() for header in self.headers)
