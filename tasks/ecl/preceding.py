"""The basis of the preceding cut-off, estimated afresh from what the warehouse held by then."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..run import Run, Skipped, Tables
from ..stage import imported
from .measure import Basis


def preceding_basis(run: Run, now: Basis) -> Basis:
    """The scale, Z, macro model, scenarios and curves that a run one delivery earlier has.

    All come from today's settings and files, cut at that run's last month, so no earlier run is
    read. An analysis that this run lacks is left out there too, and its code is never imported.
    """
    book = replace(run.book, months=run.book.months[:-1])
    cutoff = run.cutoff - (now.month - book.last_month)
    then = replace(run, book=book, cutoff=cutoff)
    scale = now.scale and _unless_skipped(lambda: _tables("ratings.steps:scale", then))
    scenarios = now.scenarios and scale and _unless_skipped(lambda: _scenarios(then, scale))
    curves = now.curves and _unless_skipped(
        lambda: imported("curves.steps:curves_at")(book, cutoff, run.settings.curves)
    )
    return Basis(book.last_month, scale, scenarios, curves)


def _scenarios(run: Run, scale: Tables) -> Tables:
    cycle = _tables("macro.cycle_step:factor", run, scale=scale)
    model = _tables("macro.model_step:explain", run, cycle=cycle)
    return _tables("macro.scenario_step:project", run, cycle=cycle, model=model)


def _tables(work: str, run: Run, **inputs: Tables) -> Tables:
    return imported(work)(run, **inputs).tables


def _unless_skipped(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except Skipped:
        return None
