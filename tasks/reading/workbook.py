"""The sheets of a workbook as streams of rows, each cell written as text without loss.

openpyxl streams .xlsx and shows its formats. calamine reads the other forms, values only.
"""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

from ...schemas.errors import InputError
from .layout import Row
from .sources import Source
from .words import DATED, MERGED, SPACES, STORED

# The first row, last row and first column of merged cells, from 1.
Merge = tuple[int, int, int]

_FORMULA_WITHOUT_VALUE = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_EMPTY_TEXT_RESULT = re.compile(rb'<c [^>]*t="str"[^>]*><f.*?</c>', re.DOTALL)
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_LITERAL = re.compile(r'"[^"]*"|\\.')
_EXACT_BELOW = 1e15


@dataclass(frozen=True)
class Sheet:
    """`rows(True)` is for reading it all: it checks formulas, and fills merged cells."""

    title: str
    visible: bool
    rows: Callable[[bool], Iterator[Row]]


@contextmanager
def opened(source: Source) -> Iterator[tuple[Sequence[Sheet], dt.date | None]]:
    """The sheets, and the workbook's epoch if it is not the usual one."""
    reader = _xlsx if source.kind == "xlsx" else _other
    with source.path.open("rb") as file, reader(source, file) as book:
        yield book


@contextmanager
def _xlsx(source: Source, file: Any) -> Iterator[tuple[Sequence[Sheet], dt.date | None]]:
    import openpyxl

    def rows(sheet: Any, whole: bool) -> Iterator[Row]:
        merges = _examined(source, sheet) if whole else ()
        # The size that a sheet declares is often wrong, and would cut it short.
        sheet.reset_dimensions()
        texts = ([_text(c.value, c.number_format) for c in row] for row in sheet.iter_rows())
        return _filled_down(texts, merges)

    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that do not concern the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = [
                Sheet(sheet.title, sheet.sheet_state == "visible", partial(rows, sheet))
                for sheet in book.worksheets
            ]
            yield sheets, book.epoch.date() if book.epoch.year == 1904 else None
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, SyntaxError, zipfile.BadZipFile) as error:
            raise _damaged(source, error) from None


@contextmanager
def _other(source: Source, file: Any) -> Iterator[tuple[Sequence[Sheet], dt.date | None]]:
    import python_calamine as calamine

    def rows(title: str, whole: bool) -> Iterator[Row]:
        sheet = book.get_sheet_by_name(title)
        merges = [(a[0] + 1, b[0] + 1, a[1] + 1) for a, b in sheet.merged_cell_ranges or ()]
        values = sheet.to_python(skip_empty_area=False)
        texts = ([_text(value, None) for value in row] for row in values)
        return _filled_down(texts, merges if whole else ())

    try:
        book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [
            Sheet(
                about.name,
                about.visible == calamine.SheetVisibleEnum.Visible,
                partial(rows, about.name),
            )
            for about in book.sheets_metadata
            if about.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        yield sheets, None
    except calamine.CalamineError as error:
        raise _damaged(source, error) from None


def _damaged(source: Source, error: Exception) -> InputError:
    return InputError(
        f"{source.name} is a damaged workbook, or one with a password ({error}). Open it in Excel, "
        "and save it again without one."
    )


def _filled_down(rows: Iterable[list[str]], merges: Sequence[Merge]) -> Iterator[Row]:
    opening: dict[int, list[Merge]] = {}
    for merge in merges:
        opening.setdefault(merge[0], []).append(merge)
    carried: dict[int, tuple[int, str]] = {}
    for line, cells in enumerate(rows, start=1):
        for column, (last, text) in carried.items():
            if line <= last:
                cells += [""] * (column - len(cells))
                cells[column - 1] = MERGED + text
        for _, last, column in opening.get(line, ()):
            if column <= len(cells) and cells[column - 1]:
                carried[column] = last, cells[column - 1]
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


def _text(value: Any, shown: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, dt.date):
        return f"{DATED}{value}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip(SPACES)
    if shown and "%" in shown and "%" in _LITERAL.sub("", shown):
        return f"{STORED}{float(Decimal(repr(value)) * 100)!r}%"
    if abs(value) >= _EXACT_BELOW:
        # Its last digits are lost, and this form is refused in an id.
        return f"{STORED}{value:.16E}"
    if value != int(value):
        return f"{STORED}{value!r}"
    # A format of zeros is how a spreadsheet keeps the leading zeros of an id.
    return str(int(value)).zfill(len(shown) if shown and not shown.strip("0") else 0)


def _examined(source: Source, sheet: Any) -> list[Merge]:
    """The merged cells. A formula that no spreadsheet has calculated would read as a blank."""
    from openpyxl.utils import range_boundaries

    found, before = set(), b""
    with sheet._get_source() as part:
        while chunk := part.read(1 << 22):
            if b"</f>" in chunk and _FORMULA_WITHOUT_VALUE.search(
                _EMPTY_TEXT_RESULT.sub(b"", chunk.partition(b"</c>")[2])
            ):
                raise InputError(
                    f"{source.name} has formulas without values. Open it in Excel and save it."
                )
            found.update(_MERGE.findall(before + chunk))
            before = chunk[-50:]
    bounds: list[Any] = [range_boundaries(cells.decode()) for cells in found]
    return [(top, bottom, left) for left, top, _, bottom in bounds if bottom > top]
