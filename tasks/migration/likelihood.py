"""Maximum-likelihood generators from counts of moves between observations a step apart.

Counts have a row and a column for each grade, best first and default last. A further column, of
exits, is censored: a step that ends in one counts neither as a move nor as time in the grade.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.special import xlogy

from ..measures import Array
from .generator import Generator, balanced, blank_unheld, free_rates, matrix_of, step_counts

# EM stops when no yearly rate moves by this much in a round.
_SETTLED = 1e-8


@dataclass(frozen=True)
class EmGenerator(Generator):
    """A generator from `em_generator`, with how its search ended.

    Attributes:
        rates: The moves a year from each grade to each other; NaN for a grade that nobody held.
        log_likelihood: That of the counts, at these rates.
        iterations: The rounds that were run.
        converged: Whether the rates had stopped moving.
    """

    log_likelihood: float
    iterations: int
    converged: bool


def duration_generator(counts: ArrayLike, *, step_years: float) -> Generator:
    """Moves over years spent in the grade, each step credited to the grade it began in.

    Lando and Skødeberg (2002). It takes every move as seen, so it suits short steps.

    Args:
        counts: Moves in one step, as from `transition_counts`: a row and a column for each grade,
            best first and default last. A further column, of exits, is ignored.
        step_years: The years between observations.

    Returns:
        The generator, with NaN in the row of a grade that nobody held.

    Example:
        >>> from creditflow.tasks.migration import duration_generator
        >>> found = duration_generator([[1188, 12], [0, 0]], step_years=1 / 12)
        >>> found.rates[0].round(2).tolist()
        [-0.12, 0.12]
    """
    moves = step_counts(counts, step_years)
    return Generator(blank_unheld(rates_of(moves, moves.sum(axis=1) * step_years), moves))


def em_generator(counts: ArrayLike, *, step_years: float, iterations: int = 5000) -> EmGenerator:
    """The likeliest generator when grades are seen only at the steps. Bladt and Sørensen (2005).

    Where everyone leaves a grade within a step, its likeliest rate is infinite and EM does not
    converge.

    Args:
        counts: Moves in one step, as from `transition_counts`: a row and a column for each grade,
            best first and default last. A further column, of exits, is ignored.
        step_years: The years between observations.
        iterations: The most rounds to run.

    Returns:
        The generator. Read `converged` before using it.

    Example:
        >>> from creditflow.tasks.migration import em_generator
        >>> counts = [[900, 90, 10], [50, 400, 50], [0, 0, 0]]
        >>> found = em_generator(counts, step_years=1)
        >>> found.converged, found.matrix()[:2, -1].round(3).tolist()
        (True, [0.01, 0.1])
    """
    moves = step_counts(counts, step_years)
    rates, done, converged = first_guess(moves, step_years), 0, False
    while done < iterations and not converged:
        before, rates = rates, rates_of(*expected_paths(rates, moves, step_years))
        converged = bool(abs(rates - before).max() < _SETTLED)
        done += 1
    log_likelihood = float(xlogy(moves, matrix_of(rates, step_years)).sum())
    return EmGenerator(blank_unheld(rates, moves), log_likelihood, done, converged)


def first_guess(moves: Array, step_years: float) -> Array:
    """Duration rates with a little added towards every grade seen, since EM never leaves a zero."""
    held = moves.sum(axis=1)
    possible = np.outer(held > 0, held + moves.sum(axis=0) > 0)
    return rates_of(moves + 0.01 * possible, held * step_years)


def expected_paths(rates: Array, moves: Array, step_years: float) -> tuple[Array, Array]:
    """The expected jumps between grades, and years in each, of the paths behind the counts.

    One block exponential gives the integrals for all cells at once (Van Loan, 1978).
    """
    size = len(rates)
    weights = moves / np.maximum(matrix_of(rates, step_years), 1e-300)
    # Large weights would only force needless squaring on the exponential.
    scale = weights.max()
    block = np.block([[rates.T, weights / scale], [np.zeros_like(rates), rates.T]])
    integral = np.maximum(np.asarray(expm(block * step_years))[:size, size:], 0) * scale
    return rates * integral * free_rates(size), integral.diagonal()


def rates_of(jumps: Array, years: Array) -> Array:
    """Jumps over years in the grade, and no rates for a grade without years."""
    return balanced(jumps / np.where(years > 0, years, np.inf)[:, None])
