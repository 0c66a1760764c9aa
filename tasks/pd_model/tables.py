"""The frames of the fit's evidence, and of each operation's profile and PDs."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from ...schemas.tables import conformed, from_rows
from ..measures import Array
from ..runtime.handover import Tables
from .fitting import FEW_MOVES, Fit
from .forecast import chances_of
from .model import BANDS, HISTORIES, SCORE_STEP, Model
from .terms import Account, Arrears, Flag, Level

PROFILE = ["segment", "arrears", "history", "months", "grade", "driver_score"]
LONGEST_LIFE = 1200
_CODED = ["segment", "score", "arrears", "history", "months", "rank"]
_CELLS_AT_ONCE = 4_000_000


def evidence_tables(fit: Fit) -> dict[str, pl.DataFrame]:
    flag = Flag.THIN_BOOK if fit.thin[-1] else Flag.THIN_SEGMENT
    segments = zip([*fit.model.segments, None], fit.defaults, fit.effective, fit.thin, strict=True)
    classes = zip(fit.model.classes, fit.seen, strict=True)
    model = fit.model
    order = [
        (Level.GRADE, None, model.grades[rank - 2], model.grades[rank - 1])
        for rank in sorted({rank for _, rank in fit.reversed})
    ] + [
        (Level.CLASS, [*model.segments, None][segment], model.classes[early], model.classes[late])
        for segment, early, late in fit.reversed_classes
    ]
    return {
        "pd_model_order": from_rows("pd_model_order", order),
        "pd_model_segments": from_rows(
            "pd_model_segments",
            [(name, int(n), round(e, 6), flag if thin else None) for name, n, e, thin in segments],
        ),
        "pd_model_classes": from_rows(
            "pd_model_classes",
            [(name, int(n), Flag.THIN_CLASS if n < FEW_MOVES else None) for name, n in classes],
        ),
    }


def account_of_defaults(defaults: pl.DataFrame, loaded: Sequence[int], step: int) -> pl.DataFrame:
    found = dict.fromkeys([Account.USED, Account.ON_ARRIVAL, Account.AFTER_A_HOLE], 0)
    for month, on_arrival, count in defaults.iter_rows():
        later = Account.USED if month - step in loaded else Account.AFTER_A_HOLE
        found[Account.ON_ARRIVAL if on_arrival else later] += count
    rows = [(Account.FIT, fate is Account.USED, fate, count) for fate, count in found.items()]
    return from_rows("pd_model_defaults", rows)


def described(states: pl.DataFrame, grades: Sequence[str]) -> pl.DataFrame:
    """States as the SQL codes them, in plain values."""
    return states.with_columns(
        history=pl.Series(HISTORIES).gather(states["history"]),
        grade=pl.Series([None, *grades], dtype=pl.String).gather(states["rank"]),
        driver_score=pl.col("score") * SCORE_STEP,
    )


def profile_tables(
    states: pl.DataFrame, grades: Sequence[str], parameters: Tables
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The distinct profiles, and the operations with theirs."""
    # The longest step is a year, so no band starts later than this.
    now = states.select(_CODED).with_columns(pl.col("months").clip(1, BANDS[-1] + 12))
    granted = states.select(
        "segment",
        "score",
        arrears=pl.lit(Arrears.CURRENT.value),
        history="first_history",
        months=pl.lit(1, pl.Int64),
        rank="first_rank",
    )
    distinct = pl.concat([now.unique(), granted.unique()]).unique().sort(_CODED)
    distinct = distinct.with_columns(profile=pl.int_range(pl.len()))
    profile, origination = (
        each.join(distinct, _CODED, maintain_order="left")["profile"] for each in (now, granted)
    )
    segments, classes = parameters["pd_model_segments"], parameters["pd_model_classes"]
    flag = pl.coalesce(
        pl.col(key).replace_strict(
            dict(known.drop_nulls(key).select(key, "flag").rows()),
            default=unknown.value,
            return_dtype=pl.String,
        )
        for key, known, unknown in (
            ("segment", segments, Flag.THIN_SEGMENT),
            ("arrears", classes, Flag.THIN_CLASS),
        )
    )
    profiles = conformed("pd_profiles", described(distinct, grades).with_columns(flag=flag))
    operations = states.select(
        "operation_id",
        "months",
        "months_since_origination",
        "months_left",
        profile=profile,
        origination_profile=origination,
    )
    return profiles, operations


def operation_pds(
    model: Model,
    profiles: pl.DataFrame,
    operations: pl.DataFrame,
    paths: Mapping[str, Array],
    weights: Array,
    assumed_life: int,
) -> pl.DataFrame:
    """The scenarios' weighted PDs, over 12 months and over the life, neither past maturity."""
    left = pl.col("months_left")
    lives = pl.when(left > 0).then(left.clip(1, LONGEST_LIFE)).otherwise(assumed_life)
    life, profile = (
        operations.select(lives).to_series().to_numpy(),
        operations["profile"].to_numpy(),
    )
    pds = np.zeros((2, len(operations)))
    for part in profiles.partition_by("segment"):
        longest = life[np.isin(profile, part["profile"].to_numpy())].max(initial=1)
        for chunk in part.iter_slices(max(_CELLS_AT_ONCE // (longest * len(paths)), 1)):
            row = profile - chunk["profile"][0]
            held = np.flatnonzero((row >= 0) & (row < len(chunk)))
            chances = chances_of(model, chunk, list(paths.values()), int(life[held].max(initial=1)))
            total = np.einsum("s,spm->pm", weights, chances).cumsum(axis=1)
            pds[:, held] = total[row[held], [np.minimum(life[held], 12) - 1, life[held] - 1]]
    pds = np.round(pds, 12).clip(1e-12, 1)
    found = profiles[profile].with_columns(
        operations["operation_id"],
        operations["months"],
        pd_12m=pds[0],
        pd_lifetime=pds[1],
        life_months=life,
    )
    return conformed("operation_pds", found)


def expected_defaults(pds: pl.DataFrame, parameters: Tables, confidence: float) -> pl.DataFrame:
    """The level of a PD is as precise as the count of defaults that it rests on."""
    rows, tail = [], (1 - confidence) / 2
    evidence = dict(parameters["pd_model_segments"].select("segment", "effective_defaults").rows())
    parts = pds.select("segment", "pd_12m").partition_by("segment", as_dict=True)
    for (segment,), part in [*sorted(parts.items()), ((None,), pds)]:
        expected, defaults = part["pd_12m"].to_numpy().sum(), evidence.get(segment, 0) + 0.5
        low, high = expected * gammaincinv(defaults, [tail, 1 - tail]) / defaults
        rows.append((segment, len(part), expected, low, min(high, len(part))))
    return from_rows("pd_model_expected", rows)
