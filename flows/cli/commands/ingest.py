"""`creditflow ingest`"""

import argparse
from pathlib import Path

from ....schemas.errors import SettingsError
from ....schemas.months import month_number
from ....schemas.text import printable
from ..output import add_workspace, aligned, month_argument

HELP = "load extracts into the warehouse"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="*", type=Path, metavar="PATH", help="files or folders (default: inbox/)"
    )
    parser.add_argument(
        "--replace", action="store_true", help="make these files the whole of the months they hold"
    )
    parser.add_argument(
        "--check", action="store_true", help="show how each column reads, and load nothing"
    )
    parser.add_argument(
        "--source",
        action="store_true",
        help="fetch from [source]; with --replace, loaded months too",
    )
    parser.add_argument(
        "--month",
        type=month_argument,
        action="append",
        metavar="YYYY-MM",
        help="with --source: only this month",
    )
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings import load_settings
    from ....tasks.ingest.load import ingest
    from ....tasks.runtime.workspace import exclusive, require_workspace

    if (args.month and not args.source) or (args.source and args.paths):
        args.usage_error("--month goes with --source, which takes no PATH")
    workspace = require_workspace(args.workspace)
    settings = load_settings(workspace)
    if args.source and not settings.source.url:
        raise SettingsError("No database is set. Give [source] url, query and first_month.")
    months = [month_number(month) for month in args.month or ()]
    fetch = (months or ("all" if args.replace else "lacking")) if args.source else ()
    with exclusive(workspace, "`creditflow ingest`", settings.engine.wait_seconds):
        loaded = ingest(
            workspace, settings, args.paths, replace=args.replace, check=args.check, fetch=fetch
        )
    for file, rows in loaded.layouts.items() if args.check else ():
        headers = ["header", "read as", "for example", "understood as", "decided"]
        print(f"{printable(file)}\n{aligned(headers, rows)}\n")
    print(loaded.summary(check=args.check))
