"""What a loss is worked out from: each operation's position, parameters and scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from ..gathering import at_places, places_among
from ..measures import Array
from ..pd_model.forecast import scenario_paths
from ..runtime.handover import Tables
from .curves import grade_curves

# Each column of the PD model's profiles, and its name among the positions.
PRESENT = {
    "driver_score": "driver_score",
    "arrears": "arrears",
    "history": "history",
    "months": "months_in_class",
    "grade": "model_grade",
}
GRANTED = {"history": "origination_history", "grade": "origination_grade"}
_PROFILE = {
    **dict.fromkeys(["arrears", "history", "model_grade", *GRANTED.values()], pl.String),
    **dict.fromkeys(["months_in_class", "months_since_origination"], pl.Int32),
    "driver_score": pl.Float64,
    "prudent_pd": pl.Boolean,
}


@dataclass(frozen=True)
class Parameters:
    """What was estimated. Any part may be absent.

    Attributes:
        model: The tables of the stage `pd_model_fit`.
        lgds: Table `lgd_curve`.
        ccfs: Table `ccf`.
        curves: Tables `curves`, `backtest` and `verdicts`, for losses that the model does not give.
        verdicts: The verdict of the PD model's backtest by segment. It sets flags, never a loss.
    """

    model: Tables | None = None
    lgds: pl.DataFrame | None = None
    ccfs: pl.DataFrame | None = None
    curves: Tables | None = None
    verdicts: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Scenarios:
    """What is foreseen from a month on.

    Attributes:
        weights: Each scenario's, by name.
        paths: Its Z by month ahead, for the PD model.
        by_grade: Each grade's cumulative PDs in each scenario, for losses without the model.
        period_months: The months in a period of those.
    """

    weights: Mapping[str, float]
    paths: Mapping[str, Array]
    by_grade: Mapping[str, list[Array]]
    period_months: int


def scenarios_of(tables: Tables | None, month: int) -> Scenarios:
    """From the tables of the stage `scenarios`. Without them, one neutral scenario."""
    paths = scenario_paths(tables, month)
    if not tables:
        return Scenarios(dict.fromkeys(paths, 1.0), paths, {}, 12)
    listed = tables["scenarios"]
    weights = dict(listed.select("scenario", "weight").rows())
    return Scenarios(weights, paths, grade_curves(tables), listed["period_months"][0])


def narrow(frame: pl.DataFrame) -> pl.DataFrame:
    """A row is held for each operation, and no count of months or days needs 64 bits."""
    return frame.with_columns(pl.col(pl.Int64).cast(pl.Int32))


def with_profiles(facts: pl.DataFrame, profiles: pl.DataFrame | None) -> pl.DataFrame:
    """Add each operation's state in the PD model, in plain values. It is null in default."""
    if profiles is None:
        return facts.with_columns(pl.lit(None, kind).alias(name) for name, kind in _PROFILE.items())
    keys = ["operation_id", *["month"] * ("month" in profiles)]
    own = profiles.select(
        *keys,
        *(pl.col(key).alias(name) for key, name in PRESENT.items()),
        *GRANTED.values(),
        "months_since_origination",
        prudent_pd=pl.col("flag").is_not_null(),
    )
    if "month" in keys:
        found = facts.select(keys).join(own, keys, "left", maintain_order="left").drop(keys)
    else:
        found = at_places(own.drop(keys), places_among(facts["operation_id"], own["operation_id"]))
    return facts.hstack(narrow(found))
