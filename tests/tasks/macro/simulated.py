"""A rated book whose migrations follow a known cycle, driven by one macro variable among decoys."""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl
from scipy.stats import norm

from creditflow.schemas.months import month_name, month_number
from creditflow.schemas.settings import parse_settings

GRADES = ["A", "B", "C", "E"]
SCALE = '[ratings]\ngrades = ["A", "B", "C", "E"]\ndefault_grade = "D"\n'
MATRIX = np.array(
    [
        [0.900, 0.070, 0.020, 0.008, 0.002],
        [0.080, 0.830, 0.060, 0.024, 0.006],
        [0.020, 0.090, 0.800, 0.070, 0.020],
        [0.005, 0.035, 0.130, 0.770, 0.060],
    ]
)
START = month_number("2012-12")


@dataclass
class Simulated:
    rows: pl.DataFrame
    macro: pl.DataFrame
    z: np.ndarray


def wandering(rng, periods, persistence=0.7):
    values = rng.normal(size=periods)
    for t in range(1, periods):
        values[t] += persistence * values[t - 1]
    return (values - values.mean()) / values.std(ddof=1)


def quarter_name(month):
    return f"{month // 12}Q{month % 12 // 3 + 1}"


def simulate(seed=0, obligors=3000, quarters=32, rho=0.08, every=3, extra_months=0):
    """Snapshots `every` months apart. Grades move at quarter ends, and a default is replaced."""
    rng = np.random.default_rng(seed)
    gdp = wandering(rng, quarters)
    z = gdp + 0.25 * rng.normal(size=quarters)
    z = (z - z.mean()) / z.std(ddof=1)
    macro = pl.DataFrame(
        {
            "period": [quarter_name(START + 3 * (t + 1)) for t in range(quarters)],
            "rates": wandering(rng, quarters),
            "gdp": 1.5 + 2 * gdp,
            "oil": 60 + 10 * wandering(rng, quarters),
            "houses": wandering(rng, quarters),
        }
    )
    worse_than = norm.ppf(np.cumsum(MATRIX[:, ::-1], axis=1)[:, ::-1][:, 1:])
    ids, grade, frames = np.arange(obligors), rng.integers(0, 4, obligors), []
    for elapsed in range(0, 3 * quarters + extra_months + 1, every):
        if elapsed and elapsed % 3 == 0:
            own = rng.normal(size=obligors)
            change = np.sqrt(rho) * z[elapsed // 3 - 1] + np.sqrt(1 - rho) * own
            grade = (change[:, None] <= worse_than[grade]).sum(axis=1)
        gone = grade == 4
        defaulted = ids[gone]
        ids, grade = np.where(gone, ids + obligors, ids), np.where(gone, ids % 4, grade)
        frames.append(
            pl.DataFrame(
                {
                    "operation_id": np.concatenate([ids, defaulted]).astype(str),
                    "month": month_name(START + elapsed),
                    "rating": [*np.array(GRADES)[grade], *["D"] * len(defaulted)],
                }
            )
        )
    return Simulated(pl.concat(frames), macro, z)


def with_settings(run, text, **files):
    """The same loaded book under other settings, with frames written as NAME.csv beside them."""
    for name, frame in files.items():
        frame.write_csv(Path(run.workspace) / f"{name}.csv")
    return replace(run, settings=parse_settings(tomllib.loads(text), run.workspace))
