"""A sheet of an .xlsx workbook as a stream of rows, each cell written as text without loss."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any

import openpyxl

from ...schemas.errors import InputError
from . import limits
from .layout import Expected, Row
from .sources import Source
from .words import PADDING, plain, quoted

_FORMULA_WITHOUT_VALUE = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_EMPTY_TEXT_RESULT = re.compile(rb'<c [^>]*t="str"[^>]*><f.*?</c>', re.DOTALL)
_LITERAL = re.compile(r'"[^"]*"|\\.')


def find_sheet(source: Source, wanted: str | int | None, expected: Expected) -> tuple[str, bool]:
    """The sheet to read, and whether it took the setting to choose it."""
    with _opened(source) as book:
        titles = [sheet.title for sheet in book.worksheets]
        if isinstance(wanted, int) and 1 <= wanted <= len(titles):
            return titles[wanted - 1], True
        if named := [title for title in titles if plain(title) == plain(str(wanted or ""))]:
            return named[0], True
        heads = {
            sheet.title: [cells for _, cells in islice(_rows(sheet), limits.HEAD_LINES)]
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        }
    filled = [title for title, head in heads.items() if any(map(any, head))]
    fitting = [title for title in filled if max(map(expected.matches, heads[title])) > 1]
    # The setting serves every workbook, so one with a single sheet need not match it.
    if len(choices := filled if wanted else fitting or filled) > 1:
        raise InputError(
            f"{source.name} has the sheets {', '.join(map(quoted, choices))}"
            f"{f' and no sheet {wanted!r}' if wanted else ''}. Name one in [input] sheet."
        )
    return (choices or titles)[0], False


def sheet_rows(source: Source, title: str) -> Iterator[Row]:
    with _opened(source) as book:
        _require_values(source, book[title])
        yield from _rows(book[title])


def number_text(value: float, exact_below: float) -> str:
    """A stored number as text that no decimal convention can misread."""
    if abs(value) >= exact_below:
        # Its last digits are lost, and this form is refused in an id.
        return f"{value:.16E}"
    if value == int(value):
        return str(int(value))
    text = repr(value)
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    with source.path.open("rb") as file, warnings.catch_warnings():
        # openpyxl warns of styles and extensions that do not concern the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        except InputError:
            raise
        except (KeyError, ValueError, TypeError, SyntaxError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{source.name} is a damaged workbook ({error}). Save it again from Excel."
            ) from None


def _rows(sheet: Any) -> Iterator[Row]:
    # The size that a sheet declares is often wrong, and would cut it short.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        texts = [_text(cell) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        yield line, texts


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip(PADDING)
    shown = cell.number_format or ""
    if "%" in shown and "%" in _LITERAL.sub("", shown):
        return number_text(float(Decimal(repr(value)) * 100), 1e15) + "%"
    text = number_text(value, 1e15)
    # A format of zeros is how a spreadsheet keeps the leading zeros of an id.
    return text.zfill(len(shown)) if text.isdigit() and not shown.strip("0") else text


def _require_values(source: Source, sheet: Any) -> None:
    """A formula that no spreadsheet has calculated would read as a blank."""
    with sheet._get_source() as part:
        while chunk := part.read(1 << 22):
            if b"</f>" in chunk and _FORMULA_WITHOUT_VALUE.search(
                _EMPTY_TEXT_RESULT.sub(b"", chunk.partition(b"</c>")[2])
            ):
                raise InputError(
                    f"{source.name} has formulas without values. Open it in Excel and save it."
                )
