"""Applications whose true model is known."""

import numpy as np
import polars as pl


def applications(rows=4000, seed=0):
    """Income and housing drive the risk, age bends it at both ends, and the rest is noise."""
    random = np.random.default_rng(seed)
    frame = pl.DataFrame(
        {
            "income": random.normal(size=rows),
            "housing": random.choice(["own", "rent", "family"], rows, p=[0.5, 0.3, 0.2]),
            "age": random.integers(18, 80, rows),
            "noise": random.normal(size=rows),
            "colour": random.choice(["red", "green", "blue", "grey"], rows),
        }
    )
    log_odds = (
        -2
        - 0.8 * frame["income"]
        + 0.9 * (frame["housing"] == "rent")
        + ((frame["age"] - 49) / 25) ** 2
    )
    return frame, random.logistic(size=rows) < log_odds.to_numpy()


def said(fitted):
    return " ".join(str(words) for _, words in fitted.findings)


def reasons(fitted):
    table = fitted.tables["scorecard_features"].drop_nulls("reason")
    return dict(table.select("feature", "reason").iter_rows())
