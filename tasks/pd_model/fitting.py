"""Fitting the model to the monthly moves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.special import gammaincinv

from ..measures import Array
from ..tallies import Map
from .chain import Chain
from .migration import fit_migration
from .model import (
    BANDS,
    DEFAULT,
    HISTORIES,
    LEAVE,
    SCORE_STEP,
    Model,
    last_band,
    numbered,
    sequence,
)
from .odds import Rows, Shape, fit_odds
from .order import put_in_order
from .terms import Exit
from .weights import Cycle

# A book or segment with fewer defaults than this is thin, and a class with fewer moves.
FEW_DEFAULTS, FEW_MOVES = 10, 10
_PRUDENCE = 0.9
_KEYS = ["arrears", "segment", "history", "band", "rank", "score", "like"]


@dataclass(frozen=True)
class Fit:
    """A model and its evidence.

    Attributes:
        defaults: Those seen in each segment, and last in the book.
        effective: As many unweighted defaults would be as precise as these are, weighted.
        thin: Whether each segment, and last the book, has too few to stand alone.
        seen: The moves seen out of each class, staying included.
        reversed: Classes and ranks where a grade is beyond doubt safer than the one before it.
        reversed_classes: Segments, and an earlier class that is beyond doubt riskier than a later.
    """

    model: Model
    defaults: Array
    effective: Array
    thin: np.ndarray
    seen: np.ndarray
    reversed: Sequence[tuple[int, int]]
    reversed_classes: Sequence[tuple[int, int, int]] = ()


def fit_model(
    moves: pl.DataFrame,
    seen: pl.DataFrame,
    defaults: pl.DataFrame,
    *,
    segments: Sequence[str],
    classes: Sequence[str],
    grades: Sequence[str],
    step: int,
    cycle: Cycle | None = None,
    reversion_months: int = 0,
    each: Map = map,
) -> Fit:
    """Fit the `weight` of the moves. The other two tables count `operations`, unweighted.

    They are those `seen` by segment and class, and the `defaults` by segment and `recency`.
    `each` maps over the regressions, which may run side by side.
    """
    cells, seen_by, failed = (_numbered(x, segments, classes) for x in (moves, seen, defaults))
    cells["z"] = cycle.pooled[cells["like"]] if cycle else np.zeros(len(moves))
    s, c, g = len(segments) + 1, len(classes), len(grades) + 1
    base = np.full((s, c, c + 2, len(HISTORIES), len(BANDS)), -np.inf)
    # Of a class that nobody has been seen to leave or stay in, half are taken to default.
    base[:, :, DEFAULT] = 0
    grade, by_z, score = np.zeros((s, c, c + 2, g)), np.zeros((s, c, c + 2)), np.zeros((c, c + 2))
    against, (every, made_by_all) = [], _pooled(cells, c + 2)
    places = np.searchsorted(every["arrears"], np.arange(c + 1)).tolist()
    asks = [
        (arrears, slice(*places[arrears : arrears + 2]), sign)
        for sign in (1, 0, -1)
        for arrears in range(c)
    ]

    def fitted(arrears: int, own: slice, sign: int) -> None:
        states, made = {name: x[own] for name, x in every.items()}, made_by_all[own]
        wanted = {0: [c + 1], 1: range(arrears + 1, c + 1), -1: range(arrears)}[sign]
        order, to = sequence(arrears, c), [x for x in wanted if made[:, x].any() or x == c]
        later = np.array([np.isin(range(c + 2), order[order.index(x) :]) for x in to], float)
        if not to or not (asked := made @ later.T).any():
            return
        bands = np.array([last_band(classes[arrears], x) for x in range(len(HISTORIES))])
        odds = fit_odds(
            _trials(states, made[:, to], asked), Shape(len(to), s - 1, g - 1, bands), sign
        )
        base[:, arrears, to], grade[:, arrears, to] = odds.base, odds.grade
        by_z[:, arrears, to], score[arrears, to] = odds.cycle, odds.score
        against.extend((arrears, rank) for rank in odds.reversed if sign > 0)

    list(each(fitted, *zip(*asks, strict=True)))
    migration, tilt = fit_migration(cells, c, g)
    model = Model(segments, classes, grades, base, grade, by_z, score, migration, tilt, step)
    fit = _prudent(model, seen_by, failed, sorted(against))
    model, classes_reversed = put_in_order(fit.model, cells, {rank for _, rank in against})
    fit = replace(fit, model=model, reversed_classes=classes_reversed)
    if cycle:
        steady = _long_run_z(fit.model, cells, cycle.monthly)
        model = replace(fit.model, long_run_z=steady, reversion_months=reversion_months)
        fit = replace(fit, model=model)
    return fit


def _numbered(
    table: pl.DataFrame, segments: Sequence[str], classes: Sequence[str]
) -> dict[str, np.ndarray]:
    moves = [*classes, Exit.DEFAULT.value, Exit.LEAVE.value]
    places = {"segment": segments, "arrears": moves, "move": moves}

    def numbers(column: pl.Series) -> np.ndarray:
        if column.name not in places:
            return column.to_numpy()
        kind = column.dtype if isinstance(column.dtype, pl.Enum) else pl.Enum(places[column.name])
        place = {name: at for at, name in enumerate(places[column.name])}
        codes = np.array([place.get(name, -1) for name in kind.categories])
        return codes.take(column.cast(kind).to_physical().to_numpy())

    return {column.name: numbers(column) for column in table}


def _pooled(cells: Rows, moves: int) -> tuple[Rows, np.ndarray]:
    """Each distinct state and Z among the cells, and the weight of each move out of it."""
    row, some = numbered(*(cells[key] for key in _KEYS))
    made = np.bincount(row * moves + cells["move"], cells["weight"], len(some) * moves)
    states = {key: cells[key][some].astype(np.intp) for key in _KEYS[:5]}
    numbers = {"score": cells["score"][some] * SCORE_STEP, "z": cells["z"][some]}
    return states | numbers, made.reshape(-1, moves)


def _trials(states: Rows, events: Array, trials: Array) -> Rows:
    """A row for each state and move. A default that was never seen counts as half of one."""
    if not events[:, -1].any():
        share = (
            trials[:, -1:] / trials[:, -1].sum() * (np.arange(trials.shape[1]) == len(trials.T) - 1)
        )
        events, trials = events + share / 2, trials + share
    move, state = np.nonzero(trials.T)
    rows = {key: values.take(state) for key, values in states.items()}
    return rows | {"move": move, "events": events[state, move], "trials": trials[state, move]}


def _prudent(model: Model, seen: Rows, failed: Rows, against: Sequence[tuple[int, int]]) -> Fit:
    """A thin segment does no better than the book, and a thin book is at its upper bound."""

    def by_segment(rows: Rows, each: Array | float = 1.0) -> np.ndarray:
        sums = np.bincount(rows["segment"], rows["operations"] * each, len(model.segments))
        return np.append(sums, sums.sum())

    classes, months = len(model.classes), by_segment(seen)
    defaults, weighted, squares = (by_segment(failed, failed["recency"] ** n) for n in range(3))
    effective = weighted**2 / np.where(squares > 0, squares, 1)
    thin = np.maximum(defaults, defaults[-1] * months / months[-1]) < FEW_DEFAULTS
    base, grade, cycle = model.base.copy(), model.grade.copy(), model.cycle.copy()
    worse = np.arange(classes + 2) > np.arange(classes)[:, None]
    worse[:, LEAVE] = False
    for segment in np.flatnonzero(thin[:-1]):
        # Compared at the middle grade, because `base` alone is that of an unrated operation.
        gap = (grade[segment] - grade[-1])[..., len(model.grades) // 2 + bool(model.grades)]
        own = base[segment] + gap[..., None, None]
        bounds = np.maximum(own, base[-1]), np.minimum(own, base[-1])
        base[segment] = np.where(worse[..., None, None], *bounds)
        grade[segment], cycle[segment] = grade[-1], cycle[-1]
    if thin[-1]:
        bound = gammaincinv(defaults[-1] + 1, _PRUDENCE)
        base[:, :, DEFAULT] += np.log(bound / max(defaults[-1], 0.5))
    moved = np.bincount(seen["arrears"], seen["operations"], classes)
    model = replace(model, base=base, grade=grade, cycle=cycle)
    return Fit(model, defaults, effective, thin, moved, against)


def _long_run_z(model: Model, cells: Rows, z: Array) -> float:
    """Defaults rise more in a bad year than they fall in a good one, so this is below the mean."""
    chain = Chain(model, len(model.segments))
    ages = np.take(BANDS, cells["band"])
    states = chain.states.places(cells["arrears"], cells["history"], ages, cells["rank"])
    held = np.bincount(states, cells["weight"], chain.states.size)
    steps = np.arange(24 // model.step)
    bad, good = (np.sum(held * chain.steady(at, steps).sum(axis=0)) for at in (-1, 1))
    slope = np.log(good / bad) / 2
    steady = np.log(np.mean(np.exp(slope * z))) / slope if abs(slope) > 1e-6 else z.mean()
    return round(float(steady), 6)
