"""One batch of an extract as its columns are read: its cells, their values, and their faults."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..gathering import gathered
from ..reading import limits
from ..reading.cells import Cells
from ..reading.distinct import coded
from ..reading.masks import marked
from ..reading.sifting import Body
from ..reading.words import tidy
from .keys import Keys

_FIRST_LOOK = 100


@dataclass
class Reading:
    """One table of a file, and what has been settled about it so far.

    `decided` says in words how each column is read. `memory` keeps what its earlier batches showed.
    """

    body: Body
    columns: Mapping[str, int]
    settings: Settings
    keys: Keys
    decided: dict[str, str] = field(default_factory=dict)
    memory: dict[tuple[str, str], Any] = field(default_factory=dict)

    @property
    def cells(self) -> Cells:
        return self.body.cells

    def cell(self, name: str) -> str:
        return f"c{self.columns[name]}"

    def header(self, name: str) -> str:
        return tidy(self.cells.header.names[self.columns[name]]) or name

    def where(self, name: str, line: int) -> str:
        return f"{self.cells.name}, {self.cells.place(line)}, column {self.header(name)!r}"

    def rely_on(self, *keys: str) -> None:
        """Note `[input]` settings that decided something, so that a change of them is seen."""
        self.cells.relied_on |= {key: getattr(self.settings.input, key) for key in keys}


@dataclass(frozen=True)
class Distinct:
    """A column with few different cells, each of which is read once. A null is an empty cell."""

    cells: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, column: pl.Series) -> "Distinct":
        first = column[0]
        glance = column.tail(_FIRST_LOOK).to_list()
        if glance.count(first) == len(glance) and column.eq_missing(first).all():
            return cls([first or ""], np.zeros(len(column), np.uint8))
        distinct, codes = coded(column)
        cells = [cell or "" for cell in distinct.to_list()]
        if cells.count("") > 1:
            return cls.of(column.fill_null(""))
        return cls(cells, codes)

    def mapped(self, read: Callable[[str], Any], kind: Any) -> pl.Series:
        values = pl.Series([read(cell) for cell in self.cells], dtype=kind)
        alike = len(values) == 1
        return values.new_from_index(0, len(self.codes)) if alike else gathered(values, self.codes)

    def rows(self, holds: Callable[[str], Any]) -> pl.Series | None:
        """Where a test of the cell holds, or None if nowhere."""
        found = [bool(holds(cell)) for cell in self.cells]
        return gathered(pl.Series(found), self.codes) if any(found) else None

    def counts(self) -> dict[str, int]:
        if len(self.cells) == 1:
            return {self.cells[0]: len(self.codes)}
        rows = np.bincount(self.codes, minlength=len(self.cells))
        return dict(zip(self.cells, rows.tolist(), strict=True))


@dataclass(frozen=True)
class Fault:
    """The `rows` whose cell in `column` breaks a rule."""

    column: str
    rows: pl.Series
    problem: str


@dataclass
class Batch:
    """`vetted` says that its rows are known not to be totals."""

    reading: Reading
    frame: pl.DataFrame
    vetted: bool = False
    values: dict[str, pl.Series] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    distincts: dict[str, Distinct] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.Series:
        return self.frame[self.reading.cell(name)]

    def distinct(self, name: str) -> Distinct:
        if name not in self.distincts:
            self.distincts[name] = Distinct.of(self[name])
            if len(self.distincts[name].cells) > limits.DISTINCT_VALUES:
                raise InputError(
                    f"{self.reading.cells.name}: column {self.reading.header(name)!r} has more "
                    f"than {limits.DISTINCT_VALUES:,} different values, too many for {name}. "
                    "Check [columns]."
                )
        return self.distincts[name]

    def refuse(self, column: str, rows: pl.Series | None, problem: str) -> None:
        if rows is not None and rows.any():
            self.faults.append(Fault(column, rows.fill_null(False), problem))

    def closed(self) -> pl.Series:
        """The rows with a closing code, whose other cells need say nothing of their state."""
        codes = self.values.get("closing_code")
        return marked(len(self.frame)) if codes is None else codes.is_not_null()

    def first_line(self, rows: pl.Series) -> int:
        return self.frame["line"].filter(rows)[0]
