"""A user's table other than an extract: counts, curves, macro series, figures or applications."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import EngineSettings, InputSettings
from ..runtime.hashes import unreadable
from ..warehouse.connection import in_memory
from ..warehouse.session import Connection, as_frame, execute, lent
from .cells import Cells, NotPlain, open_cells, read_cells
from .dates import Undecided, read_months
from .layout import Expected
from .numbers import Evidence, decimal_mark, number_sql, weigh
from .sources import Source, sources
from .words import PADDING, TOTAL, header_key, is_blank, quoted, tidy


class UserTable:
    """A file's cells as text. Each reading of a column is whole, or names the line at fault."""

    def __init__(self, cells: Cells, frame: pl.DataFrame, options: InputSettings) -> None:
        self.name = cells.source.name
        self._cells, self._frame, self._options = cells, frame, options
        self._positions: dict[str, int] = {}
        self._evidence: dict[str, Evidence] = {}
        for position, written in enumerate(cells.header.names):
            if not written and frame[f"c{position}"].null_count() == len(frame):
                continue
            header = tidy(written) or f"column {position + 1}"
            if self._positions.setdefault(header, position) != position:
                raise InputError(f"{self.name} has two columns named {quoted(header)}. Rename one.")

    def __len__(self) -> int:
        return len(self._frame)

    @property
    def columns(self) -> list[str]:
        return list(self._positions)

    @property
    def lines(self) -> pl.Series:
        """Each row's line in the file."""
        return self._frame["line"]

    def find(self, *names: str) -> str | None:
        """The header of the first of these names, whatever its case, spacing and accents."""
        for name in names:
            if name in self._positions:
                return name
            key = header_key(name)
            found = [header for header in self._positions if key and header_key(header) == key]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: {' and '.join(map(quoted, found))} could each be the column "
                    f"{quoted(name)}. Rename one."
                )
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> str:
        if (header := self.find(*names)) is None:
            raise InputError(
                f"{self.name} has no column {quoted(names[0])}. Its columns are "
                f"{', '.join(map(quoted, self.columns[:40]))}. Add it, or correct the header."
            )
        return header

    def text(self, header: str) -> pl.Series:
        written = self._written(header)
        # Only short cells can spell a blank, and only those beyond ASCII have accents to compose.
        unusual = (written.str.len_bytes() < 12) & ~written.str.contains(r"\d")
        unusual |= written.str.len_bytes() != written.str.len_chars()
        read = {
            cell: None if is_blank(cell, name=True) else tidy(cell)
            for cell in written.filter(unusual).unique()
        }
        changed = {cell: value for cell, value in read.items() if cell != value}
        return written.replace(changed) if changed else written

    def is_numeric(self, header: str) -> bool:
        """Whether every cell that is not blank is a number."""
        return not self._weighed(header).others

    def numbers(self, header: str) -> pl.Series:
        return self._numbers(header, whole=False)

    def integers(self, header: str) -> pl.Series:
        values = self._numbers(header, whole=True)
        self.refuse((values != values.round()) | (values.abs() > 2**53), header, "is not whole")
        return values.cast(pl.Int64)

    def months(self, header: str) -> pl.Series:
        """Month numbers. A quarter or a year stands for its last month."""
        written = self._written(header)
        try:
            read = read_months(
                written.drop_nulls().unique(), lambda key: getattr(self._options, key), years=True
            )
        except Undecided as error:
            line = self.lines.filter(written == error.cell)[0]
            raise InputError(f"{self._where(line, header)}: {error}") from None
        known = {cell: moment.month for cell, moment in read.moments.items()}
        months = pl.Series("cell", [known.get(cell) for cell in written], pl.Int64)
        self._refuse_unread(months, header, "is not a date. Write it as 2024-06 or 2024Q2")
        return months

    def refuse(self, mask: pl.Series, header: str, problem: str) -> None:
        """Raise an error that shows the first rows where `mask` holds, if there are any."""
        rows = mask.fill_null(False).arg_true()
        if rows.is_empty():
            return
        written = self._written(header)
        shown = [(self.lines[row], quoted(written[row])) for row in rows[:4]]
        others = ", ".join(f"{self._cells.place(line)} ({cell})" for line, cell in shown[1:])
        raise InputError(
            f"{self._where(shown[0][0], header)}: {shown[0][1]} {problem.rstrip('.')}."
            + (f" {len(rows):,} rows fail this way; the next: {others}." if others else "")
        )

    def _numbers(self, header: str, *, whole: bool) -> pl.Series:
        evidence = self._weighed(header)
        mark = decimal_mark(
            evidence,
            where=lambda line: self._where(line, header),
            setting=lambda: self._options.decimal,
            siblings=lambda: [
                self._weighed(other) for other in self.columns if self.is_numeric(other)
            ],
            delimiter=self._cells.delimiter,
            whole=whole,
        )
        if evidence.plain:
            values = self._written(header).cast(pl.Float64, strict=False)
        else:
            with self._column(header) as connection:
                query = f"select {number_sql('cell', evidence, mark)} from cells order by line"
                values = as_frame(connection.sql(query)).to_series().alias("cell")
        values = values.set(~values.is_finite().fill_null(True), None)
        self._refuse_unread(values, header, "is not a number. Correct it, or leave it empty")
        return values

    def _refuse_unread(self, values: pl.Series, header: str, problem: str) -> None:
        written = self._written(header)
        unread = written.filter(values.is_null()).drop_nulls().unique()
        self.refuse(written.is_in([cell for cell in unread if not is_blank(cell)]), header, problem)

    def _weighed(self, header: str) -> Evidence:
        if header not in self._evidence:
            # What the distinct cells show, the column shows.
            with self._column(header, distinct=True) as connection:
                typed = self._cells.typed(self._positions[header])
                self._evidence[header] = weigh(connection, "cell", typed=typed)
        return self._evidence[header]

    @contextmanager
    def _column(self, header: str, *, distinct: bool = False) -> Iterator[Connection]:
        column = pl.DataFrame({"line": self.lines, "cell": self._written(header)})
        if distinct:
            column = column.unique("cell", keep="first")
        with in_memory(EngineSettings()) as connection, lent(connection, {"cells": column}):
            execute(connection, "sql/reading/macros.sql")
            yield connection

    def _written(self, header: str) -> pl.Series:
        # Polars would take some headers, such as ^x$, for patterns.
        return self._frame[f"c{self._positions[header]}"].alias("cell")

    def _where(self, line: int, header: str) -> str:
        return f"{self.name}, {self._cells.place(line)}, column {quoted(header)}"


def read_table(path: Path | str, options: InputSettings | None = None) -> UserTable:
    """Read delimited text, a workbook, Parquet or a SAS data set, packed or not.

    Args:
        path: The file. Its kind is told by its content.
        options: `[input]`, for what the file leaves open, such as the decimal mark of 1.234.

    Returns:
        The table, which reads each column as `text`, `numbers`, `integers` or `months`.

    Example:
        >>> from pathlib import Path
        >>> from creditflow.tasks.ingest import read_table
        >>> _ = Path("gdp.csv").write_text("periodo;pib\\n2024T1;1,5\\n2024T2;-0,25\\n")
        >>> read_table("gdp.csv").numbers("pib").to_list()
        [1.5, -0.25]
    """
    path, options = Path(path), options or InputSettings()
    with unreadable(path), tempfile.TemporaryDirectory() as folder:
        found = sources(path, path.name, Path(folder))
        source = next(found)
        try:
            table = _read(source, options, Path(folder), careful=False)
        except NotPlain:
            table = _read(source, options, Path(folder), careful=True)
        if next(found, None):
            raise InputError(f"{path.name} holds several files. Unpack it, and name the table.")
    return table


def _read(source: Source, options: InputSettings, scratch: Path, *, careful: bool) -> UserTable:
    with in_memory(EngineSettings(memory_limit="500MB"), spill=scratch / "spill") as connection:
        cells = open_cells(connection, source, options, Expected())
        read_cells(connection, cells, range(len(cells.header.names)), scratch, careful=careful)
        frame = as_frame(connection.sql("from cells"))
    frame = frame.with_columns(pl.col(pl.String).str.strip_chars(PADDING).replace("", None))
    if frame.is_empty():
        raise InputError(f"{source.name} has a header and no rows. Export it again.")
    openings = frame.select(pl.coalesce(pl.col(pl.String))).to_series().fill_null("")
    if re.fullmatch(TOTAL, openings[-1]) and (openings == openings[-1]).sum() == 1:
        frame = frame.head(-1)
    return UserTable(cells, frame, options)
