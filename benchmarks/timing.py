"""The time and peak memory of a command, counting every process that it starts."""

import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import psutil

CREDITFLOW = Path(sys.executable).with_name("creditflow")
_SAMPLE_SECONDS = 0.05
# Finding its children reads every process of the machine, which takes from the time measured.
_SAMPLES_A_SEARCH = 10


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def measure(*command, watch=False, **environment):
    """With `watch`, also sample the memory."""
    peaks, ended = [0], threading.Event()
    # Importing Polars here set this. A command that inherits it does not tune its own allocator.
    os.environ.pop("_RJEM_MALLOC_CONF", None)
    with tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = psutil.Popen(
            list(map(str, command)),
            env=os.environ | environment,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
        )
        if watch:
            threading.Thread(target=_sample, args=(process, peaks, ended)).start()
        output = process.communicate()[0]
        seconds = time.perf_counter() - started
        ended.set()
        if process.returncode:
            errors.seek(0)
            sys.exit(f"{command} failed:\n{errors.read()}")
    return Cost(seconds, peaks[0] / 1e9, output)


def _sample(process, peaks, ended):
    family = []
    for sample in itertools.count():
        if ended.wait(_SAMPLE_SECONDS):
            return
        if sample % _SAMPLES_A_SEARCH == 0:
            with contextlib.suppress(psutil.Error, OSError):
                family = [process, *process.children(recursive=True)]
        peaks[0] = max(peaks[0], sum(map(_resident, family)))


def _resident(process):
    try:
        return process.memory_info().rss
    except (psutil.Error, OSError):
        return 0
