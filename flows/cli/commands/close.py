"""`creditflow close`"""

import argparse

from ....schemas.errors import InputError
from ....schemas.months import month_number
from ..output import add_which_run, add_workspace, chosen_run

HELP = "book a run as the figure of its month, or reopen the last month closed"


def configure(parser: argparse.ArgumentParser) -> None:
    add_which_run(parser)
    parser.add_argument(
        "--note", default="", metavar="TEXT", help="kept with who closed it and when"
    )
    how = parser.add_mutually_exclusive_group()
    how.add_argument("--accept", action="store_true", help="close it although it asks for action")
    how.add_argument("--reopen", action="store_true", help="withdraw the last close")
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings import load_settings
    from ....tasks.report.outcome import notes
    from ....tasks.runtime.closes import booked, close, reopen
    from ....tasks.runtime.published import restated_months
    from ....tasks.runtime.workspace import exclusive, require_workspace
    from ....tasks.warehouse.contents import read_contents

    workspace = require_workspace(args.workspace)
    engine = load_settings(workspace).engine
    with exclusive(workspace, "`creditflow close`", engine.wait_seconds):
        if args.reopen:
            last = max(booked(workspace), default=None)
            month = args.month or ((args.run or args.cutoff) and chosen_run(workspace, args).month)
            if last and month and month != last:
                raise InputError(
                    f"Only the last month closed, {last}, can be reopened. Start there."
                )
            entry = reopen(workspace, note=args.note)
            return print(
                f"Reopened {entry.month}. Its close by run {entry.run_id} stays on record."
            )
        run = chosen_run(workspace, args)
        asked = [note.text.en for note in notes(run.manifest, level="action")]
        digests = read_contents(workspace, engine).digests(month_number(run.month))
        if restated := restated_months(run, digests):
            asked.append(f"Months that it read have been restated since: {', '.join(restated)}.")
        entry = close(workspace, run, note=args.note, asked=asked, accept=args.accept)
    print(f"Closed {entry.month} at {entry.provision:,.2f}, with run {entry.run_id}.")
