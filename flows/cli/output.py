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
            starts = piece.select(pl.col(pl.String).str.contains(r"^\s*[=+@]|^-\D").any())
            formulas = formulas or any(any(row) for row in starts.iter_rows())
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
        log.warning(
            "some text starts like a formula. It is printed as it is: in a spreadsheet, import "
            "it as text, or open report.xlsx instead."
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
