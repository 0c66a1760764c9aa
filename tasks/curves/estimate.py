"""The published estimate of each curve: least squares on the hazards of its life table."""

import numpy as np
import polars as pl

from ...schemas.settings.curves import SHORTEST_WINDOW, CurveSettings
from ...schemas.tables import conformed
from .matrices import KEY, matrix, to_sheet, with_values
from .smoothing import FEWEST_AGES, annual_pd, fit_line, line_covariance, monthly_pd
from .terms import Reason

COVARIANCE = ["var_a", "cov_ab", "var_b"]
_FEW_AT_RISK = 100
_STEERED_BY = 0.10


def window_length(table: pl.DataFrame) -> int:
    """T, the last age of a table by age. For a table with no curves, any valid length will do."""
    return table.select(pl.col("age").max()).item() or SHORTEST_WINDOW


def estimated_lines(life: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """Each curve's line through the hazards of its life table, or the reason why it has none."""
    ages = window_length(life)
    sheet = _with_reason(to_sheet(life, ["events", "at_risk", "hazard"], ages), settings.min_events)
    able = sheet.filter(pl.col("reason").is_null())
    hazard, at_risk = matrix(able, "hazard"), matrix(able, "at_risk")
    weight = at_risk if settings.weights == "at_risk" else None
    a, b = fit_line(hazard, weight)
    covariance = line_covariance(hazard, at_risk, monthly_pd(a, b, ages, settings.floor), weight)
    fitted = with_values(able, a=a, b=b, **dict(zip(COVARIANCE, covariance.T, strict=True)))
    return conformed(
        "curve_lines",
        sheet.select(*KEY, "reason").join(fitted, on=KEY, how="left", maintain_order="left"),
    )


def steered(life: pl.DataFrame, floor: float) -> pl.DataFrame:
    """The curves whose equal-weight fit owes over a tenth of its level to ages with few at risk.

    `equal` and `weighted` are the annual PDs of the two fits, averaged over those at risk.
    """
    ages = window_length(life)
    sheet = to_sheet(life, ["at_risk", "hazard"], ages)
    hazard, at_risk = matrix(sheet, "hazard"), matrix(sheet, "at_risk")
    # The capped fit differs from the equal one only at thin ages, so a poor shape is not blamed.
    weights = {"equal": None, "weighted": at_risk, "capped": np.minimum(at_risk, _FEW_AT_RISK)}
    means = {}
    for name, weight in weights.items():
        annual = annual_pd(monthly_pd(*fit_line(hazard, weight), ages, floor))
        means[name] = (annual * at_risk).sum(axis=1) / at_risk.sum(axis=1)
    moved = (pl.col("equal") / pl.col("capped") - 1).abs() > _STEERED_BY
    return with_values(sheet, **means).filter(moved).select(*KEY, "equal", "weighted")


def _with_reason(sheet: pl.DataFrame, min_events: int) -> pl.DataFrame:
    def reason(events: int, ages: int) -> str | None:
        if events < min_events:
            return Reason.FEW_EVENTS.value.format(events=events, needed=min_events)
        return Reason.FEW_AGES.value if ages < FEWEST_AGES else None

    events = matrix(sheet, "events").sum(axis=1).astype(int)
    ages = (matrix(sheet, "at_risk") > 0).sum(axis=1)
    reasons = [reason(*counts) for counts in zip(events, ages, strict=True)]
    return sheet.with_columns(pl.Series("reason", reasons, dtype=pl.String))
