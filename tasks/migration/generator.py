"""Generators: yearly rates of moving between grades, and the matrices that they give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import expm

from ...schemas.errors import InputError
from ..measures import Array


@dataclass(frozen=True)
class Generator:
    """Yearly rates of moving between grades, best first and default last. Rows sum to zero.

    Attributes:
        rates: The moves a year from each grade to each other; NaN for a grade that nobody held.

    Example:
        >>> import numpy as np
        >>> from creditflow.tasks.migration import Generator
        >>> Generator(np.array([[-0.1, 0.1], [0, 0]])).matrix(years=2)[0].round(3).tolist()
        [0.819, 0.181]
    """

    rates: Array

    def matrix(self, years: float = 1.0) -> Array:
        """The migration matrix, expm(L t). One who reaches a grade with no rates stays there.

        Args:
            years: The horizon.

        Returns:
            The chance of each move, with NaN for a grade that nobody held.
        """
        if not years >= 0:
            raise InputError(f"years must be 0 or more, not {years}.")
        return np.where(np.isnan(self.rates), np.nan, matrix_of(np.nan_to_num(self.rates), years))


def matrix_of(rates: Array, years: float) -> Array:
    """expm(L t), of one generator or a stack, with rounding kept inside [0, 1]."""
    return np.clip(np.asarray(expm(rates * years), float), 0, 1) + 0.0


def balanced(rates: Array) -> Array:
    """The same rates off the diagonal, and on it whatever makes each row sum to zero."""
    diagonal = np.eye(rates.shape[-1], dtype=bool)
    off = np.where(diagonal, 0, rates)
    return np.where(diagonal, 0.0 - off.sum(axis=-1, keepdims=True), off)


def free_rates(size: int) -> NDArray[np.bool_]:
    """Where a generator has a rate to estimate: off the diagonal, and not out of default."""
    free = ~np.eye(size, dtype=bool)
    free[-1] = False
    return free


def blank_unheld(values: Array, counts: Array) -> Array:
    """NaN in the rows of performing grades that nobody began a step in."""
    unheld = counts.sum(axis=1) == 0
    unheld[-1] = False
    return np.where(unheld[:, None], np.nan, values)


def step_counts(counts: ArrayLike, step_years: float) -> Array:
    """Checked counts of moves, less the default row, which absorbs, and any column of exits."""
    given = np.array(counts, float, order="C")
    if given.ndim != 2 or len(given) < 2 or given.shape[1] - len(given) not in (0, 1):
        raise InputError(
            "Counts need a row and a column for each grade, best first and default last, and at "
            f"most one more column, for exits. These have the shape {given.shape}."
        )
    if not (np.isfinite(given) & (given >= 0) & (given == given.round())).all():
        raise InputError("Counts must be whole numbers of obligors, 0 or more, not probabilities.")
    if not 0 < step_years < np.inf:
        raise InputError(f"step_years must be above 0, not {step_years}.")
    moves = given[:, : len(given)]
    moves[-1] = 0
    if not moves.any():
        raise InputError("No obligor in these counts was seen at both ends of a step.")
    return moves


def probabilities(matrix: ArrayLike) -> Array:
    """A checked square matrix, its rows rescaled to one if they were rounded."""
    # SciPy's graph routines take only row-ordered arrays, and a frame gives column-ordered ones.
    given = np.array(matrix, float, order="C")
    if given.ndim != 2 or given.shape[0] != given.shape[1] or len(given) < 2:
        raise InputError(f"A migration matrix must be square, not of the shape {given.shape}.")
    totals = given.sum(axis=1, keepdims=True)
    if not ((given >= 0).all() and (abs(totals - 1) < 0.01).all()):
        raise InputError(
            "Each row of a migration matrix must hold fractions that sum to one. Leave out any "
            "grade that nobody held."
        )
    return given / totals


def cumulative_pds(yearly: Array, years: int, *, default: int = -1) -> Array:
    """By year and then grade, the chance of having defaulted, chaining one matrix or a stack."""
    reached = np.zeros((*yearly.shape[:-1], 1))
    reached[..., default, :] = 1
    by_year = []
    for _ in range(years):
        reached = yearly @ reached
        by_year.append(reached[..., 0])
    return np.minimum(by_year, 1.0)
