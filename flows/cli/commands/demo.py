"""`creditflow demo`"""

import argparse

from ....tasks.runtime.progress import log
from ..output import add_workspace

HELP = "build a synthetic bank and run every analysis on it"
configure = add_workspace


def main(args: argparse.Namespace) -> None:
    from ....tasks.demo.bank import build_demo
    from ...server.address import give_password
    from ..outcome import run_and_summarise

    workspace = args.workspace.expanduser().resolve()
    log.info("Building the demo bank in %s", workspace)
    build_demo(workspace)
    give_password(workspace)
    run_and_summarise(workspace, None)
