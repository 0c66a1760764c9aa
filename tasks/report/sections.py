"""Drawing each analysis's section. The page around them is made when the run is published."""

from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import polars as pl

from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.faults import cause_of
from ..runtime.handover import Tables
from ..runtime.progress import log
from ..runtime.stage import Analysis
from .blocks import Section
from .outcome import nothing_drawn
from .renderer import Renderer
from .segments import Segments

_VERDICT = (
    "segment",
    "curve",
    "method",
    "events",
    "expected",
    "accepted",
    "conclusive",
    "level",
    "reason",
)
_SIZES = {
    "ecl": pl.col("exposure").max(),
    "pd_model_expected": pl.col("operations").max(),
    "verdicts": pl.col("eligible").max(),
    "lgd_segments": pl.col("defaults").max(),
    "ecl_rollforward": pl.len(),
    "migration": pl.len(),
}
_NOT_DRAWN = Text(
    "The section {title} could not be drawn, though its tables are published: {cause}",
    "A secção {title} não pôde ser desenhada, embora as suas tabelas estejam publicadas: {cause}",
)


def draw(made: Mapping[Analysis, Tables], settings: Settings) -> dict[str, Any]:
    """A section that fails leaves the others drawn."""
    tables: Tables = ChainMap(*made.values())  # pyright: ignore[reportArgumentType]
    names = _segments(tables, settings)
    drawn: dict[str, Any] = nothing_drawn() | {"segments": names}
    for analysis in made:
        try:
            if analysis.section:
                analysis.load()
                section = analysis.section(tables, settings)
                renderer = Renderer(settings.language, analysis.name, Segments(names))
                drawn["sections"][analysis.name] = _stored(section, renderer)
                drawn["facts"] |= section.facts
        except Exception as error:
            log.exception("The section %s was not drawn", analysis.name, extra={"terminal": False})
            fault = _NOT_DRAWN.format(title=analysis.title, cause=cause_of(error))
            drawn["faults"][analysis.name] = vars(fault)
    if "verdicts" in tables:
        verdicts = tables["verdicts"]
        # A curve that could not be estimated has no final row, only the one that says why.
        unfitted = ~pl.col("final").any().over("segment", "curve") & (
            pl.col("method") == "estimated"
        )
        drawn["verdicts"] = verdicts.filter(pl.col("final") | unfitted).select(_VERDICT).to_dicts()
    if "quality" in tables:
        recent = tables["quality"].sort("month", descending=True, maintain_order=True)
        drawn["quality"] = recent.head(30).to_dicts()
    return drawn


def _segments(tables: Tables, settings: Settings) -> list[str]:
    """The largest first, by the first of these tables that the run has."""
    names: list[str] = []
    for table, size in _SIZES.items():
        if table in tables and (table != "migration" or settings.migration.by_segment):
            sizes = tables[table].drop_nulls("segment").group_by("segment").agg(size=size)
            names += sizes.sort("size", "segment", descending=[True, False])["segment"].to_list()
    return list(dict.fromkeys(names))


def _stored(section: Section, renderer: Renderer) -> dict[str, Any]:
    figures = [
        {"label": _plain(figure.label), "value": _plain(figure.value), "format": figure.format}
        for figure in section.figures
    ]
    body = renderer.render([*section.lead, *section.blocks])
    by_segment, headings = bool(renderer.by_segment), list(renderer.headings)
    return {
        "method": section.method.say(renderer.language),
        "body": body,
        "headings": headings,
        "by_segment": by_segment,
        "movers": renderer.render(section.movers),
        "figures": figures,
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Text):
        return vars(value)
    if isinstance(value, str):
        return {"en": value, "pt": value}
    return value if value is None or type(value) is int else float(value)
