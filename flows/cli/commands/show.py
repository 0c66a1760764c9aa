"""`creditflow show`"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ....schemas.errors import InputError
from ....schemas.months import OBSERVATION_MONTHS, month_name, month_number
from ..output import (
    add_format,
    add_which_run,
    add_workspace,
    chosen_run,
    print_pieces,
    print_table,
)

if TYPE_CHECKING:
    import polars as pl

    from ....tasks.runtime.published import PublishedRun

HELP = "print a table of the newest run or of the warehouse; with no name, list them"
_IN_WAREHOUSE = ("months", "snapshots", "loads")
_WHOLE = {"months": "sql/warehouse/show_months.sql", "loads": "sql/warehouse/show_loads.sql"}
_ALWAYS = ("operation_id", "month", "state", "segment")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", nargs="?", metavar="TABLE", help="such as verdicts or months")
    add_which_run(parser, flag=True)
    add_format(parser)
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....tasks.runtime.published import published_runs
    from ....tasks.runtime.workspace import require_workspace

    workspace, name = require_workspace(args.workspace), args.run or args.cutoff or args.month
    if args.table in _IN_WAREHOUSE:
        if args.run:
            args.usage_error(f"{args.table} is in the warehouse, and belongs to no run")
        last = month_number(args.month or args.cutoff or "9999-12") + OBSERVATION_MONTHS * (
            not args.month
        )
        print_pieces(_from_warehouse(workspace, args.table, last), args.format)
    elif args.table == "closes":
        print_table(_closes(workspace), args.format)
    elif args.table == "findings":
        _print_findings(chosen_run(workspace, args), args.format)
    elif args.table:
        print_table(chosen_run(workspace, args).table(args.table), args.format)
    else:
        import polars as pl

        rows = [(table, "warehouse") for table in _IN_WAREHOUSE] + [("closes", "closes/")]
        if name or published_runs(workspace):
            run = chosen_run(workspace, args)
            rows += [(table, f"run {run.id}") for table in ("findings", *run.manifest["tables"])]
        print_table(pl.DataFrame(rows, ["table", "source"], orient="row"), args.format)


def _print_findings(run: "PublishedRun", format: str) -> None:
    import polars as pl

    from ....schemas.text import printable
    from ...summary import findings

    if format != "table":
        rows = [(title, text) for title, texts in findings(run) for text in texts]
        return print_table(pl.DataFrame(rows, ["kind", "finding"], orient="row"), format)
    for title, texts in findings(run):
        print(f"{title}:", *(f"  - {printable(text)}" for text in texts), "", sep="\n")


def _from_warehouse(workspace: Path, table: str, last: int) -> Iterator["pl.DataFrame"]:
    """Only the months up to `last`."""

    from ....schemas.settings import load_settings
    from ....tasks.runtime.workspace import WAREHOUSE
    from ....tasks.warehouse.connection import connect
    from ....tasks.warehouse.session import fetch

    if not (workspace / WAREHOUSE).exists():
        raise InputError(
            "No month has been loaded. Put extracts in inbox/ and run `creditflow ingest`."
        )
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


def _closes(workspace: Path) -> "pl.DataFrame":
    import polars as pl

    from ....tasks.runtime.closes import read_ledger

    names = ["number", "month", "action", "run_id", "provision", "exposure", "by", "at", "note"]
    rows = [[getattr(entry, name) for name in names] for entry in read_ledger(workspace)]
    return pl.DataFrame(rows, names, orient="row")
