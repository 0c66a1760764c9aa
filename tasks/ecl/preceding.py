"""The basis of the preceding cut-off, estimated afresh from what the warehouse held by then."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..run import Output, Run, Skipped, Tables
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
    scale = now.scale and _tables("ratings.steps:scale", then)
    cycle = now.scenarios and scale and _tables("macro.cycle_step:factor", then, scale=scale)
    model = cycle and _tables("macro.model_step:explain", then, cycle=cycle)
    scenarios = model and _tables("macro.scenario_step:project", then, cycle=cycle, model=model)
    curves = now.curves and _unless_skipped(
        lambda: imported("curves.steps:curves_at")(book, cutoff, run.settings.curves)
    )
    return Basis(book.last_month, scale, scenarios, curves)


def _tables(work: str, run: Run, **inputs: Tables) -> Tables | None:
    output: Output | None = _unless_skipped(lambda: imported(work)(run, **inputs))
    return output and output.tables


def _unless_skipped(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except Skipped:
        return None
