"""What a stage is given and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...schemas.settings import Settings
from ...schemas.text import Text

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
class Note:
    """A finding in one sentence.

    `passed` is for a test that could have failed and did not, and `inconclusive` for one with too
    little data to tell. Those two and `action` make the report's first screen and the command's
    summary; every note is shown in its analysis's section.
    """

    level: Level
    text: Text


@dataclass(frozen=True)
class Output:
    """A stage's tables, by the names of their schemas, with rows in a repeatable order.

    `files` are published as they are, beside the report, unless their names start with `_`.
    With a `fault` the stage has failed in part: what it made is used, and is not kept for reuse.
    """

    tables: Mapping[str, "pl.DataFrame"]
    notes: Sequence[Note] = ()
    files: Mapping[str, str | bytes] = field(default_factory=dict)
    fault: Text | None = None


Tables = Mapping[str, "pl.DataFrame"]
