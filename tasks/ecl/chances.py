"""The monthly PDs of the operations outside stage 3, a batch of shared profiles at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.settings import EclSettings
from ...schemas.settings.ecl import LONGEST_LIFE
from ..measures import Array
from ..pd_model.forecast import chances_of, in_batches
from ..pd_model.parameters import stored_model
from ..pd_model.terms import Arrears
from ..runtime.handover import Tables
from .curves import curve_pds, held_curves
from .flags import Flag
from .formula import monthly_pds
from .positions import GRANTED, PRESENT, Parameters, Scenarios
from .terms import PdSource


@dataclass(frozen=True)
class Batch:
    """Some operations' `rows`, and the `profiles` that are theirs in the arrays.

    Attributes:
        default: Marginal PDs by scenario, profile and month. One scenario stands for all.
        flags: By profile, those of a loss over 1, 2... years.
        uncorrected: The same PDs from a curve as estimated, and as finally corrected.
    """

    source: PdSource
    rows: np.ndarray
    profiles: np.ndarray
    default: Array
    flags: np.ndarray | None = None
    uncorrected: Array | None = None


def on_model(parameters: Parameters, policy: EclSettings) -> pl.Expr:
    return pl.col("arrears").is_not_null() & bool(parameters.model and policy.pd == "model")


def batches(
    loans: pl.DataFrame, parameters: Parameters, scenarios: Scenarios, policy: EclSettings
) -> Iterator[Batch]:
    """PDs to the end of each life, for the rows of `loan_terms`."""
    live, modelled = pl.col("stage") < 3, on_model(parameters, policy)
    numbered = loans.with_row_index("row").lazy()
    if parameters.model:
        own = numbered.filter(live & modelled).select(
            "row", "segment", "life_months", *(pl.col(x).alias(key) for key, x in PRESENT.items())
        )
        yield from _of_model(own.collect(), parameters.model, scenarios)
    rest = numbered.filter(live & ~modelled).select(
        "row", "segment", "life_months", "grade", "state", age="months_in_state"
    )
    if not (rest := rest.collect()).is_empty():
        yield from _of_curves(rest, parameters.curves, scenarios, policy)


def origination_pds(loans: pl.DataFrame, wanted: np.ndarray, model: Tables) -> Array:
    """The PD over each remaining life as foreseen at origination, for an operation that had come
    this far. Nobody recorded the forecast of that day, so it is at the long-run rates."""
    granted = loans.select(
        "segment",
        "driver_score",
        "life_months",
        *(pl.col(name).alias(key) for key, name in GRANTED.items()),
        start=pl.col("months_since_origination").clip(0, LONGEST_LIFE),
    ).filter(wanted)
    granted = granted.with_columns(pl.col("life_months") + pl.col("start")).with_row_index("row")
    start, end = granted["start"].to_numpy(), granted["life_months"].to_numpy()
    found, chain, long_run = np.empty(len(granted)), stored_model(model), [np.empty(0)]
    for profiles, rows, own in in_batches(granted, ["driver_score", *GRANTED], 1):
        new = profiles.with_columns(arrears=pl.lit(Arrears.CURRENT.value), months=1)
        default = chances_of(chain, new, long_run, int(end[rows].max()))[0]
        alive = chances_of(chain, new, long_run, int(start[rows].max()) + 1, "alive")[0]
        # Added from the far end, since the months of an old loan are tiny beside its first ones.
        later = np.pad(default, ((0, 0), (0, 1)))[:, ::-1].cumsum(axis=1)[:, ::-1]
        alive = np.maximum(alive[own, start[rows]], np.finfo(float).tiny)
        found[rows] = (later[own, start[rows]] - later[own, end[rows]]) / alive
    return found.clip(0, 1)


def _of_model(own: pl.DataFrame, model: Tables, scenarios: Scenarios) -> Iterator[Batch]:
    paths, chain = list(scenarios.paths.values()), stored_model(model, own["arrears"].unique())
    for profiles, rows, places in in_batches(own, list(PRESENT), len(paths)):
        months = int(profiles["life_months"].to_numpy().max())
        yield Batch(PdSource.MODEL, rows, places, chances_of(chain, profiles, paths, months))


def _of_curves(
    own: pl.DataFrame, curves: Tables | None, scenarios: Scenarios, policy: EclSettings
) -> Iterator[Batch]:
    by_grade, step = scenarios.by_grade, scenarios.period_months
    covered = pl.col("grade").is_in(list(by_grade)).fill_null(False)
    for (grade,), part in own.filter(covered).group_by("grade"):
        months = int(part["life_months"].to_numpy().max())
        pds = np.array(
            [[monthly_pds(x, period_months=step, months=months)] for x in by_grade[grade]]
        )
        flags = np.full((1, -(-months // 12)), 0 if pds[..., 0].any() else int(Flag.ZERO_PD))
        yield Batch(
            PdSource.SCENARIOS, part["row"].to_numpy(), np.zeros(len(part), int), pds, flags
        )
    held = held_curves(curves, allow_lower=policy.allow_lower) if curves else {}
    for profiles, rows, places in in_batches(own.filter(~covered), ["state", "age"], 3):
        pds, flags = curve_pds(profiles, held)
        yield Batch(PdSource.CURVES, rows, places, pds[:1], flags, pds[1:])
