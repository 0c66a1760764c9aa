"""`creditflow status`"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ....schemas.months import month_number, month_ranges
from ..output import add_workspace, aligned, printable

if TYPE_CHECKING:
    from ....tasks.runtime.published import PublishedRun
    from ....tasks.warehouse.contents import Contents

HELP = "show the months loaded, the runs, their verdicts and what failed"
configure = add_workspace


def main(args: argparse.Namespace) -> None:
    from ....schemas.errors import BusyError
    from ....schemas.settings import EngineSettings, load_settings
    from ....tasks.runtime.attempt import last_attempt
    from ....tasks.runtime.published import published_runs, unresolved_failures
    from ....tasks.runtime.workspace import held_by, private_folder, require_workspace
    from ....tasks.warehouse.contents import read_contents
    from ...summary import verdict_rows

    workspace = require_workspace(args.workspace)
    load_settings(workspace)
    print(f"Workspace: {workspace}")
    try:
        contents = read_contents(workspace, EngineSettings(wait_seconds=2))
        print(_months(contents))
    except BusyError as error:
        # The runs can still be listed while a load is under way.
        contents = None
        print(f"Months: not known just now. {str(error).partition('. Close')[0]}.")
    if runs := published_runs(workspace):
        headers = ["month", "cut-off", "run", "state", "curves", "data"]
        print(f"\n{aligned(headers, [_row(run, contents) for run in runs])}")
        headers, verdicts = verdict_rows(runs[-1])
        if verdicts:
            print(f"\nVerdicts of run {runs[-1].id}:\n{aligned(headers, verdicts)}")
    else:
        print("Runs: none. Make one with `creditflow run`.")
    for line in _closes(workspace, contents):
        print(line)
    for run in unresolved_failures(workspace):
        print(f"\nRun {run.id} failed. Resume it with `creditflow rerun {run.id}`.")
        for stage in run.manifest["stages"]:
            if stage["state"] == "failed":
                print(f"  {stage['name']}: {printable(stage['reason']['en'])}")
    if attempt := last_attempt(workspace):
        if not attempt.error and (holder := held_by(private_folder(workspace, "lock"))):
            return print(f"\nUnder way: {printable(holder)}.")
        how = f"failed at stage load: {attempt.error}" if attempt.error else "was stopped."
        print(f"\nThe last run has published nothing. It {how}\nResume it with `creditflow rerun`.")


def _closes(workspace: Path, contents: "Contents | None") -> Iterator[str]:
    from ....tasks.runtime.closes import booked
    from ....tasks.runtime.published import restated_months

    rows, troubles = [], []
    for entry in booked(workspace).values():
        since = "not known"
        if damage := entry.damage(workspace):
            since = "RUN DAMAGED"
            troubles.append(damage)
        elif contents:
            months = restated_months(
                entry.run(workspace), contents.digests(month_number(entry.month))
            )
            since = (
                f"{month_ranges(list(map(month_number, months)))} restated; the figure stands"
                if months
                else "unchanged"
            )
        rows.append(
            (entry.month, f"{entry.provision:,.2f}", entry.run_id, entry.by, entry.at[:10], since)
        )
    if rows:
        yield f"\n{aligned(['closed', 'provision', 'run', 'by', 'on', 'since then'], rows)}"
    yield from troubles


def _months(contents: "Contents") -> str:
    months = [month.month for month in contents.months]
    if not months:
        return "Months: none loaded. Put extracts in inbox/."
    missing = sorted(set(range(months[0], months[-1])) - set(months))
    return (
        f"Months: {month_ranges(months)} ({len(months)}, from {len(contents.loads)} files); "
        f"{contents.months[-1].operations:,} operations in the newest."
        + (f"\nMissing: {month_ranges(missing)}." if missing else "")
    )


def _row(run: "PublishedRun", contents: "Contents | None") -> tuple[str, ...]:
    from ....tasks.runtime.published import restated_months
    from ...summary import verdict_counts

    outdated = "not known"
    if contents:
        digests = contents.digests(month_number(run.manifest["last_month"]))
        restated = [month_number(month) for month in restated_months(run, digests)]
        outdated = f"outdated: {month_ranges(restated)} restated" if restated else "current"
    state = f"failed: {', '.join(run.failed)}" if run.failed else "completed"
    return run.month, run.cutoff, run.id, state, verdict_counts(run), outdated
