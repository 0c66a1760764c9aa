"""`creditflow rerun`"""

import argparse

from ....schemas.errors import InputError
from ..output import add_workspace

HELP = "resume the last failed run, or redo one from a stage on"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "run", nargs="?", metavar="RUN", help="a run's id, number or cut-off (see `status`)"
    )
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
    if args.run:
        cutoff = find_run(workspace, args.run).cutoff
    elif attempt := last_attempt(workspace):
        cutoff = attempt.cutoff
    elif failed := unresolved_failures(workspace):
        cutoff = failed[-1].cutoff
    else:
        newest = find_run(workspace)
        if not args.stage:
            print(f"No run is left failed. To redo the newest, name it: rerun {newest.id}")
            return
        cutoff = newest.cutoff
    run_and_summarise(workspace, cutoff, args.stage)
