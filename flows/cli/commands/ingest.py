"""`creditflow ingest`"""

import argparse
from pathlib import Path

from ..output import add_workspace

HELP = "load extracts into the warehouse"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="*", type=Path, metavar="PATH", help="files or folders (default: inbox/)"
    )
    parser.add_argument(
        "--replace", action="store_true", help="make these files the whole of the months they hold"
    )
    parser.add_argument("--check", action="store_true", help="report, and load nothing")
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings import load_settings
    from ....tasks.ingest.load import ingest
    from ....tasks.runtime.workspace import exclusive, require_workspace

    workspace = require_workspace(args.workspace)
    settings = load_settings(workspace)
    with exclusive(workspace, "`creditflow ingest`", settings.engine.wait_seconds):
        loaded = ingest(workspace, settings, args.paths, replace=args.replace, check=args.check)
    print(loaded.summary(check=args.check))
