"""The model as tables, and the model again from those tables alone."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.tables import conformed, from_rows
from ..measures import Array
from ..runtime.handover import Tables
from .model import BANDS, DEFAULT, HISTORIES, Model, in_order
from .terms import Arrears, Exit

MODEL_TABLES = [
    f"pd_model_{part}"
    for part in ("basis", "odds", "grades", "slopes", "migration", "drivers", "segments", "classes")
]
Axes = dict[str, Sequence[str | int | None]]


def _axes(
    segments: Sequence[str], classes: Sequence[str], grades: Sequence[str]
) -> dict[str, Axes]:
    move: Axes = {
        "segment": [*segments, None],
        "arrears": classes,
        "move": [*classes, Exit.DEFAULT.value, Exit.LEAVE.value],
    }
    ranks = [None, *grades]
    return {
        "pd_model_odds": move | {"history": HISTORIES, "months": BANDS},
        "pd_model_grades": move | {"grade": ranks},
        "pd_model_slopes": move,
        "pd_model_migration": {
            "arrears": classes,
            "move": classes,
            "grade": ranks,
            "to_grade": ranks,
        },
    }


def model_tables(model: Model, month: int) -> dict[str, pl.DataFrame]:
    axes = _axes(model.segments, model.classes, model.grades)
    made = np.asarray(np.isfinite(model.base).any(axis=(3, 4)))

    def table(name: str, kept: np.ndarray, **values: Array) -> pl.DataFrame:
        shape = tuple(map(len, axes[name].values()))
        at = np.nonzero(np.broadcast_to(kept, shape))
        keys = {
            key: pl.Series(labels).gather(places)
            for (key, labels), places in zip(axes[name].items(), at, strict=True)
        }
        figures = {key: np.broadcast_to(each, shape)[at].round(9) for key, each in values.items()}
        return conformed(name, pl.DataFrame(keys | figures))

    basis = (month_name(month), model.step, model.long_run_z, model.reversion_months)
    return {
        "pd_model_basis": from_rows("pd_model_basis", [(*basis, *np.round(model.tilt, 9))]),
        "pd_model_odds": table("pd_model_odds", np.isfinite(model.base), log_odds=model.base),
        "pd_model_grades": table("pd_model_grades", made[..., None], log_odds=model.grade),
        "pd_model_slopes": table("pd_model_slopes", made, z=model.cycle, driver_score=model.score),
        "pd_model_migration": table(
            "pd_model_migration", model.migration > 0, chance=model.migration
        ),
    }


def stored_model(tables: Tables, more_classes: Iterable[str] = ()) -> Model:
    """Of a class in `more_classes` that the fit never saw, half default at each step."""
    slopes, wanted = tables["pd_model_slopes"], set(more_classes)
    if strange := [x for x in wanted if x not in list(Arrears) and not str(x).startswith("watch ")]:
        raise InputError(f"{strange[0]!r} is no arrears class. They are: {', '.join(Arrears)}.")
    segments = slopes["segment"].drop_nulls().unique(maintain_order=True).to_list()
    grades = tables["pd_model_grades"]["grade"].drop_nulls().unique(maintain_order=True).to_list()
    classes = in_order(wanted.union(slopes["arrears"]))
    axes = _axes(segments, classes, grades)

    def array(name: str, column: str, otherwise: float = 0.0) -> Array:
        found = np.full(tuple(map(len, axes[name].values())), otherwise)
        at = tuple(_places(tables[name][key], labels) for key, labels in axes[name].items())
        found[at] = tables[name][column].to_numpy()
        return found

    base, migration = (
        array("pd_model_odds", "log_odds", -np.inf),
        array("pd_model_migration", "chance"),
    )
    base[:, :, DEFAULT] = np.nan_to_num(base[:, :, DEFAULT], neginf=0)
    migration += (migration.sum(axis=-1, keepdims=True) == 0) * np.eye(len(grades) + 1)
    _, step, long_run, reversion, down, up = tables["pd_model_basis"].row(0)
    return Model(
        segments,
        classes,
        grades,
        base,
        array("pd_model_grades", "log_odds"),
        array("pd_model_slopes", "z"),
        array("pd_model_slopes", "driver_score")[-1],
        migration,
        (down, up),
        step,
        long_run,
        reversion,
    )


def _places(values: pl.Series, labels: Sequence[str | int | None]) -> np.ndarray:
    places = {label: place for place, label in enumerate(labels)}
    return np.array([places[value] for value in values.to_list()], np.intp)
