"""Kill loads, runs, closes and servers at random moments, month after month.

It ends by requiring the tables and closes of a workspace that was never disturbed.
"""

import argparse
import random
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.book import write_book
from benchmarks.timing import CREDITFLOW
from creditflow.flows import find_run
from creditflow.tasks.runtime.closes import booked
from creditflow.tasks.runtime.published import published_runs
from creditflow.tasks.runtime.workspace import held_by

_SETTINGS = """[analyses]
migration = false
macro = false
projection = false
static_pool = false
[engine]
still_seconds = 0
"""
_COMMANDS = {"load": ["ingest"], "run": ["run"], "server": ["run"], "close": ["close", "--accept"]}


def start(bank, kind):
    command = [CREDITFLOW, *_COMMANDS[kind], "-w", bank]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def finish(command):
    said = command.communicate(timeout=600)[0]
    assert "Traceback" not in said, said
    return said


def disturb(bank, kind, seconds):
    """Kill the command, or its server, after this long. Says whether it was still at work then."""
    command = start(bank, kind)
    with suppress(subprocess.TimeoutExpired):
        command.wait(seconds)
    alive = command.poll() is None
    if kind != "server":
        command.kill()
    elif alive := alive and (holder := held_by(bank / ".creditflow/prefect")):
        with suppress(psutil.Error, IndexError):
            server = psutil.Process(int(holder.split("process ")[1].split()[0]))
            if Path(server.cwd()).is_relative_to(bank):
                server.kill()
    finish(command)
    return bool(alive)


def soak(folder, kills, months, seed):
    rng, done = random.Random(seed), Counter()
    write_book(folder / "book", 1000, 24 + months, None)
    files = sorted((folder / "book/inbox").iterdir())
    calm, shaken = banks = folder / "calm", folder / "shaken"
    for bank in banks:
        (bank / "inbox").mkdir(parents=True)
        (bank / "creditflow.toml").write_text(_SETTINGS)
    shares = {"load": 0.35, "run": 0.25, "server": 0.05, "close": 0.35}
    for turn in range(1, months + 1):
        for bank in banks:
            for file in files[: 24 + turn]:
                shutil.copy(file, bank / "inbox")
        month = files[23 + turn].stem[-7:]
        for kind, share in shares.items():
            started = time.perf_counter()
            if kind != "server":
                finish(start(calm, kind))
                taken = time.perf_counter() - started
            while done[kind] < kills * share * turn / months:
                done[kind] += disturb(shaken, kind, rng.uniform(0.1, 1) * taken)
            if kind != "server" and not (kind == "close" and month in booked(shaken)):
                said = finish(command := start(shaken, kind))
                assert command.returncode == 0, said
        print(month, dict(done), flush=True)
    for bank in banks:
        subprocess.run([CREDITFLOW, "serve", "--stop", "-w", bank], check=True, capture_output=True)
    assert all(run.report.exists() and not run.failed for run in published_runs(shaken))
    # A table may name the run that it opens from, and the runs are numbered differently.
    for name in find_run(calm).manifest["tables"]:
        first, second = (find_run(bank).table(name).drop("run_id", strict=False) for bank in banks)
        assert first.equals(second), name
    figures = [{month: close.provision for month, close in booked(bank).items()} for bank in banks]
    assert figures[0] == figures[1] and len(figures[0]) == months
    print(
        f"After {done.total()} kills, the tables and closes are those of the undisturbed workspace."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--months", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    with tempfile.TemporaryDirectory() as name:
        soak(Path(name).resolve(), **vars(parser.parse_args()))
