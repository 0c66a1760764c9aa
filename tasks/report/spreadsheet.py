"""`report.xlsx`: a sheet for each result table, with real numbers and text that stays text."""

import datetime as dt
import io
from collections.abc import Iterable
from typing import Any

import polars as pl
import xlsxwriter

from ...schemas.months import month_name
from ...schemas.tables import is_published, models, unit_of
from ...schemas.text import Language, Text
from ..runtime.handover import Tables
from ..runtime.pieces import rows_of, scanned

_MOST_ROWS = 200_000
_FORMATS = {"share": "0.00%", "p": "0.0000", "money": "#,##0.00", "plain": "0"}
_CONTENTS = Text("Contents", "Índice")
_HEADERS = (Text("Table", "Tabela"), Text("Rows", "Linhas"), Text("Where", "Onde"))
_TITLE = Text(
    "Result tables at the cut-off {cutoff}", "Tabelas de resultados na data de corte {cutoff}"
)


def written(made: Iterable[Tables], cutoff: int, language: Language) -> bytes:
    tables = {
        name: scanned(rows_of(found, name))
        for found in made
        for name in found
        if is_published(name)
    }
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date makes the same tables give the same file.
        book.set_properties({"created": dt.datetime(cutoff // 12, cutoff % 12 + 1, 1)})
        bold = book.add_format({"bold": True, "bottom": 1, "bg_color": "#E9EDF2"})
        contents = book.add_worksheet(_CONTENTS.say(language))
        contents.set_column(0, 2, 34)
        contents.write_string(0, 0, _TITLE.format(cutoff=month_name(cutoff)).say(language))
        contents.write_row(1, 0, [header.say(language) for header in _HEADERS], bold)
        contents.freeze_panes(2, 0)
        names = [name for name in models() if name in tables]
        for row, name in enumerate(names, start=2):
            frame = tables[name]
            rows = frame.select(pl.len()).collect().item()
            contents.write_string(row, 0, name)
            contents.write_number(row, 1, rows)
            # A row for each operation is data for other programs, not a table to read.
            if rows > _MOST_ROWS or "operation_id" in frame.collect_schema():
                contents.write_string(row, 2, f"tables/{name}.parquet")
            else:
                contents.write_url(row, 2, f"internal:'{name[:31]}'!A1", string=name[:31])
                fill_sheet(book, name, frame.collect(), bold)
    return content.getvalue()


def fill_sheet(book: Any, name: str, frame: pl.DataFrame, bold: Any, title: str = "") -> None:
    sheet = book.add_worksheet(title or name[:31])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), frame.width - 1)
    for column, values in enumerate(frame):
        sheet.write_string(0, column, values.name, bold)
        style, width = None, 11
        if values.dtype == pl.Boolean:
            put = sheet.write_boolean
        elif values.dtype.is_numeric():
            put, unit = sheet.write_number, unit_of(name, values.name)
            shape = _FORMATS.get(unit or "", "#,##0" if values.dtype.is_integer() else "General")
            style, width = book.add_format({"num_format": shape}), 17 if unit == "money" else 11
            values = values.cast(pl.Float64)
        else:
            put, width = (
                sheet.write_string,
                min(60, max(map(len, values.drop_nulls()), default=0) + 2),
            )
        sheet.set_column(column, column, max(width, len(values.name) + 4))
        for row, value in enumerate(values.to_list(), start=1):
            if value is not None:
                put(row, column, value, style)
