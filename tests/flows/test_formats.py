"""A workspace of each released format opens whole, and goes on as if it were new."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest

from creditflow.flows import find_run, run_cutoff
from creditflow.schemas.settings import EngineSettings
from creditflow.tasks.runtime.workspace import FORMAT_VERSION
from creditflow.tasks.warehouse.contents import read_contents
from tests.commands import cli
from tests.extracts import shown
from tests.small_bank import tables

NEXT_MONTH = "NUM,month,days_past_due,segment\n007,2024-05,0,Habitação\n7,2024-05,151,Habitação\n"


def inputs_of(recipe, folder):
    (folder / "inbox").mkdir(parents=True)
    shutil.copy(recipe / "loans.csv", folder / "inbox")
    shutil.copy(recipe / "creditflow.toml", folder)
    return folder


def built_from(recipe, folder):
    """The workspace as its own version left it, made without any of today's code."""
    with duckdb.connect(inputs_of(recipe, folder) / "warehouse.duckdb") as connection:
        connection.execute((recipe / "warehouse.sql").read_text(encoding="utf-8"))
    manifest = json.loads((recipe / "manifest.json").read_text(encoding="utf-8"))
    run = folder / "runs" / manifest["cutoff"] / manifest["run_id"]
    (run / "tables").mkdir(parents=True)
    shutil.copy(recipe / "manifest.json", run)
    for name in manifest["tables"]:
        pl.read_csv(recipe / f"{name}.csv").write_parquet(run / f"tables/{name}.parquet")
    return folder


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_format_opens_and_takes_a_new_month(tmp_path, prefect_api, version):
    recipe = Path(__file__).parents[1] / f"data/format_{version}"
    old, new = built_from(recipe, tmp_path / "old"), inputs_of(recipe, tmp_path / "new")
    assert [row["operations"] for row in shown(old, "months")] == [4, 3, 3, 3]
    assert shown(old, "quality") == pl.read_csv(recipe / "quality.csv").to_dicts()
    assert "Nothing new to load" in cli("ingest", "-w", old).out
    first = find_run(old)

    for folder in (old, new):
        (folder / "inbox/next.csv").write_text(NEXT_MONTH, encoding="utf-8")
        run_cutoff(folder)
    assert tables(old) == tables(new) and shown(old) == shown(new)
    [line] = [line for line in cli("status", "-w", old).out.splitlines() if first.id in line]
    assert line.endswith("current")
    assert f"Changed since run {first.id}" in find_run(old).report.read_text(encoding="utf-8")


@pytest.fixture
def first_format(tmp_path):
    return built_from(Path(__file__).parents[1] / "data/format_1", tmp_path / "old")


def everything(folder):
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as connection:
        return [connection.sql(f"from {x} order by all").fetchall() for x in ("snapshots", "loads")]


def test_an_upgrade_needs_no_file_and_keeps_every_row(first_format):
    before = everything(first_format), shown(first_format)
    shutil.rmtree(first_format / "inbox")
    untouched = (first_format / "warehouse.duckdb").read_bytes()
    assert cli("ingest", "--check", "-w", first_format).code == 0
    assert (first_format / "warehouse.duckdb").read_bytes() == untouched
    assert "Upgrading the warehouse" in cli("ingest", "-w", first_format).err
    assert (everything(first_format), shown(first_format)) == before
    assert "Upgrading" not in cli("ingest", "-w", first_format).err


def test_the_same_rows_given_again_after_an_upgrade_outdate_no_run(first_format):
    assert (
        cli("ingest", "--replace", first_format / "inbox/loans.csv", "-w", first_format).code == 0
    )
    assert "outdated" not in cli("status", "-w", first_format).out


@pytest.mark.parametrize(
    "mishap",
    [
        "upgrade.kept_up = lambda *_: os.kill(os.getpid(), 9)",
        "load._put_in_place = lambda *_: os.kill(os.getpid(), 9)",
        pytest.param(
            "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files"),
        ),
    ],
)
def test_a_kill_or_a_full_disk_during_an_upgrade_leaves_it_as_it_was(first_format, mishap):
    before = everything(first_format)
    program = (
        "import os, sys; from creditflow.flows.cli import main; "
        f"from creditflow.tasks.ingest import load, upgrade; {mishap}; sys.exit(main())"
    )
    ended = subprocess.run(
        [sys.executable, "-c", program, "ingest", "-w", first_format],
        capture_output=True,
        text=True,
    )
    assert abs(ended.returncode) == 9 or "The disk is full" in ended.stderr, ended.stderr
    assert everything(first_format) == before
    assert "Upgrading the warehouse" in cli("ingest", "-w", first_format).err
    assert everything(first_format) == before


def test_a_digest_is_the_same_in_every_version(tmp_path):
    """The recipe of format 2 holds what this loader gave when it was written."""
    recipe = Path(__file__).parents[1] / "data/format_2"
    assert cli("ingest", "-w", inputs_of(recipe, tmp_path)).code == 0
    held = json.loads((recipe / "manifest.json").read_text(encoding="utf-8"))["months"]
    assert read_contents(tmp_path, EngineSettings()).digests(10**6) == held
