"""Workbooks with a sheet for each table. Numbers are real numbers, and text stays text.

XlsxWriter makes all but the tables' rows. Polars writes those, several times as fast.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any
from xml.sax.saxutils import escape

import polars as pl
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from ...schemas.tables import unit_of

_FORMATS = {"share": "0.00%", "p": "0.0000", "money": "#,##0.00", "plain": "0"}
_LONGEST_CELL, _ROWS_AT_A_TIME = 32_767, 50_000
# What XML cannot hold, and what would be taken for Excel's way of writing it.
_UNSAFE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Sheets:
    """`book` is XlsxWriter's, for sheets that are no tables."""

    def __init__(self, book: Any) -> None:
        self.book, self.frames = book, {}
        self.bold = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E9EDF2"})

    def add(self, name: str, frame: pl.DataFrame, title: str) -> None:
        sheet = self.book.add_worksheet(title)
        self.frames[f"xl/worksheets/sheet{len(self.book.worksheets())}.xml"] = frame
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(frame), frame.width - 1)
        for column, values in enumerate(frame):
            sheet.write_string(0, column, values.name, self.bold)
            style, width = None, 11
            if values.dtype.is_numeric():
                unit = unit_of(name, values.name)
                plain = "#,##0" if values.dtype.is_integer() else "General"
                style = self.book.add_format({"num_format": _FORMATS.get(unit or "", plain)})
                width = 17 if unit == "money" else 11
            elif values.dtype != pl.Boolean:
                width = min(60, max(map(len, values.drop_nulls().unique()), default=0) + 2)
            sheet.set_column(column, column, max(width, len(values.name) + 4), style)


@contextmanager
def workbook(target: IO[bytes]) -> Iterator[Sheets]:
    with xlsxwriter.Workbook(outline := io.BytesIO(), {"in_memory": True}) as book:
        yield (sheets := Sheets(book))
    _filled(outline, sheets.frames, target)


def _filled(outline: IO[bytes], frames: Mapping[str, pl.DataFrame], target: IO[bytes]) -> None:
    with (
        zipfile.ZipFile(outline) as source,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as archive,
    ):
        for name in source.namelist():
            content, frame = source.read(name), frames.get(name)
            large = frame is not None and len(frame) * frame.width > 20_000_000
            with archive.open(name, "w", force_zip64=large) as member:
                for part in [content] if frame is None else _sheet(content.decode(), frame):
                    member.write(part)


def _sheet(outline: str, frame: pl.DataFrame) -> Iterator[bytes]:
    styles = ["0"] * frame.width
    for first, last, style in re.findall(
        r'<col min="(\d+)" max="(\d+)"[^>]*style="(\d+)"', outline
    ):
        styles[int(first) - 1 : int(last)] = [style] * (int(last) - int(first) + 1)
    reach = f'<dimension ref="A1:{xl_col_to_name(frame.width - 1)}{len(frame) + 1}"/>'
    head, end, tail = re.sub("<dimension [^>]*>", reach, outline).partition("</sheetData>")
    yield head.encode()
    for first in range(0, len(frame), _ROWS_AT_A_TIME):
        yield _rows(frame.slice(first, _ROWS_AT_A_TIME), first + 2, styles).encode()
    yield (end + tail).encode()


def _rows(frame: pl.DataFrame, first: int, styles: Sequence[str]) -> str:
    """Cells go by their order, so a blank one is written too."""
    cells = []
    for values, style in zip(frame, styles, strict=True):
        column = pl.lit(values)
        if values.dtype == pl.Boolean:
            cell = pl.format('<c t="b"><v>{}</v></c>', column.cast(pl.Int8))
        elif values.dtype.is_numeric():
            cell = pl.format(f'<c s="{style}"><v>{{}}</v></c>', column)
            if not math.isfinite(values.sum()):
                # Excel would call the whole file damaged.
                error = pl.lit('<c t="e"><v>#NUM!</v></c>')
                cell = pl.when(~column.is_finite()).then(error).otherwise(cell)
        else:
            written = {each: _as_text(each) for each in values.unique() if each is not None}
            cell = column.replace_strict(written, default=None, return_dtype=pl.String)
        cells.append(cell.fill_null("<c/>"))
    opening = pl.format('<row r="{}">', pl.int_range(first, first + len(frame)))
    return pl.select(pl.concat_str(opening, *cells, pl.lit("</row>")).str.join()).item()


def _as_text(value: str) -> str:
    safe = escape(_UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", value[:_LONGEST_CELL]))
    return f'<c t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'
