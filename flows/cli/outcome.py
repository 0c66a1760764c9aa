"""Running a cut-off from a command, and printing how it ended."""

import argparse
import shutil
import textwrap
from collections import Counter
from contextlib import nullcontext

from ...schemas.errors import RunError
from ...schemas.text import printable
from ...tasks.runtime.closes import booked
from ...tasks.runtime.published import PublishedRun
from ...tasks.runtime.workspace import require_workspace
from ..launch import run_cutoff
from ..second import second_process
from ..summary import decisions, headlines

_NARROWEST, _MOST_LINES = 80, 2


def run_and_summarise(
    args: argparse.Namespace,
    cutoff: str | None,
    from_stage: str | None = None,
    month: str | None = None,
) -> None:
    workspace = require_workspace(args.workspace)
    try:
        # A new process would run the caller's script again, so only the command itself has one.
        with second_process(workspace) if args.is_program else nullcontext():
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
    # A terminal that cannot be measured, such as a log's, is taken to be Windows's usual one.
    width = max(shutil.get_terminal_size((120, 30)).columns, _NARROWEST) - 1
    for line in headlines(run):
        lines += textwrap.wrap(printable(line), width, subsequent_indent="  ")
    if found := decisions(run):
        lines += ["", "To decide:"]
    for number, (what, then) in enumerate(found, start=1):
        cut = {"max_lines": None if run.failed else _MOST_LINES, "placeholder": " ..."}
        lines += textwrap.wrap(
            f"{number}. {printable(what)}", width, subsequent_indent="   ", **cut
        )
        lines += textwrap.wrap(then, width, initial_indent="   ", subsequent_indent="   ")
    others = run.manifest["briefing"]["other_decisions"]
    more = (
        f"{others} more to decide. " * bool(others)
        + "`creditflow show findings` lists every finding."
    )
    return "\n".join([*lines, "", more, f"Report: {run.report}"])
