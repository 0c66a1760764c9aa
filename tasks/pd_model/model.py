"""The fitted model: the log odds of each move, and the chances that follow from them."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..measures import Array
from .terms import Arrears, History

Indexes = NDArray[np.intp]
# The first month of each band of months in a class.
BANDS = (1, 2, 3, 4, 5, 7, 10, 13, 19, 25, 37, 49, 73)
HISTORIES = [history.value for history in History]
BEHIND, SEASONED = HISTORIES.index(History.BEHIND), HISTORIES.index(History.SEASONED)
# A change of class this many months after origination, or later, makes the history `SEASONED`.
SEASONED_AFTER = 36
# Driver scores are log odds, counted in whole steps of this size.
SCORE_STEP = 0.25
DEFAULT, LEAVE = -2, -1
HORIZONS = (12, 24, 36)


@dataclass(frozen=True)
class Model:
    """Moves are each class, then default, then leaving. The last segment is the whole book, and
    grade 0 is no grade.

    Attributes:
        base: Log odds by segment, class, move, history and band; -inf for a move never made.
        grade: What is added by segment, class, move and grade.
        cycle: What a unit of Z adds, by segment, class and move.
        score: What a unit of the driver score adds, by class and move.
        migration: The chance of each grade next, by class, next class and grade, at Z = 0.
        tilt: What a unit of Z adds to the log odds of a downgrade and of an upgrade.
        step: Months from one delivery to the next.
        long_run_z: The steady Z that gives the average default rate of the cycle.
        reversion_months: How long Z takes to reach it after a forecast.
    """

    segments: Sequence[str]
    classes: Sequence[str]
    grades: Sequence[str]
    base: Array
    grade: Array
    cycle: Array
    score: Array
    migration: Array
    tilt: tuple[float, float]
    step: int
    long_run_z: float = 0.0
    reversion_months: int = 0

    @cached_property
    def digest(self) -> bytes:
        parts = (getattr(self, field.name) for field in fields(self))
        plain = [x.tobytes() if isinstance(x, np.ndarray) else repr(x).encode() for x in parts]
        return hashlib.sha256(b"|".join(plain)).digest()

    @property
    def ranks(self) -> range:
        return range(len(self.grades) + 1)

    @cached_property
    def circles(self) -> list[range]:
        """Ranks that no operation leaves. Where none gains or loses a grade, there are two."""
        if not self.grades or self.migration[..., 0, 1:].any() or self.migration[..., 1:, 0].any():
            return [self.ranks]
        return [self.ranks[:1], self.ranks[1:]]

    def grades_next(self, z: float) -> Array:
        if z not in self._tilted:
            down, up = directions(len(self.grades) + 1)
            tilted = self.migration * np.exp(z * (self.tilt[0] * down + self.tilt[1] * up))
            self._tilted[z] = tilted / tilted.sum(axis=-1, keepdims=True)
        return self._tilted[z]

    @cached_property
    def _tilted(self) -> dict[float, Array]:
        return {}


def numbered(*keys: Indexes) -> tuple[Indexes, Indexes]:
    """Each row's place among the distinct rows of small keys, in order, and a row for each."""
    place, count = np.zeros(len(keys[0]), np.intp), 1
    for turn, key in enumerate(keys, start=1):
        low = key.min()
        size = int(key.max() - low) + 1
        place, count = place * size + (key - low), count * size
        if count > 1 << 17 or turn == len(keys):
            seen = np.zeros(count, bool)
            seen[place] = True
            place, count = (seen.cumsum() - 1).take(place), np.count_nonzero(seen)
    rows = np.empty(count, np.intp)
    rows[place] = np.arange(len(place))
    return place, rows


def sequence(arrears: int, classes: int) -> list[int]:
    """The order in which moves are asked, each of those who made none before it.

    Leaving, default, the worse classes from the worst, the better from the best; the rest stay.
    """
    return [classes + 1, *range(classes, arrears, -1), *range(arrears + 1)]


def directions(grades: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which cells of a matrix of grades are downgrades, and which upgrades."""
    start, end = np.indices((grades, grades))
    return (end > start) & (start > 0), (end < start) & (end > 0)


def last_band(arrears: str, history: int) -> int:
    """The band after which time in a class changes nothing."""
    if arrears == Arrears.CURRENT:
        return BANDS.index(37 if history else 73)
    return BANDS.index(7 if arrears[0].isdigit() else 13)


def in_order(classes: Iterable[str]) -> list[str]:
    """Current, which every model has, and these classes, mildest first."""
    known = [each.value for each in Arrears]

    def place(name: str) -> tuple[int, int, str]:
        return known.index(name if name in known else Arrears.WATCH), len(name), name

    return sorted({Arrears.CURRENT.value, *classes}, key=place)
