"""The chains of one segment, and the backward recursion over their states."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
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
        # a grade and the next node, then the class entered, that left, a grade and the history.
        to, grade = self.asked[:, None], np.arange(grades)[:, None]
        arrival = np.maximum(history, (to == 0) * BEHIND)
        self.leads = (
            self.size + ((to * count + self.arrears) * grades + grade) * histories + arrival
        )
        older = age + 1 < self.ages[self.arrears, self.history]
        self.leads[-1] = grade * self.nodes + node + older
        self.arrivals = self.first[:, None] + grade * self.nodes

    def places(self, arrears: Indexes, history: Indexes, months: Indexes, rank: Indexes) -> Indexes:
        age = np.minimum((months - 1) // self.step, self.ages[arrears, history] - 1)
        return rank * self.nodes + self.first[arrears, history] + age


_states = lru_cache(maxsize=8)(States)


def states_of(model: Model, ranks: range | None = None) -> States:
    return _states(tuple(model.classes), len(ranks or model.ranks), model.step)


class Chain:
    """One for each segment or driver score, side by side: values are by chain and then by state.

    `ranks` may be one of `Model.circles`. The states are then those of these grades alone.
    """

    def __init__(
        self, model: Model, segments: ArrayLike, scores: ArrayLike = 0.0, ranks: range | None = None
    ) -> None:
        self.model, self.states = model, (states := states_of(model, ranks))
        self._ranks = slice(ranks.start, ranks.stop) if ranks else slice(None)
        segment, score = (np.reshape(x, (-1, 1, 1)) for x in (segments, scores))
        move = states.arrears, states.asked
        base = model.base[segment, *move, states.history, states.band]
        graded = np.exp(model.grade[segment.ravel(), ..., self._ranks])[:, *move].mT
        self._odds = np.exp(base + score * model.score[move])[:, :, None] * graded
        self._cycle, self._chains = model.cycle[segment, *move][:, :, None], len(self._odds)
        made = np.isfinite(base).any(axis=0) & (states.asked < len(model.classes))
        made[-1] = True
        node, turn = np.nonzero(made.T)
        grade = np.arange(states.grades)[:, None]
        self._made = ((turn * states.grades + grade) * states.nodes + node).ravel()
        self._rows = rows = states.size + len(model.classes) * states.arrivals.size
        leads = np.add.outer(np.arange(self._chains) * rows, states.leads.take(self._made))
        starts = np.append(0, np.tile(made.sum(axis=0), self._chains * states.grades).cumsum())
        self._between = sparse.csr_array(
            (np.zeros(leads.size), leads.ravel().astype(np.int32), starts.astype(np.int32)),
            shape=(self._chains * states.size, self._chains * rows),
        )
        self._steps: dict[float, tuple[Array, Array, Array]] = {}

    def moves(self, z: float) -> Array:
        """Chances by chain, turn, grade and node. `States.asked` names the move of each turn."""
        chances = self._odds * np.exp(self._cycle * z)
        left = np.ones_like(chances[:, 0])
        for odds in chances.swapaxes(0, 1)[:-1]:
            left /= 1 + odds
            odds *= left
        chances[:, -1] = left
        return chances

    def steady(
        self, z: float, steps: Indexes, event: Event = "default", reached: Array | None = None
    ) -> Array:
        """By step and state, the chance of the event in each of the steps given, at one Z.

        With the chances `reached` at some step, the steps count from that one.
        """
        values, back = self._start(z, event) if reached is None else reached, self._back(z)
        found = np.empty((len(steps), len(values)))
        for row, gap in zip(found, np.diff(steps, prepend=0).tolist(), strict=True):
            for _ in range(gap):
                values = back(values)
            row[:] = values
        return found

    def along(self, path: Sequence[float], steps: Indexes, later: Array, event: Event) -> Array:
        """As `steady`, for some steps of a path of Z, and then for some steps after its end.

        `later` is what `steady` gives for those, counted from that end. Paths share it.
        """
        values, wanted = later.T, set(steps.tolist())
        for step, z in reversed(list(enumerate(path))):
            if values.size:
                values = self._back(z, values.shape[1])(values)
            if step in wanted:
                values = np.concatenate([self._start(z, event)[:, None], values], axis=1)
        return values.T

    def _step(self, z: float) -> tuple[Array, Array, Array]:
        if z not in self._steps:
            chances = self.moves(z)
            self._steps[z] = (
                chances[:, _DEFAULT_ASKED].flatten(),
                chances.reshape(self._chains, -1).take(self._made, axis=1).ravel(),
                np.ascontiguousarray(self.model.grades_next(z)[..., self._ranks, self._ranks]),
            )
        return self._steps[z]

    def _start(self, z: float, event: Event) -> Array:
        return self._step(z)[0] if event == "default" else np.ones(self._chains * self.states.size)

    def _back(self, z: float, *columns: int) -> Callable[[Array], Array]:
        """What each state expects, a step earlier, of some values or of each column of them."""
        (_, self._between.data, migration), states = self._step(z), self.states
        chains, classes, grades = self._chains, len(migration), states.grades
        migrated, width = np.empty((chains, self._rows, *columns)), math.prod(columns)
        stayed = migrated[:, : states.size].reshape(chains, grades, -1)
        arrived = migrated[:, states.size :].reshape(chains, classes, classes * grades, -1)
        entering = migration.swapaxes(0, 1).reshape(classes, -1, grades)
        spans = [slice(start * width, end * width) for start, end in states.spans]
        staying = [(migration[own, own], x, stayed[..., x]) for own, x in enumerate(spans)]

        def back(values: Array) -> Array:
            by_grade = values.reshape(chains, grades, -1)
            for matrix, span, out in staying:
                np.matmul(matrix, by_grade[..., span], out=out)
            arriving = values.reshape(chains, states.size, -1).take(states.arrivals, axis=1)
            np.matmul(entering, arriving.reshape(chains, classes, grades, -1), out=arrived)
            return self._between @ migrated.reshape(-1, *columns)

        return back
