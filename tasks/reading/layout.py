"""Where the table is among a file's rows: its header, and the rows that are not data."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from ...schemas.errors import InputError
from . import limits
from .words import header_key

# A line number and the cells on it, already stripped of padding.
Row = tuple[int, list[str]]

_RULE = re.compile(r"[-=+_ ]*[-=_]{2}[-=+_ ]*")
_PROSE = re.compile(r".*[^\W\d]{2}.*\s.*|.*\s.*[^\W\d]{2}.*", re.DOTALL)
_LONGEST_FOOTER = 50


@dataclass(frozen=True)
class Expected:
    """What the caller knows of the table: header keys, and how to tell a headerless first row."""

    headers: frozenset[str] = frozenset()
    is_data: Callable[[Sequence[str]], bool] = lambda cells: False

    def matches(self, cells: Sequence[str]) -> int:
        return len(self.headers.intersection(map(header_key, cells))) if self.headers else 0


@dataclass(frozen=True)
class Header:
    """`names` are blank in a file without a header row. Data lies below line `line`."""

    names: list[str]
    line: int


def find_header(name: str, head: Sequence[Row], expected: Expected) -> Header:
    """The first row with the most expected names, or else the first as full as the data."""
    rows = [(line, cells) for line, cells in head if any(cells)]
    if not rows:
        raise InputError(f"{name} is empty. Export it again, or move it out of the way.")
    line, cells = max(rows, key=lambda row: expected.matches(row[1]))
    if expected.matches(cells) < 2:
        usual = Counter(_filled(cells) for _, cells in rows[len(rows) // 2 :]).most_common(1)[0][0]
        # The corner above a column of row names may be empty.
        line, cells = next(
            row
            for row in rows
            if _filled(row[1]) + (usual > 2 and not row[1][0]) >= usual
            or (_filled(row[1]) > 1 and expected.is_data(row[1]))
        )
        if expected.is_data(cells):
            return Header([""] * max(len(cells) for _, cells in rows), line - 1)
    if len(cells) > limits.COLUMNS:
        raise too_wide(name, len(cells))
    return Header(cells, line)


def too_wide(name: str, columns: int) -> InputError:
    return InputError(
        f"{name} has {columns:,} columns, and the limit is {limits.COLUMNS:,}. "
        "Export only those that are needed."
    )


def data_rows(
    rows: Iterable[Row],
    header: Header,
    passed_over: Counter[str],
    is_total: Callable[[Sequence[str]], bool],
) -> Iterator[tuple[int, list[str], bool]]:
    """The rows below the header that hold data, each with whether it has the header's width."""
    width = len(header.names)
    needed = max((i + 1 for i, name in enumerate(header.names) if name), default=width)
    keys = [header_key(name) for name in header.names[:needed]]
    first = next((i for i, key in enumerate(keys) if key), None)
    initial = "" if first is None else header.names[first][0].lower()
    # Notes are a footer only if no data follows, or a repeated header shows a page break.
    notes: list[Row] = []
    for line, cells in rows:
        if line <= header.line or not (filled := _filled(cells)):
            continue
        opening = cells[0] or next(filter(None, cells))
        if opening[0] in "-=+_" and all(_RULE.fullmatch(cell) for cell in cells if cell):
            continue
        if is_total(cells):
            passed_over["totals row"] += 1
        elif (
            opening[0].lower() == initial
            and header_key(opening) == keys[first or 0]
            and [header_key(cell) for cell in cells[:needed]] == keys
        ):
            passed_over.update({"repeated header": 1, "note": len(notes)})
            notes.clear()
        elif filled == 1 < needed and len(notes) < _LONGEST_FOOTER and _PROSE.fullmatch(opening):
            notes.append((line, cells))
        else:
            for at, held in (*notes, (line, cells)):
                yield at, held, len(held) >= needed and not any(held[width:])
            notes.clear()
    passed_over["note"] += len(notes)


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")
