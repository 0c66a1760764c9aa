"""A first run, load included, as the book grows and as workers are added.

python -m benchmarks.scaling size       1 and 10 million operations; 20 GB of disk
python -m benchmarks.scaling cluster    one and two workers, and the coordinator's memory
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path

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
    print(f"| {load:.0f} s | {cost.seconds - load:.0f} s | {cost.gigabytes:.2f} GB |", flush=True)
    return run.manifest["tables"]


def size(folder, operations):
    print("| Operations | Load | The rest | Peak memory |")
    for count in (operations, 10 * operations):
        bank = book_of(folder, count)
        print(f"| {count:,}", end=" ")
        first_run(bank)


def cluster(folder, operations):
    print("| Operations | Workers | Load | The rest | Coordinator's peak memory |")
    (folder / "server").mkdir(exist_ok=True)
    with own_server(folder / "server") as url:
        tables = []
        for count, workers in ((operations, 1), (operations, 2), (operations // 10, 2)):
            bank = book_of(folder, count)
            with cluster_of(workers, *_PRELOAD, environment=_ONE_THREAD) as (address, *_):
                engine = f'scheduler = "{address}"\nshards = 2\nthreads = 1'
                print(f"| {count:,} | {workers}", end=" ")
                tables.append(first_run(bank, engine, PREFECT_API_URL=url))
    assert tables[0] == tables[1]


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
