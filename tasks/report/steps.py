"""Drawing each analysis's section. The page around them is made when the run is published."""

import json
from collections import ChainMap
from typing import Any

import polars as pl

from ...schemas.text import Language, Text
from ..analyses import ANALYSES
from ..run import Output, Run, Tables
from ..stage import imported
from .blocks import Section
from .page import render
from .stages import DRAWN

_VERDICT = ("segment", "curve", "method", "events", "expected", "accepted", "level", "reason")


def draw(run: Run, **stages: Tables | None) -> Output:
    """Each keyword is `analysis/stage`, and is None for a stage without a result."""
    made = {name: tables for name, tables in stages.items() if tables is not None}
    tables: Tables = ChainMap(*made.values())  # pyright: ignore[reportArgumentType]
    present = {name.partition("/")[0] for name in made}
    sections = {
        name: _stored(
            imported(f"{name}.section:section")(tables, run.settings), run.settings.language
        )
        for name in ANALYSES
        if name in present and not ANALYSES[name].serves
    }
    drawn = {"sections": sections, "verdicts": [], "quality": []}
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
    return Output({}, files={DRAWN: json.dumps(drawn)})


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
