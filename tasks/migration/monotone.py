"""Well-behaved matrices: how far a matrix is one, and the nearest that is.

Three kinds of comparison, each between neighbours and each met by a tie: the PD rises down the
scale; a row falls away from its diagonal, the default column aside; and the chance of ending in a
given grade or worse rises down the scale.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import nnls

from ...schemas.errors import CheckError, InputError
from ..measures import Array
from .generator import probabilities

_ROUNDING = 1e-12
# Asked of every comparison, so that the solver's rounding cannot break one.
_MARGIN = 1e-10
# Cells rarer than this are all as costly to change as one this rare.
_RARE = 1e-6
# The same for a row, as a share of the heaviest row's weight.
_LIGHT = 1e-4


@dataclass(frozen=True)
class Behaviour:
    """The share of each kind of comparison between neighbours that holds; None with none to make.

    `shares` lists those that are not None.

    Attributes:
        pd_rises: The PD rises down the scale.
        rows_fall: Each row falls away from its diagonal, the default column aside.
        worse_rises: The chance of ending in a given grade or worse rises down the scale.
    """

    pd_rises: float | None
    rows_fall: float | None
    worse_rises: float | None

    @property
    def shares(self) -> list[float]:
        return [s for s in (self.pd_rises, self.rows_fall, self.worse_rises) if s is not None]


def behaviour(matrix: ArrayLike) -> Behaviour:
    """Judge how well behaved a migration matrix is. A tie meets a comparison.

    The third comparison is the stochastic monotonicity of Jarrow, Lando and Turnbull (1997).

    Args:
        matrix: A square matrix, best grade first and default last. Rows of NaN are passed over.

    Returns:
        The share of each kind of comparison that holds.

    Example:
        >>> from creditflow.tasks.migration import behaviour
        >>> behaviour([[0.8, 0.1, 0.1], [0.1, 0.85, 0.05], [0, 0, 1]])
        Behaviour(pd_rises=0.0, rows_fall=1.0, worse_rises=0.5)
    """
    given = np.asarray(matrix, float)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise InputError(f"A migration matrix must be square, not of the shape {given.shape}.")
    held = np.flatnonzero(~np.isnan(given[:-1]).any(axis=1))
    kinds = _gaps(given, held)
    return Behaviour(*(float((gaps > -_ROUNDING).mean()) if gaps.size else None for gaps in kinds))


def monotone_matrix(matrix: ArrayLike, *, weights: ArrayLike | None = None) -> Array:
    """The nearest matrix that meets every comparison of `behaviour`.

    Nearest is by the sum of (weight * change squared / probability), which leaves small PDs small
    where a plain sum of squares would spread each repair evenly over the row. It is solved exactly
    through non-negative least squares (Lawson and Hanson, 1974).

    Args:
        matrix: A square matrix whose rows sum to one, best grade first and default last.
        weights: The evidence behind each performing grade's row, such as its obligor-years, so
            that thin rows give way to full ones. Equal if not given.

    Returns:
        A valid matrix, in which default absorbs.

    Example:
        >>> from creditflow.tasks.migration import monotone_matrix
        >>> matrix = [[0.8, 0.1, 0.1], [0.1, 0.85, 0.05], [0, 0, 1]]
        >>> monotone_matrix(matrix, weights=[10, 5000])[:2, -1].round(3).tolist()
        [0.05, 0.05]
    """
    given = probabilities(matrix)
    size = len(given)
    given[-1] = np.eye(size)[-1]
    weight = np.ones(size - 1) if weights is None else np.asarray(weights, float)
    if weight.shape != (size - 1,) or not (np.isfinite(weight) & (weight > 0)).all():
        raise InputError(f"Give a weight above 0 for each of the {size - 1} performing grades.")
    give = np.maximum(weight / weight.max(), _LIGHT) ** -0.5
    if min(behaviour(given).shares, default=1) == 1:
        return given
    # Each row may change only along directions that keep its sum, of unit length in that measure.
    directions = np.zeros((size - 1, size - 1, size, size))
    for row, scale in enumerate(np.sqrt(np.maximum(given[:-1], _RARE))):
        directions[row, :, row] = np.linalg.svd(scale[None])[2][1:] * scale * give[row]
    directions = directions.reshape(-1, size, size)
    effects, shortfall = _constraints(directions), _MARGIN - _constraints(given)
    lengths = np.linalg.norm(effects, axis=0)
    # The solver loses digits on a long step, so the step is sought in units of the worst breach.
    unit = max((shortfall / lengths).max(), 1.0)
    system = np.vstack([effects, shortfall / unit]) / lengths
    target = np.r_[np.zeros(len(directions)), 1]
    residual = system @ nnls(system, target, maxiter=30 * len(lengths))[0] - target
    nearest: Array = given - np.einsum("d,dij->ij", unit * residual[:-1] / residual[-1], directions)
    if not _constraints(nearest).min() > -_ROUNDING:
        raise CheckError("No well-behaved matrix was found. Leave out the method monotone.")
    return np.clip(nearest, 0, 1)


def _gaps(matrices: Array, held: NDArray[np.intp]) -> tuple[Array, Array, Array]:
    """By how much each comparison holds, along the last axis, for one matrix or a stack."""
    rows = matrices[..., held, :]
    or_worse = rows[..., ::-1].cumsum(axis=-1)[..., :-1]
    row, column = np.indices((len(held), max(len(held) - 1, 0)))
    falls = np.diff(rows[..., held], axis=-1) * np.where(column < row, 1, -1)
    flat = (*matrices.shape[:-2], -1)
    return (
        np.diff(rows[..., -1], axis=-1),
        falls.reshape(flat),
        np.diff(or_worse, axis=-2).reshape(flat),
    )


def _constraints(matrices: Array) -> Array:
    """All that must be positive. A row that falls away is positive if its ends are."""
    _, falls, worse = _gaps(matrices, np.arange(matrices.shape[-1] - 1))
    ends = matrices[..., :-1, [0, -2, -1]].reshape(*matrices.shape[:-2], -1)
    return np.concatenate([falls, worse, ends], axis=-1)
