"""Declaring a stage: a step whose result is checked, stored, and reused while it holds."""

import importlib
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

from .results import Result, StoredTables, find_result, result_key, store_result
from .run import Run, Skipped
from .scope import fingerprint, narrowed
from .warehouse.book import ONE_LARGE_JOB_AT_A_TIME

# Two threads importing parts of SciPy or statsmodels at once can each get half a module.
_ONE_IMPORT_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Stage:
    """One step of the monthly flow.

    `work` names a function as `folder.module:function`. It takes the `Run` and, by keyword, the
    tables of each stage before it, and returns an `Output`. It is named rather than imported so
    that a run which reuses every result never loads the statistics libraries.

    `settings` lists what it reads, as sections or single keys; reading any other fails, so the
    key of a stored result cannot miss one. `book` says whether it reads the warehouse.
    `requires` may raise `Skipped` before anything is imported. A skipped input skips this stage
    too, unless it is `optional`, when the function gets None. With `reuse=False` it always runs.
    A failed input blocks it, optional or not, unless it is `tolerant` as the report is.
    One that is `large` holds a row for each operation in memory, so no query runs beside it.
    """

    name: str
    work: str
    settings: Sequence[str] = ()
    book: bool = False
    requires: Callable[[Run], None] | None = None
    optional: Sequence[str] = ()
    reuse: bool = True
    tolerant: bool = False
    large: bool = False
    inputs: Mapping[str, str] = field(default_factory=dict)

    def after(self, **inputs: "Stage") -> "Stage":
        """This stage in a graph, given the tables of others under these keywords."""
        return replace(self, inputs={key: stage.name for key, stage in inputs.items()})

    @property
    def analysis(self) -> str:
        return self.work.partition(".")[0]

    def compute(self, run: Run, inputs: Mapping[str, Result], *, force: bool = False) -> Result:
        """Give this stage's result, from the store if nothing it depends on has changed."""
        run = replace(run, settings=narrowed(run.settings, self.settings))
        try:
            for name, result in inputs.items():
                if result.reason and not (name in self.optional or self.tolerant):
                    raise Skipped(result.reason)
            if self.requires:
                self.requires(run)
            key = result_key(self.name, self._depends_on(run, inputs))
            if self.reuse and not force and (found := find_result(run.workspace, self.name, key)):
                return found
            tables = {
                name: None if result.reason else StoredTables(result)
                for name, result in inputs.items()
            }
            work = imported(self.work)
            with ONE_LARGE_JOB_AT_A_TIME if self.large else nullcontext():
                try:
                    output = work(run if self.book else replace(run, book=None), **tables)
                except Skipped as skipped:
                    output = skipped
                return store_result(run.workspace, self.name, key, output)
        except Skipped as skipped:
            return Result(self.name, "skipped", reason=skipped.reason)

    def _depends_on(self, run: Run, inputs: Mapping[str, Result]) -> dict[str, Any]:
        return {
            "cutoff": run.cutoff,
            "book": run.book.digest if self.book else None,
            "settings": fingerprint(run.settings, run.workspace),
            "inputs": {name: result.hashes for name, result in inputs.items()},
        }


def imported(target: str) -> Callable[..., Any]:
    """The function that `folder.module:function` names, under `tasks`."""
    module, _, function = target.partition(":")
    with _ONE_IMPORT_AT_A_TIME:
        importlib.import_module("...schemas.tables", __name__).schemas()
        return getattr(importlib.import_module(f"..{module}", __name__), function)
