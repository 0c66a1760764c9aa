"""The projection's stages: `projection(counts=roll_counts)`."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


PROJECTION = Analysis(
    __name__,
    Text("Portfolio projection", "Projeção da carteira"),
    ["projection"],
    _section,
    remedy=Text("Do not plan on it without a margin.", "Não planeie com ela sem uma margem."),
    model=True,
)


def _two_months(run: Run) -> None:
    if len(run.book.months) < 2:
        raise Skipped(
            Text(
                "Roll rates need at least two months of history.",
                "As taxas de transição exigem pelo menos dois meses de histórico.",
            )
        )


@stage(
    PROJECTION,
    settings=["projection.buckets", "states.watch_days", "states.default_days"],
    book=True,
    requires=_two_months,
)
def roll_counts(run: Run) -> Output:
    import polars as pl

    from .counting import roll_classes, roll_events
    from .report import findings

    book, by_days = run.book, "days_past_due" in run.book.columns
    book.require(range(book.first_month, book.last_month + 1), "The projection")
    events = roll_events(book, run.settings, by_days=by_days)
    tables = {
        "roll_events": events,
        "roll_classes": roll_classes(run.settings, by_days=by_days),
        "roll_span": pl.DataFrame(
            {"first_month": [book.first_month], "last_month": [book.last_month]}
        ),
    }
    return Output(tables, list(findings.of_days(events, run.settings)) if by_days else [])


@stage(PROJECTION, settings=["projection", "input"])
def projection(run: Run, *, counts: Tables) -> Output:
    import numpy as np

    from . import tables
    from .backtest import backtests
    from .model import BookModel, forecast, limits_of
    from .plan import planned_entries
    from .report import findings
    from .rolls import history_of

    settings, events = run.settings.projection, counts["roll_events"]
    first, last = counts["roll_span"].row(0)
    classes, in_default = (column.to_list() for column in counts["roll_classes"])
    horizon, confidence = settings.horizon_months, settings.confidence

    history = history_of(events, classes=len(classes), first_month=first, through=last)
    model = BookModel(history, settings)
    plan, empty = planned_entries(run.settings, last), settings.start == "empty"
    planned = None if plan is None else plan[np.minimum(np.arange(horizon), len(plan) - 1)]
    outlook = forecast(model, horizon, empty=empty, planned=planned)
    ahead, limits = outlook.ahead, limits_of(model, outlook, plan)
    made = {
        "roll_rates": tables.roll_rates(model, classes),
        "roll_defaults": tables.defaults(events, in_default, first, last - model.window + 1),
        "projection": tables.by_class(ahead, classes, last, confidence),
        "projection_totals": tables.totals(ahead, outlook.entries, in_default, last, confidence),
        "projection_rates": tables.rates_ahead(outlook.matrices, classes, last),
        "projection_ages": tables.rates_by_age(outlook.by_age, model, classes),
        "projection_long_run": tables.long_run(limits, classes),
        "projection_history": tables.book_history(model, classes, first),
        "projection_entries": tables.entries(model, first),
        "projection_inflow": tables.inflow_fit(model, planned=plan is not None),
        "projection_parameters": tables.parameters(model, classes),
    }
    made |= backtests(events, history, classes, settings, first=first, cutoff=run.cutoff)
    adaptive = settings.method == "adaptive"
    notes = [
        *findings.of_tests(made, confidence, pending=run.cutoff >= last),
        *(findings.of_ages(model, horizon) if adaptive else findings.of_rolls(made["roll_rates"])),
        *findings.of_inflow(model, settings, planned=plan is not None),
        *findings.of_classes(model, ahead, limits, classes),
        *findings.of_defaults(made["roll_defaults"]),
    ]
    return Output(made, notes)
