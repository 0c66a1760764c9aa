"""The chain of one segment and driver score, and the backward recursion over its states."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy import sparse

from ..measures import Array
from .model import (
    BANDS,
    BEHIND,
    DEFAULT,
    HISTORIES,
    SEASONED,
    SEASONED_AFTER,
    Indexes,
    Model,
    last_band,
)


class Chain:
    """A state is a grade and a node: a class, a history and the deliveries spent in the class."""

    def __init__(self, model: Model, segment: int, score: float) -> None:
        self.model, self.segment, self.score = model, segment, score
        classes, histories = len(model.classes), len(HISTORIES)
        oldest = [[BANDS[last_band(name, h)] for h in range(histories)] for name in model.classes]
        self.ages = -(-(np.array(oldest) - 1) // model.step) + 1
        self.first = (np.cumsum(self.ages) - self.ages.ravel()).reshape(self.ages.shape)
        self.arrears, self.history = np.divmod(
            np.repeat(np.arange(self.ages.size), self.ages.ravel()), histories
        )
        self.nodes, self.grades = len(self.arrears), len(model.grades) + 1
        self.size = self.nodes * self.grades
        age = np.arange(self.nodes) - self.first[self.arrears, self.history]
        self.band = np.searchsorted(BANDS, age * model.step + 1, side="right") - 1
        # The node that a move to each class leads to. Months since a cure do not tell the age,
        # so an operation that has been behind is taken to have cured half way to seasoned.
        lived = (age + 1) * model.step + (self.history == BEHIND) * SEASONED_AFTER // 2
        history = np.maximum(self.history, (lived >= SEASONED_AFTER) * SEASONED)
        to = self.first[:, history].T.copy()
        to[:, 0] = self.first[0, np.maximum(history, BEHIND)]
        older = age + 1 < self.ages[self.arrears, self.history]
        to[np.arange(self.nodes), self.arrears] = np.arange(self.nodes) + older
        # Grades migrate once for each distinct pair of a class and a node that it leads to.
        pairs, pair = np.unique(self.arrears[:, None] * self.nodes + to, return_inverse=True)
        self._from, self._to = np.divmod(pairs, self.nodes)
        columns = pair.reshape(self.nodes, 1, classes) * self.grades
        self._columns = (columns + np.arange(self.grades)[:, None]).ravel()
        self._steps: dict[float, tuple[Array, sparse.csr_array, Array]] = {}

    def at(self, score: float) -> "Chain":
        """The same chain at another driver score."""
        other = copy(self)
        other.score, other._steps = score, {}
        return other

    def places(self, arrears: Indexes, history: Indexes, months: Indexes, rank: Indexes) -> Indexes:
        age = np.minimum((months - 1) // self.model.step, self.ages[arrears, history] - 1)
        return (self.first[arrears, history] + age) * self.grades + rank

    def moves(self, z: float) -> Array:
        """Chances by node, grade and move."""
        lift = self.model.lift(self.segment, self.score, z)
        return self.model.moves(self.segment, self.arrears, self.history, self.band, lift=lift)

    def steady(self, z: float, steps: Indexes) -> Array:
        """The chances of default in each step given, and of being there at its start, at one Z.

        The result is by those two, step and state.
        """
        values, found = self._start(z), []
        for gap in np.diff(steps, prepend=0):
            for _ in range(gap):
                values = self._back(z, values)
            found.append(values)
        return np.array(found).transpose(2, 0, 1)

    def along(self, path: Sequence[float], later: Array) -> Array:
        """As `steady`, for each step of a path of Z, and then for some steps after its end.

        `later` is what `steady` gives for those steps and every state. Paths share it.
        """
        values = later.transpose(2, 1, 0).reshape(self.size, -1)
        for z in reversed(path):
            values = np.hstack([self._start(z), self._back(z, values)])
        return values.reshape(self.size, -1, 2).transpose(2, 1, 0)

    def _step(self, z: float) -> tuple[Array, sparse.csr_array, Array]:
        if z not in self._steps:
            chances, classes = self.moves(z), len(self.model.classes)
            between = sparse.csr_array(
                (chances[..., :classes].ravel(), self._columns, np.arange(self.size + 1) * classes),
                shape=(self.size, len(self._to) * self.grades),
            )
            migration = self.model.grades_next(z)[self._from, self.arrears[self._to]]
            self._steps[z] = chances[..., DEFAULT].ravel(), between, migration
        return self._steps[z]

    def _start(self, z: float) -> Array:
        return np.column_stack([self._step(z)[0], np.ones(self.size)])

    def _back(self, z: float, values: Array) -> Array:
        """What each state expects, one step earlier, of each column of values."""
        if not values.size:
            return values
        _, between, migration = self._step(z)
        reached = migration @ values.reshape(self.nodes, self.grades, -1)[self._to]
        return between @ reached.reshape(len(self._to) * self.grades, -1)
