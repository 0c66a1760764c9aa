"""A first run, load included, as the book grows and as workers are added.

python -m benchmarks.scaling size       1 and 10 million operations; 20 GB of disk
python -m benchmarks.scaling cluster    one and two workers, and the coordinator's memory
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

import psutil

from benchmarks.book import write_branches
from benchmarks.ecl import apart
from benchmarks.timing import CREDITFLOW, measure
from creditflow.flows import find_run
from creditflow.flows.server.lifecycle import own_server
from tests.cluster import cluster_of

MONTHS = 25
_PRELOAD = "--preload", "tests.flows.preloaded"
_ONE_THREAD = os.environ | dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS"), "1")


def book_of(folder, operations):
    bank = folder / str(operations)
    if not bank.exists():
        branches = -(-operations // 1_000_000)
        apart(write_branches, bank, branches, operations // branches, MONTHS)
        # With outcomes that the book is long enough for, so that the scorecard is fitted too.
        path = bank / "creditflow.toml"
        path.write_text(path.read_text().replace("outcome_months = 36", "outcome_months = 12"))
    return bank


def first_run(bank, engine="", **environment):
    """Print its row, and give its tables' hashes."""
    for made in (".creditflow", "runs"):
        shutil.rmtree(bank / made, ignore_errors=True)
    (bank / "warehouse.duckdb").unlink(missing_ok=True)
    path = bank / "creditflow.toml"
    path.write_text((usual := path.read_text()).replace("[engine]", f"[engine]\n{engine}"))
    try:
        cost = measure(CREDITFLOW, "run", "-w", bank, watch=True, **environment)
    finally:
        path.write_text(usual)
    run = find_run(bank)
    load = run.manifest["load_seconds"]
    print(f"| {load:.1f} s | {cost.seconds - load:.1f} s | {cost.gigabytes:.2f} GB |", flush=True)
    return run.manifest["tables"]


def size(folder, operations):
    print("| Operations | Load | The rest | Peak memory |")
    for count in (operations, 10 * operations):
        bank = book_of(folder, count)
        print(f"| {count:,}", end=" ")
        first_run(bank)


def confine(workers):
    """To as many cores as they are. Otherwise a lone worker's libraries borrow the idle one."""
    cores = psutil.Process().cpu_affinity()[: len(workers)]
    for worker in workers:
        if sys.platform == "linux":
            for thread in psutil.Process(worker.pid).threads():
                os.sched_setaffinity(thread.id, cores)
        else:
            psutil.Process(worker.pid).cpu_affinity(cores)


def on_cluster(bank, count, url):
    with cluster_of(count, *_PRELOAD, environment=_ONE_THREAD) as (address, _, workers):
        confine(workers)
        print(f"| {int(bank.name):,} | {count}", end=" ")
        return first_run(bank, f'scheduler = "{address}"\nshards = 2', PREFECT_API_URL=url)


def cluster(folder, operations):
    print("| Operations | Workers | Load | The rest | Coordinator's peak memory |")
    (folder / "server").mkdir(exist_ok=True)
    small, bank = book_of(folder, operations // 10), book_of(folder, operations)
    with own_server(folder / "server") as url:
        on_cluster(small, 2, url)
        assert on_cluster(bank, 2, url) == on_cluster(bank, 1, url)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["size", "cluster"])
    parser.add_argument("--operations", type=int, default=1_000_000)
    parser.add_argument("--folder", type=Path, help="keep the books here, and use those it has")
    args = parser.parse_args()
    os.environ["CREDITFLOW_SERVER_IDLE_MINUTES"] = "0"
    with tempfile.TemporaryDirectory() as name:
        folder = (args.folder or Path(name)).resolve()
        {"size": size, "cluster": cluster}[args.what](folder, args.operations)
