"""A close is recorded whole or not at all, and nothing that happens later changes its figure."""

import json
import shutil
import subprocess
import sys

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from creditflow.flows import find_run, run_cutoff
from creditflow.tasks.runtime.closes import booked, read_ledger
from tests.books import make_workspace
from tests.commands import cli
from tests.extracts import shown
from tests.small_bank import QUICK, extracts

SETTINGS = QUICK + "[ecl]\nlgd = 0.5\n"
HOSTILE = ["Robert'); drop table creditflow_ecl;--", '=1+1 "x" %s :name \\ ç']


def rows():
    number = pl.col("operation_id").cast(pl.Int64)
    segment = pl.Series(HOSTILE).gather(pl.concat(extracts()).select(number % 2).to_series())
    return pl.concat(extracts()).with_columns(
        pl.col("operation_id") + "'--", exposure=number + 0.25, segment=segment
    )


@pytest.fixture(scope="module")
def _bank(tmp_path_factory, prefect_api):
    """Run 1 closes 2022-05, and run 2 reports 2022-06."""
    folder = make_workspace(tmp_path_factory.mktemp("closing"), rows(), SETTINGS)
    ended = cli("run", "--month", "2022-05", "-w", folder)
    assert ended.out.startswith("Month 2022-05 (cut-off 2021-05)"), ended.err
    assert cli("close", "--accept", "--note", "Comité de 3 de junho", "-w", folder).code == 0
    run_cutoff(folder)
    return folder


@pytest.fixture
def bank(_bank, tmp_path):
    return shutil.copytree(_bank, tmp_path / "bank [1]")


def test_a_close_records_the_figure_and_a_reopening_erases_nothing(bank):
    assert "add --accept" in cli("close", "-w", bank).err
    assert "2022-05 is closed" in cli("close", "1", "--accept", "-w", bank).err
    assert cli("close", "--month", "2022-06", "--accept", "-w", bank).code == 0
    assert (
        "Only the last month closed, 2022-06"
        in cli("close", "--reopen", "--month", "2022-05", "-w", bank).err
    )
    assert cli("close", "--reopen", "--note", "LGD", "-w", bank).code == 0
    ledger = shown(bank, "closes")
    assert [(x["month"], x["action"], x["note"]) for x in ledger] == [
        ("2022-05", "closed", "Comité de 3 de junho"),
        ("2022-06", "closed", ""),
        ("2022-06", "reopened", "LGD"),
    ]
    provision = find_run(bank, 1).table("ecl").filter(scenario="weighted")["ecl"].sum()
    assert ledger[0]["provision"] == round(provision, 2) > 0 and list(booked(bank)) == ["2022-05"]


def test_a_run_that_failed_or_opens_from_a_withdrawn_close_cannot_be_closed(bank):
    cli("close", "--reopen", "-w", bank)
    assert "does not open from the close" in cli("close", "2", "--accept", "-w", bank).err
    make_workspace(bank, settings=SETTINGS + '[quality]\nfigures = "absent.csv"\n')
    assert cli("run", "-w", bank).code == 1
    assert "failed, and cannot be closed" in cli("close", "--accept", "-w", bank).err


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("tables/ecl.parquet", "tables/ecl.parquet was altered"),
        ("manifest.json", "manifest.json was altered"),
        ("", "manifest.json was deleted"),
    ],
)
def test_a_closed_run_that_was_altered_or_deleted_is_named(bank, path, words):
    run = find_run(bank, 1)
    if path:
        (run.folder / path).write_bytes((run.folder / path).read_bytes() + b" ")
    else:
        shutil.rmtree(run.folder)
    assert (
        f"Run {run.id}, which closed 2022-05, is not as it was: {words}"
        in cli("status", "-w", bank).out
    )
    assert words in cli("export", "--month", "2022-05", "--to", bank / "out", "-w", bank).err


def test_an_altered_ledger_is_noticed(bank):
    cli("close", "--accept", "-w", bank)
    first = min(bank.glob("closes/*"))
    first.write_text(json.dumps(json.loads(first.read_text("utf-8")) | {"provision": 1}))
    assert "has been altered or removed" in cli("status", "-w", bank).err


def test_a_restatement_under_a_close_is_shown_and_changes_no_figure(bank):
    before = shown(bank, "closes")
    rows().filter(month="2022-05").with_columns(pl.col("exposure") * 2).write_csv(
        bank / "again.csv"
    )
    assert cli("ingest", "--replace", bank / "again.csv", "-w", bank).code == 0
    assert "2022-05 restated; the figure stands" in cli("status", "-w", bank).out
    assert (
        f"closed at {before[0]['provision']:,.2f}"
        in cli("run", "--month", "2022-05", "-w", bank).out
    )
    assert shown(bank, "closes") == before
    assert "restated since: 2022-05" in cli("close", "2", "-w", bank).err


@pytest.mark.parametrize(
    ("at", "closed"), [("write_bytes", False), ("replace", False), ("unlink", True)]
)
def test_killing_close_leaves_the_month_closed_or_not(bank, at, closed):
    program = f"""
import os, pathlib, sys
from creditflow.flows.cli import main
real = pathlib.Path.{at}
pathlib.Path.{at} = lambda p, *a, **k: os._exit(9) if "closes" in p.parts else real(p, *a, **k)
main()
"""
    assert (
        subprocess.run([sys.executable, "-c", program, "close", "--accept", "-w", bank]).returncode
        == 9
    )
    assert len(read_ledger(bank)) == 1 + closed
    assert cli("close", "--accept", "-w", bank).code == int(closed)
    assert list(booked(bank)) == ["2022-05", "2022-06"]


def test_an_export_to_files_reads_back_equal(bank):
    table = find_run(bank).table("ecl_operations")
    for format in ("csv", "parquet", "xlsx") * 2:
        assert (
            cli(
                "export",
                "--to",
                bank / "out",
                "--format",
                format,
                "--tables",
                "ecl_operations",
                "-w",
                bank,
            ).code
            == 0
        )
    assert len(list((bank / "out").iterdir())) == 3
    assert_frame_equal(pl.read_parquet(bank / "out/ecl_operations.parquet", glob=False), table)
    assert_frame_equal(
        pl.read_csv(bank / "out/ecl_operations.csv", schema=table.schema, glob=False), table
    )
    sheet = openpyxl.load_workbook(bank / "out/creditflow_2022-06.xlsx")["ecl_operations"]
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [
        (x, "s") for x in table["segment"]
    ]


def test_an_export_to_postgresql_reads_back_equal_twice_and_fails_whole(
    bank, database, monkeypatch
):
    monkeypatch.setenv("CREDITFLOW_EXPORT_PASSWORD", database.info.password)
    make_workspace(bank, settings=f'{SETTINGS}[export]\nurl = "{database.url}"\n')
    for which in ("1", "2", "2"):
        assert cli("export", which, "--database", "-w", bank).code == 0
    run = find_run(bank)
    for name in run.manifest["tables"]:
        found = database.execute(f"select * from creditflow_{name} where export_run = %s", [run.id])
        assert sorted((row[2:] for row in found), key=repr) == sorted(
            run.table(name).rows(), key=repr
        )
    database.execute("delete from creditflow_ecl")
    database.execute("alter table creditflow_quality add check (count < 0) not valid")
    ended = cli("export", "--database", "--tables", "ecl,quality", "-w", bank)
    assert ended.code == 1 and "Nothing was exported" in ended.err
    assert not database.execute("select * from creditflow_ecl").fetchall()


def test_a_month_within_the_first_year_reads_nothing_after_it(bank):
    run = run_cutoff(bank, month="2020-04")
    assert (run.cutoff, run.month) == ("2020-04", "2020-04")
    assert "Credit risk in 2020-04" in run.report.read_text(encoding="utf-8")
    assert cli("rerun", "--month", "2020-04", "-w", bank).out.startswith("Month 2020-04")
    assert shown(bank, "months", "--month", "2020-04")[-1]["month"] == "2020-04"
