"""The backtest of every curve, its corrections and the curves tested beside it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.settings import CurveSettings
from .cohort_estimate import cohort_curves
from .correction import all_rounds
from .estimate import COVARIANCE, window_length
from .level import with_level
from .matrices import KEY, matrix, to_sheet, with_values
from .smoothing import band, with_line
from .tables import BAND, PDS, backtest_tables, with_totals
from .terms import Reason
from .verdict import judged


@dataclass(frozen=True)
class Backtest:
    """The tables `curves`, `backtest` and `verdicts`, as a run publishes them.

    Attributes:
        curves: A row for each round of correction and age, with the hazard and the PDs.
        backtest: A row for each round and age, with the chi-square and binomial tests.
        verdicts: A row for each round. `final` marks the curve to use; read its `accepted`,
            `level` and `conclusive`.
    """

    curves: pl.DataFrame
    backtest: pl.DataFrame
    verdicts: pl.DataFrame


def backtest_estimates(
    fit: Mapping[str, pl.DataFrame],
    life: pl.DataFrame,
    cohort: pl.DataFrame,
    settings: CurveSettings,
    supplied: pl.DataFrame | None = None,
) -> Backtest:
    """Test and correct the curves of the chosen estimator. Only test the other's and `supplied`."""
    ages, lines = window_length(life), fit["curve_lines"]
    observed = to_sheet(cohort, ["eligible", "events"], ages)
    estimates = _from_life_table(lines, life, ages, settings)
    challengers = cohort_curves(fit["pooled_cohorts"], ages, settings)
    if settings.estimator == "cohorts":
        estimates, challengers = challengers, estimates
    compared = [challengers.with_columns(method=pl.lit("challenger"))]
    if supplied is not None:
        in_force = blanked(to_sheet(supplied, PDS, ages), BAND)
        compared.append(in_force.with_columns(method=pl.lit("supplied")))
    absent = (
        lines.join(estimates, on=KEY, how="anti")
        .select(*KEY, pl.col("reason").fill_null(Reason.FEW_COHORTS.value))
        .join(with_totals(observed), on=KEY)
        .with_columns(iteration=pl.lit(0, pl.Int64), method=pl.lit("estimated"))
    )
    estimates, others = (
        sheet.join(observed, on=KEY, maintain_order="left")
        for sheet in (estimates, pl.concat(compared, how="diagonal"))
    )
    tested = with_level(judged(others, settings), settings)
    rounds = pl.concat([corrected(estimates, settings), tested], how="diagonal")
    return Backtest(**backtest_tables(rounds, observed.select(KEY), absent))


def _from_life_table(
    lines: pl.DataFrame, life: pl.DataFrame, ages: int, settings: CurveSettings
) -> pl.DataFrame:
    fitted, floor = lines.filter(pl.col("reason").is_null()), settings.floor
    a, b = fitted["a"].to_numpy(), fitted["b"].to_numpy()
    covariance = fitted.select(COVARIANCE).to_numpy()
    fitted = with_values(
        with_line(fitted.select(KEY), a, b, ages, floor),
        **band(a, b, covariance, ages, floor=floor, alpha=settings.alpha),
    )
    weights = ["at_risk"] if settings.weights == "at_risk" else []
    return fitted.join(to_sheet(life, ["hazard", *weights], ages), on=KEY, maintain_order="left")


def corrected(estimates: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """Every round of a sheet of curves, each taken as iteration 0."""
    first = estimates.with_columns(
        iteration=pl.lit(0, pl.Int64), method=pl.lit("estimated"), delta=pl.lit(None, pl.Float64)
    )
    return all_rounds(first, settings)


def blanked(sheet: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Add columns that have no value at any age."""
    nothing = np.full_like(matrix(sheet, "annual_pd"), np.nan)
    return with_values(sheet, **dict.fromkeys(columns, nothing))
