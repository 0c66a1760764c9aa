"""The stages that draw each analysis's section and write the workbook, from whatever succeeded."""

import json
from typing import Any

from ..analyses import ANALYSES
from ..results import Result
from ..stage import Stage

DRAWN = "_drawn.json"
_READ = {name for analysis in ANALYSES.values() for name in analysis.settings}

report = Stage("report", "report.steps:draw", ["language", "seed", *sorted(_READ)], tolerant=True)
workbook = Stage("workbook", "report.workbook:write", ["language"], tolerant=True)


def read_drawn(result: Result) -> dict[str, Any]:
    """What `report` left: each section's HTML and figures, and rows for the summaries."""
    if DRAWN not in result.hashes:
        return {"sections": {}, "verdicts": [], "quality": [], "faults": {}}
    return json.loads(result.path(DRAWN).read_text(encoding="utf-8"))
