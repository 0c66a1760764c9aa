"""How long a small book's commands take, in units of the time to import what they must."""

import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.book import write_book
from benchmarks.timing import CREDITFLOW, measure

_UNIT = (sys.executable, "-c", "from prefect import flow, task, get_client; import duckdb, polars")
HEADERS = ["Run on 4,000 operations", "Seconds", "Units"]


def compare(folder, repeats=3):
    write_book(folder / "book", 4000, 96)
    newest = max((folder / "book/inbox").iterdir())
    newest = newest.rename(folder / newest.name)
    seconds = {"The imports alone": [], "First run": [], "New month": [], "Nothing new": []}
    # The first turn leaves Prefect's empty database in the user's cache, and is not counted.
    for turn in range(repeats + 1):
        bank = Path(shutil.copytree(folder / "book", folder / f"bank{turn}"))
        shutil.copy(newest, waiting := bank / "waiting.csv")
        units = []
        for name, times in list(seconds.items())[1:]:
            if name == "New month":
                os.link(waiting, bank / "inbox" / newest.name)
            # The machine's speed drifts, so the unit is timed before each command.
            units.append(measure(*_UNIT).seconds)
            cost = measure(CREDITFLOW, "run", "-w", bank, CREDITFLOW_SERVER_IDLE_MINUTES="5")
            times.append(cost.seconds)
        seconds["The imports alone"].append(statistics.median(units))
        measure(CREDITFLOW, "serve", "--stop", "-w", bank)
    medians = {name: statistics.median(times[1:]) for name, times in seconds.items()}
    unit = medians["The imports alone"]
    return [[name, f"{taken:.1f}", f"{taken / unit:.1f}"] for name, taken in medians.items()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for row in (HEADERS, *compare(Path(name), *map(int, sys.argv[1:]))):
            print("|", " | ".join(row), "|")
