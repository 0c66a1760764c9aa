"""Running a cut-off from a command, and printing how it ended."""

from collections import Counter
from pathlib import Path

from ...schemas.errors import RunError
from ...schemas.text import printable
from ...tasks.runtime.closes import booked
from ...tasks.runtime.published import PublishedRun
from ..launch import run_cutoff
from ..summary import findings, verdict_counts, verdict_rows
from .output import aligned

_MOST_VERDICTS = 24


def run_and_summarise(
    workspace: Path, cutoff: str | None, from_stage: str | None = None, month: str | None = None
) -> None:
    try:
        print(summary(run_cutoff(workspace, cutoff, from_stage=from_stage, month=month)))
    except RunError as error:
        if error.published:
            print(summary(error.published), flush=True)
        raise


def summary(run: PublishedRun) -> str:
    states = Counter(stage["state"] for stage in run.manifest["stages"])
    tally = ", ".join(f"{count} {state}" for state, count in states.items())
    state = run.manifest["state"]
    lines = [f"Month {run.month} (cut-off {run.cutoff}), run {run.id}: {state}. Stages: {tally}."]
    if (close := booked(run.folder.parents[2]).get(run.month)) and close.run_id != run.id:
        lines.append(
            f"The month is closed at {close.provision:,.2f}, by run {close.run_id}. That stands."
        )
    headers, rows = verdict_rows(run)
    if rows:
        brief = len(rows) > _MOST_VERDICTS
        lines += ["", f"Curves: {verdict_counts(run)}." if brief else aligned(headers, rows)]
    for title, found in findings(run):
        lines += ["", f"{title}:", *(f"  - {printable(text)}" for text in found)]
    return "\n".join([*lines, "", f"Report: {run.report}"])
