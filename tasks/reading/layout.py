"""Where the table is among a file's rows, and those rows as batches.

A batch is a frame of text: `line`, the wanted columns as `c0`, `c1` and so on by position, and
`misfit`, which describes a row that lacks the header's width and is null otherwise.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import polars as pl

from ...schemas.errors import InputError
from . import limits
from .dates import looks_like_date
from .expected import Expected
from .words import is_figure, quoted, tidy

# A line number and the cells on it, already stripped of spaces.
Row = tuple[int, list[str]]

_CAPTION = re.compile(r"(?i).*:|fonte|source|nota|note|t[ií]tulo|title|unidade|units?")
_CELLS_A_BATCH = 1_000_000


@dataclass(frozen=True)
class Header:
    """`names` are blank in a file without a header row. Data lies below line `line`.

    `titles` are the lines above it that hold anything.
    """

    names: list[str]
    line: int
    titles: Sequence[int] = ()

    @cached_property
    def needed(self) -> int:
        """How many fields a row must have: blank names at the end may be mere delimiters."""
        return max((i + 1 for i, name in enumerate(self.names) if name), default=len(self.names))


def find_header(name: str, head: Sequence[Row], expected: Expected) -> Header:
    """The first row with the most expected names, or else the first as full as the data."""
    rows = [(line, cells) for line, cells in head if any(cells)]
    if not rows:
        raise InputError(f"{name} is empty. Export it again, or move it out of the way.")
    line, cells = max(rows, key=lambda row: expected.matches(row[1]))
    if expected.matches(cells) < 2:
        line, cells = _first_full(rows, expected)
        if expected.is_data(cells, [other for at, other in rows if at > line]):
            width = max(len(cells) for _, cells in rows)
            return Header([""] * width, line - 1, [at for at, _ in rows if at < line])
    if len(cells) > limits.COLUMNS:
        raise too_wide(name, len(cells))
    above = [row for row in rows if row[0] < line]
    _require_one_table(name, above, (line, cells), expected)
    return Header([tidy(cell) for cell in cells], line, [at for at, _ in above])


def too_wide(name: str, columns: int) -> InputError:
    return InputError(
        f"{name} has {columns:,} columns, and the limit is {limits.COLUMNS:,}. "
        "Export only those that are needed."
    )


def batches_of(
    rows: Iterable[Row], header: Header, wanted: Sequence[int], delimiter: str | None = None
) -> Iterator[pl.DataFrame]:
    """Without a delimiter to lose, as in a sheet, cells are always under their headers."""
    width = len(header.names)

    def record(line: int, cells: list[str]) -> list[object]:
        misfit = None
        if delimiter and (len(cells) < header.needed or any(cells[width:])) and any(cells):
            misfit = f"{len(cells)}: {delimiter.join(cells)[:200]}"
        cells += [""] * (width - len(cells))
        return [line, *(_one_line(cells[column]) or None for column in wanted), misfit]

    schema = {"line": pl.Int64, **{f"c{c}": pl.String for c in wanted}, "misfit": pl.String}
    records = (record(line, cells) for line, cells in rows if line > header.line)
    while batch := list(islice(records, _CELLS_A_BATCH // len(schema))):
        yield pl.DataFrame(batch, schema, orient="row")


def _first_full(rows: Sequence[Row], expected: Expected) -> Row:
    usual = Counter(_filled(cells) for _, cells in rows[len(rows) // 2 :]).most_common(1)[0][0]
    full = [
        (line, cells)
        for line, cells in rows
        # The corner above a column of row names may be empty.
        if _filled(cells) + (usual > 2 and not cells[0]) >= usual
        or (_filled(cells) > 1 and expected.headers and expected.is_data(cells, ()))
    ]
    # In a narrow table a line such as "Source:;INE" is as full as the header that follows it.
    for row, (_, following) in pairwise(full):
        if not _CAPTION.fullmatch(row[1][0]) or _has_values(following):
            if row is full[0] or not _has_values(row[1]):
                return row
            break
    return full[0]


def _require_one_table(name: str, above: Sequence[Row], header: Row, expected: Expected) -> None:
    """What lies above the header is passed over as a title, so it must not be rows of data."""
    headed = False
    for line, cells in above:
        full = _filled(cells) >= max(3, _filled(header[1]) - 2)
        labelled = any(_CAPTION.fullmatch(cell) for cell in cells if cell)
        if _has_values(cells) and not labelled and (headed or (full and _values(cells) > 1)):
            raise InputError(
                f"{name}, line {line}: {quoted(' '.join(map(tidy, cells)))} looks like a row of "
                f"data, above the header on line {header[0]}. Put each table in a file of its "
                "own, under one header."
            )
        headed = headed or (expected.matches(cells) > 1 and not _has_values(cells))


def _values(cells: Sequence[str]) -> int:
    return sum(is_figure(cell) or looks_like_date(cell) for cell in cells if cell)


def _has_values(cells: Sequence[str]) -> bool:
    return _values(cells) > 0


def _one_line(cell: str) -> str:
    return " ".join(cell.splitlines()) if "\n" in cell or "\r" in cell else cell


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")
