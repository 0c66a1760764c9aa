"""An ordinary file gives the same rows as a clean one, however it was saved."""

import datetime as dt
import gzip
import io
import os
import shutil
import unicodedata
import zipfile
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

from tests.books import make_workspace
from tests.commands import cli
from tests.extracts import (
    HEADER,
    ROWS,
    UNDERSTOOD,
    deliver,
    ingested,
    refused,
    shown,
    text,
    understood,
)
from tests.sas import sas7bdat

POSITIONS = "[columns]\noperation_id = 1\nmonth = 2\nstate = 3\nsegment = 4\nexposure = 5\n"
PORTUGUESE = ["Nº de Operação", "Mês de Referência", "ESTADO", " Segmento ", "Exposição (€)"]


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def parquet(frame):
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


def workbook(sheets, formats=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell, shape in (formats or {}).items():
            sheet[cell].number_format = shape
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


FORMS = {
    "utf-8": text(),
    "utf-8 with a mark": text().encode("utf-8-sig"),
    "utf-16": text(delimiter="\t").encode("utf-16"),
    "utf-16 big-endian without a mark": text().encode("utf-16-be"),
    "windows-1252": text().encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", text()),
    "semicolons": text(delimiter=";"),
    "pipes": text(delimiter="|"),
    "spaces": text(delimiter=" "),
    "aligned with spaces": "".join(
        "".join(f"{c:>14}" for c in row) + "\n" for row in [HEADER, *ROWS]
    ),
    "padded": text(delimiter=" , "),
    "declared delimiter": "sep=;\n" + text(delimiter=";"),
    "windows lines": text(newline="\r\n"),
    "mac lines": text(newline="\r"),
    "mixed lines": text(ROWS[:2], newline="\r\n") + text(ROWS[2:], None),
    "no last line end": text().rstrip(),
    "dos end of file": text() + "\x1a",
    "all quoted": text([[f'"{c}"' for c in row] for row in ROWS], [f'"{c}"' for c in HEADER]),
    "excel text formulas": text([[f'="{row[0]}"', *row[1:]] for row in ROWS]),
    "trailing delimiters": text(newline=",\n"),
    "titles": "Loan book, by month\nMade on,2024-03-05,,,\n\n" + text(),
    "a title with a quote": 'The "big book\n' + text(),
    "empty rows": text([ROWS[0], [""], ROWS[1], [""] * 5, *ROWS[2:], [""], [""]]),
    "totals row": text([*ROWS, ["Total", "", "", "", "251968.75"]]),
    "totals row labelled elsewhere": text([*ROWS, ["", "", "", "TOTAL GERAL", "251968.75"]]),
    "totals row without a label": text([*ROWS, ["", "", "", "", "251968.75"]]),
    "repeated header": text(ROWS[:2]) + text(ROWS[2:]),
    "joined files with marks": text(ROWS[:2]).encode("utf-8-sig")
    + text(ROWS[2:]).encode("utf-8-sig"),
    "sql tool": text([["---"] * 5, *ROWS, [""], ["(4 rows affected)"]]),
    "portuguese headers": text(header=PORTUGUESE, delimiter=";"),
    "headers in any case": text(header=["OPERATION ID", "Month", "state ", "SEGMENT", "Exposure"]),
    "a note over two lines": text([[*row, '"a\nb"'] for row in ROWS], [*HEADER, "note"]),
    "gzip": gzip.compress(text().encode("cp1252")),
    "zip of two": zipped(
        {
            "a.csv": text(ROWS[:2]),
            "../b.csv": text(ROWS[2:]),
            "c/d.csv": text(ROWS[2:]),
            "__MACOSX/._a": "x",
        }
    ),
    "parquet": parquet(
        pl.DataFrame(UNDERSTOOD).with_columns(
            pl.col("month").add("-15").str.to_date(), pl.col("state").cast(pl.Categorical)
        )
    ),
    "parquet at local midnight": parquet(
        pl.DataFrame(UNDERSTOOD).with_columns(
            pl.col("month").add("-01").str.to_datetime(time_zone="Europe/Berlin"),
            pl.col("exposure").cast(pl.Decimal(12, 3)),
        )
    ),
    "xlsx": workbook(
        {
            "Notes": [["Read me first"]],
            "Loans": [["Loan book"], [], HEADER]
            + [[o, dt.date.fromisoformat(f"{m}-28"), s, g, Decimal(e)] for o, m, s, g, e in ROWS]
            + [["Total", None, None, None, 251968.75]],
        }
    ),
    "xlsx with numeric ids": workbook(
        {
            "Loans": [HEADER]
            + [[int(o), int(m.replace("-", "")), s, g, float(e)] for o, m, s, g, e in ROWS]
        },
        {"A2": "000", "A4": "000"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_rows(tmp_path, form):
    assert understood(tmp_path, FORMS[form], "loans.dat") == UNDERSTOOD


@pytest.mark.parametrize(
    "name", ["clean.csv", "excel_pt.csv", "sas_export.txt", "unicode_text.txt"]
)
def test_sample_extracts_give_the_clean_rows(tmp_path, sample_extracts, name):
    ended = ingested(tmp_path, (sample_extracts / name).read_bytes(), name)
    assert [{key: row[key] for key in HEADER} for row in shown(tmp_path)] == UNDERSTOOD
    assert ("1 repeated row" in ended.err) == (name == "unicode_text.txt")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ambiguous_date.csv", ["date_order", "2024-02 or 2024-03"]),
        ("conflict.csv", ["operation '1'", "line 2", "line 4"]),
        ("unknown_state.csv", ["'Contencioso'", "line 3", "[states]"]),
        ("mangled_id.csv", ["scientific notation", "1.23457E+15"]),
    ],
)
def test_sample_extracts_are_refused_with_the_cause(tmp_path, sample_extracts, name, words):
    message = refused(tmp_path, (sample_extracts / name).read_bytes(), name)
    assert all(word in message for word in [name, *words])


@pytest.mark.parametrize("header", [None, ["a", "b", "c", "d", "e"]])
def test_positions_serve_a_file_with_or_without_a_header(tmp_path, header):
    assert understood(tmp_path, text(header=header), settings=POSITIONS) == UNDERSTOOD


def test_a_file_without_a_header_asks_for_positions(tmp_path):
    assert "operation_id = 1" in refused(tmp_path, text(header=None))


@pytest.mark.parametrize(
    "name",
    ["2024-02.csv", "carteira_202402.txt", "x_20240229_v2.csv", "fev2024.csv", "2024-02/a.csv"],
)
def test_the_month_may_be_in_the_name(tmp_path, name):
    assert understood(tmp_path, "id,state\n1,watch\n", name)[0]["month"] == "2024-02"


def test_equal_files_named_for_two_months_are_two_months(tmp_path):
    for name in ("2024-01.csv", "2024-02.csv", "copy of 2024-02.csv"):
        deliver(make_workspace(tmp_path), "id,state\n1,watch\n", name)
    assert "Loaded 2 files" in cli("ingest", "-w", tmp_path).out


def test_a_name_with_two_months_decides_nothing(tmp_path):
    assert "no column month" in refused(tmp_path, "id,state\n1,watch\n", "2024-01_2024-02.csv")


def test_a_workbook_with_two_kinds_of_table_asks_for_the_sheet(tmp_path):
    content = workbook({"Jan": [HEADER[:3], ROWS[0][:3]], "Fev": [HEADER, *ROWS[2:]]})
    assert "[input] sheet" in refused(tmp_path, content, "a.xlsx")
    assert understood(tmp_path, content, "a.xlsx", '[input]\nsheet = "fev"') == UNDERSTOOD[2:]


def test_workbook_numbers_need_no_decimal_mark(tmp_path):
    rows = [["id", "month", "dpd", "exposure", "lgd"], [1, "2024-01", 0, 1.234, 0.435]]
    [row] = understood(tmp_path, workbook({"A": rows}, {"E2": "0.0%"}), "a.xlsx")
    assert (row["exposure"], row["lgd"]) == (1.23, 0.435)


def test_a_workbook_id_that_lost_its_digits_is_refused(tmp_path):
    content = workbook({"A": [HEADER, [1234567890123450, *ROWS[0][1:]]]})
    assert "scientific notation" in refused(tmp_path, content, "a.xlsx")


def test_an_uncalculated_formula_is_not_a_blank(tmp_path):
    content = workbook({"A": [HEADER, [*ROWS[0][:4], "=1+1"]]})
    assert "formulas without values" in refused(tmp_path, content, "a.xlsx")


def test_a_sas_data_set(tmp_path):
    pytest.importorskip("pyreadstat")
    columns = dict(zip(HEADER, map(list, zip(*ROWS, strict=True)), strict=True))
    columns["month"] = [dt.date.fromisoformat(f"{month}-28") for month in columns["month"]]
    columns["exposure"] = [float(value) for value in columns["exposure"]]
    assert understood(tmp_path / "Crédito", sas7bdat(columns), "operações.sas7bdat") == UNDERSTOOD
    undated = bytearray(sas7bdat(columns))
    undated[164:180] = bytes(16)
    if os.name == "nt":
        assert "cannot be read as a SAS data set" in refused(tmp_path, bytes(undated), "a.sas7bdat")
    else:
        assert understood(tmp_path / "undated", bytes(undated), "a.sas7bdat") == UNDERSTOOD


def test_a_dos_code_page_asks_for_its_name(tmp_path):
    content = text().encode("cp850")
    assert "[input] encoding" in refused(tmp_path, content)
    assert understood(tmp_path, content, settings='[input]\nencoding = "cp850"') == UNDERSTOOD


def test_the_encoding_is_decided_by_the_whole_file(tmp_path):
    rows = [[str(i), "2024-01", "watch", "Cards", "1"] for i in range(200_000)]
    ingested(
        tmp_path, text([*rows, ["last", "2024-02", "watch", "Habitação", "1"]]).encode("cp1252")
    )
    assert shown(tmp_path)[-1]["segment"] == "Habitação"


def test_lock_files_and_hidden_files_are_passed_over(tmp_path):
    for name in ("~$loans.xlsx", ".DS_Store", ".~lock.loans.csv#", "Thumbs.db", ".git/config"):
        deliver(tmp_path, b"\0\1junk", name)
    assert understood(tmp_path, text()) == UNDERSTOOD


def test_signs_in_paths_mean_nothing(tmp_path):
    star = "" if os.name == "nt" else "*"
    folder = tmp_path / f"o'x [a]{star} #month=2020-01"
    assert understood(folder, text(), f"lo[a]ns{star}'.csv") == UNDERSTOOD
    shutil.rmtree(folder)
    assert understood(folder, FORMS["parquet"], "segment=x/[a].parquet") == UNDERSTOOD
