"""The regression for the moves of one class in one direction: worse, better or off the book."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.special import logit

from ..measures import Array
from ..tallies import changes
from .model import BANDS, BEHIND, HISTORIES, SEASONED, Indexes
from .regression import Design, Effect, design, loose, most_likely, precision, summed, walk

# How far, in log odds, an effect is expected to lie from what it leans on.
_HISTORY, _NEXT_BAND, _SEGMENT, _NEXT_GRADE = 1.0, 0.5, 0.5, 0.2
_SEASONED, _NEXT_SEASONED = 0.3, 0.1
# Standard errors by which the data must contradict the order of two grades.
BEYOND_DOUBT = 3.0
_NUMBERS = ("z", "score")

Rows = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Shape:
    """How many moves, segments and grades there are, and each history's last band."""

    moves: int
    segments: int
    grades: int
    last_bands: Indexes


@dataclass(frozen=True)
class Odds:
    """As in `Model`, for some moves of one class. Each of `reversed` is beyond doubt safer than
    the grade before it."""

    base: Array
    grade: Array
    cycle: Array
    score: Array
    reversed: list[int]


def fit_odds(rows: Rows, shape: Shape, sign: int) -> Odds:
    """`sign` is 1 if a worse grade or score must not lower these odds, -1 if not raise them."""
    graded = rows["rank"] > 0
    middle = np.average(rows["rank"][graded], weights=rows["trials"][graded]) if graded.any() else 0
    varying = [name for name in _NUMBERS if rows[name].any()]
    keys = ("move", "segment", "history", "band", "rank")
    some = np.flatnonzero(np.logical_or.reduce([changes(rows[key]) for key in keys]))
    cells = {name: values[some] for name, values in rows.items()}
    effects = _effects(
        cells | {x: np.full(len(some), x in varying) for x in _NUMBERS}, shape, middle
    )
    used = [name for name, effect in effects.items() if np.any(effect.value)]
    prior = precision([effects[name] for name in used])
    # An effect's name ends with the number that it multiplies, if any.
    of = np.repeat([name.split()[-1] for name in used], [len(effects[n].prior) for n in used])
    numbers = [(np.flatnonzero(of == name), rows[name]) for name in varying]
    x = Design(design([effects[name] for name in used]), some, len(graded), numbers)

    def on_grid(**axes: np.ndarray) -> list[Effect]:
        grids = np.meshgrid(*axes.values(), indexing="ij")
        points = dict.fromkeys(cells, np.zeros(grids[0].size, int))
        points |= {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}
        found = _effects(points, shape, middle)
        return [found[name] for name in used]

    by_cell = (np.add.reduceat(rows[name], some) for name in ("events", "trials"))
    events, trials = (np.bincount(cells["move"], each, shape.moves) for each in by_cell)
    beta = np.zeros(len(prior))
    beta[: shape.moves] = logit((events + 0.01) / (trials + 0.02))
    beta, information = most_likely(x, rows["events"], rows["trials"], prior, beta)
    segment, move = np.arange(shape.segments + 1), np.arange(shape.moves)
    ranks, against = np.arange(shape.grades + 1), []
    ordered = [np.empty((0, len(beta)))]

    def rises(**axes: np.ndarray) -> tuple[Array, np.ndarray]:
        """What each step along the last axis adds, and which are beyond doubt the wrong way."""
        *_, last = axes.values()
        steps = np.diff(design(on_grid(**axes)).toarray().reshape(-1, len(last), len(beta)), axis=1)
        flat = sign * steps.reshape(-1, len(beta))
        free = np.zeros(len(flat), bool)
        if len(wrong := flat[falls := flat @ beta < 0]):
            spreads = np.sum(wrong * linalg.solve(information, wrong.T, assume_a="pos").T, axis=1)
            free[falls] = wrong @ beta < -BEYOND_DOUBT * np.sqrt(spreads)
        return flat, free.reshape(-1, len(last) - 1)

    if sign and shape.grades > 1 and graded.any():
        flat, free = rises(segment=segment, move=move, rank=ranks[1:])
        against = (np.flatnonzero(free.any(axis=0)) + 2).tolist()
        ordered.append(flat[~np.tile(free.any(axis=0), len(free))])
    if sign and "score" in varying:
        flat, free = rises(move=move, score=np.arange(2))
        ordered.append(flat[~free.ravel()])
    beta = _not_below_zero(beta, information, np.vstack(ordered))
    at = {"segment": segment, "move": move}
    size = (len(segment), shape.moves, -1)
    base = summed(
        on_grid(**at, history=np.arange(len(HISTORIES)), band=np.arange(len(BANDS))), beta
    )
    grade, cycle, score = (
        summed(on_grid(**at, **{name: values}), beta).reshape(size)
        for name, values in (("rank", ranks), ("z", np.arange(2)), ("score", np.arange(2)))
    )
    return Odds(
        base.reshape(*size[:2], len(HISTORIES), -1),
        grade - grade[..., :1],
        np.diff(cycle)[..., 0],
        np.diff(score)[-1, :, 0],
        against,
    )


def _not_below_zero(beta: Array, information: Array, rises: Array) -> Array:
    """The nearest coefficients, as the likelihood measures distance, with no rise below zero."""
    if not len(rises) or (rises @ beta).min() >= 0:
        return beta
    root = linalg.cholesky(information)
    scaled = linalg.solve_triangular(root, rises.T, trans=1)
    pushes, _ = optimize.nnls(scaled, -root @ beta, maxiter=100 * len(rises))
    return (beta + linalg.solve_triangular(root, scaled @ pushes)).round(7)


def _effects(rows: Rows, shape: Shape, middle: float) -> dict[str, Effect]:
    # A seasoned history leans on that of having been behind, which is all that a young book has.
    move, rank, seasoned = rows["move"], rows["rank"], rows["history"] == SEASONED
    history = np.where(seasoned, BEHIND, rows["history"])
    band = np.minimum(rows["band"], shape.last_bands[history])
    histories, bands = len(HISTORIES), int(shape.last_bands.max()) + 1
    moves, segments, grades = shape.moves, shape.segments, max(shape.grades, 1)
    # What tells moves or segments apart is left out where there is one, and for the whole book.
    several, segment = float(moves > 1), np.minimum(rows["segment"], segments - 1)
    own = (rows["segment"] < segments) * float(segments > 1)
    graded, one = (rank > 0) * 1.0, np.zeros_like(move)
    slope = graded * (rank - middle) / grades
    age = np.log(np.take(BANDS, band) / 7)
    by_band = walk(bands, _HISTORY, _NEXT_BAND, histories)
    by_move = walk(bands, 0.5, _NEXT_BAND, moves)
    return {
        "move": Effect(move, loose(moves, 10)),
        "band": Effect(history * bands + band, by_band),
        "seasoned": Effect(band, walk(bands, _SEASONED, _NEXT_SEASONED), seasoned),
        "age": Effect(history, loose(histories, 0.3), age),
        "move, history": Effect(move * histories + history, loose(moves * histories, 0.5), several),
        "move, band": Effect(move * bands + band, by_move, several),
        "segment": Effect(segment, loose(segments, _SEGMENT), own),
        "segment, move": Effect(
            segment * moves + move, loose(segments * moves, 0.3), own * several
        ),
        "segment, history": Effect(
            segment * histories + history, loose(segments * histories, 0.2), own
        ),
        "segment, age": Effect(segment, loose(segments, 0.1), own * age * (history == 0)),
        "grade": Effect(np.maximum(rank - 1, 0), walk(grades, 1, _NEXT_GRADE), graded),
        "slope": Effect(one, loose(1, 4), slope),
        "move, slope": Effect(move, loose(moves, 1), slope * several),
        "segment, slope": Effect(segment, loose(segments, 0.4), slope * own),
        "z": Effect(one, loose(1, 0.5), rows["z"]),
        "move, z": Effect(move, loose(moves, 0.1), rows["z"] * several),
        "segment, z": Effect(segment, loose(segments, 0.15), rows["z"] * own),
        "score": Effect(one, loose(1, 0.5), rows["score"]),
        "move, score": Effect(move, loose(moves, 0.2), rows["score"] * several),
    }
