"""Projecting from past dates, with only what was known then, against what happened."""

import polars as pl

from ...schemas.months import OBSERVATION_MONTHS, month_name
from ...schemas.settings import ProjectionSettings
from . import tables
from .model import BookModel, forecast
from .rolls import History, history_of

_MONTHS_APART = 4
_SHORTEST_HISTORY = 12


def backtests(
    events: pl.DataFrame,
    whole: History,
    classes: list[str],
    settings: ProjectionSettings,
    *,
    first: int,
    cutoff: int,
) -> dict[str, pl.DataFrame]:
    """The tables of the test from the cut-off, and of those from it and the dates before."""
    last = first + len(whole.rolls)
    earlier = range(cutoff - _MONTHS_APART, first + _SHORTEST_HISTORY - 1, -_MONTHS_APART)
    dates = [*reversed(earlier[: settings.test_dates]), cutoff]
    made, rows = {}, []
    for date in (date for date in dates if first < date < last):
        known = history_of(events, classes=len(classes), first_month=first, through=date)
        months = min(last - date, OBSERVATION_MONTHS)
        ahead = forecast(BookModel(known, settings), months).ahead
        counts = tables.against_actual(
            tables.by_class(ahead, classes, date, settings.confidence, shares=False),
            whole.present[date - first + 1 :][:months],
            known.present[-1],
        )
        errors = tables.errors(counts)
        if date == cutoff:
            made |= {"projection_backtest": counts, "projection_errors": errors}
        if errors["error"].count():
            inside = tables.occupied(counts)["inside"]
            means = errors.select("error", "unchanged_error").mean().row(0)
            found = (len(inside), int(inside.sum()), tables.told_apart(counts))
            rows.append((month_name(date), months, *means, *found))
    return made | {"projection_rolling": tables.frame("projection_rolling", rows)}
