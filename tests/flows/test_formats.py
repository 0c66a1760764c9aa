"""A workspace of each released format opens whole, and goes on as if it were new."""

import json
import shutil
from pathlib import Path

import duckdb
import polars as pl
import pytest

from creditflow.flows import find_run, run_cutoff
from creditflow.tasks.runtime.workspace import FORMAT_VERSION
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
