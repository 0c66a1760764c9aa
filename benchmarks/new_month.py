"""Load a file and compute the baseline's results, stage after stage and without Prefect.

Run as `python -m benchmarks.new_month WORKSPACE FILE BASELINE_OUTPUT...`. It prints each stage's
seconds, which include its checks and storing its tables, and fails if a baseline disagrees.
"""

import importlib
import json
import sys
import time
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from creditflow.flows.graph import GRAPH
from creditflow.schemas.settings import load_settings
from creditflow.tasks.ingest.load import ingest
from creditflow.tasks.runtime.handover import Run
from creditflow.tasks.runtime.store import StoredTables
from creditflow.tasks.warehouse.book import book_at
from creditflow.tasks.warehouse.contents import choose_cutoff, read_contents

TIMED = [
    stage
    for stage in GRAPH.stages
    if stage.analysis.name in ("curves", "ratings") or stage.name == "migration_counts"
]


def close_month(workspace, file):
    # Neither side is charged for importing its libraries.
    importlib.import_module("creditflow.tasks.ingest.transaction")
    for stage in TIMED:
        stage.analysis.load()
    started = time.perf_counter()
    settings = load_settings(workspace)
    assert ingest(workspace, settings, [file]).files == 1
    contents = read_contents(workspace, settings.engine)
    cutoff = choose_cutoff(contents, None)
    run = Run(workspace, cutoff, book_at(workspace, settings.engine, contents, cutoff), settings)
    seconds, results = {"load": time.perf_counter() - started}, {}
    for stage in TIMED:
        started = time.perf_counter()
        results[stage] = GRAPH.result(stage, run, results.__getitem__, TIMED, {})
        seconds[stage.name] = time.perf_counter() - started
    return seconds, StoredTables(*results.values())


def require_agreement(tables, baseline):
    ours = {
        "life_table": tables["life_table"].filter(pl.col("at_risk") > 0),
        "observed_cohort": tables["observed_cohort"].filter(pl.col("eligible") > 0),
        "verdicts": tables["verdicts"].filter(method="estimated"),
        "migration_counts": tables["migration_counts"],
    }
    for name, table in ours.items():
        theirs = pl.read_csv(baseline / f"{name}.csv")
        assert_frame_equal(
            table.select(theirs.columns), theirs, check_row_order=False, rel_tol=1e-9, abs_tol=1e-12
        )


if __name__ == "__main__":
    seconds, tables = close_month(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
    for baseline in sys.argv[3:]:
        require_agreement(tables, Path(baseline))
    print(json.dumps(seconds))
