"""The stages that draw each analysis's section and write the workbook, from whatever succeeded."""

import json
from collections.abc import Mapping
from typing import Any

from ...schemas.text import Text, joined
from ..runtime.declared import OF_THE_RESULTS
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage
from ..runtime.store import Result
from .outcome import nothing_drawn

REPORT = Analysis(__name__, Text("Report", "Relatório"))
_DRAWN = "_drawn.json"


@stage(REPORT, settings=OF_THE_RESULTS)
def report(run: Run, *, made: Mapping[Analysis, Tables]) -> Output:
    from .sections import draw

    drawn = draw(made, run.settings)
    faults = [Text(**fault) for fault in drawn["faults"].values()]
    fault = joined(faults, " ") if faults else None
    return Output({}, files={_DRAWN: json.dumps(drawn)}, fault=fault)


@stage(REPORT, settings=["language"])
def workbook(run: Run, *, made: Mapping[Analysis, Tables]) -> Output:
    from .spreadsheet import written

    return Output(
        {}, files={"report.xlsx": written(made.values(), run.cutoff, run.settings.language)}
    )


def read_drawn(result: Result) -> dict[str, Any]:
    """What `report` left: each section's HTML and figures, and rows for the summaries."""
    if _DRAWN not in result.hashes:
        return nothing_drawn()
    return json.loads(result.path(_DRAWN).read_text(encoding="utf-8"))
