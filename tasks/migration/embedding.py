"""The generator of a given matrix, after Israel, Rosenthal and Wei (2001)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import logm
from scipy.sparse.csgraph import shortest_path

from ...schemas.errors import InputError
from ...schemas.text import term
from ..measures import Array
from .generator import Generator, balanced, matrix_of, probabilities

_ROUNDING = 1e-12

_NOT_POSITIVE = term("the determinant is not positive", "o determinante não é positivo")
_ABOVE_DIAGONAL = term(
    "the determinant exceeds the product of the diagonal",
    "o determinante excede o produto da diagonal",
)
_REACHABLE_ZERO = term(
    "a reachable grade has probability zero", "uma classe alcançável tem probabilidade zero"
)
_NO_LOGARITHM = term("the logarithm is not real", "o logaritmo não é real")
_NEGATIVE = term("the logarithm has negative rates", "o logaritmo tem taxas negativas")


@dataclass(frozen=True)
class Embedding:
    """The repaired `generator`, or None without a real logarithm, and why it is not exact.

    `distance` is the sum of absolute differences between its matrix and the given one.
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
    """The principal logarithm of a matrix over `years`, with its negative rates set to zero.

    `diagonal` takes what that adds to a row from its diagonal; `weighted` takes it from every
    entry in proportion to its size.
    """
    if repair not in ("diagonal", "weighted") or not years > 0:
        raise InputError('repair must be "diagonal" or "weighted", and years above 0.')
    given = probabilities(matrix)
    determinant, product = float(np.linalg.det(given)), float(given.diagonal().prod())
    eigenvalues = np.linalg.eigvals(given)
    singular = abs(eigenvalues).min() < _ROUNDING
    real = not (singular or ((eigenvalues.real < 0) & (abs(eigenvalues.imag) < 1e-7)).any())
    obstacles = {
        _NOT_POSITIVE: determinant <= 0 or singular,
        _ABOVE_DIAGONAL: determinant > product * (1 + 1e-9) and not singular,
        _REACHABLE_ZERO: (np.isfinite(shortest_path(1.0 * (given > 0))) & (given == 0)).any(),
        _NO_LOGARITHM: not real,
    }
    reasons = [why.en for why, holds in obstacles.items() if holds]
    if not real:
        return Embedding(None, determinant, product, None, None, tuple(reasons))
    logarithm = np.real(np.asarray(logm(given))) / years
    negative = int((logarithm[~np.eye(len(given), dtype=bool)] < -_ROUNDING).sum())
    rates = _repaired(logarithm, repair)
    distance = float(abs(matrix_of(rates, years) - given).sum())
    reasons += [_NEGATIVE.en] if negative else []
    return Embedding(Generator(rates), determinant, product, negative, distance, tuple(reasons))


def _repaired(logarithm: Array, repair: str) -> Array:
    rates = np.where(np.eye(len(logarithm), dtype=bool), logarithm, np.maximum(logarithm, 0))
    if repair == "weighted":
        gross = abs(rates).sum(axis=1, keepdims=True)
        rates = rates - abs(rates) * rates.sum(axis=1, keepdims=True) / np.where(gross, gross, 1)
    return balanced(np.maximum(rates, 0))
