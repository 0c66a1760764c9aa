"""Telling a total from a record by its arithmetic. A word alone never makes a total."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from .masks import marked

LABEL = r"(?i)^\W*(grand |sub-? ?)?(total|totals|totais|soma|sum)\b"
BARE_LABEL = rf"{LABEL}( geral| general| global)?\W*$"
_NESTED = 20


@dataclass(frozen=True)
class Block:
    """Some records: how many, and the sums of their figures."""

    rows: int
    sums: np.ndarray

    def __add__(self, other: "Block") -> "Block":
        return Block(self.rows + other.rows, self.sums + other.sums)

    def __sub__(self, other: "Block") -> "Block":
        return Block(self.rows - other.rows, self.sums - other.sums)

    def gives(self, figures: np.ndarray) -> np.ndarray:
        """Which figures are its sums, within the rounding of rows and of a whole total."""
        rounding = np.where(figures == np.round(figures), 0.5, 0.0) + 0.005 * (self.rows**0.5 + 1)
        slack = np.minimum(rounding, 0.01 * np.abs(figures)) + 1e-9 * np.abs(figures)
        return (np.abs(self.sums - figures) <= slack) & (self.rows > 0)


@dataclass(frozen=True)
class Suspect:
    """A row that may be a total: its figures, NaN where blank, and the plain records above it."""

    line: int
    figures: np.ndarray
    above: Block
    facts: Any


def open_with_digits(cells: pl.Series) -> bool:
    return not ((cells < "0").any() or (cells >= ":").any())


def labelled(cells: pl.Series) -> pl.Series:
    """Which cells open with a word for a total."""
    if open_with_digits(cells):
        return marked(len(cells))
    return cells.str.contains(LABEL).fill_null(False)


def find_totals(
    suspects: Sequence[Suspect], plain: Block, is_total: Callable[[Suspect, list[Block]], bool]
) -> tuple[dict[int, list[Block]], Block]:
    """The lines that are totals, each with the blocks that it may sum; and all the records.

    A total may sum the rows since the start or since another total, or those below it.
    """
    totals: dict[int, list[Block]] = {}
    nothing = cleared = plain - plain
    starts: list[Block] = []
    for suspect, following in zip(suspects, [*suspects[1:], None], strict=False):
        here = suspect.above + cleared
        blocks = [here - start for start in (nothing, *starts[-_NESTED:])]
        blocks += [plain - suspect.above, (following.above if following else plain) - suspect.above]
        if is_total(suspect, blocks):
            totals[suspect.line] = blocks
            starts.append(here)
        else:
            cleared += Block(1, np.nan_to_num(suspect.figures))
    return totals, plain + cleared
