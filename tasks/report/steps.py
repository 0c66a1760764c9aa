"""Drawing each analysis's section. The page around them is made when the run is published."""

import json
from collections import ChainMap
from typing import Any

import polars as pl

from ...schemas.text import Language, Text, joined
from ..analyses import ANALYSES
from ..faults import cause_of
from ..progress import log
from ..run import Output, Run, Tables
from ..stage import imported
from .blocks import Section
from .page import render
from .stages import DRAWN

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
_NOT_DRAWN = Text(
    "The section {title} could not be drawn, though its tables are published: {cause}",
    "A secção {title} não pôde ser desenhada, embora as suas tabelas estejam publicadas: {cause}",
)


def draw(run: Run, **stages: Tables | None) -> Output:
    """Each keyword is `analysis/stage`, and is None for a stage without a result."""
    made = {name: tables for name, tables in stages.items() if tables is not None}
    tables: Tables = ChainMap(*made.values())  # pyright: ignore[reportArgumentType]
    present = {name.partition("/")[0] for name in made}
    sections, faults = {}, {}
    for name in ANALYSES:
        if name in present and not ANALYSES[name].serves:
            try:
                section = imported(f"{name}.section:section")(tables, run.settings)
                sections[name] = _stored(section, run.settings.language)
            except Exception as error:
                log.exception("The section %s could not be drawn", name, extra={"terminal": False})
                faults[name] = _NOT_DRAWN.format(title=ANALYSES[name].title, cause=cause_of(error))
    drawn = {"sections": sections, "verdicts": [], "quality": []}
    drawn["faults"] = {name: vars(fault) for name, fault in faults.items()}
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
    fault = joined(list(faults.values()), " ") if faults else None
    return Output({}, files={DRAWN: json.dumps(drawn)}, fault=fault)


def _stored(section: Section, language: Language) -> dict[str, Any]:
    figures = [
        {"label": _plain(figure.label), "value": _plain(figure.value), "format": figure.format}
        for figure in section.figures
    ]
    return {
        "method": section.method.say(language),
        "lead": render(section.lead, language),
        "body": render(section.blocks, language),
        "figures": figures,
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Text):
        return vars(value)
    if isinstance(value, str):
        return {"en": value, "pt": value}
    return value if value is None or type(value) is int else float(value)
