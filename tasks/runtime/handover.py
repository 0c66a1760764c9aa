"""What a stage is given and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Union

from ...schemas.settings import Settings
from ...schemas.text import Text
from ..warehouse.parts import Stored

if TYPE_CHECKING:
    import polars as pl

    from ..warehouse.book import Book

Level = Literal["action", "inconclusive", "warning", "passed", "info"]


@dataclass(frozen=True)
class Run:
    """One cut-off run. A stage's copy holds only the settings that the stage declared."""

    workspace: Path
    cutoff: int
    book: "Book"
    settings: Settings


@dataclass(frozen=True)
class Stake:
    """The money that rests on a finding.

    Either the amounts are stated, or they are those of a `part` of the provision, in some
    `segments` or else in all. A part is `whole`, or stages 1 and 2: always as `performing`, and as
    `model`, `curves`, `scenarios` or `grades` only where the provision takes its PDs from that.
    """

    provision: float | None = None
    exposure: float | None = None
    part: str | None = None
    segments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Note:
    """A finding in one sentence.

    `passed` is for a test that could have failed and did not, and `inconclusive` for one with too
    little data to tell. Those two and `action` make the report's first screen and the command's
    summary; every note is shown in its analysis's section.

    Among the things to decide, one without a `remedy` or a `stake` takes those of its analysis.
    One that only `sums_up` its analysis's other notes is not listed there.
    """

    level: Level
    text: Text
    remedy: Text | None = field(default=None, kw_only=True)
    stake: Stake | None = field(default=None, kw_only=True)
    sums_up: bool = field(default=False, kw_only=True)

    def details(self) -> dict[str, Any]:
        """What it has besides its level and text, as plain data."""
        found = {"remedy": self.remedy and vars(self.remedy), "sums_up": self.sums_up}
        found["stake"] = self.stake and vars(self.stake) | {"segments": list(self.stake.segments)}
        return {name: value for name, value in found.items() if value}

    @staticmethod
    def restored(level: Level, en: str, pt: str, details: Mapping[str, Any] = {}) -> "Note":
        remedy, stake = details.get("remedy"), details.get("stake")
        return Note(
            level,
            Text(en, pt),
            remedy=remedy and Text(**remedy),
            stake=stake and Stake(**stake | {"segments": tuple(stake["segments"])}),
            sums_up=details.get("sums_up", False),
        )


Rows = Union["pl.DataFrame", Stored]


@dataclass(frozen=True)
class Output:
    """A stage's tables, by the names of their schemas, with rows in a repeatable order.

    `files` are published as they are, beside the report, unless their names start with `_`.
    With a `fault` the stage has failed in part: what it made is used, and is not kept for reuse.
    `copies` are tables of other stages, handed on as they are under another name.
    """

    tables: Mapping[str, "pl.DataFrame"]
    notes: Sequence[Note] = ()
    files: Mapping[str, str | bytes] = field(default_factory=dict)
    fault: Text | None = None
    pieces: Mapping[str, Sequence[Path]] = field(default_factory=dict, kw_only=True)
    copies: Mapping[str, Stored] = field(default_factory=dict, kw_only=True)

    def with_rows(self, **long: Sequence[Rows]) -> "Output":
        """Add tables that come in pieces, each piece as `set_aside` gave it."""
        import polars as pl

        tables, pieces = dict(self.tables), dict(self.pieces)
        for name, parts in long.items():
            if frames := [part for part in parts if not isinstance(part, Stored)]:
                tables[name] = pl.concat(frames)
            else:
                pieces[name] = [part.path for part in parts if isinstance(part, Stored)]
        return replace(self, tables=tables, pieces=pieces)


Tables = Mapping[str, "pl.DataFrame"]
