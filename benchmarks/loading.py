"""A first load and a new month, beside DuckDB only parsing the same files, in three forms.

Run as `python -m benchmarks.loading INBOX`, on a folder of monthly files from `write_book`.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.timing import measure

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
from creditflow.schemas.settings import Settings
from creditflow.tasks.ingest import load, transaction""",
    work="load.ingest(Path(sys.argv[1]), Settings(), list(map(Path, sys.argv[2:])))",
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


def parse(files):
    with files[0].open(encoding="utf-8") as lines:
        types = {name: _TYPES.get(name, "varchar") for name in next(lines).strip().split(",")}
    reader = f"read_csv(?, columns = {types}, header = true, auto_detect = false)"
    # The first pass brings the files into memory, as they are for the load that follows.
    return min(
        json.loads(measure(sys.executable, "-c", _PARSE, reader, *files).output) for _ in "ab"
    )


def load(files, workspace):
    workspace.mkdir(exist_ok=True)
    cost = measure(sys.executable, "-c", _LOAD, workspace, *files, watch=workspace)
    return *json.loads(cost.output), cost.gigabytes


def compare(files, folder, forms=("plain", "shuffled", "portuguese")):
    """A row of the table for each form. The Portuguese one stands beside the plain files' parse."""
    for form in forms:
        own = files
        if rewrite := {"shuffled": shuffled, "portuguese": portuguese}.get(form):
            (folder / "files").mkdir()
            own = [folder / "files" / file.name for file in files]
            for file, path in zip(files, own, strict=True):
                rewrite(pl.read_csv(file, infer_schema=False), path)
        parsed, parsed_cpu = parse(files[:-1] if rewrite is portuguese else own[:-1])
        first, first_cpu, peak = load(own[:-1], folder / "bank")
        month, _, _ = load(own[-1:], folder / "bank")
        size = (folder / "bank/warehouse.duckdb").stat().st_size / 1e9
        times = f"{first / parsed:.1f} ({first_cpu / parsed_cpu:.1f})"
        yield [
            form,
            f"{parsed:.1f} s",
            f"{first:.1f} s",
            times,
            f"{month:.2f} s",
            f"{size:.2f} GB",
            f"{peak:.2f} GB",
        ]
        for made in ("bank", "files"):
            shutil.rmtree(folder / made, ignore_errors=True)


HEADERS = [
    "Form",
    "Parse",
    "First load",
    "Times the parse (in CPU)",
    "New month",
    "Warehouse",
    "Peak",
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inbox", type=Path)
    parser.add_argument("--forms", nargs="+", default=["plain", "shuffled", "portuguese"])
    args = parser.parse_args()
    print("|", " | ".join(HEADERS), "|")
    with tempfile.TemporaryDirectory(dir=args.inbox.parent) as folder:
        for row in compare(sorted(args.inbox.glob("*.csv")), Path(folder), args.forms):
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
