"""The stages of expected loss, on a simulated bank with the usual policy.

Each is timed in a process of its own, imports and checks included, so its peak memory is its own.
The first row is the median of three.
"""

import argparse
import multiprocessing
import resource
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def write(folder, operations, months):
    from benchmarks.book import write_book

    write_book(folder, operations, months)


def load(folder):
    from creditflow.schemas.settings import load_settings
    from creditflow.tasks.ingest.load import ingest

    ingest(folder, load_settings(folder))


def newest_run(folder):
    from creditflow.schemas.settings import load_settings
    from creditflow.tasks.runtime.handover import Run
    from creditflow.tasks.warehouse.book import book_at
    from creditflow.tasks.warehouse.contents import choose_cutoff, read_contents

    settings = load_settings(folder)
    contents = read_contents(folder, settings.engine)
    cutoff = choose_cutoff(contents, None)
    return Run(folder, cutoff, book_at(folder, settings.engine, contents, cutoff), settings)


def provide(folder, name):
    from creditflow.flows.graph import GRAPH
    from creditflow.tasks.ecl import stages

    result_of = GRAPH.evaluated(newest_run(folder))
    assert result_of(getattr(stages, name)).outcome == "computed"
    tables = result_of(stages.ecl).opened()
    assert "ecl_movement" in result_of(stages.ecl_movement).opened() and "ecl_interval" in tables
    return tables["ecl"].filter(scenario="weighted")["operations"].sum()


def forget_this_month(folder):
    """Leave the store as last month's run would: with its closing, and without this month's."""
    from creditflow.flows.graph import GRAPH
    from creditflow.tasks.ecl.stages import ecl, ecl_closing, ecl_movement

    result_of = GRAPH.evaluated(newest_run(folder))
    for result in [result_of(stage) for stage in (ecl, ecl_closing, ecl_movement)]:
        shutil.rmtree(result.folder)


def _timed(work, *arguments):
    started = time.perf_counter()
    result = work(*arguments)
    seconds, usage = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF)
    cpu, memory = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9
    return seconds, result, f"{seconds:.1f} s | {cpu:.1f} s | {memory:.2f} GB"


def apart(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, work, *arguments).result()


def report(book):
    def new_month():
        apart(forget_this_month, book)
        return apart(provide, book, "ecl_movement")

    _, operations, figures = sorted(new_month() for _ in range(3))[1]
    print("| Work | Wall time | CPU time | Peak memory |\n| --- | --- | --- | --- |")
    print(f"| The loss of {operations:,} operations, and its change since last month | {figures} |")
    for title, names in (
        ("The same, when last month must be measured too", ["ecl", "ecl_closing", "ecl_movement"]),
        ("`ecl_staging`", ["ecl_staging"]),
    ):
        for name in names:
            shutil.rmtree(book / ".creditflow/results" / name, ignore_errors=True)
        print(f"| {title} | {apart(provide, book, names[-1])[2]} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    # This leaves a million on the book in the last month.
    parser.add_argument("--operations", type=int, default=1_260_000)
    parser.add_argument("--months", type=int, default=39)
    parser.add_argument("--book", type=Path, help="keep the book here, and use it if it is there")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.book and options.book.parent) as scratch:
        book = (options.book or Path(scratch) / "book").resolve()
        if not book.exists():
            apart(write, book, options.operations, options.months)
        apart(load, book)
        report(book)


if __name__ == "__main__":
    main()
