"""A first load and a new month, beside DuckDB only parsing the same files, in three forms.

Run as `python -m benchmarks.loading INBOX`, on a folder of monthly files from `write_book`.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from benchmarks.timing import measure
from creditflow.tasks.ingest.arrivals import STILL_SECONDS

TURNS = 3
_TYPES = {
    "days_past_due": "integer",
    "watch_flag": "boolean",
    "exposure": "decimal(18, 2)",
    "lgd": "double",
    "interest_rate": "double",
}
_TIMED = """
import json, sys, time
{imports}
started, cpu = time.perf_counter(), time.process_time()
{work}
print(json.dumps([time.perf_counter() - started, time.process_time() - cpu]))
"""
_PARSE = _TIMED.format(
    imports="import duckdb; duckdb.sql('set enable_progress_bar = false')",
    work="""query = f"select count(columns(*)) from {sys.argv[1]}"
duckdb.execute(query, [sys.argv[2:]]).fetchall()""",
)
_LOAD = _TIMED.format(
    imports="""from pathlib import Path
import numpy.ma
from creditflow.flows.memory import tune_memory
tune_memory()
from creditflow.schemas.settings import Settings
from creditflow.tasks.ingest import load, transaction
settings = Settings()""",
    work="load.ingest(Path(sys.argv[1]), settings, list(map(Path, sys.argv[2:])))",
)


def shuffled(rows, path):
    """In no order, with ids of 36 characters."""
    ids = pl.col("operation_id", "obligor_id")
    long = (ids.hash(1).cast(pl.String) + "-" + ids.hash(2).cast(pl.String) + "0000").str.head(36)
    rows.with_columns(long).sample(fraction=1, shuffle=True, seed=0).write_csv(path)


def portuguese(rows, path):
    """As a Portuguese Excel saves it."""
    numbers = pl.col("exposure", "lgd", "interest_rate").str.replace(".", ",", literal=True)
    rows = rows.with_columns(numbers, pl.col("segment").replace("Mortgages", "Habitação"))
    path.write_bytes(rows.write_csv(separator=";", line_terminator="\r\n").encode("cp1252"))


_FORMS = {"shuffled": shuffled, "portuguese": portuguese}


def parse(files):
    with files[0].open(encoding="utf-8") as lines:
        types = {name: _TYPES.get(name, "varchar") for name in next(lines).strip().split(",")}
    reader = f"read_csv(?, columns = {types}, header = true, auto_detect = false)"
    return json.loads(measure(sys.executable, "-c", _PARSE, reader, *in_memory(files)).output)


def in_memory(files):
    """Written out and read once, so that neither side waits for the disk."""
    if hasattr(os, "sync"):
        os.sync()
    for file in files:
        file.read_bytes()
    return files


def rewritten(files, form, folder):
    """The files in another form. Those that an earlier run left in `folder` are used again."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        path = folder / file.name
        if not path.exists() or path.stat().st_mtime < file.stat().st_mtime:
            _FORMS[form](pl.read_csv(file, infer_schema=False), folder / "unfinished.tmp")
            (folder / "unfinished.tmp").replace(path)
            # A file this fresh would be waited for.
            time.sleep(STILL_SECONDS * (file == files[-1]))
    return [folder / file.name for file in files]


def load(files, workspace):
    workspace.mkdir(exist_ok=True)
    cost = measure(sys.executable, "-c", _LOAD, workspace, *in_memory(files), watch=True)
    return *json.loads(cost.output), cost.gigabytes


def compare(files, folder, forms, keep):
    """A row of the table for each form: the turn with the median ratio.

    The Portuguese one stands beside the plain files' parse. The other forms' files stay in the
    folder `keep`, if one is given.
    """
    for form in forms:
        own = files
        if form != "plain":
            own = rewritten(files, form, keep / form if keep else folder / "files")
        parsed = files if form == "portuguese" else own
        turns = sorted(_turn(own, parsed, folder / "bank") for _ in range(TURNS))
        print(form, "by turn:", *(f"{ratio:.2f}" for ratio, _ in turns), file=sys.stderr)
        yield [form, *turns[TURNS // 2][1]]
        shutil.rmtree(folder / "files", ignore_errors=True)


def _turn(files, parsed_files, workspace):
    """How many times the parse a first load takes, and the cells of its row."""
    parsed, parsed_cpu = parse(parsed_files[:-1])
    first, first_cpu, peak = load(files[:-1], workspace)
    month, month_cpu, _ = load(files[-1:], workspace)
    size = (workspace / "warehouse.duckdb").stat().st_size / 1e9
    shutil.rmtree(workspace)
    return first / parsed, [
        f"{parsed:.1f} s",
        f"{first:.1f} s",
        f"{first / parsed:.1f} ({first_cpu / parsed_cpu:.1f})",
        f"{month:.2f} s ({month_cpu:.2f})",
        f"{size:.2f} GB",
        f"{peak:.2f} GB",
    ]


HEADERS = [
    "Form",
    "Parse",
    "First load",
    "Times the parse (in CPU)",
    "New month (in CPU)",
    "Warehouse",
    "Peak",
]


def report(inbox, forms=("plain", *_FORMS), keep=None):
    print("|", " | ".join(HEADERS), "|")
    with tempfile.TemporaryDirectory(dir=inbox.parent) as folder:
        for row in compare(sorted(inbox.glob("*.csv")), Path(folder), forms, keep):
            print("|", " | ".join(row), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inbox", type=Path)
    parser.add_argument(
        "--forms", nargs="+", choices=["plain", *_FORMS], default=["plain", *_FORMS]
    )
    parser.add_argument("--keep", type=Path, help="a folder in which the other forms' files stay")
    args = parser.parse_args()
    report(args.inbox, args.forms, args.keep)


if __name__ == "__main__":
    main()
