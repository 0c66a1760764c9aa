"""`creditflow show`"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ....schemas.errors import InputError
from ....schemas.months import OBSERVATION_MONTHS, month_name, month_number
from ..output import add_format, add_workspace, month_argument, print_pieces, print_table

if TYPE_CHECKING:
    import polars as pl

HELP = "print a table of the newest run or of the warehouse; with no name, list them"
_IN_WAREHOUSE = ("months", "snapshots", "loads")
_WHOLE = {"months": "sql/warehouse/show_months.sql", "loads": "sql/warehouse/show_loads.sql"}
_ALWAYS = ("operation_id", "month", "state", "segment")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", nargs="?", metavar="TABLE", help="such as verdicts or months")
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--cutoff", type=month_argument, metavar="YYYY-MM", help="the newest run of this cut-off"
    )
    which.add_argument("--run", metavar="RUN", help="the run with this id or number")
    add_format(parser)
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....tasks.runtime.published import find_run, published_runs
    from ....tasks.runtime.workspace import require_workspace

    workspace, name = require_workspace(args.workspace), args.run or args.cutoff
    if args.table in _IN_WAREHOUSE:
        if args.run:
            args.usage_error(f"{args.table} is in the warehouse, and belongs to no run")
        print_pieces(_from_warehouse(workspace, args.table, args.cutoff), args.format)
    elif args.table:
        print_table(find_run(workspace, name).table(args.table), args.format)
    else:
        import polars as pl

        rows = [(table, "warehouse") for table in _IN_WAREHOUSE]
        if name or published_runs(workspace):
            run = find_run(workspace, name)
            rows += [(table, f"run {run.id}") for table in run.manifest["tables"]]
        print_table(pl.DataFrame(rows, ["table", "source"], orient="row"), args.format)


def _from_warehouse(workspace: Path, table: str, cutoff: str | None) -> Iterator["pl.DataFrame"]:
    """With a cut-off, only the months that its run reads."""

    from ....schemas.settings import load_settings
    from ....tasks.runtime.workspace import WAREHOUSE
    from ....tasks.warehouse.connection import connect
    from ....tasks.warehouse.session import fetch

    if not (workspace / WAREHOUSE).exists():
        raise InputError(
            "No month has been loaded. Put extracts in inbox/ and run `creditflow ingest`."
        )
    last = month_number(cutoff or "9999-12") + OBSERVATION_MONTHS
    with connect(workspace / WAREHOUSE, load_settings(workspace).engine) as connection:
        if table != "snapshots":
            yield fetch(connection, _WHOLE[table], last_month=last)
            return
        held = connection.execute(
            "select month, columns from months where month <= $last order by month", {"last": last}
        ).fetchall()
        present = set(_ALWAYS).union(*(columns for _, columns in held))
        for month, _ in held or [(last, ())]:
            rows = fetch(connection, "sql/warehouse/show_snapshots.sql", month=month)
            yield _spelt(rows.select(name for name in rows.columns if name in present))


def _spelt(rows: "pl.DataFrame") -> "pl.DataFrame":
    import polars as pl

    if "origination_month" in rows.columns:
        names = {x: month_name(x) for x in rows["origination_month"].drop_nulls().unique()}
        rows = rows.with_columns(
            pl.col("origination_month").replace_strict(names, default=None, return_dtype=pl.String)
        )
    return rows
