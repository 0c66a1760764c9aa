"""The options that commands share, and the printing of tables."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...schemas.errors import InputError
from ...schemas.months import month_number
from ...schemas.text import printable
from ...tasks.runtime.progress import log

if TYPE_CHECKING:
    import polars as pl

    from ...tasks.runtime.published import PublishedRun

_ROWS_AT_A_TIME = 100_000


def add_workspace(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-w",
        "--workspace",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="the workspace (default: the current folder)",
    )


def add_which_run(parser: argparse.ArgumentParser, *, flag: bool = False) -> None:
    """`run`, `month` and `cutoff`, of which `chosen_run` takes the one that is given."""
    which = parser.add_mutually_exclusive_group()
    if flag:
        which.add_argument("--run", metavar="RUN", help="the run with this id or number")
    else:
        which.add_argument(
            "run", nargs="?", metavar="RUN", help="a run's id, number or cut-off (see `status`)"
        )
    for name, what in (("--month", "that reports this month"), ("--cutoff", "of this cut-off")):
        which.add_argument(
            name, type=month_argument, metavar="YYYY-MM", help=f"the newest run {what}"
        )


def chosen_run(workspace: Path, args: argparse.Namespace) -> "PublishedRun":
    from ...tasks.runtime.published import find_run

    return find_run(workspace, args.run or args.cutoff, month=args.month)


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="csv and json keep full precision (default: table)",
    )


def month_argument(text: str) -> str:
    try:
        month_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text


def print_table(frame: "pl.DataFrame", format: str) -> None:
    print_pieces(frame.iter_slices(_ROWS_AT_A_TIME) if len(frame) else [frame], format)


def print_pieces(pieces: Iterable["pl.DataFrame"], format: str) -> None:
    """Print one table that arrives in pieces, so that its size does not matter."""
    import polars as pl

    formulas = False
    for index, piece in enumerate(pieces):
        if format == "csv":
            sys.stdout.write(piece.write_csv(include_header=index == 0))
            formulas = formulas or has_formulas(piece)
        elif format == "json":
            rows = piece.with_columns(pl.col(pl.Decimal).cast(pl.Float64)).write_ndjson()
            sys.stdout.write(
                ("[" if index == 0 else ",\n") + rows.rstrip("\n").replace("\n", ",\n")
            )
        else:
            print(aligned(piece.columns, piece.rows()))
    if format == "json":
        print("]")
    if formulas:
        warn_of_formulas()


def has_formulas(frame: "pl.DataFrame") -> bool:
    import polars as pl

    starts = frame.select(pl.col(pl.String).str.contains(r"^\s*[=+@]|^-\D").any())
    return any(any(row) for row in starts.iter_rows())


def warn_of_formulas() -> None:
    log.warning(
        "some text starts like a formula. It is written as it is: in a spreadsheet, import it as "
        "text, or use a workbook instead."
    )


def aligned(headers: list[str], rows: list[tuple[Any, ...]]) -> str:
    """Columns for reading in a terminal, with numbers to the right."""
    columns = []
    for index, header in enumerate(headers):
        values = [row[index] for row in rows]
        cells = [printable(header), *map(_cell, values)]
        width = max(map(len, cells))
        words = any(isinstance(value, str | bool) for value in values)
        columns.append([cell.ljust(width) if words else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 10_000 else f"{value:.6g}"
    return printable(str(value))
