"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import datetime as dt
import random
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import polars as pl
import pytest

from creditflow.schemas.settings import parse_settings
from creditflow.schemas.text import local_number
from creditflow.tasks.runtime.closes import booked
from docs.reference import PAGES
from tests.books import make_workspace
from tests.commands import cli
from tests.small_bank import QUICK
from tests.tasks.ingest.test_forms import workbook
from tests.tasks.scorecard.samples import applications

ROOT = Path(__file__).parents[1]
MANUAL = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
FIRST_DAY = ("README.md", "docs/first-month.md")


def examples(page):
    """Fenced blocks marked `sh`, `python`, `toml` or `csv`. One marked `text` is not run."""
    return re.findall(r"(?ms)^```(sh|python|toml|csv)( \S+)?\n(.*?)^```", MANUAL[page])


def write_the_readers_files():
    """What the examples take to be at hand: the checkout's data, and files of applications."""
    shutil.copytree(ROOT / "tests/data", "tests/data")
    frame, bad = applications()
    frame.with_columns(outcome=bad.astype(int), sex=pl.lit("F")).write_csv("past.csv")
    frame.head().write_csv("new.csv")


def write_the_portuguese_workbook():
    """The README's columns, with a title above them and a total below."""
    header = re.search(r"(?m)^\| (Operação .*) \|$", MANUAL["README.md"])[1].split(" | ")
    rng, rows = random.Random(1), []
    for operation in range(1, 121):
        days, segment = 0, ("Habitação", "Consumo")[operation % 2]
        for month in range(26):
            days = days + 31 if rng.random() < (0.6 if days else 0.03) else 0
            day = dt.date(2023 + (month + 10) // 12, (month + 10) % 12 + 1, 28)
            terms = [50_000.5 - 100 * month, "45%", "3,5%", dt.date(2030, 6, 30)]
            rows.append([f"{operation:03}", day, days, segment, *terms])
    total = ["Total", None, None, None, sum(row[4] for row in rows)]
    sheet = [["Carteira de crédito"], [], header, *rows, total]
    Path("carteira.xlsx").write_bytes(workbook({"Carteira": sheet}))


def follow(page, monkeypatch):
    """Run a page's examples in the current folder, and give what its commands printed."""
    names, printed = {}, ""
    for kind, file, code in examples(page):
        if file:
            Path(file.strip()).write_text(code, encoding="utf-8")
        if kind == "python":
            exec(code, names)
        elif kind == "toml":
            parse_settings(tomllib.loads(code))
        elif kind == "sh":
            for words in (shlex.split(line, comments=True) for line in code.splitlines()):
                if words[0] == "cd":
                    monkeypatch.chdir(words[1])
                elif words[0] != "source":
                    assert words[0] == "creditflow"
                    ended = cli(*words[1:])
                    assert ended.code == 0, f"{words}: {ended.err}"
                    printed += ended.out
    return printed


@pytest.mark.parametrize("page", FIRST_DAY)
def test_a_portuguese_workbook_becomes_a_closed_month(page, tmp_path, monkeypatch, prefect_api):
    monkeypatch.chdir(tmp_path)
    write_the_portuguese_workbook()
    printed = follow(page, monkeypatch)
    [(month, close)] = booked(tmp_path / "my-bank").items()
    operations = close.run(tmp_path / "my-bank").table("ecl_operations")
    assert month == "2025-12" and operations["exposure"].sum() == 120 * 47_500.5
    assert f"Closed 2025-12 at {operations['ecl'].sum():,.2f}" in printed
    loss = f"{operations.filter(operation_id='007')['ecl'].item():,.2f}"
    assert loss in printed or local_number(loss, "pt") in printed


def test_the_routine_runs(tmp_path, monkeypatch, prefect_api):
    monkeypatch.chdir(make_workspace(tmp_path, settings=QUICK) / "inbox")
    write_the_portuguese_workbook()
    monkeypatch.chdir(tmp_path)
    assert "Reopened 2025-12" in follow("docs/routine.md", monkeypatch)


@pytest.mark.parametrize(
    "page", [x for x in MANUAL if examples(x) and x not in (*FIRST_DAY, "docs/routine.md")]
)
def test_the_other_examples_run_in_the_demo(page, demo, monkeypatch):
    monkeypatch.chdir(demo)
    write_the_readers_files()
    follow(page, monkeypatch)


def test_no_command_escapes_the_tests():
    """Those in `text` need a server or a database, and are run by the tests of those."""
    blocks = re.findall(r"(?ms)^```text\n(.*?)^```", "\n".join(MANUAL.values()))
    lines = {line.partition("#")[0].strip() for block in blocks for line in block.splitlines()}
    assert {line for line in lines if line.startswith("creditflow")} == {
        "creditflow serve",
        "creditflow ingest --source --check",
        "creditflow ingest --source --replace --month 2024-06",
    }


@pytest.mark.parametrize("page", MANUAL)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", MANUAL[page])
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = ((ROOT / page).parent / file) if file else ROOT / page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
            assert anchor in {re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings}


@pytest.mark.parametrize("page", PAGES)
def test_generated_pages_are_current(page):
    assert MANUAL[f"docs/{page}"] == PAGES[page](), "Run `make docs`."
