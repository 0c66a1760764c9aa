"""`creditflow rerun`"""

import argparse

from ....schemas.errors import InputError
from ..output import add_which_run, add_workspace, chosen_run

HELP = "resume the last failed run, or redo one from a stage on"


def configure(parser: argparse.ArgumentParser) -> None:
    add_which_run(parser)
    parser.add_argument(
        "--from",
        dest="stage",
        metavar="STAGE",
        help="compute this stage or analysis and what follows it again, even if nothing changed",
    )
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....tasks.runtime.attempt import last_attempt
    from ....tasks.runtime.published import find_run, unresolved_failures
    from ....tasks.runtime.workspace import require_workspace
    from ...graph import GRAPH
    from ..outcome import run_and_summarise

    if args.stage:
        try:
            GRAPH.following(args.stage)
        except InputError as error:
            args.usage_error(str(error))
    workspace = require_workspace(args.workspace)
    if args.run or args.month or args.cutoff:
        run = chosen_run(workspace, args)
    elif attempt := last_attempt(workspace):
        return run_and_summarise(args, attempt.cutoff, args.stage, attempt.month)
    elif failed := unresolved_failures(workspace):
        run = failed[-1]
    else:
        run = find_run(workspace)
        if not args.stage:
            return print(f"No run is left failed. To redo the newest, name it: rerun {run.id}")
    run_and_summarise(args, run.cutoff, args.stage, run.manifest.get("month_asked"))
