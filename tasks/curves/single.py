"""The backtest of one curve from a table of counts, with no workspace."""

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import CurveSettings
from .backtest import Backtest, as_tables, corrected
from .given import given_curve, in_age_order
from .sheet import KEY, with_values

_COUNTS = ("age", "eligible", "events")


def backtest_curve(
    counts: pl.DataFrame,
    *,
    settings: CurveSettings | None = None,
    segment: str = "all",
    curve: str = "curve",
) -> Backtest:
    """Test a curve against its cohort, and correct it if it is rejected or off in level.

    `counts` has a row for each age from 1: `age`, `eligible`, `events`, and `hazard` or
    `annual_pd`. Hazards are smoothed and annualised first. `segment` and `curve` label the result.
    """
    return backtest_counts(counts, "The table", settings or CurveSettings(), segment, curve)


def backtest_counts(
    counts: pl.DataFrame, what: str, settings: CurveSettings, segment: str, curve: str
) -> Backtest:
    """`backtest_curve`, with errors that call the table `what`."""
    for name in (*_COUNTS, "hazard", "annual_pd", "at_risk"):
        if name not in counts and name in _COUNTS:
            raise InputError(f"{what} has no column {name}. It needs {', '.join(_COUNTS)}.")
        if name in counts and counts[name].count() and not counts[name].dtype.is_numeric():
            raise InputError(f"{what} has {counts[name].dtype} in column {name}. Give numbers.")
    counts = in_age_order(counts, what)
    eligible, events = (counts[name].cast(pl.Float64).to_numpy() for name in _COUNTS[1:])
    whole = np.isfinite(eligible) & (eligible == np.floor(eligible)) & (events == np.floor(events))
    if (bad := np.flatnonzero(~(whole & (events >= 0) & (events <= eligible)))).size:
        size, x = ("blank" if np.isnan(v[bad[0]]) else f"{v[bad[0]]:g}" for v in (eligible, events))
        raise InputError(
            f"{what} has eligible {size} and events {x} at age {bad[0] + 1}. Both must be whole "
            "numbers, with events from 0 to eligible."
        )
    sheet = with_values(
        given_curve(counts, what, settings), eligible=eligible[None], events=events[None]
    ).with_columns(segment=pl.lit(segment), curve=pl.lit(curve))
    return as_tables(corrected(sheet, settings), sheet.select(KEY))
