"""Measure creditflow beside its yardsticks and print the tables of docs/performance.md.

The default book needs about 25 GB of disk, and 12 GB of memory for the pandas side.
"""

import argparse
import json
import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks import cohort_rows, loading, starting
from benchmarks.book import write_book
from benchmarks.timing import CREDITFLOW, measure, medians
from creditflow.flows import find_run
from creditflow.flows.server.lifecycle import own_server

MONTHS = 96
PYTHON = sys.executable
_EMPTY_FLOW = (PYTHON, "-c", "from prefect import flow\n@flow\ndef empty(): pass\nempty()")


def close_a_month(folder, operations):
    """Build a book, run it up to its last month but one, and then close the last month."""
    bank, parquet, baseline = (folder / name for name in ("bank", "parquet", "baseline"))
    _say(f"Writing {operations:,} operations")
    found = {"rows": write_book(bank, operations, MONTHS, parquet)}
    files = sorted(bank.glob("inbox/*"))
    found["csv"] = sum(file.stat().st_size for file in files) / 1e9
    newest = files[-1].rename(folder / files[-1].name)

    _say("A first run")
    found["first run"] = measure(CREDITFLOW, "run", "-w", bank, watch=bank)
    found["first load"] = find_run(bank).manifest["load_seconds"]
    found["warehouse"] = (bank / "warehouse.duckdb").stat().st_size / 1e9

    _say("One new month")
    baseline.mkdir()
    newest.rename(files[-1])
    before = shutil.copyfile(bank / "warehouse.duckdb", folder / "before.duckdb")
    script = (PYTHON, "-m", "benchmarks.baseline", parquet, baseline)
    found["pandas"], ours = measure(*script, watch=folder), []
    for _ in range(3):
        ours.append(
            json.loads(measure(PYTHON, "-m", "benchmarks.new_month", bank, baseline).output)
        )
        shutil.copyfile(before, bank / "warehouse.duckdb")
        shutil.rmtree(bank / ".creditflow/results")
    found["stages"] = sorted(ours, key=lambda seconds: sum(seconds.values()))[1]
    found["month"] = measure(CREDITFLOW, "run", "-w", bank, watch=bank)
    _say("; ".join(": ".join(figure) for figure in _describe(found).items()))
    return found


def with_little_memory(folder, limit):
    """Load and run a book again under a limit, and require the same tables."""
    _say(f"A first run within {limit}")
    bank = folder / "bank"
    usual = find_run(bank).manifest["tables"]
    (bank / "warehouse.duckdb").unlink()
    shutil.rmtree(bank / ".creditflow/results")
    settings = bank / "creditflow.toml"
    text = settings.read_text("utf-8")
    settings.write_text(text.replace("[engine]", f'[engine]\nmemory_limit = "{limit}"'), "utf-8")
    cost = measure(CREDITFLOW, "run", "-w", bank, watch=bank)
    assert find_run(bank).manifest["tables"] == usual
    return cost


def overheads(bank, folder):
    _say("Reruns, quick commands and the demo")
    (folder / "server").mkdir()
    with own_server(folder / "server") as url:
        rerun = medians([(CREDITFLOW, "run", "-w", bank), _EMPTY_FLOW], PREFECT_API_URL=url)
    yield "A rerun with nothing changed", "an empty flow, same server", *rerun
    quick = [("--help",), ("status", "-w", bank), ("show", "verdicts", "-w", bank)]
    commands = [(CREDITFLOW, *words) for words in quick]
    *ours, imports = medians([*commands, (PYTHON, "-c", "import duckdb, polars")], repeats=9)
    for words, seconds in zip(quick, ours, strict=True):
        yield f"`{words[0]}`", "`import duckdb, polars`", seconds, imports
    pairs = [
        (
            measure(CREDITFLOW, "demo", "-w", folder / f"demo{turn}").seconds,
            measure(
                *_EMPTY_FLOW,
                PREFECT_HOME=str(folder / f"home{turn}"),
                PREFECT_SERVER_ALLOW_EPHEMERAL_MODE="true",
                PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS="300",
            ).seconds,
        )
        for turn in range(3)
    ]
    yield (
        "`demo`",
        "an empty flow, own new server",
        *map(statistics.median, zip(*pairs, strict=True)),
    )


def _say(text):
    print(text, file=sys.stderr, flush=True)


def _table(headers, rows):
    print()
    for row in (headers, ["---"] * len(headers), *rows):
        print("|", " | ".join(row), "|")


def _describe(book):
    return {
        "Rows": f"{book['rows']:,}",
        "CSV, warehouse": f"{book['csv']:.2f} GB, {book['warehouse']:.2f} GB",
        "First load": f"{book['first load']:.1f} s",
        "First `creditflow run`, load included": _cost(book["first run"]),
        "Next month's `creditflow run`": _cost(book["month"]),
        "pandas script, whole command": _cost(book["pandas"]),
        "pandas script, after imports": f"{float(book['pandas'].output):.1f} s",
        "New month, stage time": f"{sum(book['stages'].values()):.2f} s",
        **{f"of which `{name}`": f"{s:.2f} s" for name, s in book["stages"].items() if s > 0.005},
    }


def _cost(cost):
    return f"{cost.seconds:.1f} s, {cost.gigabytes:.2f} GB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=1_000_000, help="in the larger book")
    parser.add_argument("--folder", help="where to write the books (default: the temporary folder)")
    parser.add_argument("--low-memory", default="100MB", help="the memory_limit to spill under")
    args = parser.parse_args()
    os.environ["CREDITFLOW_SERVER_IDLE_MINUTES"] = "0"
    sizes = [args.operations // 10, args.operations]
    with tempfile.TemporaryDirectory(dir=args.folder) as name:
        folder = Path(name)
        usual, large = (close_a_month(folder / str(size), size) for size in sizes)
        stages = [sum(book["stages"].values()) for book in (usual, large)]
        tenth = "a tenth of the operations"
        pairs = [
            ("One new month", "pandas and lifelines", stages[1], float(large["pandas"].output)),
            ("Cohort matrix, 500,000 rows", "transitionMatrix", *cohort_rows.compare()),
            *overheads(folder / str(sizes[0]) / "bank", folder),
            ("First run", tenth, large["first run"].seconds, usual["first run"].seconds),
            ("First load", tenth, large["first load"], usual["first load"]),
            ("One new month", tenth, stages[1], stages[0]),
        ]
        _say("Loading, in three forms")
        loads = list(loading.compare(sorted(folder.glob(f"{sizes[1]}/bank/inbox/*")), folder))
        starts = starting.compare(folder / "small")
        tight = with_little_memory(folder / str(sizes[0]), args.low_memory)
    _table(
        ["Work", "Beside", "Seconds", "Against", "Ratio"],
        [
            [work, beside, f"{a:.2f}", f"{b:.2f}", f"{max(a, b) / min(a, b):.1f} times " + way]
            for work, beside, a, b in pairs
            for way in ["faster" if a < b else "as long"]
        ],
    )
    _table(starting.HEADERS, starts)
    _table(loading.HEADERS, loads)
    columns = [_describe(book) for book in (usual, large)]
    _table(
        ["Operations", *(f"{size:,}" for size in sizes)],
        [[name, *(column.get(name, "") for column in columns)] for name in columns[1]],
    )
    print(f"\n{sizes[0]:,} operations within {args.low_memory} gave the same tables:", end=" ")
    print(f"{_cost(tight)}, with {tight.spilled_gigabytes:.2f} GB spilled.")


if __name__ == "__main__":
    main()
