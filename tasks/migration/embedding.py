"""The generator of a given matrix, after Israel, Rosenthal and Wei (2001)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import logm
from scipy.sparse.csgraph import shortest_path

from ...schemas.errors import InputError
from ..measures import Array
from .generator import Generator, balanced, matrix_of, probabilities
from .terms import Obstacle

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Embedding:
    """What `generator_of` found for a matrix. `exact` says whether it needed no repair.

    Attributes:
        generator: The repaired generator, or None without a real logarithm.
        determinant: The matrix's determinant.
        diagonal_product: The product of its diagonal.
        negative_rates: How many rates of the logarithm were negative; None without one.
        distance: The sum of absolute differences between the generator's matrix and the given one.
        reasons: Why the generator is not exact; empty if it is.
    """

    generator: Generator | None
    determinant: float
    diagonal_product: float
    negative_rates: int | None
    distance: float | None
    reasons: tuple[str, ...]

    @property
    def exact(self) -> bool:
        return not self.reasons


def generator_of(
    matrix: ArrayLike, *, years: float = 1.0, repair: Literal["diagonal", "weighted"] = "weighted"
) -> Embedding:
    """The principal logarithm of a migration matrix, with its negative rates set to zero.

    The tests and the repairs are those of Israel, Rosenthal and Wei (2001).

    Args:
        matrix: A square matrix whose rows sum to one.
        years: Its horizon.
        repair: `diagonal` takes what the zeros add to a row from its diagonal; `weighted` takes it
            from every entry in proportion to its size.

    Returns:
        The generator, if there is one, and why it is not exact.

    Example:
        >>> from creditflow.tasks.migration import generator_of
        >>> found = generator_of([[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]])
        >>> found.exact, found.reasons[0]
        (False, 'a reachable grade has probability zero')
    """
    if repair not in ("diagonal", "weighted") or not years > 0:
        raise InputError('repair must be "diagonal" or "weighted", and years above 0.')
    given = probabilities(matrix)
    determinant, product = float(np.linalg.det(given)), float(given.diagonal().prod())
    eigenvalues = np.linalg.eigvals(given)
    singular = abs(eigenvalues).min() < _ROUNDING
    real = not (singular or ((eigenvalues.real < 0) & (abs(eigenvalues.imag) < 1e-7)).any())
    obstacles = {
        Obstacle.NOT_POSITIVE: determinant <= 0 or singular,
        Obstacle.ABOVE_DIAGONAL: determinant > product * (1 + 1e-9) and not singular,
        Obstacle.REACHABLE_ZERO: (
            np.isfinite(shortest_path(1.0 * (given > 0))) & (given == 0)
        ).any(),
        Obstacle.NO_LOGARITHM: not real,
    }
    reasons = [why.value for why, holds in obstacles.items() if holds]
    if not real:
        return Embedding(None, determinant, product, None, None, tuple(reasons))
    logarithm = np.real(np.asarray(logm(given))) / years
    negative = int((logarithm[~np.eye(len(given), dtype=bool)] < -_ROUNDING).sum())
    rates = _repaired(logarithm, repair)
    distance = float(abs(matrix_of(rates, years) - given).sum())
    reasons += [Obstacle.NEGATIVE.value] if negative else []
    return Embedding(Generator(rates), determinant, product, negative, distance, tuple(reasons))


def _repaired(logarithm: Array, repair: str) -> Array:
    rates = np.where(np.eye(len(logarithm), dtype=bool), logarithm, np.maximum(logarithm, 0))
    if repair == "weighted":
        gross = abs(rates).sum(axis=1, keepdims=True)
        rates = rates - abs(rates) * rates.sum(axis=1, keepdims=True) / np.where(gross, gross, 1)
    return balanced(np.maximum(rates, 0))
