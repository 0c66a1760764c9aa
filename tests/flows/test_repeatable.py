"""The same inputs, settings and seed give the same tables, however they are computed."""

import os
import random
import shutil
import subprocess
import sys

import polars as pl
import pytest

from creditflow.flows import find_run, run_cutoff
from creditflow.tasks.warehouse import book
from tests.cluster import cluster_of, kill_when_busy
from tests.commands import cli, free_port
from tests.needs import NEEDS_DASK
from tests.small_bank import quick_bank, small_bank, stages_in

pytestmark = NEEDS_DASK
CUTOFF, PIECE = "2021-09", 1200
IN_PIECES = f"""
import sys
from creditflow.flows.cli import main
from creditflow.tasks.warehouse import book
book.OPERATIONS_A_PIECE = {PIECE}
sys.exit(main(sys.argv[1:]))
"""


def with_engine(folder, lines):
    path = folder / "creditflow.toml"
    path.write_text(path.read_text("utf-8").replace("[engine]\n", f"[engine]\n{lines}\n"), "utf-8")


@pytest.fixture(scope="module")
def bank(tmp_path_factory, prefect_api):
    """A bank with every analysis, run when it had no month beyond the observation period."""
    folder = tmp_path_factory.mktemp("bank")
    rows = pl.concat(quick_bank(folder, 3000, seed=3))
    # Some operations change hands, and some miss a month.
    number = pl.col("operation_id").cast(pl.Int64)
    moved = (number % 17 == 0) & (pl.col("month") >= "2020-06")
    rows = rows.with_columns(
        obligor_id=pl.when(moved).then(pl.format("N{}", number % 50)).otherwise("obligor_id"),
        segment=pl.when(pl.col("segment") == "Cards").then("segment").otherwise(pl.lit("Loans")),
    )
    rows = rows.filter((number % 29 != 0) | (pl.col("month") != "2019-05"))
    rows.filter(pl.col("month") <= "2022-09").write_parquet(folder / "inbox/book.parquet")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(book, "OPERATIONS_A_PIECE", PIECE)
        run = run_cutoff(folder, CUTOFF)
    assert stages_in(run, "skipped") == {"supplied_curves", "ecl_hindsight"}
    assert len(run.table("ecl_operations")) > PIECE
    return folder, rows


def differing(one, other):
    first, second = find_run(one), find_run(other)
    assert first.manifest["tables"].keys() == second.manifest["tables"].keys()
    return [
        name
        for name in first.manifest["tables"]
        if not first.table(name).equals(second.table(name))
    ]


@pytest.fixture(scope="module")
def cluster():
    with cluster_of(3) as started:
        yield started


def shuffled_copy(folder, rows, other):
    """The same book with three more months, in no order, and with one year restated."""
    ignored = shutil.ignore_patterns("runs", ".creditflow", "*.duckdb", "*.parquet")
    shutil.copytree(folder, other, ignore=ignored)
    years = rows.sample(fraction=1, shuffle=True, seed=1).with_columns(
        year=pl.col("month").str.head(4)
    )
    parts = years.partition_by("year", include_key=False)
    for index, part in enumerate(random.Random(2).sample(parts, len(parts))):
        path = other / f"inbox/{index}.csv"
        (part.with_columns(days_past_due=0) if index == 0 else part).write_csv(path)
        if index == 1:
            assert cli("ingest", "-w", other).code == 0
            parts[0].write_csv(restated := other / "inbox/0.csv")
            assert cli("ingest", "--replace", restated, "-w", other).code == 0
    return other


def test_order_threads_a_restatement_and_a_cluster_that_loses_processes_change_nothing(
    tmp_path, prefect_api, bank, cluster
):
    address, client, workers = cluster
    folder = shuffled_copy(*bank, tmp_path / "other")
    engine = f"scheduler = \"{address}\"\nshards = 2\nshard_folder = '{tmp_path / 'shared'}'"
    with_engine(folder, f'threads = 5\nmemory_limit = "400MB"\n{engine}')
    command = [sys.executable, "-c", IN_PIECES, "run", "--cutoff", CUTOFF, "-w", str(folder)]
    own = {"PREFECT_API_URL": prefect_api, "POLARS_MAX_THREADS": "5", "PYTHONHASHSEED": "7"}
    options = {"env": os.environ | own, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, **options) as coordinator:
        try:
            # The files are the first thing that the workers are given, and the loss follows this.
            kill_when_busy(client, workers)
            assert any("pd_model_backtest: done" in line for line in coordinator.stderr)
            kill_when_busy(client, workers)
            assert any("ecl: done" in line for line in coordinator.stderr)
        finally:
            coordinator.kill()
    resumed = subprocess.run(command, **options, timeout=600)
    assert resumed.returncode == 0, resumed.stderr
    assert "ecl" in stages_in(find_run(folder), "reused")
    assert differing(bank[0], folder) == []
    assert [path.name for path in tmp_path.glob("shared/*/*")] == ["warehouse"]

    # Back on one machine, the workspace is as the cluster left it.
    path = folder / "creditflow.toml"
    path.write_text(path.read_text("utf-8").replace(engine, ""), "utf-8")
    assert not stages_in(run_cutoff(folder, CUTOFF), "computed")


def test_an_unreachable_scheduler_is_named(tmp_path, prefect_api):
    address = f"tcp://127.0.0.1:{free_port()}"
    ended = cli("run", "-w", small_bank(tmp_path, f'[engine]\nscheduler = "{address}"'))
    assert ended.code == 1 and ended.err.count(f"{address} cannot be reached") == 1
    assert "Traceback" not in ended.err
