"""Stages wired together, and the result of each, at the run's month or at the one before."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from ...schemas.errors import InputError, Skipped
from ...schemas.settings import AnalysisSettings
from ...schemas.text import Text
from .handover import Run, Tables
from .stage import Analysis, Input, Stage
from .store import Result, StoredTables

Wired = tuple[Stage, Mapping[str, Any]]
ResultOf = Callable[[Stage], Result]

_ONE_LOOKS_BACK = threading.Lock()
_OFF = Text("Turned off under [analyses].", "Desligado em [analyses].")
_BLOCKED = Text("It needs stage {stage}, which failed.", "Depende da etapa {stage}, que falhou.")


@dataclass(frozen=True)
class Earlier:
    """Some stages' results one delivery earlier, in `month`, or the `error` that prevents them.

    `month` is None when there is no earlier delivery.
    """

    month: int | None
    results: Mapping[str, Result] = field(default_factory=dict)
    error: str | None = None

    @property
    def hashes(self) -> Mapping[str, Any]:
        return {"": self.error} | {name: result.hashes for name, result in self.results.items()}

    def opened(self) -> "Earlier":
        return self

    def tables(self, name: str) -> Tables | None:
        return self.results[name].opened() if name in self.results else None


NO_EARLIER_MONTH = Earlier(None)


@dataclass(frozen=True)
class _Gathered:
    results: Mapping[Stage, Result]

    @property
    def hashes(self) -> Mapping[str, Any]:
        return {stage.name: result.hashes for stage, result in self.results.items()}

    def opened(self) -> dict[Analysis, Tables]:
        made: dict[Analysis, list[Result]] = {}
        for stage, result in self.results.items():
            if not result.reason:
                made.setdefault(stage.analysis, []).append(result)
        return {analysis: StoredTables(*results) for analysis, results in made.items()}


@dataclass(frozen=True)
class _Unkeyed:
    result: Result
    hashes: None = None

    def opened(self) -> Tables | None:
        return self.result.opened()


@dataclass(frozen=True)
class Shortcut:
    """Wires a parameter to a stage that spares work and cannot change the result.

    It is no part of the result's key, and is not given one delivery earlier. So next month finds
    this month's result without evaluating that stage.
    """

    stage: Stage


class OneDeliveryEarlier(dict[str, Stage]):
    """Wires a parameter to these stages as a run of the month before has them: an `Earlier`.

    That is the same graph, with today's settings and files, so no earlier run is read. A stage that
    this run skips is left out there too.
    """


class WhateverSucceeded(tuple[Wired, ...]):
    """Wires a parameter to the tables of each analysis. No failure among them blocks it."""


class Graph:
    """Stages in an order in which each follows those that it needs."""

    def __init__(self, *wired: Wired) -> None:
        self._inputs = dict(wired)
        self.stages = list(self._inputs)
        self.outputs = [
            stage
            for stage, inputs in wired
            if any(isinstance(given, WhateverSucceeded) for given in inputs.values())
        ]
        self.analyses = list(
            dict.fromkeys(stage.analysis for stage in self.stages if stage not in self.outputs)
        )

    def needs(self, stage: Stage) -> list[Stage]:
        """The stages that must end before this one starts."""
        found = []
        for given in self._inputs[stage].values():
            if isinstance(given, WhateverSucceeded):
                # An edge from every stage would bury the UI's graph, and the last ones suffice.
                inner = {need for other, _ in given for need in self.needs(other)}
                found += [other for other, _ in given if other not in inner]
            elif isinstance(given, Shortcut):
                found.append(given.stage)
            else:
                found += given.values() if isinstance(given, OneDeliveryEarlier) else [given]
        return list(dict.fromkeys(found))

    def following(self, start: str) -> set[Stage]:
        """The stage or analysis that a user names, with every stage that follows from it."""
        names = ["load", *(stage.name for stage in self.stages), "publish"]
        found = {s for s in self.stages if start in (s.name, s.analysis.name, "load")}
        if not found and start not in names:
            raise InputError(f"There is no stage {start!r}. The stages are {', '.join(names)}.")
        for stage in self.stages:
            if found.intersection(self.needs(stage)):
                found.add(stage)
        return found

    def result(
        self,
        stage: Stage,
        run: Run,
        result_of: ResultOf,
        forced: Collection[Stage],
        before: dict[Stage, Result],
    ) -> Result:
        """One stage's result, given the means to get those of the stages that it needs.

        `before` gathers the run's results of one delivery earlier, so that no stage writes one
        again while another reads it.
        """
        if stage not in self.outputs and not self._is_on(stage.analysis, run.settings.analyses):
            return Result(stage.name, "skipped", reason=_OFF)
        wiring = self._inputs[stage]
        inputs: dict[str, Input] = {}
        for name, given in wiring.items():
            if isinstance(given, WhateverSucceeded):
                inputs[name] = _Gathered({other: result_of(other) for other, _ in given})
            elif isinstance(given, Stage | Shortcut):
                result = result_of(given if isinstance(given, Stage) else given.stage)
                inputs[name] = result if isinstance(given, Stage) else _Unkeyed(result)
                if result.outcome == "failed":
                    return Result(stage.name, "blocked", reason=_BLOCKED.format(stage=result.stage))
                if result.outcome == "blocked" or (result.reason and isinstance(given, Shortcut)):
                    return replace(result, stage=stage.name)
        for name, given in wiring.items():
            if isinstance(given, OneDeliveryEarlier):
                try:
                    stage.require(run, inputs)
                except Skipped:
                    break
                with _ONE_LOOKS_BACK:
                    inputs[name] = self._earlier(given, run, result_of, forced, before)
        return stage.compute(run, inputs, force=stage in forced)

    def evaluated(self, run: Run, forced: Collection[Stage] = ()) -> ResultOf:
        """The means to get any stage's result, one stage after another and without Prefect."""
        before: dict[Stage, Result] = {}

        @cache
        def result_of(stage: Stage) -> Result:
            return self.result(stage, run, result_of, forced, before)

        return result_of

    def _earlier(
        self,
        wanted: Mapping[str, Stage],
        run: Run,
        today: ResultOf,
        forced: Collection[Stage],
        before: dict[Stage, Result],
    ) -> Earlier:
        if len(run.book.months) == 1:
            return NO_EARLIER_MONTH
        book = run.book.up_to(run.book.months[-2])
        then = replace(run, book=book, cutoff=run.cutoff - (run.book.last_month - book.last_month))
        graph = Graph(
            *(
                (stage, {key: x for key, x in inputs.items() if not isinstance(x, Shortcut)})
                for stage, inputs in self._inputs.items()
            )
        )

        def result_of(stage: Stage) -> Result:
            if today(stage).reason:
                return today(stage)
            if stage not in before:
                before[stage] = graph.result(stage, then, result_of, forced, {})
            return before[stage]

        try:
            return Earlier(book.last_month, {key: result_of(each) for key, each in wanted.items()})
        except InputError as error:
            return Earlier(book.last_month, error=str(error))

    def _is_on(self, analysis: Analysis, switches: AnalysisSettings) -> bool:
        served: Sequence[Analysis] = [analysis]
        if not analysis.section:
            served = [
                stage.analysis
                for stage in self.stages
                if stage.analysis.section
                and any(need.analysis is analysis for need in self.needs(stage))
            ]
        return any(getattr(switches, each.name) for each in served)
