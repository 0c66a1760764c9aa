"""The chain of one segment and driver score, and the backward recursion over its states."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import sparse

from ..measures import Array
from .model import (
    BANDS,
    BEHIND,
    HISTORIES,
    SEASONED,
    SEASONED_AFTER,
    Indexes,
    Model,
    last_band,
    sequence,
)

# The chance of defaulting in a step, or of being on the book and out of default at its start.
Event = Literal["default", "alive"]
_DEFAULT_ASKED = 1


class States:
    """A state is a grade and a node: a class, a history and the deliveries spent in the class."""

    def __init__(self, classes: tuple[str, ...], grades: int, step: int) -> None:
        count, histories = len(classes), len(HISTORIES)
        oldest = [[BANDS[last_band(name, h)] for h in range(histories)] for name in classes]
        self.step, self.ages = step, -(-(np.array(oldest) - 1) // step) + 1
        self.first = (np.cumsum(self.ages) - self.ages.ravel()).reshape(self.ages.shape)
        self.arrears, self.history = np.divmod(
            np.repeat(np.arange(self.ages.size), self.ages.ravel()), histories
        )
        self.nodes, self.grades = len(self.arrears), grades
        self.size, node = self.nodes * grades, np.arange(self.nodes)
        age = node - self.first[self.arrears, self.history]
        self.band = np.searchsorted(BANDS, age * step + 1, side="right") - 1
        self.spans = list(pairwise([*self.first[:, 0].tolist(), self.nodes]))
        # By turn and node, the move that is asked for.
        self.asked = np.array([sequence(each, count) for each in range(count)])[self.arrears].T
        # Months since a cure do not tell the age, so an operation that has been behind is taken
        # to have cured half way to seasoned.
        lived = (age + 1) * step + (self.history == BEHIND) * SEASONED_AFTER // 2
        history = np.maximum(self.history, (lived >= SEASONED_AFTER) * SEASONED)
        # By turn, grade and node, where a move leads, among the rows that `Chain` migrates: first
        # a grade and the next node, then two classes, a grade and the history on arrival.
        to, grade = self.asked[:, None], np.arange(grades)[:, None]
        arrival = np.maximum(history, (to == 0) * BEHIND)
        self.leads = (
            self.size + ((self.arrears * count + to) * grades + grade) * histories + arrival
        )
        older = age + 1 < self.ages[self.arrears, self.history]
        self.leads[-1] = grade * self.nodes + node + older
        self.arrivals = self.first[:, None] + grade * self.nodes

    def places(self, arrears: Indexes, history: Indexes, months: Indexes, rank: Indexes) -> Indexes:
        age = np.minimum((months - 1) // self.step, self.ages[arrears, history] - 1)
        return rank * self.nodes + self.first[arrears, history] + age


_states = lru_cache(maxsize=8)(States)


def states_of(model: Model) -> States:
    return _states(tuple(model.classes), len(model.grades) + 1, model.step)


class Chain:
    def __init__(self, model: Model, segment: int, score: float = 0.0) -> None:
        self.model, self.states = model, (states := states_of(model))
        move = states.arrears, states.asked
        base = model.base[segment][*move, states.history, states.band] + model.score[move] * score
        self._odds = np.exp(base)[:, None] * np.exp(model.grade[segment])[move].transpose(0, 2, 1)
        self._cycle = model.cycle[segment][move][:, None]
        made = np.isfinite(base) & (states.asked < len(model.classes))
        made[-1] = True
        node, turn = np.nonzero(made.T)
        self._made = (
            (turn * states.grades + np.arange(states.grades)[:, None]) * states.nodes
        ) + node
        starts = np.append(0, np.tile(made.sum(axis=0), states.grades).cumsum())
        self._layout = (
            states.leads.take(self._made).ravel().astype(np.int32),
            starts.astype(np.int32),
        )
        self._rows = states.size + len(model.classes) * states.arrivals.size
        self._steps: dict[float, tuple[Array, sparse.csr_array, Array]] = {}

    def moves(self, z: float) -> Array:
        """Chances by turn, grade and node. `States.asked` names the move of each turn."""
        chances = self._odds * np.exp(self._cycle * z)
        left = np.ones(chances.shape[1:])
        for odds in chances[:-1]:
            left /= 1 + odds
            odds *= left
        chances[-1] = left
        return chances

    def steady(
        self, z: float, steps: Indexes, event: Event = "default", reached: Array | None = None
    ) -> Array:
        """By step and state, the chance of the event in each of the steps given, at one Z.

        With the chances `reached` at some step, the steps count from that one.
        """
        values, found = self._start(z, event) if reached is None else reached, []
        for gap in np.diff(steps, prepend=0):
            values = self._back(z, values, gap)
            found.append(values)
        return np.array(found)

    def along(self, path: Sequence[float], steps: Indexes, later: Array, event: Event) -> Array:
        """As `steady`, for some steps of a path of Z, and then for some steps after its end.

        `later` is what `steady` gives for those, counted from that end. Paths share it.
        """
        values, wanted = later.T, set(steps.tolist())
        for step, z in reversed(list(enumerate(path))):
            values = self._back(z, values, int(values.size > 0))
            if step in wanted:
                values = np.column_stack([self._start(z, event), values])
        return values.T

    def _step(self, z: float) -> tuple[Array, sparse.csr_array, Array]:
        if z not in self._steps:
            chances = self.moves(z)
            moved = chances.take(self._made).ravel(), *self._layout
            self._steps[z] = (
                chances[_DEFAULT_ASKED].flatten(),
                sparse.csr_array(moved, shape=(self.states.size, self._rows)),
                self.model.grades_next(z),
            )
        return self._steps[z]

    def _start(self, z: float, event: Event) -> Array:
        return self._step(z)[0] if event == "default" else np.ones(self.states.size)

    def _back(self, z: float, values: Array, steps: int) -> Array:
        """What each state expects, so many steps earlier, of each column of values."""
        if not steps:
            return values
        (_, between, migration), states = self._step(z), self.states
        classes, grades, columns = len(migration), states.grades, values[0].size
        migrated = np.empty((self._rows, *values.shape[1:]))
        stayed = migrated[: states.size].reshape(grades, -1)
        arrived = migrated[states.size :].reshape(classes, classes, grades, -1)
        spans = [slice(start * columns, end * columns) for start, end in states.spans]
        staying = [(migration[own, own], span, stayed[:, span]) for own, span in enumerate(spans)]
        for _ in range(steps):
            by_grade = values.reshape(grades, -1)
            for matrix, span, out in staying:
                np.matmul(matrix, by_grade[:, span], out=out)
            arriving = values.take(states.arrivals, axis=0).reshape(classes, grades, -1)
            np.matmul(migration, arriving, out=arrived)
            values = between @ migrated
        return values
