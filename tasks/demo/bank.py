"""Writing the demo bank into a workspace: extracts, settings, and the other files they name."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from ...schemas.errors import WorkspaceError
from ...schemas.settings.ecl import USUAL_POLICY
from ...schemas.settings.file import SETTINGS_FILE
from ...schemas.settings.template import commented_settings, first_settings
from ..runtime.workspace import INBOX, PRIVATE, WAREHOUSE, private_folder
from .economy import simulate_economy
from .loans import DRIVERS, GRADES, originate, simulate_months

FIRST_YEAR, MONTHS, OPERATIONS, SEED = 2018, 96, 20_000, 1
# Each is a little above its grade's true one-year PD, but for BB, whose true PD is about 4%.
_MASTER_SCALE = (0.003, 0.006, 0.012, 0.023, 0.025, 0.085, 0.165)
_SETTINGS = {
    "title": "Demo bank",
    "ratings": {"grades": list(GRADES), "pd": dict(zip(GRADES, _MASTER_SCALE, strict=True))},
    "static_pool": {"initial_auc": 0.77},
    "macro": {"file": "macro.csv", "forecast": "forecast.csv", "expected_signs": {"gdp_growth": 1}},
    "pd_model": {"drivers": list(DRIVERS)},
    "ecl": USUAL_POLICY | {"lgd": "workout", "behavioural_life_months": {"Cards": 36}},
    "scorecard": {"applications": "applications.csv", "outcome_months": 36, "threshold": 0.15},
    "quality": {"figures": "figures.csv"},
}


def build_demo(folder: Path) -> None:
    """Write the bank, unless it is there. Never mix it with anyone's own data or settings."""
    if (folder / PRIVATE / "demo" / "complete").exists():
        return
    if not (folder / PRIVATE / "demo").exists() and _is_in_use(folder):
        raise WorkspaceError(
            f"{folder} already holds extracts or settings, and the demo would mix with them. "
            "Name an empty folder, as in `creditflow demo -w demo-bank`."
        )
    marks = private_folder(folder, "demo")
    extracts = write_bank(folder, OPERATIONS, MONTHS, SEED)
    # A bank usually starts with one file of history, and then adds a file a month.
    history = pl.concat(itertools.islice(extracts, MONTHS - 3))
    history.write_parquet(folder / INBOX / "history.parquet")
    for extract in extracts:
        extract.write_csv(folder / INBOX / f"loans_{extract['month'][0]}.csv")
    (marks / "complete").touch()


def write_bank(folder: Path, operations: int, months: int, seed: int) -> Iterator[pl.DataFrame]:
    """Write all but the extracts, and give those month by month."""
    (folder / INBOX).mkdir(parents=True, exist_ok=True)
    economy = simulate_economy(FIRST_YEAR, -(-months // 3), np.random.default_rng([seed, 0]))
    economy.history.write_csv(folder / "macro.csv")
    economy.forecast.write_csv(folder / "forecast.csv")
    rng = np.random.default_rng([seed, 1])
    book = originate(operations, months, rng)
    book.applications().write_csv(folder / "applications.csv")
    _reported_figures(economy.history["period"], rng).write_csv(folder / "figures.csv")
    (folder / SETTINGS_FILE).write_text(commented_settings(_SETTINGS), encoding="utf-8")
    return simulate_months(book, FIRST_YEAR * 12, months, economy.z, rng)


def _reported_figures(periods: pl.Series, rng: np.random.Generator) -> pl.DataFrame:
    """Two figures of a regulatory return. The last of one has a digit too many."""
    tables = []
    for series, level, last in (("Bail-in deposits", 4.2e8, 1), ("Derivatives", 3.5e7, 10)):
        values = np.round(level * rng.uniform(0.95, 1.05, len(periods)))
        values[-1] *= last
        tables.append(pl.DataFrame({"period": periods, "series": series, "value": values}))
    return pl.concat(tables).cast({"value": pl.Int64})


def _is_in_use(folder: Path) -> bool:
    settings = folder / SETTINGS_FILE
    own = ("macro.csv", "forecast.csv", "applications.csv", "figures.csv", WAREHOUSE)
    return (
        any((folder / name).exists() for name in own)
        or any((folder / INBOX).glob("*"))
        or (settings.exists() and settings.read_text("utf-8", "replace") != first_settings())
    )
