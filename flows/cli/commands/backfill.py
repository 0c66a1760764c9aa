"""`creditflow backfill`"""

import argparse

from ....schemas.errors import InputError, RunError
from ....schemas.months import month_name, month_number, month_ranges
from ....tasks.runtime.progress import log
from ..output import add_workspace, month_argument

HELP = "make one run for each cut-off in a range"


def configure(parser: argparse.ArgumentParser) -> None:
    for flag, name in (("--from", "first"), ("--to", "last")):
        parser.add_argument(
            flag,
            dest=name,
            type=month_argument,
            required=True,
            metavar="YYYY-MM",
            help=f"the {name} cut-off",
        )
    parser.add_argument(
        "--months", action="store_true", help="--from and --to are months to report, not cut-offs"
    )
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings import load_settings
    from ....tasks.ingest.load import ingest
    from ....tasks.runtime.workspace import exclusive, require_workspace
    from ....tasks.warehouse.contents import read_contents
    from ...launch import flow_session, run_in_session
    from ...summary import verdict_counts

    cutoffs = range(month_number(args.first), month_number(args.last) + 1)
    if not cutoffs:
        args.usage_error(f"--from {args.first} is after --to {args.last}")
    workspace = require_workspace(args.workspace)
    settings = load_settings(workspace)
    # Loading first shows a mistyped range now, rather than after hours of runs.
    with exclusive(workspace, "`creditflow backfill`", settings.engine.wait_seconds):
        log.info("%s", ingest(workspace, settings, fetch="lacking").summary())
        held = [month.month for month in read_contents(workspace, settings.engine).months]
    if missing := sorted(set(cutoffs) - set(held)):
        raise InputError(
            f"{month_ranges(missing)} was never loaded, and cannot be a cut-off. The warehouse "
            f"holds {month_ranges(held) or 'no month'}."
        )
    failures = []
    with flow_session(workspace):
        for cutoff in map(month_name, cutoffs):
            try:
                run = (
                    run_in_session(workspace, None, month=cutoff)
                    if args.months
                    else run_in_session(workspace, cutoff)
                )
            except RunError as error:
                run = error.published
                failures.append(f"Cut-off {cutoff}: {error}")
            print(cutoff, run.id, run.manifest["state"], verdict_counts(run), sep="  ", flush=True)
    if failures:
        raise RunError("\n".join([f"{len(failures)} of {len(cutoffs)} runs failed.", *failures]))
