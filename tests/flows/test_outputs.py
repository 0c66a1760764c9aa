"""Users' text stays text in every output, and the report reads in both languages."""

import csv
import html
import io
import re
import zipfile

import httpx
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_series_equal

from creditflow.flows import run_cutoff
from tests.commands import cli
from tests.extracts import shown
from tests.small_bank import quick_bank

NAMES = ["<script>", "=1+1", "a'b;--", "../x", "[a](http://site.invalid)|{x}", "<img src=x>"]


@pytest.fixture(scope="module")
def run(tmp_path_factory, prefect_api):
    """Every analysis, in Portuguese, on a bank whose segments and models have awkward names."""
    folder = tmp_path_factory.mktemp("awkward") / "bank"
    settings = {"language": "pt", "title": "</title><script>", "by_segment": True, "drivers": []}
    rows = pl.concat(quick_bank(folder, 4000, seed=2, **settings))
    name = (pl.col("operation_id").cast(pl.Int64) % len(NAMES)).replace_strict(
        dict(enumerate(NAMES))
    )
    rows.with_columns(segment=name, model=name).write_csv(folder / "inbox/loans.csv")
    return run_cutoff(folder)


def test_tables_keep_the_names_and_no_path_holds_one(run):
    folder = run.folder.parents[2]
    assert {row["segment"] for row in shown(folder, "verdicts")} == set(NAMES)
    ended = cli("show", "ecl", "--format", "csv", "-w", folder)
    assert {row["segment"] for row in csv.DictReader(io.StringIO(ended.out))} >= set(NAMES)
    assert "starts like a formula" in ended.err
    assert list(folder.parent.iterdir()) == [folder]
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in folder.rglob("*"))
    assert not list(folder.rglob("x*"))


def test_the_report_shows_them_as_text_and_asks_for_nothing(run, page):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(run.report.as_uri())
    assert page.locator("script, img, a[href^=http]").count() == 0
    assert requests == [run.report.as_uri()]
    assert page.title().startswith("</title><script>")
    assert page.locator("option").all_text_contents()[1:] == sorted(NAMES, key=str.casefold)
    assert all(name in page.locator("#curves table").first.text_content() for name in NAMES)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_portuguese_report_has_the_trades_terms_and_no_english(run):
    page = re.sub(r"(?s)<style>.*?</style>|<[^>]+>", " ", run.report.read_text(encoding="utf-8"))
    text = html.unescape(page).lower()
    for term in ("antiguidade", "indícios", "incumprimento", "data de corte"):
        assert term in text
    assert not re.findall(r".{20}\b(?:the|and|with|of|is|from|nan|none)\b .{20}", text)
    assert re.search(r"\d,\d+%", text) and not re.findall(r"\d\.\d+%", text)


def test_the_workbook_has_real_numbers_and_no_formula(run):
    path = run.folder / "report.xlsx"
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
        assert b'<pane ySplit="1" topLeftCell="A2"' in archive.read("xl/worksheets/sheet2.xml")
    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
    to_read = [
        name for name in run.manifest["tables"] if "operation_id" not in run.table(name).columns
    ]
    assert set(book.sheetnames) == {"Índice", *to_read} and "ecl_operations" not in to_read
    sheet, table = book["life_table"], run.table("life_table")
    header, *rows = sheet.values
    assert list(header) == table.columns
    assert [row[:-1] for row in rows] == table.drop("hazard").rows()
    assert_series_equal(
        pl.Series("hazard", [row[-1] for row in rows], pl.Float64),
        table["hazard"],
        rel_tol=1e-14,
        abs_tol=0,
    )
    assert sheet.cell(2, table.width).number_format == "0.00%"


def test_the_prefect_artifacts_hold_no_markup_of_theirs(run, prefect_api):
    wanted = {"flow_run_id": {"any_": [run.manifest["flow_run_id"]]}, "key": {"any_": ["verdicts"]}}
    [artifact] = httpx.post(f"{prefect_api}/artifacts/filter", json={"artifacts": wanted}).json()
    assert not re.search(r"[<\[]|//", artifact["data"])
    assert all(name in html.unescape(artifact["data"]) for name in NAMES)
