"""The rows that Polars writes into a workbook, read back by another library."""

import io
from math import inf, nan

import openpyxl
import polars as pl
from openpyxl.utils.escape import unescape

from creditflow.tasks.report.sheets import workbook


def test_awkward_text_and_numbers_leave_the_workbook_whole():
    texts = ["a\x01\r<&", " _x0041_ ", "=1+1", None, "Habitação"]
    frame = pl.DataFrame({"segment": texts, "hazard": [1e-300, nan, -inf, None, 0.25]})
    with workbook(content := io.BytesIO()) as sheets:
        sheets.add("life_table", frame, "rows")
    _, *rows = openpyxl.load_workbook(content)["rows"].values
    assert [text and unescape(text) for text, _ in rows] == texts
    assert [number for _, number in rows] == [1e-300, "#NUM!", "#NUM!", None, 0.25]
