"""The backtest of one curve from a table of counts, with no workspace."""

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import CurveSettings
from .backtest import Backtest, corrected
from .given import given_curve, in_age_order
from .matrices import KEY, with_values
from .tables import backtest_tables

_COUNTS = ("age", "eligible", "events")


def backtest_curve(
    counts: pl.DataFrame,
    *,
    settings: CurveSettings | None = None,
    segment: str = "all",
    curve: str = "curve",
) -> Backtest:
    """Test a curve against its cohort, and correct it if it is rejected or off in level.

    The tests by age and the scalar correction follow J. Bravo, Backtesting a Parâmetros de Risco
    de Crédito, ISEG, 2017. The level test and the refit by likelihood are additions.

    Args:
        counts: A row for each age from 1: `age`, `eligible`, `events`, and `hazard` or
            `annual_pd`. Hazards are smoothed and annualised first. Ages weigh alike, as
            published, unless an `at_risk` column comes with the hazards.
        settings: The `[curves]` settings, or None for their defaults.
        segment: The label in the result's `segment` column.
        curve: The label in its `curve` column.

    Returns:
        The curve, its tests by age and its verdict, for every round of correction.

    Raises:
        InputError: A column or an age is missing, or a value is impossible.

    Example:
        >>> import polars as pl
        >>> from creditflow.tasks.curves import backtest_curve
        >>> counts = pl.DataFrame(
        ...     {"age": range(1, 25), "eligible": 400, "events": 12, "annual_pd": 0.02}
        ... )
        >>> final = backtest_curve(counts).verdicts.filter("final").row(0, named=True)
        >>> final["accepted"], final["level"], round(final["ratio"], 2)
        (True, 'underestimated', 1.5)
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
    return Backtest(**backtest_tables(corrected(sheet, settings), sheet.select(KEY)))
