"""The backtest of every curve, its corrections and the curves tested beside it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.settings import CurveSettings
from .correction import all_rounds
from .estimate import COVARIANCE, window_length
from .level import with_level
from .matrices import KEY, matrix, to_sheet, with_values
from .smoothing import band, with_line
from .tables import BAND, PDS, backtest_tables, with_totals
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


def backtest_lines(
    lines: pl.DataFrame,
    life: pl.DataFrame,
    cohort: pl.DataFrame,
    settings: CurveSettings,
    supplied: pl.DataFrame | None = None,
) -> Backtest:
    """Test and correct the estimates among `lines`, and only test the others and `supplied`."""
    ages, floor = window_length(life), settings.floor
    observed = to_sheet(cohort, ["eligible", "events"], ages)
    fitted = lines.filter(pl.col("reason").is_null()).join(observed, on=KEY, maintain_order="left")
    a, b = fitted["a"].to_numpy(), fitted["b"].to_numpy()
    covariance = fitted.select(COVARIANCE).to_numpy()
    fitted = with_values(
        with_line(fitted, a, b, ages, floor),
        **band(a, b, covariance, ages, floor=floor, alpha=settings.alpha),
    )
    weights = ["at_risk"] if settings.weights == "at_risk" else []
    hazards = to_sheet(life, ["hazard", *weights], ages)
    estimates = fitted.filter(method="estimated").join(hazards, on=KEY, maintain_order="left")
    compared = [blanked(fitted.filter(method="challenger"), ["hazard"])]
    if supplied is not None:
        in_force = to_sheet(supplied, PDS, ages).join(observed, on=KEY, maintain_order="left")
        compared.append(blanked(in_force, BAND).with_columns(method=pl.lit("supplied")))
    absent = lines.filter(pl.col("reason").is_not_null(), method="estimated")
    absent = absent.join(with_totals(observed), on=KEY).with_columns(iteration=pl.lit(0, pl.Int64))
    tested = with_level(judged(pl.concat(compared, how="diagonal"), settings), settings)
    rounds = pl.concat([corrected(estimates, settings), tested], how="diagonal")
    return Backtest(**backtest_tables(rounds, observed.select(KEY), absent))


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
