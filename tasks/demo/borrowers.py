"""What the demo's borrowers put on their application forms."""

import numpy as np
import polars as pl
from numpy.typing import NDArray


def application_forms(grade: NDArray[np.int64], rng: np.random.Generator) -> pl.DataFrame:
    """One row for each borrower. All but age and region tell of the starting grade."""
    risk = (grade - 3) / 1.5
    size = len(risk)

    def noisy(spread: float) -> NDArray[np.float64]:
        return risk + rng.normal(0, spread, size)

    employed = np.round(np.exp(1.7 - 0.3 * noisy(1.8)))
    return pl.DataFrame(
        {
            "income": np.round(np.exp(10.1 - 0.22 * noisy(1.5)), -2),
            "debt_service_share": np.round(np.clip(0.32 + 0.04 * noisy(2.2), 0.02, 0.9), 2),
            "years_employed": np.where(rng.random(size) < 0.06, np.nan, employed),
            "past_arrears": rng.poisson(np.exp(-1.4 + 0.8 * risk)),
            "housing": pl.Series(["owner", "family", "tenant"]).gather(
                np.digitize(noisy(1.6), [-0.2, 0.6])
            ),
            "age": rng.integers(21, 70, size),
            "region": pl.Series(["north", "centre", "south", "islands"]).gather(
                rng.integers(4, size=size)
            ),
        }
    ).fill_nan(None)
