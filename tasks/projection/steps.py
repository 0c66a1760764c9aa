"""The work of the stage `projection`: fit the book's model, project it, and test it."""

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name, month_ranges
from ...schemas.settings import Settings
from ..measures import Array
from ..run import Output, Run, Tables
from . import findings, tables, wording
from .chain import is_thin, long_run
from .model import fit_book, forecast, with_rival
from .rolls import history_of, roll_matrix


def estimate(run: Run, *, counts: Tables) -> Output:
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


def _plan(settings: Settings, last_month: int) -> Array | None:
    """Planned entries from the first projected month on, as far as the plan goes."""
    if settings.projection.plan is None:
        volumes = settings.projection.planned_entries
        return np.array(volumes, dtype=float) if volumes else None
    from ..ingest import read_table

    table = read_table(settings.projection.plan, settings.input)
    month, entries = table.require("month", "mes"), table.require("entries", "entradas")
    months, volumes = table.months(month), table.numbers(entries)
    table.refuse(months.is_null(), month, "is blank")
    table.refuse(months.is_duplicated(), month, "is given more than once")
    table.refuse((volumes < 0).fill_null(True), entries, "must be zero or more")
    planned = dict(pl.DataFrame({"month": months, "entries": volumes}).iter_rows())
    needed = range(last_month + 1, max([*planned, last_month + 1]) + 1)
    if missing := [number for number in needed if number not in planned]:
        raise InputError(
            f"{table.name} has no planned entries for {month_ranges(missing)}. Give every month "
            f"from {month_name(last_month + 1)}, or remove [projection] plan."
        )
    return np.array([planned[number] for number in needed], dtype=float)
