"""A second process for a run, in which Python's lock would otherwise leave cores idle.

It works out some of the stages, and results pass through the store. Whatever goes wrong there,
the command does the stage itself, so faults are met and told in one place.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from logging.handlers import QueueHandler
from multiprocessing.process import BaseProcess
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

# More than the warehouse of a small book takes.
_SMALL_BYTES = 32 << 20


class Second:
    """It serves one run, a stage at a time. Which stages depends on whether the book is `small`."""

    def __init__(self, *, small: bool = True, threads: int = 1) -> None:
        self.small, self._most_threads = small, threads
        self._turn = threading.Lock()
        self._process: BaseProcess | None = None

    @property
    def stages(self) -> "Sequence[Stage]":
        return _stages(self.small) if self._process else ()

    @property
    def _threads(self) -> int:
        """Handing small frames from thread to thread costs more than it saves."""
        return 1 if self.small else self._most_threads

    def start(self) -> None:
        """Unless it has been. It then imports what its stages need."""
        if self._process:
            return
        spawning = multiprocessing.get_context("spawn")
        with suppress(OSError):
            self._pipe, theirs = spawning.Pipe()
            given = theirs, self.small, self._threads
            process = spawning.Process(target=_serve, args=given, daemon=True)
            with theirs:
                process.start()
            self._process = process

    def result(
        self,
        stage: "Stage",
        run: "Run",
        done: "Mapping[Stage, Result]",
        forced: "Collection[Stage]",
    ) -> "Result | None":
        """None once any stage has raised an error there, or the process has gone."""
        engine = run.book.engine.model_copy(update={"threads": self._threads})
        run, result = replace(run, book=replace(run.book, engine=engine, idle=[], memory={})), None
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
        if self._process:
            self._process.kill()
            self._process.join()


second: ContextVar[Second | None] = ContextVar("second", default=None)


@contextmanager
def second_process(workspace: Path) -> Iterator[None]:
    """For the run that follows, unless it has one core, a cluster or no PD model.

    A small book's starts at once, and imports the statistics while the command imports Prefect.
    A larger one's waits until there is a new month, and has half the cores.
    """
    settings, warehouse = load_settings(workspace), workspace / WAREHOUSE
    engine = settings.engine
    cores = min(os.cpu_count() or 1, engine.threads or sys.maxsize)
    small = not warehouse.exists() or warehouse.stat().st_size < _SMALL_BYTES
    with ExitStack() as held:
        if cores > 1 and not engine.scheduler and settings.analyses.pd_model:
            held.callback((other := Second(small=small, threads=cores // 2)).stop)
            held.callback(second.reset, second.set(other))
            if small:
                other.start()
        yield


def _stages(small: bool) -> "Sequence[Stage]":
    from .graph import APART, APART_IF_LARGER

    return APART if small else APART_IF_LARGER


def _serve(pipe: Any, small: bool, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tune_memory()
    os.environ["POLARS_MAX_THREADS"] = str(threads)
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    from ..tasks.warehouse.book import kept_open
    from .graph import GRAPH

    for analysis in dict.fromkeys(stage.analysis for stage in _stages(small)):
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
