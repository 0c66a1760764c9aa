"""From any source to the view `cells`: a line number, and each wanted column as text.

Columns are named `c0`, `c1` and so on by position, so that no user's header enters SQL. Clean
UTF-8 and Parquet go straight through DuckDB. Anything else is first streamed into a clean file.
"""

import csv
import glob
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import duckdb

from ...schemas.errors import InputError
from ...schemas.settings import InputSettings
from ..warehouse.session import Connection, execute
from . import limits
from .delimited import find_delimiter, text_rows
from .encoding import Bytes, examine
from .layout import Expected, Header, Row, data_rows, find_header, too_wide
from .sources import Source
from .words import TOTAL, quoted

_TEXT_OF = {
    "DOUBLE": "float_text({0}, 9007199254740992)",
    "FLOAT": "float_text({0}, 16777216)",
    "BLOB": "try(decode({0}))",
}


class NotPlain(Exception):
    """DuckDB failed on a file that looked plain, which ends its transaction."""


@dataclass
class Cells:
    """A source whose header has been found.

    `typed` are the columns that the file stores as numbers, and `relied_on` the settings that
    decided something that the file left open.
    """

    source: Source
    header: Header
    rows: Callable[[], Iterator[Row]] | None = None
    text: Bytes | None = None
    delimiter: str | None = None
    types: Sequence[str] = ()
    streamed: bool = False
    relied_on: dict[str, object] = field(default_factory=dict)
    passed_over: Counter[str] = field(default_factory=Counter)

    def typed(self, column: int) -> bool:
        return bool(self.types) and self.types[column] not in ("VARCHAR", "BLOB")

    def place(self, line: int) -> str:
        return f"{'line' if self.text else 'row'} {line}"


def open_cells(
    connection: Connection, source: Source, options: InputSettings, expected: Expected
) -> Cells:
    execute(connection, "sql/reading/macros.sql")
    if source.kind == "parquet":
        return _open_parquet(connection, source)
    if source.kind == "sas":
        from .sas import sas_rows

        _, names = next(sas_rows(source, options.encoding))
        return Cells(source, Header(names, 0), lambda: sas_rows(source, options.encoding))
    if source.kind == "xlsx":
        from .workbook import find_sheet, sheet_rows

        title, chosen = find_sheet(source, options.sheet, expected)
        head = list(islice(sheet_rows(source, title), limits.HEAD_LINES))
        cells = Cells(source, find_header(source.name, head, expected))
        cells.rows = lambda: sheet_rows(source, title)
        cells.relied_on = {"sheet": options.sheet} if chosen else {}
        return cells
    text = examine(source, options.encoding)
    delimiter = options.delimiter or find_delimiter(source, text.encoding, expected)
    head = list(islice(text_rows(source, text.encoding, delimiter), limits.HEAD_LINES))
    cells = Cells(source, find_header(source.name, head, expected), None, text, delimiter)
    cells.rows = lambda: text_rows(source, text.encoding, delimiter)
    cells.relied_on = {"encoding": text.encoding} if text.assumed else {}
    return cells


def read_cells(
    connection: Connection,
    cells: Cells,
    wanted: Sequence[int],
    scratch: Path,
    *,
    key: int | None = None,
    careful: bool = False,
) -> int:
    """Fill `cells` and return its rows. `key` is a column that every row of data has filled."""
    if cells.source.kind == "parquet":
        _read_parquet(connection, cells, wanted)
    elif careful or not _read_plain(connection, cells, wanted, key):
        _read_streamed(connection, cells, wanted, scratch, key)
    return connection.execute("select count(*) from cells").fetchall()[0][0]


def _read_plain(
    connection: Connection, cells: Cells, wanted: Sequence[int], key: int | None
) -> bool:
    """Read with DuckDB alone, and say whether every line proved to be a row of data."""
    text, header = cells.text, cells.header
    if not text or text.lines is None or cells.delimiter == " ":
        return False
    try:
        connection.execute(
            f"""create or replace temp table raw as select {_listed(wanted)} from read_csv(
                $path, columns = {_all_text(range(len(header.names)))}, auto_detect = false,
                header = false, skip = $skip, delim = $delimiter, quote = '"', escape = '"',
                new_line = $newline, compression = 'none', max_line_size = $longest,
                buffer_size = 8000000, hive_partitioning = false, ignore_errors = true)""",
            {
                "path": _literal(cells.source.path),
                "skip": header.line,
                "delimiter": cells.delimiter,
                "newline": text.newline.encode("unicode_escape").decode(),
                "longest": limits.LINE_CHARACTERS,
            },
        )
    except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
        raise NotPlain from error
    column = wanted[0] if key is None else key
    first, rows, odd = connection.execute(
        f"""select min(rowid), count(*), bool_or(is_odd_key(c{column}, $header, $total))
            from raw""",
        {"header": header.names[column], "total": TOTAL},
    ).fetchall()[0]
    if rows != text.lines - header.line or odd:
        return False
    _show(connection, f"rowid - {first or 0} + {header.line + 1} as line, *")
    return True


def _read_streamed(
    connection: Connection, cells: Cells, wanted: Sequence[int], scratch: Path, key: int | None
) -> None:
    assert cells.rows is not None
    cells.streamed = True
    total = re.compile(TOTAL)

    def is_total(row: Sequence[str]) -> bool:
        if key is None:
            return False
        if key < len(row) and row[key]:
            return bool(total.fullmatch(row[key]))
        return any(total.fullmatch(cell) for cell in row)

    clean, width = scratch / "clean.csv", len(cells.header.names)
    ragged: list[str] = []
    misfits = 0
    with clean.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        for line, row, fits in data_rows(cells.rows(), cells.header, cells.passed_over, is_total):
            # A sheet has no delimiters to lose, so its cells are always under their headers.
            if fits or not cells.text:
                row += [""] * (width - len(row))
                writer.writerow([line, *(_one_line(row[column]) for column in wanted)])
            elif key is None and total.fullmatch(row[0]):
                cells.passed_over["totals row"] += 1
            else:
                misfits += 1
                if len(ragged) < 5:
                    shown = quoted((cells.delimiter or "").join(row))
                    ragged.append(f"\n    line {line} has {len(row)}: {shown}")
    if ragged:
        raise InputError(
            f"{cells.source.name} was refused: {misfits:,} of its rows do not have "
            f"the {width} fields of the header. A value that holds {cells.delimiter!r} needs "
            "quotes; a short last line means that the file was cut off. If that is not the "
            f"delimiter, set [input] delimiter.{''.join(ragged)}"
        )
    connection.execute(
        f"""create or replace temp table raw as from read_csv(
            $path, columns = {{'line': 'bigint', {_all_text(wanted)[1:]}, auto_detect = false,
            header = false, delim = ',', quote = '"', escape = '"', new_line = '\\r\\n',
            max_line_size = 4000000, buffer_size = 8000000, hive_partitioning = false)""",
        {"path": _literal(clean)},
    )
    clean.unlink()
    _show(connection, "*")


def _one_line(cell: str) -> str:
    return " ".join(cell.splitlines()) if "\n" in cell or "\r" in cell else cell


def _open_parquet(connection: Connection, source: Source) -> Cells:
    try:
        described = connection.execute(
            "describe from read_parquet($path, hive_partitioning = false)",
            {"path": _literal(source.path)},
        ).fetchall()
    except duckdb.Error as error:
        raise _damaged(source, error) from None
    if len(described) > limits.COLUMNS:
        raise too_wide(source.name, len(described))
    names, types = [row[0] for row in described], [row[1] for row in described]
    return Cells(source, Header(names, 0), types=types)


def _read_parquet(connection: Connection, cells: Cells, wanted: Sequence[int]) -> None:
    texts = []
    for column in wanted:
        kind = cells.types[column]
        if kind == "TIMESTAMP WITH TIME ZONE":
            _use_zone_of(connection, cells, column)
        texts.append(_TEXT_OF.get(kind, "{0}::varchar").format(f"c{column}") + f" as c{column}")
    try:
        connection.execute(
            f"""create or replace temp table raw as select {", ".join(texts)}
                from read_parquet($path, hive_partitioning = false)
                as stored({_listed(range(len(cells.types)))})""",
            {"path": _literal(cells.source.path)},
        )
    except duckdb.OutOfMemoryException:
        raise
    except duckdb.Error as error:
        raise _damaged(cells.source, error) from None
    first = connection.execute("select min(rowid) from raw").fetchall()[0][0]
    _show(connection, f"rowid - {first or 0} + 1 as line, *")


def _use_zone_of(connection: Connection, cells: Cells, column: int) -> None:
    """Midnight on the 1st in Lisbon is still the month before in UTC."""
    import polars as pl

    stored = pl.scan_parquet(cells.source.path, glob=False).collect_schema().dtypes()[column]
    zone = getattr(stored, "time_zone", None) or "UTC"
    connection.execute("set timezone = $zone", {"zone": zone})


def _damaged(source: Source, error: Exception) -> InputError:
    cause = str(error).splitlines()[0]
    return InputError(f"{source.name} cannot be read as Parquet ({cause}). Export it again.")


def _show(connection: Connection, columns: str) -> None:
    connection.execute(f"create or replace temp view cells as select {columns} from raw")


def _listed(columns: Sequence[int]) -> str:
    return ", ".join(f"c{column}" for column in columns)


def _all_text(columns: Sequence[int]) -> str:
    return "{" + ", ".join(f"'c{column}': 'varchar'" for column in columns) + "}"


def _literal(path: Path) -> str:
    """DuckDB takes every path as a pattern."""
    return glob.escape(str(path.absolute()))
