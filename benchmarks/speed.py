"""A new month beside the pandas and DuckDB scripts, and then loading beside parsing.

The default book needs about 25 GB of disk, and 12 GB of memory for the scripts.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks import cohort_rows, loading
from benchmarks.book import write_book
from benchmarks.timing import CREDITFLOW, measure

MONTHS = 96
_SCRIPTS = {"pandas and lifelines": "baseline", "DuckDB, from the rows": "recount"}


def _module(name, *arguments, **options):
    return measure(sys.executable, "-m", f"benchmarks.{name}", *arguments, **options)


def _run(bank):
    """As a user's a month after the last: it starts its server, and leaves it running."""
    try:
        return measure(CREDITFLOW, "run", "-w", bank, watch=True)
    finally:
        measure(CREDITFLOW, "serve", "--stop", "-w", bank)


def _new_month(bank, path, outputs):
    copy = bank.with_name("copy")
    shutil.copytree(bank, copy, ignore=shutil.ignore_patterns("inbox", "runs", ".creditflow"))
    if (ids := bank / ".creditflow/ids").exists():
        shutil.copytree(ids, copy / ".creditflow/ids")
    # Or the load's commit would wait for the disk to take the whole copy.
    os.sync()
    cost = _module("new_month", copy, path, *outputs, watch=True)
    shutil.rmtree(copy)
    return cost._replace(seconds=sum(json.loads(cost.output).values()))


def _whole_month(bank):
    """The workspace is then put back as it was."""
    before = bank.with_name("before")
    shutil.copytree(bank, before, ignore=shutil.ignore_patterns("inbox", "*.csv"))
    os.sync()
    cost = _run(bank)
    for kept in before.iterdir():
        if kept.is_dir():
            shutil.rmtree(bank / kept.name)
        kept.replace(bank / kept.name)
    before.rmdir()
    return cost


def close_a_month(folder):
    """Run the book up to its last month but one, and then give the rows of the last month's.

    The machine's speed drifts, so the rivals take turns, and each row is its median.
    """
    bank, outputs = folder / "bank", [folder / name for name in _SCRIPTS.values()]
    path = max(bank.glob("inbox/*"))
    newest = path.rename(folder / path.name)
    yield "`creditflow run`, the first", _run(bank)
    newest.rename(path)
    turns = []
    for _ in range(3):
        turns.append(turn := {})
        for (title, name), output in zip(_SCRIPTS.items(), outputs, strict=True):
            output.mkdir(exist_ok=True)
            cost = _module(name, folder / "parquet", output, watch=True)
            turn[title] = cost._replace(seconds=float(cost.output))
        turn["creditflow, the same results"] = _new_month(bank, path, outputs)
        turn["`creditflow run`, every analysis"] = _whole_month(bank)
        print(*(f"{cost.seconds:.1f} s" for cost in turn.values()), file=sys.stderr)
    for title in turns[0]:
        yield title, sorted(turn[title] for turn in turns)[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=1_000_000)
    parser.add_argument("--folder", help="where to write the book (default: the temporary folder)")
    parser.add_argument("--month-only", action="store_true")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=args.folder) as name:
        folder = Path(name).resolve()
        write_book(folder / "bank", args.operations, MONTHS, folder / "parquet")
        print("| Work | Time | Peak memory |")
        for title, cost in close_a_month(folder):
            print(f"| {title} | {cost.seconds:.1f} s | {cost.gigabytes:.2f} GB |", flush=True)
        if not args.month_only:
            ours, theirs = cohort_rows.compare()
            print(f"A cohort matrix takes {ours:.2f} s, and {theirs:.2f} s in transitionMatrix.")
            loading.report(folder / "bank/inbox")


if __name__ == "__main__":
    main()
