"""A second process for a small book's run, where Python's lock would leave the other cores idle.

It imports the statistics while the command imports Prefect, and then works out the stages that
lead to the provision. Results pass through the store. Whatever goes wrong there, the command does
the stage itself, so faults are met and told in one place.
"""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from logging.handlers import QueueHandler
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from ..schemas.settings import load_settings
from ..tasks.runtime.progress import log
from ..tasks.runtime.workspace import WAREHOUSE
from .memory import tune_memory

if TYPE_CHECKING:
    from ..tasks.runtime.handover import Run
    from ..tasks.runtime.stage import Stage
    from ..tasks.runtime.store import Result

# Far more than the warehouse of a small book takes.
_LARGE_BYTES = 100 << 20


class Second:
    """It serves one run, a stage at a time."""

    def __init__(self) -> None:
        spawning = multiprocessing.get_context("spawn")
        self._pipe, theirs = spawning.Pipe()
        self._process = spawning.Process(target=_serve, args=(theirs,), daemon=True)
        self._turn = threading.Lock()
        with theirs:
            self._process.start()

    def result(
        self,
        stage: "Stage",
        run: "Run",
        done: "Mapping[Stage, Result]",
        forced: "Collection[Stage]",
    ) -> "Result | None":
        """None once any stage has raised an error there, or the process has gone."""
        run, result = replace(run, book=replace(run.book, idle=[], memory={})), None
        with self._turn:
            with suppress(EOFError, OSError):
                self._pipe.send((stage.name, run, list(done.values()), {x.name for x in forced}))
                result, said = self._pipe.recv()
                for record in said:
                    log.handle(record)
            if result is None:
                self.stop()
        return result

    def stop(self) -> None:
        self._process.kill()
        self._process.join()


second: ContextVar[Second | None] = ContextVar("second", default=None)


@contextmanager
def second_process(workspace: Path) -> Iterator[None]:
    """For the run that follows, unless it has one core, a cluster, a large book or no PD model."""
    settings, warehouse = load_settings(workspace), workspace / WAREHOUSE
    engine, cores = settings.engine, os.cpu_count() or 1
    spare = cores > 1 and engine.threads != 1 and not engine.scheduler
    large = warehouse.exists() and warehouse.stat().st_size > _LARGE_BYTES
    with ExitStack() as held:
        if spare and settings.analyses.pd_model and not large:
            with suppress(OSError):
                held.callback((started := Second()).stop)
                held.callback(second.reset, second.set(started))
        yield


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_memory()
    # Handing small frames from thread to thread costs more than it saves.
    os.environ["POLARS_MAX_THREADS"] = "1"
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    from ..tasks.warehouse.book import kept_open
    from .graph import APART, GRAPH

    for analysis in dict.fromkeys(stage.analysis for stage in APART):
        analysis.load()
    heard: SimpleQueue[logging.LogRecord] = SimpleQueue()
    log.addHandler(QueueHandler(heard))
    log.setLevel(logging.INFO)
    stages, before, book = {stage.name: stage for stage in GRAPH.stages}, {}, None
    with ExitStack() as held, suppress(Exception):
        while True:
            name, run, results, names = pipe.recv()
            done, forced = {stages[x.stage]: x for x in results}, {stages[x] for x in names}
            book = book or held.enter_context(kept_open(run.book))
            run = replace(run, book=book)
            result = GRAPH.result(stages[name], run, done.__getitem__, forced, before)
            pipe.send((result, [heard.get() for _ in range(heard.qsize())]))


def _end_with_the_command() -> None:
    """A command that is killed frees the workspace at once, and nothing may write there after."""
    if command := multiprocessing.parent_process():
        command.join()
        os._exit(0)
