"""The demo's economy: a credit cycle that follows growth, among variables that it does not."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

_FORECAST_QUARTERS = 8


@dataclass(frozen=True)
class Economy:
    """`z` has the true factor of each quarter, with mean 0 and variance 1."""

    z: NDArray[np.float64]
    history: pl.DataFrame
    forecast: pl.DataFrame


def simulate_economy(first_year: int, quarters: int, rng: np.random.Generator) -> Economy:
    # Two whole cycles, ending in an ordinary year so that a backtest is not decided by luck.
    time = np.arange(quarters + _FORECAST_QUARTERS)
    growth = np.sin(4 * np.pi * (time - quarters + 2.5) / 32) + rng.normal(0, 0.2, len(time))
    z = (growth + rng.normal(0, 0.15, len(time)))[:quarters]

    def wander(level: float, step: float) -> NDArray[np.float64]:
        return level + np.cumsum(rng.normal(0, step, len(time)))

    table = pl.DataFrame(
        {
            "period": [f"{first_year + quarter // 4}Q{quarter % 4 + 1}" for quarter in time],
            "gdp_growth": 1.6 + 2.2 * growth,
            "unemployment": wander(7.5, 0.25) - 0.4 * np.roll(growth, 3),
            "inflation": wander(2.0, 0.3),
            "euribor": wander(1.5, 0.2),
        }
    ).with_columns(pl.col(pl.Float64).round(2))
    scaled = (z - z.mean()) / z.std(ddof=1) if quarters > 1 else np.zeros(quarters)
    return Economy(scaled, table.head(quarters), table.tail(_FORECAST_QUARTERS))
