"""One curve as a user gives it, by its annual PDs or by its hazards."""

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.settings import CurveSettings
from ..measures import Array
from .matrices import with_values
from .smoothing import FEWEST_AGES, fit_line, with_line

# What a column may be called in a user's file.
HEADERS = {
    "segment": ("segment", "segmento"),
    "curve": ("curve", "curva"),
    "age": ("age", "antiguidade"),
    "eligible": ("eligible", "elegiveis"),
    "events": ("events", "eventos"),
    "hazard": ("hazard", "taxa_de_risco"),
    "at_risk": ("at_risk", "em_risco"),
    "annual_pd": ("annual_pd", "pd_anual"),
}


def in_age_order(rows: pl.DataFrame, what: str) -> pl.DataFrame:
    """Sort a curve's rows, which must hold each age from 1 to the last exactly once."""
    ages = rows["age"].cast(pl.Float64).to_numpy()
    if not len(ages):
        raise InputError(f"{what} has no rows. Give one for each age from 1.")
    if (bad := ages[~(np.isfinite(ages) & (ages >= 1) & (ages == np.floor(ages)))]).size:
        found = "a blank age" if np.isnan(bad[0]) else f"age {bad[0]:g}"
        raise InputError(f"{what} has {found}. Ages are whole numbers of months, from 1.")
    held, times = np.unique(ages, return_counts=True)
    if times.max() > 1:
        raise InputError(
            f"{what} has age {held[times > 1][0]:.0f} more than once. Keep one row for each age."
        )
    if missing := int(held[-1]) - len(held):
        first = np.argmax(held != np.arange(1, len(held) + 1)) + 1
        others = f" and {missing - 1} more" if missing > 1 else ""
        raise InputError(
            f"{what} is missing age {first}{others}. Give every age from 1 to {held[-1]:.0f}."
        )
    return rows.sort("age")


def given_curve(rows: pl.DataFrame, what: str, settings: CurveSettings) -> pl.DataFrame:
    """A sheet of the one curve in `rows`, which are in age order.

    Annual PDs are tested as they are, so hazards are read only where there are none. They
    weigh alike unless `at_risk` comes with them.
    """
    ages, floor = len(rows), settings.floor
    given = [name for name in ("annual_pd", "hazard") if name in rows and rows[name].count()]
    if not given:
        raise InputError(f"{what} has no annual_pd and no hazard. Give one of them for each age.")
    values = rows[given[0]].cast(pl.Float64).to_numpy()
    if (outside := np.flatnonzero((values < 0) | (values > 1))).size:
        raise InputError(
            f"{what} has {given[0]} {values[outside[0]]:g} at age {outside[0] + 1}, outside 0 to "
            "1. Write a probability as a fraction: 0.025 for 2.5%."
        )
    sheet, blank = pl.DataFrame({"ages": [ages]}), np.isnan(values)
    if given[0] == "hazard":
        if ages < OBSERVATION_MONTHS or (~blank).sum() < FEWEST_AGES:
            raise InputError(
                f"{what} has {ages} ages, {(~blank).sum()} with a hazard. An annual PD needs at "
                f"least {OBSERVATION_MONTHS}, {FEWEST_AGES} with a hazard; or give annual_pd."
            )
        columns = {"hazard": values[None]}
        if settings.weights == "at_risk" and "at_risk" in rows and rows["at_risk"].count():
            columns["at_risk"] = _at_risk(rows, ~blank, what)[None]
        line = fit_line(columns["hazard"], columns.get("at_risk"))
        return with_values(with_line(sheet, *line, ages, floor), **columns)
    if blank.any():
        raise InputError(
            f"{what} is missing the annual_pd of age {blank.argmax() + 1}. Give one for each age."
        )
    unknown = np.full((1, ages), np.nan)
    return with_values(
        sheet,
        **dict.fromkeys(("a", "b"), unknown[:, 0]),
        **dict.fromkeys(("hazard", "monthly_pd", "annual_pd_low", "annual_pd_high"), unknown),
        annual_pd=np.clip(values, floor, 1 - floor)[None],
    )


def lacks_at_risk(sheet: pl.DataFrame, settings: CurveSettings) -> bool:
    """Whether a given curve was smoothed with equal weights only for want of counts."""
    smoothed = sheet["a"].count() > 0
    return smoothed and settings.weights == "at_risk" and "at_risk" not in sheet


def _at_risk(rows: pl.DataFrame, needed: np.ndarray, what: str) -> Array:
    at_risk = rows["at_risk"].cast(pl.Float64).to_numpy()
    if (bad := np.flatnonzero(needed & ~(np.isfinite(at_risk) & (at_risk > 0)))).size:
        raise InputError(
            f"{what} has a hazard at age {bad[0] + 1} but no at_risk above 0. Give at_risk "
            "with every hazard, or with none."
        )
    return at_risk
