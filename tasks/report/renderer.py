"""Blocks as HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import groupby

from markupsafe import Markup

from ...schemas.text import Language, Text, say
from .blocks import (
    Badge,
    Block,
    BoxPlot,
    Cell,
    Chart,
    Fold,
    Format,
    Grid,
    Heading,
    HeatMap,
    Paragraph,
    Waterfall,
)
from .charts import draw_chart
from .formats import shown
from .markup import Content, classes, tag, together
from .palette import scenario_rank
from .plots import draw_box_plot, draw_heat_map, draw_waterfall
from .segments import DRAWN, IN_FULL, Segments, marked
from .signs import badge

Picture = Chart | HeatMap | BoxPlot | Waterfall

_YES, _NO = Text("yes", "sim"), Text("no", "não")
_SOURCE = Text("Source", "Fonte")
_CUT = Text(
    "These are the first {shown:,} of {rows:,} rows. The published table has them all.",
    "Estas são as primeiras {shown:,} de {rows:,} linhas. A tabela publicada tem-nas todas.",
)
_LARGEST = Text(
    "Only the {drawn} largest segments are shown one by one. The published tables have them all.",
    "Só os {drawn} maiores segmentos são mostrados um a um. As tabelas publicadas têm-nos todos.",
)
_SUMS = {"Total", "Opening balance", "Closing balance"}
_CELL_STYLES = {"text": ' class="t"', "month": ' class="m"', "code": ' class="c"'}
_MOST_ROWS, _ROWS_IN_SIGHT, _FEW_COLUMNS, _FIT_A_PHONE = 2000, 100, 9, 4


@dataclass
class Renderer:
    """Draws the blocks of one view.

    With a `name`, headings get anchors and each exhibit leads to that view's sources. `headings`
    and `by_segment` say what it has drawn so far.
    """

    language: Language
    name: str = ""
    segments: Segments = field(default_factory=Segments)
    level: int = 2
    headings: list[str] = field(default_factory=list)
    by_segment: int = 0
    _inside: list[int | None] = field(default_factory=list)

    def render(self, blocks: Sequence[Block]) -> Markup:
        parts = []
        for (pictures, _), group in groupby(blocks, self._kind):
            alike = list(group)
            drawn = [self._block(block) for block in alike]
            parts.append(tag("div", drawn, class_="figures") if pictures else drawn)
            smallest = max(self._own(block) or 0 for block in alike)
            for most, where in ((DRAWN, "on-screen"), (IN_FULL, "on-paper")):
                if smallest >= most:
                    words = _LARGEST.format(drawn=most).say(self.language)
                    parts.append(tag("p", words, class_=f"facts {where}"))
        return together(parts)

    def _kind(self, block: Block) -> tuple[bool, bool]:
        """Whether it is a picture, or else one segment's fold or table."""
        picture = isinstance(block, Picture)
        return picture, not picture and self._own(block) is not None

    def _own(self, block: Block) -> int | None:
        """Within one segment's fold, a title such as a grade's is no other segment's name."""
        if isinstance(block, Paragraph | Heading) or self._within() is not None:
            return None
        return self.segments.of_title(block.title)

    def _within(self) -> int | None:
        return next((place for place in self._inside if place is not None), None)

    def _block(self, block: Block) -> Markup:
        if isinstance(block, Paragraph):
            return tag("p", say(block.words, self.language))
        if isinstance(block, Heading):
            words, anchor = say(block.words, self.language), None
            if self.name and not self._inside:
                anchor = f"{self.name}-{len(self.headings)}"
                self.headings.append(words)
            return tag(f"h{self.level + bool(self._inside)}", words, id=anchor)
        own = self._own(block)
        if own is not None and own >= DRAWN:
            return Markup()
        self.by_segment += own is not None
        style = classes(marked(own), "minor" * (own is not None and own >= IN_FULL))
        if isinstance(block, Fold):
            return self._fold(block, own, style)
        if isinstance(block, Grid):
            return self._figure(block, self._grid(block), classes("sheet", style))
        return self._picture(block, style, values=(self._within() or own or 0) < IN_FULL)

    def _fold(self, fold: Fold, place: int | None, style: str | None) -> Markup:
        before = self.by_segment
        self._inside.append(place)
        inside = self.render(fold.blocks)
        self._inside.pop()
        return tag(
            "details",
            tag("summary", say(fold.title, self.language)),
            inside,
            open="" if fold.open else None,
            class_=classes(style, "holds" * (self.by_segment > before)),
        )

    def _picture(self, block: Picture, style: str | None, *, values: bool) -> Markup:
        match block:
            case Chart():
                drawn, wide = draw_chart(block, self.language, values=values), block.wide
            case HeatMap():
                drawn, wide = draw_heat_map(block, self.language), len(block.columns) > 9
            case BoxPlot():
                drawn, wide = draw_box_plot(block, self.language), False
            case Waterfall():
                drawn, wide = draw_waterfall(block, self.language), True
        return self._figure(block, drawn, classes(style, "wide" * wide))

    def _figure(self, block: Picture | Grid, drawn: Content, style: str | None) -> Markup:
        title = say(block.title, self.language) + " (%)" * isinstance(block, HeatMap)
        source = None
        if self.name:
            tables = [[", " if at else " ", tag("code", x)] for at, x in enumerate(block.source)]
            words = _SOURCE.say(self.language) + ":" * bool(tables)
            source = tag("a", words, tables, href=f"#{self.name}-source", class_="source")
        caption = tag("figcaption", tag("span", title), source) if title or block.source else None
        return tag("figure", caption, drawn, class_=style)

    def _grid(self, grid: Grid) -> Content:
        formats: list[Format] = [format for _, format in grid.columns]
        styles = [_CELL_STYLES.get(format, "") for format in formats]
        head = [
            tag("th", said, class_="t" if style else None, scope="col")
            if (said := say(words, self.language))
            else tag("td")
            for (words, _), style in zip(grid.columns, styles, strict=True)
        ]
        rows, body = _scenarios_in_order(grid)[:_MOST_ROWS], []
        for row, place in zip(rows, self.segments.of_rows(grid, rows), strict=True):
            cells = [
                f"<td{style}>{self._cell(cell, format)}</td>"
                for cell, format, style in zip(row, formats, styles, strict=True)
            ]
            total = isinstance(row[0], Text) and row[0].en in _SUMS
            body.append(tag("tr", Markup("".join(cells)), class_="sum" if total else marked(place)))
            self.by_segment += place is not None
        table = tag("table", tag("thead", tag("tr", head)), tag("tbody", body))
        long, many = len(rows) > _ROWS_IN_SIGHT, len(formats) > _FEW_COLUMNS
        few = len(formats) + formats.count("code") <= _FIT_A_PHONE
        cut = _CUT.format(shown=len(rows), rows=len(grid.rows)).say(self.language)
        return [
            tag(
                "div",
                table,
                class_=classes("grid scroll", "long" * long, "many" * many, "few" * few),
                tabindex=0,
            ),
            tag("p", cut, class_="legend") if len(rows) < len(grid.rows) else None,
        ]

    def _cell(self, cell: Cell, format: Format) -> str:
        if isinstance(cell, Badge):
            return badge(cell, self.language)
        if isinstance(cell, bool):
            return say(_YES if cell else _NO, self.language)
        if isinstance(cell, Text | str):
            return escape(say(cell, self.language))
        return escape(shown(cell, format, self.language))


def _scenarios_in_order(grid: Grid) -> list[Sequence[Cell]]:
    """Among neighbouring rows that are alike up to the column of scenarios."""
    heads = [words.en if isinstance(words, Text) else None for words, _ in grid.columns]
    if "Scenario" not in heads:
        return list(grid.rows)
    at = heads.index("Scenario")
    return [
        row
        for _, rows in groupby(grid.rows, key=lambda row: list(row[:at]))
        for row in sorted(rows, key=lambda row: scenario_rank(row[at]))
    ]
