"""Moments of an open Markov chain: the stochastic-vortex model of a loan book."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...schemas.errors import InputError
from ..measures import Array

_ROUNDING = 1e-12
# Published matrices are printed to about six decimals.
_PRINTED = 1e-5
# With fewer moves out of a class, one more or less shifts its rates by over a tenth.
FEWEST_MOVES = 10


@dataclass(frozen=True)
class Projection:
    """For each month ahead: counts by class, their covariance matrix, and the month's exits.

    Attributes:
        expected: The expected counts, month by class.
        covariance: Their covariance, month by class by class.
        exits: The loans expected to leave in each month.
    """

    expected: Array
    covariance: Array
    exits: Array


def project(
    matrix: ArrayLike,
    entries: ArrayLike,
    *,
    mix: ArrayLike | None = None,
    stock: ArrayLike | None = None,
    dispersion: float = 1.0,
    at_risk: ArrayLike | None = None,
    entry_errors: ArrayLike | None = None,
) -> Projection:
    """Project the loans in each class, and their covariance, for `len(entries)` months.

    Counts follow `m(n) = m(n-1) K + entries(n) c`, the stochastic-vortex model as N. Varela (2019)
    applies it to consumer loans. Estimation error is added by the delta method.

    Args:
        matrix: K, the monthly rates from class to class. What a row lacks of one is its exit rate.
        entries: The mean number of new loans in each month ahead.
        mix: c, their split over the classes: one row, or a row for each month. By default all
            enter the first class.
        stock: Today's loans in each class, which move independently. By default there are none.
        dispersion: The variance of entries over their mean. At 1, from an empty book, each count
            is Poisson.
        at_risk: The loan-months behind each row of K. Without it, K is taken as known.
        entry_errors: At `[n, j]`, how month n's arrivals by class move with the j-th of some
            independent errors of unit variance.

    Returns:
        A `Projection`, for `count_interval` and `share_interval`.

    Example:
        >>> from creditflow.tasks.projection import project
        >>> ahead = project([[0.9, 0.05], [0.4, 0.5]], [100, 100], stock=[1000, 50])
        >>> ahead.expected.round(1).tolist()
        [[1020.0, 75.0], [1048.0, 88.5]]
    """
    rates = _checked(matrix)
    classes, means = len(rates), _amounts(entries, "entries")
    shares = _checked_mix(mix, classes)
    if shares.ndim > 1 and shares.shape[:-1] not in ((1,), means.shape):
        raise InputError(f"mix needs one row, or a row for each of {len(means)} months.")
    shares = np.broadcast_to(shares, (len(means), classes))
    mean = np.zeros(classes) if stock is None else _amounts(stock, "stock", classes)
    if not 1 <= dispersion < np.inf:
        raise InputError("dispersion is the variance of entries over their mean: give 1 or more.")
    errors = np.zeros((len(means), 0, classes))
    errors = errors if entry_errors is None else np.asarray(entry_errors, dtype=float)
    if errors.ndim != 3 or errors.shape[::2] != shares.shape or not np.isfinite(errors).all():
        raise InputError("entry_errors needs a number for each month, error and class.")
    row_noise = _row_noise(rates)
    row_error = np.zeros_like(row_noise)
    if at_risk is not None:
        row_error = row_errors(rates, _amounts(at_risk, "at_risk", classes))

    noise = np.zeros((classes, classes))
    by_rate = np.zeros((classes, classes, classes))
    by_entry = np.zeros(errors.shape[1:])
    expected, covariance, exits = [], [], []
    for entering, share, error in zip(means, shares, errors, strict=True):
        exits.append(mean @ np.maximum(1 - rates.sum(axis=1), 0))
        noise = rates.T @ noise @ rates + np.tensordot(mean, row_noise, 1)
        noise += entering * (np.diag(share) + (dispersion - 1) * np.outer(share, share))
        by_rate = by_rate @ rates + mean[:, None, None] * np.eye(classes)
        by_entry = by_entry @ rates + error
        mean = mean @ rates + entering * share
        from_rates = (by_rate.transpose(0, 2, 1) @ row_error @ by_rate).sum(axis=0)
        expected.append(mean)
        covariance.append(noise + from_rates + by_entry.T @ by_entry)
    return Projection(np.array(expected), np.array(covariance), np.array(exits))


def long_run(
    matrix: ArrayLike,
    entries: float,
    *,
    mix: ArrayLike | None = None,
    stock: ArrayLike | None = None,
) -> list[float | None]:
    """The counts `entries c (I - K)^-1` at which the book settles under a steady inflow.

    A class that loans reach and that never empties has no such limit, and gives None.

    This is the limit of `project`'s recursion, in the stochastic-vortex model.

    Args:
        matrix: K, the monthly rates from class to class, without the exit column.
        entries: The number of new loans in every month.
        mix: c, their split over the classes. By default all enter the first class.
        stock: Today's loans in each class. It only tells which classes loans can reach.

    Returns:
        A count for each class, or None where there is no limit.

    Example:
        >>> from creditflow.tasks.projection import long_run
        >>> [round(count) for count in long_run([[0.9, 0.05], [0.4, 0.5]], 60)]
        [1000, 100]
    """
    rates = _checked(matrix)
    classes = len(rates)
    arrivals = _amounts([entries], "entries")[0] * _checked_mix(mix, classes)
    if arrivals.ndim != 1:
        raise InputError("The long run takes one mix. Give the last month's.")
    held = np.zeros(classes) if stock is None else _amounts(stock, "stock", classes)
    reaches = np.linalg.matrix_power((rates > 0) | np.eye(classes, dtype=bool), classes)
    leaks = 1 - rates.sum(axis=1) > _ROUNDING
    # A class empties if it leads to an exit, or to a class from which there is no way back.
    empties = (reaches & (leaks | ~reaches.T)).any(axis=1)
    reached = reaches[arrivals + held > 0].any(axis=0)
    limit = np.zeros(classes)
    within = np.eye(empties.sum()) - rates[np.ix_(empties, empties)]
    limit[empties] = np.linalg.solve(within.T, arrivals[empties])
    return [
        None if trapped else max(float(count), 0.0)
        for count, trapped in zip(limit, reached & ~empties, strict=True)
    ]


def root(covariance: Array) -> Array:
    """R with R R' = covariance, which may be singular and of very unequal scales."""
    scale = np.sqrt(np.diag(covariance).clip(min=0))
    divisor = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(divisor, divisor))
    return scale[:, None] * vectors * np.sqrt(values.clip(min=0))


def is_thin(rates: Array, at_risk: Array) -> NDArray[np.bool_]:
    """Whether each class's rates rest on a handful of moves out of it."""
    return np.round(at_risk * (1 - np.diag(rates))) < FEWEST_MOVES


def _row_noise(rates: Array) -> Array:
    return np.array([np.diag(row) - np.outer(row, row) for row in rates])


def row_errors(rates: Array, at_risk: Array) -> Array:
    """The covariance of each estimated row.

    A rate of 0 or 1 would have none, however few loans it was seen on. So a thin row's is taken
    as if one more loan-month had been shared evenly among its destinations.
    """
    added = is_thin(rates, at_risk)[:, None].astype(float)
    seen = at_risk[:, None] + added
    return _row_noise((at_risk[:, None] * rates + added / (len(rates) + 1)) / seen) / seen[:, None]


def _checked(matrix: ArrayLike) -> Array:
    rates = np.asarray(matrix, dtype=float)
    if rates.ndim != 2 or rates.shape[0] != rates.shape[1]:
        raise InputError("The roll matrix must be square. Leave out its exit column.")
    if not (rates >= 0).all() or (rates.sum(axis=1) > 1 + _PRINTED).any():
        raise InputError("Roll rates must be fractions, and each row must sum to at most one.")
    return rates


def _checked_mix(mix: ArrayLike | None, classes: int) -> Array:
    shares = np.eye(classes)[0] if mix is None else np.asarray(mix, dtype=float)
    valid = shares.shape[-1:] == (classes,) and (shares >= 0).all()
    if not valid or not np.allclose(shares.sum(axis=-1), 1, atol=_PRINTED):
        raise InputError(f"mix needs {classes} shares that sum to one: one for each class.")
    return shares


def _amounts(values: ArrayLike, name: str, size: int | None = None) -> Array:
    amounts = np.asarray(values, dtype=float)
    if amounts.ndim != 1 or not len(amounts) or not (np.isfinite(amounts) & (amounts >= 0)).all():
        raise InputError(f"{name} must be a list of numbers, none negative or missing.")
    if size is not None and len(amounts) != size:
        raise InputError(f"{name} has {len(amounts)} numbers. Give one for each of {size} classes.")
    return amounts
