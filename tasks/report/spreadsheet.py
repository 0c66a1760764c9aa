"""`report.xlsx`: a sheet for each result table, and one of contents."""

import datetime as dt
import io
from collections.abc import Iterable

import polars as pl

from ...schemas.months import month_name
from ...schemas.tables import is_published, models, polars_schema
from ...schemas.text import Language, Text
from ..runtime.handover import Tables
from ..runtime.pieces import rows_of, scanned
from .sheets import workbook

_MOST_ROWS = 200_000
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
    with workbook(content) as sheets:
        book, bold = sheets.book, sheets.bold
        # A fixed date makes the same tables give the same file.
        book.set_properties({"created": dt.datetime(cutoff // 12, cutoff % 12 + 1, 1)})
        contents = book.add_worksheet(_CONTENTS.say(language))
        contents.set_column(0, 2, 34)
        contents.write_string(0, 0, _TITLE.format(cutoff=month_name(cutoff)).say(language))
        contents.write_row(1, 0, [header.say(language) for header in _HEADERS], bold)
        contents.freeze_panes(2, 0)
        names = [name for name in models() if name in tables]
        for row, name in enumerate(names, start=2):
            # A row for each operation is data for other programs, not a table to read.
            table, large = tables[name], "operation_id" in polars_schema(name)
            frame = None if large else table.collect(engine="in-memory")
            rows = table.select(pl.len()).collect().item() if frame is None else len(frame)
            contents.write_string(row, 0, name)
            contents.write_number(row, 1, rows)
            if frame is None or rows > _MOST_ROWS:
                contents.write_string(row, 2, f"tables/{name}.parquet")
            else:
                contents.write_url(row, 2, f"internal:'{name[:31]}'!A1", string=name[:31])
                sheets.add(name, frame, name[:31])
    return content.getvalue()
