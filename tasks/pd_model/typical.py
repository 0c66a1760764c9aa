"""The model in figures that a reader can follow: its rates, and its mean lifetime curves."""

import numpy as np
import polars as pl

from ...schemas.tables import conformed, from_rows, polars_schema
from .chain import Chain, states_of
from .forecast import chances_of
from .model import BANDS, HISTORIES, Model
from .terms import Exit, Level

_MONTHS = (1, 3, 6, *range(12, 121, 12))


def typical_rates(model: Model) -> pl.DataFrame:
    parts = [pl.DataFrame(schema=polars_schema("pd_model_rates"))]
    moves = pl.Series([*model.classes, Exit.DEFAULT.value, Exit.LEAVE.value])
    states = states_of(model)
    _, nodes = np.unique([states.arrears, states.history, states.band], axis=1, return_index=True)
    for segment, name in enumerate(model.segments):
        chances = Chain(model, segment).moves(model.long_run_z)[0]
        chances = chances[states.asked.argsort(axis=0).T[nodes], :, nodes[:, None]].mT
        node, grade, move = np.nonzero(chances)
        rows = {
            "segment": name,
            "arrears": moves.gather(states.arrears[nodes][node]),
            "history": pl.Series(HISTORIES).gather(states.history[nodes][node]),
            "months": np.take(BANDS, states.band[nodes][node]),
            "grade": pl.Series([None, *model.grades], dtype=pl.String).gather(grade),
            "move": moves.gather(move),
            "chance": chances[node, grade, move].round(12),
        }
        parts.append(conformed("pd_model_rates", pl.DataFrame(rows)))
    return pl.concat(parts)


def typical_curves(model: Model, profiles: pl.DataFrame) -> pl.DataFrame:
    held = profiles["operations"].to_numpy()
    pds = [np.empty((0, len(_MONTHS)))]
    for chunk in profiles.iter_slices(10_000):
        default = chances_of(model, chunk, [np.empty(0)], _MONTHS[-1])[0]
        pds.append(default.cumsum(axis=1)[:, np.subtract(_MONTHS, 1)])
    rows, total = [], np.concatenate(pds) * held[:, None]
    groups = ((Level.CLASS, "arrears", model.classes), (Level.GRADE, "grade", model.grades))
    for level, column, keys in groups:
        for key in keys:
            inside = profiles[column].eq_missing(key).to_numpy()
            if count := held[inside].sum():
                means = (total[inside].sum(axis=0) / count).round(12).clip(0, 1)
                rows += [(level, key, *each) for each in zip(_MONTHS, means, strict=True)]
    return from_rows("pd_model_curves", rows)
