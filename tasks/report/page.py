"""Blocks as HTML, and the one offline page that holds them."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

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
    Section,
    Words,
)
from .charts import draw_chart, hatches
from .formats import shown
from .markup import Content, tag, together
from .plots import draw_box_plot, draw_heat_map

if TYPE_CHECKING:
    from ..runtime.handover import Note

_SIGNS = {"good": "✓", "warning": "!", "bad": "✗", "neutral": "·"}
_TONES = {
    "action": "bad",
    "inconclusive": "warning",
    "warning": "warning",
    "passed": "good",
    "info": "neutral",
}
_YES, _NO = Text("yes", "sim"), Text("no", "não")


def standalone(
    title: Words, section: Section, language: Language, notes: Sequence["Note"] = ()
) -> str:
    """A whole page for one section."""
    body = [
        tag("h1", say(title, language)),
        note_list(notes, language),
        render(section.lead, language),
        tag("p", say(section.method, language), class_="method"),
        render(section.blocks, language),
    ]
    return document(say(title, language), body, language)


def document(title: str, body: Content, language: Language) -> str:
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        # The page can run no script and reach no host, whatever a user's text holds.
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
    )
    page = tag(
        "html",
        tag("head", head, tag("title", title), tag("style", Markup(style))),
        tag("body", hatches(), tag("main", body)),
        lang=language,
    )
    return f"<!doctype html>\n{page}\n"


def render(blocks: Sequence[Block], language: Language) -> Markup:
    parts = []
    for figures, group in groupby(blocks, lambda b: isinstance(b, Chart | HeatMap | BoxPlot)):
        drawn = [_block(block, language) for block in group]
        parts.append(tag("div", drawn, class_="figures") if figures else drawn)
    return together(parts)


def note_list(notes: Sequence["Note"], language: Language) -> Markup:
    order = list(_TONES)
    items = [
        signed(say(note.text, language), _TONES[note.level])
        for note in sorted(notes, key=lambda note: order.index(note.level))
    ]
    return tag("ul", items, class_="notes") if items else Markup()


def signed(content: Content, tone: str) -> Markup:
    """An item of a list, with a sign for its tone."""
    return tag("li", tag("span", _SIGNS[tone], class_=f"sign {tone}"), tag("span", content))


def cell_text(cell: Cell, format: Format, language: Language) -> str:
    if isinstance(cell, Badge):
        words = f"{_SIGNS[cell.tone]}\u00a0{say(cell.words, language)}"
        return tag("span", words, class_=f"badge {cell.tone}")
    if isinstance(cell, bool):
        return say(_YES if cell else _NO, language)
    if isinstance(cell, Text | str):
        return say(cell, language)
    return shown(cell, format, language)


def _block(block: Block, language: Language) -> Markup:
    match block:
        case Chart():
            return draw_chart(block, language)
        case HeatMap():
            return draw_heat_map(block, language)
        case BoxPlot():
            return draw_box_plot(block, language)
        case Grid():
            return _grid(block, language)
        case Heading():
            return tag("h3", say(block.words, language))
        case Paragraph():
            return tag("p", say(block.words, language))
        case Fold():
            summary = tag("summary", say(block.title, language))
            inside = render(block.blocks, language)
            return tag("details", summary, inside, open="" if block.open else None)


def _grid(grid: Grid, language: Language) -> Markup:
    formats: list[Format] = [format for _, format in grid.columns]
    sides = [None if format in ("text", "month") else "n" for format in formats]
    head = [
        tag("th", say(words, language), class_=side, scope="col")
        for (words, _), side in zip(grid.columns, sides, strict=True)
    ]
    body = [
        tag(
            "tr",
            [
                tag("td", cell_text(cell, format, language), class_=_style(format))
                for cell, format in zip(row, formats, strict=True)
            ],
        )
        for row in grid.rows
    ]
    title = say(grid.title, language)
    table = tag(
        "table", title and tag("caption", title), tag("thead", tag("tr", head)), tag("tbody", body)
    )
    return tag("div", table, class_="grid" + " many" * (len(formats) > 10))


def _style(format: Format) -> str | None:
    return {"text": None, "month": "m"}.get(format, "n")
