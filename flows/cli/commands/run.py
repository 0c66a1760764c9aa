"""`creditflow run`"""

import argparse

from ..output import add_workspace, month_argument

HELP = "load what is new, run every analysis that the data allows, and publish"


def configure(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--month",
        type=month_argument,
        metavar="YYYY-MM",
        help="the month to report (default: the newest)",
    )
    which.add_argument(
        "--cutoff",
        type=month_argument,
        metavar="YYYY-MM",
        help="the last month used to estimate (default: the newest month less 12)",
    )
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ..outcome import run_and_summarise

    run_and_summarise(args, args.cutoff, month=args.month)
