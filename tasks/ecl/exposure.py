"""What the policy makes of each position: its amounts, life, schedule, CCF and LGD."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np
import polars as pl

from ...schemas.settings import EclSettings
from ...schemas.settings.ecl import LONGEST_LIFE
from ..measures import Array
from .flags import Flag
from .positions import Parameters
from .staging import IN_DEFAULT, staged


def loan_terms(
    positions: pl.DataFrame,
    parameters: Parameters,
    policy: EclSettings,
    imposed: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The positions with all that needs no PD. `stage` is that of every other rule."""
    positions = positions.with_columns(
        pl.lit(None if imposed is None else imposed[name]).cast(pl.Float64).alias(f"imposed_{name}")
        for name in ("stage", "lgd")
    )
    left, unused, rate = pl.col("months_left"), pl.col("unused_limit"), pl.col("exchange_rate")
    lives = policy.behavioural_life_months
    behavioural = by_segment(lives, pl.Int32)
    if not isinstance(lives, dict):
        behavioural = pl.when("revolving").then(behavioural)
    assumed = behavioural.is_null() & (left <= 0).fill_null(True)
    contractual = pl.when(left > 0).then(left.clip(1, LONGEST_LIFE))
    chosen = by_segment(policy.amortisation, pl.String).fill_null("flat")
    # Without a maturity there is no instalment to work out.
    unscheduled = behavioural.is_not_null() | (assumed & (chosen == "annuity"))
    workout = _workout_lgds(positions, parameters) if policy.lgd == "workout" else None
    stated = by_segment(None if isinstance(policy.lgd, str) else policy.lgd, pl.Float64)
    ccf = policy.ccf
    if isinstance(ccf, str):
        observed = parameters.ccfs
        ccf = None if observed is None else dict(observed["segment", "ccf"].drop_nulls().rows())
    loans = positions.with_columns(
        stage=staged(policy)["stage"],
        exposure=pl.col("balance").clip(0) * rate,
        undrawn=unused.clip(0).fill_null(0) * rate,
        ccf=pl.when(unused.is_not_null()).then(by_segment(ccf, pl.Float64).clip(0)),
        lgd=pl.coalesce("imposed_lgd", pl.lit(workout), "delivered_lgd", stated).cast(pl.Float64),
        life_months=pl.coalesce(behavioural, contractual, policy.default_life_months).cast(
            pl.Int32
        ),
        amortisation=pl.when(unscheduled).then(pl.lit("flat")).otherwise(chosen),
    )
    live, has_lgd = pl.col("stage") < 3, pl.col("lgd").is_not_null()
    estimated = pl.col("imposed_lgd").is_null()
    from_workouts = estimated & pl.lit(workout).is_not_null()
    from_drawings = (unused > 0) & (policy.ccf == "observed")
    flags = {
        Flag.NO_EXPOSURE: pl.col("balance").is_null(),
        Flag.NO_LGD: ~has_lgd,
        Flag.CREDIT_BALANCE: pl.col("balance") < 0,
        Flag.LIFE_ASSUMED: live & assumed,
        Flag.LIFE_CAPPED: live & behavioural.is_null() & (left > LONGEST_LIFE),
        Flag.LIFE_CUT: live & (left > behavioural) & isinstance(lives, int),
        Flag.OVER_LIMIT: unused < 0,
        Flag.NO_CCF: (unused > 0) & pl.col("ccf").is_null(),
        Flag.NO_WORKOUTS: pl.lit(policy.lgd == "workout") & has_lgd & estimated & ~from_workouts,
        Flag.WEAK_LGD: from_workouts & _is_weak(parameters.lgds, months_in_default=1),
        Flag.WEAK_CCF: from_drawings & _is_weak(parameters.ccfs),
        Flag.DEFAULT_UNDATED: from_workouts & IN_DEFAULT & pl.col("state_start_unseen"),
        Flag.ORIGINATED_LATER: pl.col("originated_later"),
        Flag.ORIGINATION_UNPLACED: pl.col("origination_unplaced") & pl.col("grade").is_not_null(),
    }
    return loans.with_columns(flags=flagged(flags))


def flagged(conditions: dict[Flag, pl.Expr]) -> pl.Expr:
    bits = (pl.when(held).then(int(flag)).otherwise(0) for flag, held in conditions.items())
    return reduce(or_, (bit.cast(pl.Int64) for bit in bits))


def by_segment(setting: object, kind: type[pl.DataType]) -> pl.Expr:
    """A setting given once or by segment, and null where it is not given."""
    if isinstance(setting, dict) and setting:
        return pl.col("segment").replace_strict(setting, default=None, return_dtype=kind)
    return pl.lit(None if isinstance(setting, dict) else setting, kind)


def scenario_lgds(lgd: Array, names: Sequence[str], policy: EclSettings) -> Array:
    """By scenario and operation. A factor takes no LGD past 1, and a gain counts as no loss."""
    factors = np.array([policy.lgd_factors.get(name, 1.0) for name in names])
    return np.minimum(factors[:, None] * lgd, np.maximum(lgd, 1)).clip(min=0)


def _workout_lgds(positions: pl.DataFrame, parameters: Parameters) -> pl.Series | None:
    """That of its month in default, or else of the first. Past the curve nothing is collected."""
    if parameters.lgds is None:
        return None
    curve = parameters.lgds.select("segment", pl.col("months_in_default").cast(pl.Int32), "lgd")
    month = pl.when(IN_DEFAULT).then("months_in_state").otherwise(1).cast(pl.Int32)
    found = positions.select("segment", months_in_default=month).join(
        curve, ["segment", "months_in_default"], how="left", maintain_order="left"
    )
    longest = dict(curve.group_by("segment").agg(pl.col("months_in_default").max()).rows())
    beyond = pl.when(pl.col("months_in_default") > by_segment(longest, pl.Int32)).then(1.0)
    return found.select(pl.coalesce("lgd", beyond)).to_series()


def _is_weak(estimates: pl.DataFrame | None, **row: int) -> pl.Expr:
    if estimates is None:
        return pl.lit(False)
    weak = estimates.filter(pl.col("flag").is_not_null(), **row)
    return pl.col("segment").is_in(weak["segment"].implode())
