"""The same inputs, settings and seed give the same tables, however they are computed."""

import os
import random
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import polars as pl
import pytest

from creditflow.flows import find_run, run_cutoff
from tests.commands import cli, free_port, process
from tests.small_bank import quick_bank, small_bank, stages_in

CUTOFF = "2021-09"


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
    assert stages_in(run_cutoff(folder, CUTOFF), "skipped") == {"supplied_curves", "ecl_hindsight"}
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
    """A Dask scheduler and two worker processes, all on loopback."""
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
    with ExitStack() as stack:
        started = []
        for command in ([*dask, "scheduler", "--port", str(port), *local], worker, worker):
            started.append(
                stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            )
            stack.callback(started[-1].kill)
        client = stack.enter_context(distributed.Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, started[1:]


def shuffled_copy(folder, rows, other):
    """The same book with three more months, its rows and years in no order, and loaded in part."""
    ignored = shutil.ignore_patterns("runs", ".creditflow", "*.duckdb", "*.parquet")
    shutil.copytree(folder, other, ignore=ignored)
    years = rows.sample(fraction=1, shuffle=True, seed=1).with_columns(
        year=pl.col("month").str.head(4)
    )
    parts = years.partition_by("year", include_key=False)
    for index, part in enumerate(random.Random(2).sample(parts, len(parts))):
        part.write_csv(other / f"inbox/{index}.csv")
        if index == 2:
            assert cli("ingest", "-w", other).code == 0
    return other


def test_order_threads_later_months_and_a_cluster_that_loses_a_worker_change_nothing(
    tmp_path, prefect_api, bank, cluster
):
    address, client, workers = cluster
    folder = shuffled_copy(*bank, tmp_path / "other")
    with_engine(folder, f'threads = 5\nmemory_limit = "400MB"\nscheduler = "{address}"\nshards = 2')
    victim = next(name for name, pid in client.run(os.getpid).items() if pid == workers[0].pid)
    over = threading.Event()

    def kill_when_busy():
        def executed(dask_worker):
            return dask_worker.state.executed_count

        while not all(client.run(executed).values()) and not over.is_set():
            time.sleep(0.2)
        while not client.processing().get(victim) and not over.is_set():
            time.sleep(0.02)
        if not over.is_set():
            workers[0].kill()

    killer = threading.Thread(target=kill_when_busy)
    killer.start()
    try:
        ended = process(
            *("run", "--cutoff", CUTOFF, "-w", folder),
            PREFECT_API_URL=prefect_api,
            POLARS_MAX_THREADS="5",
            PYTHONHASHSEED="7",
        )
    finally:
        over.set()
        killer.join()
    assert ended.code == 0 and workers[0].poll() is not None, ended.err
    assert differing(bank[0], folder) == []


def test_an_unreachable_scheduler_is_named(tmp_path, prefect_api):
    pytest.importorskip("prefect_dask")
    address = f"tcp://127.0.0.1:{free_port()}"
    ended = cli("run", "-w", small_bank(tmp_path, f'[engine]\nscheduler = "{address}"'))
    assert ended.code == 1 and ended.err.count(f"{address} cannot be reached") == 1
    assert "Traceback" not in ended.err
