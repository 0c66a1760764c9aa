"""Running stages as Prefect tasks, each ending in a state that says what became of it."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import runtime
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.states import Completed, Failed

from ..schemas.errors import WorkspaceError
from ..schemas.months import month_name, month_number
from ..schemas.settings import load_settings
from ..schemas.text import Text
from ..tasks.quality.stages import require_whole_months
from ..tasks.report.stages import read_drawn, report
from ..tasks.runtime.attempt import Attempt, clear_attempt, last_attempt, note_attempt
from ..tasks.runtime.faults import cause_of, explained
from ..tasks.runtime.handover import Run
from ..tasks.runtime.progress import log
from ..tasks.runtime.published import PublishedRun, published_runs
from ..tasks.runtime.publishing import publish
from ..tasks.runtime.stage import Stage
from ..tasks.runtime.store import Result
from ..tasks.runtime.workspace import exclusive
from ..tasks.warehouse.book import book_at, kept_open
from ..tasks.warehouse.contents import choose_cutoff, read_contents
from .ahead import load_inbox, loaded_first
from .graph import GRAPH
from .second import second
from .server.lifecycle import settle_runs
from .task import submit_task


class Runner:
    """One run's tasks. Results pass between them here; Prefect is told of the edges."""

    run: Run
    attempt: Attempt
    loaded: PrefectFuture[Any]

    def __init__(self, workspace: Path, held: ExitStack, from_stage: str) -> None:
        self.workspace, self.held = workspace, held
        self.forced = GRAPH.following(from_stage) if from_stage else set()
        self.settings = load_settings(workspace)
        self.futures: dict[Stage, PrefectFuture[Any]] = {}
        self.submitted = threading.Event()
        self.done: dict[Stage, Result] = {}
        self.before: dict[Stage, Result] = {}
        self.load_seconds, self.ahead, self.second = 0.0, loaded_first.get(), second.get()

    def load(self, cutoff: str, month: str) -> int:
        """Take the workspace until the run ends, load the inbox, and give the cut-off."""
        wanted = [month_number(name) if name else None for name in (cutoff, month)]
        wait = self.settings.engine.wait_seconds
        self.held.enter_context(exclusive(self.workspace, "a cut-off run", wait))
        killed = last_attempt(self.workspace)
        if killed and not killed.error and killed.flow_run_id not in (None, runtime.flow_run.id):
            settle_runs(self.workspace, killed.flow_run_id)
        if self.second:
            self.held.callback(self.second.stop)
        self.attempt = Attempt(cutoff, month=month, flow_run_id=runtime.flow_run.id)
        note_attempt(self.workspace, self.attempt)
        self.loaded = submit_task("load", lambda: self._load(*wanted), [])
        try:
            self.loaded.result()
        except Exception as error:
            note_attempt(
                self.workspace, replace(self.attempt, error=explained(error) or repr(error))
            )
            raise
        note_attempt(self.workspace, replace(self.attempt, cutoff=month_name(self.run.cutoff)))
        return self.run.cutoff

    def has_nothing_new(self) -> bool:
        """Whether the newest run is of this same book, and ended well."""
        book, runs = self.run.book, published_runs(self.workspace)
        read = book.contents.digests(book.last_month)
        return bool(runs) and runs[-1].manifest["months"] == read and not runs[-1].failed

    def quality_rows(self) -> list[dict[str, Any]]:
        return read_drawn(self.done[report])["quality"]

    def submit_stages(self) -> None:
        try:
            for stage in GRAPH.stages:
                self._submit(stage)
        finally:
            self.submitted.set()

    def _submit(self, stage: Stage) -> None:
        # Reserved now, so that the manifest lists stages in the graph's order.
        self.done[stage] = Result(stage.name, "failed", reason=Text("Stopped.", "Parada."))
        after = [self.futures[need] for need in GRAPH.needs(stage)] or [self.loaded]
        self.futures[stage] = submit_task(stage.name, lambda: self._compute(stage), after)

    def publish(self) -> PublishedRun:
        for future in self.futures.values():
            future.wait()
        after = [self.futures[stage] for stage in GRAPH.outputs]
        published = submit_task("publish", self._publish, after).result()
        clear_attempt(self.workspace)
        return published

    def _load(self, wanted: int | None, month: int | None) -> State[Any]:
        started, engine = time.perf_counter(), self.settings.engine
        if engine.scheduler:
            from ..tasks.warehouse.cluster import clear_tables, require_cluster

            require_cluster(engine)
            self.held.callback(clear_tables, self.workspace, engine)
        # A retry of this task loads afresh.
        ahead, self.ahead = self.ahead, None
        loaded = ahead.told() if ahead else load_inbox(self.workspace, self.settings)
        started -= ahead.seconds if ahead else 0
        log.info("%s", loaded.summary())
        contents = read_contents(self.workspace, engine)
        cutoff = choose_cutoff(contents, wanted, month)
        book = book_at(self.workspace, engine, contents, cutoff, month)
        if self.second and not book.is_one_shard:
            # Its memory would come on top of the room's.
            self.second.stop()
            self.second = None
        elif self.second:
            self.second.small = book.is_small
            if loaded.files or self.forced:
                self.second.start()
        runs = published_runs(self.workspace)
        require_whole_months(book.totals, self.settings.quality, unread=_unread(runs, book.months))
        self.run = Run(
            self.workspace, cutoff, self.held.enter_context(kept_open(book)), self.settings
        )
        self.load_seconds = time.perf_counter() - started
        log.info("Month %s, with the cut-off %s", month_name(book.last_month), month_name(cutoff))
        return Completed(message=loaded.summary())

    def _compute(self, stage: Stage) -> State[Any]:
        self._await_turn(stage)
        started = time.perf_counter()
        try:
            result = self._result(stage)
        except Exception as error:
            cause = cause_of(error)
            self.done[stage] = Result(stage.name, "failed", reason=Text(cause, cause))
            raise
        result = replace(result, seconds=time.perf_counter() - started)
        self.done[stage] = result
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

    def _await_turn(self, stage: Stage) -> None:
        """A larger book's second process keeps to its order, or the provision would wait."""
        if self.second and not self.second.small and stage in (order := self.second.stages)[1:]:
            self.submitted.wait()
            self.futures[order[order.index(stage) - 1]].wait()

    def _result(self, stage: Stage) -> Result:
        apart = self.second if self.second and stage in self.second.stages else None
        found = apart and apart.result(stage, self.run, self.done, self.forced)
        return found or GRAPH.result(
            stage, self.run, self.done.__getitem__, self.forced, self.before
        )

    def _publish(self) -> PublishedRun:
        facts = {"flow_run_id": runtime.flow_run.id, "load_seconds": round(self.load_seconds, 3)}
        facts["month_asked"] = self.attempt.month
        return publish(self.run, GRAPH.analyses, self.done, facts)


def _unread(runs: Sequence[PublishedRun], months: Sequence[int]) -> Sequence[int]:
    """The months after all that runs have read, or with no run the last one."""
    with suppress(WorkspaceError):
        if runs:
            latest = max(runs, key=lambda run: (run.cutoff, run.number)).month
            return [month for month in months if month_name(month) > latest]
    return months[-1:]
