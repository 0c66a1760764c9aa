"""A table whose header has been found, whatever kind of file it lies in."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from ...schemas.text import Text
from .layout import Header

# A row of a workbook is numbered as its sheet's place times this, plus its row.
SHEET = 10_000_000


@dataclass
class Cells:
    """`read` gives the batches of some columns, as `layout` describes them.

    `epoch` is the day from which the file's own day counts run. `formats` says whether a stored
    number shows as a percentage when the file displays it so. `relied_on` has the settings that
    decided something that the file left open, and `doubts` what a reader must be warned of.
    """

    name: str
    header: Header
    read: Callable[[Sequence[int]], Iterator[pl.DataFrame]]
    form: str
    delimiter: str | None = None
    sheets: Sequence[str] = ()
    epoch: dt.date | None = None
    formats: bool = True
    ends_line: bool = True
    relied_on: dict[str, object] = field(default_factory=dict)
    passed_over: dict[str, list[int]] = field(default_factory=dict)
    doubts: list[Text] = field(default_factory=list)

    def place(self, line: int) -> str:
        sheet = f"sheet {self.sheets[line // SHEET]!r}, " if len(self.sheets) > 1 else ""
        return f"line {line}" if self.delimiter else f"{sheet}row {line % SHEET}"

    def pass_over(self, kind: str, line: int) -> None:
        self.passed_over.setdefault(kind, []).append(line)

    def doubt(self, text: Text, **values: object) -> None:
        if (filled := text.format(**values)) not in self.doubts:
            self.doubts.append(filled)

    def account(self) -> str:
        """What was passed over, and where. Empty rows go unsaid."""
        kinds = {"title line": self.header.titles, **self.passed_over}
        return "; ".join(
            f"{len(lines):,} {kind}{'s' * (len(lines) > 1)} "
            f"({', '.join(map(self.place, lines[:3]))}{', ...' * (len(lines) > 3)})"
            for kind, lines in kinds.items()
            if lines and kind != "empty row"
        )
