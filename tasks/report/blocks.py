"""What a section of the report is made of. Analyses describe; the renderer draws and escapes.

Wherever `Words` are asked for, a `Text` is shown in the report's language and a plain string is
a user's own text (a segment, a grade), shown as it is.

The reader's choice of segment needs no code. It finds the rows that name one in a column whose
heading starts with `Segment`, and the blocks titled with its name or `Segment NAME`. Likewise a
series labelled as a stage or a scenario takes the colour and the place that it has everywhere.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ...schemas.text import Text

Words = Text | str
Numbers = Sequence[float | None]
# share: 1.23%   p: 0.0123   count: 1,234   money: 1,234   number: 4 significant digits
# plain: 2024   month: a month's number, or YYYY-MM, shown as YYYY-MM
# change: +1,234   code: the name of a table, a setting or a file, or a hash
Format = Literal[
    "text", "share", "p", "count", "money", "number", "plain", "month", "change", "code"
]
Tone = Literal["good", "warning", "bad", "neutral"]


@dataclass(frozen=True)
class Axis:
    """`title` names the quantity and its unit. With `categories`, x values index into them."""

    title: Text
    format: Format = "number"
    categories: Sequence[Words] = ()
    log: bool = False
    from_zero: bool = False


@dataclass(frozen=True)
class Series:
    """One entry of a chart's legend. Each gets its own colour and its own dash, mark or hatch.

    `line`, `points` and `bars` draw `y`; `points` and `bars` also draw `low` to `high` as
    whiskers. `band` fills from `low` to `high`. Several `bars` stand side by side, and several
    `stack` on top of each other. A null leaves a gap. A `good` or `bad` tone fixes the colour.
    """

    label: Words
    kind: Literal["line", "points", "band", "bars", "stack"]
    x: Sequence[float]
    y: Numbers = ()
    low: Numbers = ()
    high: Numbers = ()
    tone: Tone = field(default="neutral", kw_only=True)


@dataclass(frozen=True)
class Exhibit:
    """Anything with figures in it. `source` names the tables that they come from."""

    source: Sequence[str] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class Chart(Exhibit):
    """Charts that follow each other are laid out two to a row, unless `wide`."""

    title: Words
    x: Axis
    y: Axis
    series: Sequence[Series]
    wide: bool = False


@dataclass(frozen=True)
class HeatMap(Exhibit):
    """A matrix of shares, shaded, with each value written in its cell."""

    title: Words
    row_title: Text
    column_title: Text
    rows: Sequence[Words]
    columns: Sequence[Words]
    values: Sequence[Numbers]


@dataclass(frozen=True)
class BoxPlot(Exhibit):
    """Quartiles and fences of a series, its earlier values, and the value under test."""

    title: Words
    format: Format
    quartiles: tuple[float, float, float]
    fences: tuple[float, float]
    earlier: Sequence[float]
    value: float
    label: Words


@dataclass(frozen=True)
class Waterfall(Exhibit):
    """Amounts of money: a balance first and last, and between them the causes of the change."""

    title: Words
    steps: Sequence[tuple[Words, float]]


@dataclass(frozen=True)
class Badge:
    """A verdict in a cell: words, with a sign and a colour for the tone."""

    words: Words
    tone: Tone


Cell = Words | Badge | float | int | bool | None


@dataclass(frozen=True)
class Grid(Exhibit):
    """A table. Each column has a heading and the format of its numbers."""

    title: Words
    columns: Sequence[tuple[Words, Format]]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Heading:
    words: Words


@dataclass(frozen=True)
class Paragraph:
    words: Words


@dataclass(frozen=True)
class Fold:
    """Detail that opens on a click, such as one segment of fifty."""

    title: Words
    blocks: Sequence["Block"]
    open: bool = False


Block = Chart | HeatMap | BoxPlot | Waterfall | Grid | Heading | Paragraph | Fold


@dataclass(frozen=True)
class Figure:
    """A headline number, shown above its section and held against the last run's."""

    label: Words
    value: float | Words | None
    format: Format = "text"


@dataclass(frozen=True)
class Section:
    """One analysis in the report. Its title, notes and settings are added around it.

    `lead` comes before its `blocks`, and `movers` go to the view of what moved. `facts` are plain
    data for the first screen, under the names that `briefing.py` describes.
    """

    method: Text
    blocks: Sequence[Block]
    figures: Sequence[Figure] = ()
    lead: Sequence[Block] = ()
    movers: Sequence[Block] = field(default=(), kw_only=True)
    facts: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
