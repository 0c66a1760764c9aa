"""The frames of the fit's evidence, and of the defaults that it expects."""

from collections.abc import Mapping, Sequence

import polars as pl
from scipy.special import gammaincinv

from ...schemas.tables import from_rows
from ..runtime.handover import Tables
from .fitting import FEW_MOVES, Fit
from .model import HISTORIES, SCORE_STEP
from .terms import Account, Flag, Level

PROFILE = ["segment", "arrears", "history", "months", "grade", "driver_score"]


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
    for month, on_arrival, count in defaults.select("month", "on_arrival", "operations").rows():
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


def expected_defaults(
    held: pl.DataFrame, sums: Sequence[Mapping[str, float]], parameters: Tables, confidence: float
) -> pl.DataFrame:
    """The level of a PD is as precise as the count of defaults that it rests on."""
    rows, tail = [], (1 - confidence) / 2
    evidence = dict(parameters["pd_model_segments"].select("segment", "effective_defaults").rows())
    sizes = held.group_by("segment").agg(pl.col("operations").sum()).sort("segment").rows()
    parts = [(name, size, sum(own.get(name, 0.0) for own in sums)) for name, size in sizes]
    whole = None, held["operations"].sum(), sum(expected for *_, expected in parts)
    for segment, size, expected in [*parts, whole]:
        defaults = evidence.get(segment, 0) + 0.5
        low, high = expected * gammaincinv(defaults, [tail, 1 - tail]) / defaults
        rows.append((segment, size, expected, low, min(high, size)))
    return from_rows("pd_model_expected", rows)
