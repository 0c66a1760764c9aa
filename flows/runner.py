"""Running stages as Prefect tasks, each ending in a state that says what became of it."""

import logging
import time
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import runtime
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.states import Completed, Failed

from ..schemas.months import month_name, month_number
from ..schemas.settings import load_settings
from ..schemas.text import Text
from ..tasks.analyses import ANALYSES, is_on
from ..tasks.attempt import clear_attempt, note_attempt
from ..tasks.faults import cause_of, explained
from ..tasks.ingest.load import ingest
from ..tasks.progress import log
from ..tasks.publish import publish
from ..tasks.quality.stages import require_whole_months
from ..tasks.report.stages import read_drawn
from ..tasks.results import Result
from ..tasks.run import Run
from ..tasks.runs import PublishedRun
from ..tasks.stage import Stage
from ..tasks.warehouse.contents import Contents, book_at, choose_cutoff, read_contents
from ..tasks.workspace import exclusive
from .artifacts import create_artifacts
from .task import submit_task

_OFF = Text("Turned off under [analyses].", "Desligado em [analyses].")
_BLOCKED = Text("It needs stage {stage}, which failed.", "Depende da etapa {stage}, que falhou.")


class Runner:
    """One run's tasks. Results pass between them here; Prefect is told of the edges."""

    run: Run
    contents: Contents

    def __init__(self, workspace: Path, held: ExitStack, forced: Collection[str]) -> None:
        self.workspace, self.held, self.forced = workspace, held, forced
        self.settings = load_settings(workspace)
        self.futures: dict[str, PrefectFuture[Any]] = {}
        self.done: dict[str, tuple[Stage, Result]] = {}
        self.load_seconds = 0.0

    def load(self, cutoff: str) -> int:
        """Take the workspace until the run ends, load the inbox, and give the cut-off."""
        wanted = month_number(cutoff) if cutoff else None
        wait = self.settings.engine.wait_seconds
        self.held.enter_context(exclusive(self.workspace, "a cut-off run", wait))
        note_attempt(self.workspace, cutoff)
        self._start("load", lambda: self._load(wanted), [])
        try:
            self.futures["load"].result()
        except Exception as error:
            note_attempt(self.workspace, cutoff, explained(error) or repr(error))
            raise
        note_attempt(self.workspace, month_name(self.run.cutoff))
        return self.run.cutoff

    def submit(self, stage: Stage) -> None:
        # Reserved now, so that the manifest lists stages in the graph's order.
        self.done[stage.name] = (
            stage,
            Result(stage.name, "failed", reason=Text("Stopped.", "Parada.")),
        )
        after = set(stage.inputs.values())
        if stage.tolerant:
            # It follows every stage, and an edge from each would bury the UI's graph.
            after -= {name for other in after for name in self.done[other][0].inputs.values()}
        self._start(stage.name, lambda: self._compute(stage), sorted(after) or ["load"])

    def publish(self) -> PublishedRun:
        for future in self.futures.values():
            future.wait()
        self._start("publish", self._publish, ["report", "workbook"])
        published = self.futures["publish"].result()
        clear_attempt(self.workspace)
        return published

    def _start(self, name: str, work: Callable[[], Any], after: Collection[str]) -> None:
        self.futures[name] = submit_task(name, work, [self.futures[other] for other in after])

    def _load(self, wanted: int | None) -> State[Any]:
        started, engine = time.perf_counter(), self.settings.engine
        if engine.scheduler:
            from ..tasks.warehouse.shards import require_cluster

            require_cluster(engine)
        loaded = ingest(self.workspace, self.settings)
        log.info("%s", loaded.summary())
        self.contents = read_contents(self.workspace, engine)
        cutoff = choose_cutoff(self.contents, wanted)
        book = book_at(self.workspace, engine, self.contents, cutoff)
        require_whole_months(self.contents.months[: len(book.months)], self.settings.quality)
        self.run = Run(self.workspace, cutoff, book, self.settings)
        self.load_seconds = time.perf_counter() - started
        log.info("Cut-off %s, reading up to %s", month_name(cutoff), month_name(book.last_month))
        return Completed(message=loaded.summary())

    def _compute(self, stage: Stage) -> State[Any]:
        started = time.perf_counter()
        try:
            result = self._result(stage)
        except Exception as error:
            cause = cause_of(error)
            self.done[stage.name] = stage, Result(stage.name, "failed", reason=Text(cause, cause))
            raise
        result = replace(result, seconds=time.perf_counter() - started)
        self.done[stage.name] = stage, result
        if result.outcome == "blocked":
            return Failed(name="Blocked", message=str(result.reason))
        if result.outcome == "failed":
            return Failed(message=str(result.reason))
        if result.reason:
            return Completed(name="Skipped", message=str(result.reason))
        if result.outcome == "reused":
            return Completed(name="Cached", message="Nothing that it reads has changed.")
        log.info("%s: done in %.1f s", stage.name, result.seconds)
        # The terminal gets these in the summary.
        for note in result.notes:
            level = logging.WARNING if note.level in ("action", "warning") else logging.INFO
            log.log(level, "%s", note.text, extra={"terminal": False})
        return Completed()

    def _result(self, stage: Stage) -> Result:
        if stage.analysis in ANALYSES and not is_on(stage.analysis, self.settings.analyses):
            return Result(stage.name, "skipped", reason=_OFF)
        inputs = {key: self.done[name][1] for key, name in stage.inputs.items()}
        for result in [] if stage.tolerant else inputs.values():
            if result.outcome == "failed":
                return Result(stage.name, "blocked", reason=_BLOCKED.format(stage=result.stage))
            if result.outcome == "blocked":
                return replace(result, stage=stage.name)
        return stage.compute(self.run, inputs, force=stage.name in self.forced)

    def _publish(self) -> PublishedRun:
        facts = {"flow_run_id": runtime.flow_run.id, "load_seconds": round(self.load_seconds, 3)}
        published = publish(self.run, self.contents, list(self.done.values()), facts)
        create_artifacts(published, read_drawn(self.done["report"][1])["quality"])
        return published
