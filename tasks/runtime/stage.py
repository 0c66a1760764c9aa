"""Declaring a stage: a function whose result is checked, stored, and reused while it holds."""

import importlib
import inspect
import pkgutil
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

from ...schemas.errors import Skipped
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..warehouse.room import place_in_room
from .declared import fingerprint, narrowed
from .handover import Output, Run, Tables
from .store import Result, find_result, result_key, store_result

if TYPE_CHECKING:
    from ..report.blocks import Section

Work = Callable[..., Output]
_ONE_IMPORT_AT_A_TIME = threading.RLock()


@dataclass(frozen=True, eq=False)
class Analysis:
    """A folder of `tasks`, declared in its `stages.py`, whose `__name__` is `module`.

    `settings` are the sections that the report lists under it. One with no `section` only serves
    others: it has no switch under `[analyses]`, and runs when one of them does. `remedy`, and the
    `part` of the provision that rests on it, serve for the findings that state none. `model` puts
    its verdict on the report's first screen.
    """

    module: str
    title: Text
    settings: Sequence[str] = ()
    section: Callable[[Tables, Settings], "Section"] | None = None
    remedy: Text | None = field(default=None, kw_only=True)
    part: str | None = field(default=None, kw_only=True)
    model: bool = field(default=False, kw_only=True)

    @property
    def name(self) -> str:
        return self.module.split(".")[-2]

    def load(self) -> None:
        """Import the folder's code, which `stages.py` leaves until there is work to do.

        Two threads importing parts of SciPy or statsmodels at once can each get half a module.
        """
        with _ONE_IMPORT_AT_A_TIME:
            from ...schemas.tables import schemas

            schemas()
            folder = importlib.import_module(self.module.rpartition(".")[0])
            for module in pkgutil.walk_packages(folder.__path__, f"{folder.__name__}."):
                importlib.import_module(module.name)


class Input(Protocol):
    """What a parameter is given: any `hashes` stand for it in the key, and `opened` reads it."""

    @property
    def hashes(self) -> Mapping[str, Any] | None: ...

    def opened(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Stage:
    """One step of the monthly flow, named after its function. `stage` describes the fields."""

    work: Work
    analysis: Analysis
    settings: Sequence[str]
    book: bool
    requires: Callable[[Run], None] | None
    also_reads: Callable[[Run], Any] | None
    reuse: bool
    large: bool

    @property
    def name(self) -> str:
        return self.work.__name__

    def after(self, **inputs: Any) -> tuple["Stage", Mapping[str, Any]]:
        """This stage in a graph, with what each of its parameters is given."""
        inspect.signature(self.work).bind(None, **inputs)
        return self, inputs

    def require(self, run: Run, results: Mapping[str, Input]) -> None:
        """Raise `Skipped` if there is nothing to do."""
        parameters = inspect.signature(self.work).parameters
        for name, result in results.items():
            if (
                isinstance(result, Result)
                and result.reason
                and parameters[name].default is not None
            ):
                raise Skipped(result.reason)
        if self.requires:
            self.requires(replace(run, settings=narrowed(run.settings, self.settings)))

    def compute(self, run: Run, inputs: Mapping[str, Input], *, force: bool = False) -> Result:
        """Give this stage's result, from the store if nothing it depends on has changed."""
        try:
            self.require(run, inputs)
        except Skipped as skipped:
            return Result(self.name, "skipped", reason=skipped.reason)
        run = replace(run, settings=narrowed(run.settings, self.settings))
        depends_on = {
            "cutoff": run.cutoff,
            "book": run.book.digest if self.book else None,
            "settings": fingerprint(run.settings, run.workspace),
            "also": self.also_reads and self.also_reads(run),
            "inputs": {name: x.hashes for name, x in inputs.items() if x.hashes is not None},
        }
        key = result_key(self.name, depends_on)
        if self.reuse and not force and (found := find_result(run.workspace, self.name, key)):
            return found
        self.analysis.load()
        arguments = {name: given.opened() for name, given in inputs.items()}
        here = self.large and not (run.book.engine.scheduler or run.book.is_small)
        with place_in_room(run.book.engine) if here else nullcontext():
            try:
                output = self.work(run if self.book else replace(run, book=None), **arguments)
            except Skipped as skipped:
                output = skipped
            return store_result(run.workspace, self.name, key, output)


def stage(
    analysis: Analysis,
    *,
    settings: Sequence[str] = (),
    book: bool = False,
    requires: Callable[[Run], None] | None = None,
    also_reads: Callable[[Run], Any] | None = None,
    reuse: bool = True,
    large: bool = False,
) -> Callable[[Work], Stage]:
    """Declare a function that takes the `Run` and the tables of other stages, by keyword.

    A skipped input skips the stage too, unless its parameter defaults to None. A failed one always
    blocks it. The function imports its statistics in its body, so that a run which reuses every
    result loads none.

    Args:
        analysis: Where it belongs.
        settings: What it reads, as `section` or `section.key`. Reading any other fails, so the key
            of a stored result cannot miss one.
        book: Whether it reads the warehouse.
        requires: Raises `Skipped`, before anything is imported, when its input is absent.
        also_reads: Describes, as plain data for the key, anything else that it reads.
        reuse: False for one that must always run.
        large: It holds as much as a part of the book outside `Book.each`, and waits for room.
    """
    return lambda work: Stage(work, analysis, settings, book, requires, also_reads, reuse, large)


def keys_of(section: str, keys: str) -> list[str]:
    """Some settings of one section: `keys_of("curves", "floor min_events")`."""
    return [f"{section}.{key}" for key in keys.split()]
