"""`creditflow export`"""

import argparse
from pathlib import Path

from ....schemas.errors import SettingsError
from ..output import add_which_run, add_workspace, chosen_run, has_formulas, warn_of_formulas

HELP = "write a run's tables to CSV, xlsx or Parquet files, or into the bank's database"


def configure(parser: argparse.ArgumentParser) -> None:
    add_which_run(parser)
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--to", type=Path, metavar="DIR", help="the folder for the files")
    where.add_argument("--database", action="store_true", help="the database of [export] url")
    parser.add_argument(
        "--format", choices=("csv", "xlsx", "parquet"), default="csv", help="default: csv"
    )
    parser.add_argument("--tables", metavar="A,B", help="only these (default: all)")
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings import load_settings
    from ....tasks.report.export import to_database, to_files
    from ....tasks.runtime.closes import booked
    from ....tasks.runtime.workspace import require_workspace

    workspace = require_workspace(args.workspace)
    # A closed month means its booked run, and no later one.
    close = booked(workspace).get(args.month)
    run = close.run(workspace) if close else chosen_run(workspace, args)
    names = list(
        dict.fromkeys(
            args.tables.replace(",", " ").split() if args.tables else run.manifest["tables"]
        )
    )
    if args.to:
        files = list(to_files(run, names, args.to, args.format))
        if args.format == "csv" and any(has_formulas(run.table(name)) for name in names):
            warn_of_formulas()
        done = f"{len(files)} file{'s' * (len(files) != 1)} in {args.to}"
    elif (settings := load_settings(workspace).export).url:
        done = f"{to_database(run, names, settings):,} rows in {len(names)} tables"
    else:
        raise SettingsError("No database is set. Give [export] url.")
    print(f"Exported run {run.id}, of {run.month}: {done}.")
