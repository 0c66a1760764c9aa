"""Runs in processes of their own, which may kill themselves part of the way through one phase."""

import json
import multiprocessing
import os
import pkgutil
import sys
import threading
from collections import Counter

from prefect.settings import PREFECT_API_URL, temporary_settings

from creditflow.flows import run_cutoff
from creditflow.tasks import __path__ as folders

# SIGKILL. Windows has no such signal, and ends the process at once with this as its code.
KILL = 9
PHASES = {
    "loading": "creditflow.flows.ahead.ingest",
    "storing": "creditflow.tasks.runtime.stage.store_result",
    "publishing": "creditflow.flows.runner.publish",
}


def start(workspace, api, phase="", call=0, delay=0):
    """Start a run that dies `delay` seconds after the `call`-th function call of `phase`.

    One that finishes leaves the number of calls of each phase in `calls.json`.
    """
    context = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")
    if os.name != "nt":
        # Forked from a process that has done the imports, which take longer than the run.
        context.set_forkserver_preload(["creditflow.flows.monthly", "tests.flows.preloaded"])
    process = context.Process(target=_run, args=(workspace, api, (phase, call), delay))
    process.start()
    return process


def ending(process):
    process.join(300)
    return process.exitcode


def _run(workspace, api, fatal, delay):
    calls = Counter()

    def watched(phase, function):
        def count(frame, event, _):
            if event == "call" and frame.f_code.co_filename.startswith(folders[0]):
                calls[phase] += 1
                if (phase, calls[phase]) == fatal and delay:
                    # So that some deaths come inside DuckDB's own writes.
                    threading.Timer(delay, os.kill, (os.getpid(), KILL)).start()
                elif (phase, calls[phase]) == fatal:
                    os.kill(os.getpid(), KILL)

        def call(*arguments, **keywords):
            sys.setprofile(count)
            try:
                return function(*arguments, **keywords)
            finally:
                sys.setprofile(None)

        return call

    for phase, name in PHASES.items():
        owner, _, attribute = name.rpartition(".")
        owner = pkgutil.resolve_name(owner)
        setattr(owner, attribute, watched(phase, getattr(owner, attribute)))
    with temporary_settings({PREFECT_API_URL: api}):
        run_cutoff(workspace)
    (workspace / "calls.json").write_text(json.dumps(calls))
