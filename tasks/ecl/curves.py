"""PDs without the PD model: by grade from the scenarios, or by age from the published curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..measures import Array
from .flags import Flag
from .formula import spread_over_months

Frames = Mapping[str, pl.DataFrame]
# A curve is trusted up to its last age with more eligible operations than this.
ENOUGH_ELIGIBLE = 30
_FROM_PERFORMING, _FROM_WATCH = "performing_to_default", "watch_to_default"
TO_DEFAULT = [_FROM_PERFORMING, _FROM_WATCH]


@dataclass(frozen=True)
class HeldCurve:
    """Annual PDs by age from 1 (used, estimated and final, in rows), and each age's flags."""

    pds: Array
    flags: np.ndarray

    def at(self, ages: np.ndarray) -> tuple[Array, np.ndarray]:
        held = np.minimum(ages, len(self.flags)) - 1
        return self.pds[:, held], self.flags[held]


def held_curves(tables: Frames, *, allow_lower: bool) -> dict[tuple[str, str], HeldCurve]:
    """Each curve to default, cut at its last well-populated age, after which it stays flat.

    Unless `allow_lower`, the estimate stands at every age where its correction is lower. The
    loss then rests on the estimate there, and carries the estimate's verdict.
    """
    key = ("segment", "curve", "iteration")
    rounds = pl.col("curve").is_in(TO_DEFAULT) & pl.col("iteration").is_not_null()
    verdicts = tables["verdicts"].filter(rounds)
    estimates = {
        (row["segment"], row["curve"]): row
        for row in verdicts.filter(iteration=0).iter_rows(named=True)
    }
    pds, tested = (
        tables[name].filter(rounds).sort("age").partition_by(key, as_dict=True)
        for name in ("curves", "backtest")
    )
    held = {}
    for verdict in verdicts.filter("final").iter_rows(named=True):
        name = verdict["segment"], verdict["curve"]
        populated = tested[*name, 0].filter(pl.col("eligible") > ENOUGH_ELIGIBLE)["age"]
        ages = populated[-1] if len(populated) else 1
        estimated, final = (
            pds[*name, iteration]["annual_pd"].to_numpy()[:ages]
            for iteration in (0, verdict["iteration"])
        )
        withheld = (final < estimated) & (not allow_lower)
        flags = np.where(
            withheld, int(_verdict_flags(estimates[name]) | Flag.WITHHELD), _verdict_flags(verdict)
        )
        used = np.where(withheld, estimated, final)
        thin = 0 if len(populated) else int(Flag.THIN)
        held[name] = HeldCurve(np.array([used, estimated, final]), flags | thin)
    return held


def grade_curves(scenarios: Frames) -> dict[str, list[Array]]:
    """Each scenario's cumulative PDs, for each grade that has them."""
    known = scenarios["pd_term_structure"].drop_nulls("cumulative_pd").sort("period")
    parts = known.partition_by("scenario", "grade", as_dict=True)
    names = scenarios["scenarios"]["scenario"].to_list()
    return {
        grade: [parts[name, grade]["cumulative_pd"].to_numpy() for name in names]
        for scenario, grade in parts
        if scenario == names[0]
    }


def curve_pds(
    profiles: pl.DataFrame, curves: Mapping[tuple[str, str], HeldCurve]
) -> tuple[Array, np.ndarray]:
    """Monthly PDs (used, estimated and final) by profile, and the flags of 1, 2... years' loss."""
    months = int(profiles["life_months"].to_numpy().max())
    years = -(-months // 12)
    annual = np.zeros((3, len(profiles), years))
    marks = np.full((len(profiles), years), int(Flag.NO_CURVE))
    for row, (segment, state, age) in enumerate(profiles["segment", "state", "age"].iter_rows()):
        if later := curves.get((segment, _FROM_PERFORMING)):
            annual[:, row], marks[row] = later.at(age + 12 * np.arange(years))
        if state == "watch":
            first = curves.get((segment, _FROM_WATCH))
            annual[:, row, :1], marks[row, :1] = (
                first.at(np.array([age])) if first else (0, int(Flag.NO_CURVE))
            )
    marks = np.bitwise_or.accumulate(marks, axis=1)
    marks[marks & int(Flag.NO_CURVE) > 0] = int(Flag.NO_CURVE)
    return spread_over_months(annual, 12, months), marks


def _verdict_flags(verdict: Mapping[str, Any]) -> int:
    outcome = {None: Flag.UNTESTED, False: Flag.REJECTED, True: 0}[verdict["accepted"]]
    if verdict["conclusive"] is False:
        outcome = Flag.UNTESTED
    return int(outcome | (Flag.LEVEL if verdict["level"] not in (None, "ok") else 0))
