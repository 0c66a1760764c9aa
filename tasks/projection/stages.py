"""The projection's stages: `projection(counts=roll_counts)`."""

from typing import TYPE_CHECKING

from ...schemas.settings import Settings
from ...schemas.text import STATES, Text
from ..runtime.handover import Note, Output, Run, Skipped, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .section import section

    return section(tables, settings)


PROJECTION = Analysis(
    __name__, Text("Portfolio projection", "Projeção da carteira"), ["projection"], _section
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
    from bisect import bisect_left

    import polars as pl

    from .counting import _BY_STATE, _NO_BOUND

    book, buckets = run.book, run.settings.projection.buckets
    watch_days, default_days = run.settings.states.watch_days, run.settings.states.default_days
    book.require(range(book.first_month, book.last_month + 1), "The projection")
    has_days = "days_past_due" in book.columns
    events = book.count(
        "sql/projection/roll_events.sql",
        by="operation",
        keys=["last_seen", "from_class", "next_seen", "to_class"],
        watch_class=bisect_left(buckets, watch_days) if has_days else 1,
        default_class=bisect_left(buckets, default_days) if has_days else 2,
    )
    notes = []
    if has_days:
        starts = [0, *(bound + 1 for bound in buckets)]
        names = [f"{start}-{end}" for start, end in zip(starts, buckets, strict=False)]
        names.append(f"{starts[-1]}+")
        in_default = [start >= default_days for start in starts]
        if rows := events["months_by_state"].sum():
            notes.append(Note("warning", _BY_STATE.format(rows=rows)))
        if default_days not in starts:
            words = _NO_BOUND.format(days=default_days, bound=default_days - 1)
            notes.append(Note("warning", words))
    else:
        names, in_default = [state.en for state in STATES], [False, False, True]
    tables = {
        "roll_events": events,
        "roll_classes": pl.DataFrame({"class": names, "in_default": in_default}),
        "roll_span": pl.DataFrame(
            {"first_month": [book.first_month], "last_month": [book.last_month]}
        ),
    }
    return Output(tables, notes)


@stage(PROJECTION, settings=["projection", "input"])
def projection(run: Run, *, counts: Tables) -> Output:
    import numpy as np

    from . import findings, tables, wording
    from .chain import is_thin, long_run
    from .model import fit_book, forecast, with_rival
    from .rolls import history_of, roll_matrix
    from .steps import _plan

    settings, events = run.settings.projection, counts["roll_events"]
    first, last = counts["roll_span"].row(0)
    classes, in_default = (column.to_list() for column in counts["roll_classes"])
    horizon, confidence = settings.horizon_months, settings.confidence

    history = history_of(events, classes=len(classes), first_month=first, through=last)
    model = with_rival(fit_book(history, settings), settings)
    plan, empty = _plan(run.settings, last), settings.start == "empty"
    planned = None if plan is None else plan[np.minimum(np.arange(horizon), len(plan) - 1)]
    ahead = forecast(model, horizon, empty=empty, planned=planned)
    entering = model.inflow.mean(model.months_ahead(horizon)) if planned is None else planned
    steady = model.inflow.limit if plan is None else plan[-1]
    # Without a limit to the entries, the counts for each monthly entry still give the mix.
    no_size = wording.UNBOUNDED if steady is None else None
    if model.rival and plan is None:
        steady, no_size = None, wording.UNSETTLED
    matrix = roll_matrix(model.rolls)
    limits = long_run(
        matrix, 1 if steady is None else steady, mix=model.mix.c, stock=ahead.expected[-1]
    )
    thin = is_thin(matrix, model.rolls.sum(axis=1)).tolist()
    made = {
        "roll_rates": tables.roll_rates(model, classes),
        "roll_defaults": tables.defaults(events, in_default, first, last - model.window + 1),
        "projection": tables.by_class(ahead, classes, last, confidence),
        "projection_totals": tables.totals(ahead, entering, in_default, last, confidence),
        "projection_long_run": tables.limits(limits, classes, thin=thin, no_size=no_size),
        "projection_history": tables.book_history(model, classes, first),
        "projection_entries": tables.entries(model, first),
        "projection_inflow": tables.inflow_fit(model, planned=plan is not None),
        "projection_parameters": tables.parameters(model, classes),
    }
    if first < run.cutoff < last:
        known = history_of(events, classes=len(classes), first_month=first, through=run.cutoff)
        tested = forecast(with_rival(fit_book(known, settings), settings), last - run.cutoff)
        backtest = tables.against_actual(
            tables.by_class(tested, classes, run.cutoff, confidence),
            history.present[run.cutoff - last :],
            known.present[-1],
        )
        made |= {"projection_backtest": backtest, "projection_errors": tables.errors(backtest)}
    notes = [
        *findings.of_backtest(made, pending=run.cutoff >= last),
        *findings.of_rolls(made["roll_rates"]),
        *findings.of_inflow(model, settings, planned=plan is not None),
        *findings.of_classes(model, ahead, limits, thin, classes),
        *findings.of_defaults(made["roll_defaults"]),
    ]
    return Output(made, notes)
