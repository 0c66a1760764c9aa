"""The gamma prior on each rate, calibrated to the book by maximum marginal likelihood.

L(i,j) ~ Gamma(strength * mean(i,j), strength), as if each grade had been watched for `strength`
more years. The log of the mean is smooth in the grade and the notches moved, for upgrades,
downgrades and default apart, so a thin grade borrows from its neighbours. N jumps in R years are
then negative binomial; that likelihood is maximised over coefficients and strength together.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.special import digamma, gammaln, softmax

from ..measures import Array
from .generator import free_rates
from .likelihood import expected_paths, first_guess, rates_of

# Weak normal priors on the coefficients, as (centre, spread), settle what a small scale or an empty
# corner of the book leaves open. The grade runs from -1 at the best to 1 at the worst.
_MOVE_TERMS = ((-2, 5), (0, 1.5), (0, 1), (-1, 1.5), (0, 0.5), (0, 1))
_DEFAULT_TERMS = ((-4.5, 3), (2.5, 1.5), (0, 1))
_EM_ROUNDS = 20
_CANDIDATES = 2000
_TAILS = 6


@dataclass(frozen=True)
class Prior:
    """Gamma priors with one rate, `strength`, in years.

    `shapes` stacks alternative matrices of shapes, which the sampler draws among. They carry the
    uncertainty of the calibration, without which the intervals would be too narrow.
    """

    shapes: Array
    strength: float


def flat_prior(size: int, shape: float, rate: float) -> Prior:
    return Prior(free_rates(size)[None].astype(np.float64) * shape, float(rate))


def calibrated_prior(moves: Array, step_years: float, random: np.random.Generator) -> Prior:
    """Fit the prior to the jumps and years that a few rounds of EM expect behind the counts."""
    jumps, years = expected_paths(first_guess(moves, step_years), moves, step_years)
    for _ in range(_EM_ROUNDS):
        jumps, years = expected_paths(rates_of(jumps, years), moves, step_years)
    families = [family for family in _families(len(moves)) if len(family.start)]
    design = np.asarray(block_diag(*(family.design for family in families)))
    centre, spread = np.concatenate([family.terms for family in families]).T
    seen = np.concatenate([jumps[family.start, family.end] for family in families])
    watched = np.concatenate([years[family.start] for family in families])
    coefficients, strength = _maximise(design, centre, spread, seen, watched, years[:-1].sum())
    shapes = np.zeros((_CANDIDATES, *moves.shape))
    for family in families:
        own, coefficients = np.split(coefficients, [len(family.terms)])
        shapes[:, family.start, family.end] = _plausible(
            family, own, strength, jumps, years, random
        )
    return Prior(shapes, strength)


@dataclass(frozen=True)
class _Family:
    start: NDArray[np.intp]
    end: NDArray[np.intp]
    design: Array
    terms: Array


def _families(size: int) -> list[_Family]:
    start, end = free_rates(size).nonzero()
    grade = np.linspace(-1, 1, size - 1)[start] if size > 2 else np.zeros(len(start))
    notches = abs(end - start)
    of_grade = [np.ones(len(start)), grade, grade**2]
    of_move = [*of_grade, np.log(notches), notches - 1, grade * np.log(notches)]
    to_default = end == size - 1
    return [
        _Family(start[cells], end[cells], np.column_stack(columns)[cells], np.array(terms, float))
        for cells, columns, terms in (
            (end < start, of_move, _MOVE_TERMS),
            ((end > start) & ~to_default, of_move, _MOVE_TERMS),
            (to_default, of_grade, _DEFAULT_TERMS),
        )
    ]


def _shapes(log_mean: Array, strength: float) -> Array:
    return strength * np.exp(np.clip(log_mean, -40, 10))


def _log_marginal(shapes: Array, strength: float, jumps: Array, years: Array) -> Array:
    """The negative binomial log-likelihood, summed over the last axis, less a constant."""
    some = jumps > 1e-9
    arrivals = gammaln(shapes[..., some] + jumps[some]) - gammaln(shapes[..., some])
    waiting = shapes @ np.log1p(years / strength) + jumps @ np.log(strength + years)
    return arrivals.sum(axis=-1) - waiting


def _maximise(
    design: Array, centre: Array, spread: Array, jumps: Array, years: Array, total_years: float
) -> tuple[Array, float]:
    jumps = np.where(jumps > 1e-9, jumps, 0)

    def loss(point: Array) -> tuple[float, Array]:
        standard, strength = point[:-1], float(np.exp(point[-1]))
        shapes = _shapes(design @ (centre + spread * standard), strength)
        pull = shapes * (digamma(shapes + jumps) - digamma(shapes) - np.log1p(years / strength))
        on_strength = pull.sum() + ((shapes * years - jumps * strength) / (strength + years)).sum()
        value = _log_marginal(shapes, strength, jumps, years) - standard @ standard / 2
        return -float(value), -np.r_[spread * (pull @ design) - standard, on_strength]

    # A perfect fit would be infinitely strong, so it may weigh no more than the whole book.
    limits = [(None, None)] * len(centre) + [(np.log(0.1), np.log(max(total_years, 1)))]
    first = np.r_[np.zeros(len(centre)), np.log(max(total_years, 1)) / 2]
    best = minimize(loss, first, jac=True, method="L-BFGS-B", bounds=limits, tol=1e-11).x
    return centre + spread * best[:-1], float(np.exp(best[-1]))


def _plausible(
    family: _Family,
    best: Array,
    strength: float,
    jumps: Array,
    years: Array,
    random: np.random.Generator,
) -> Array:
    """Shapes under coefficients from their posterior, by resampling a Student t at its mode."""
    seen, watched = jumps[family.start, family.end], years[family.start]
    centre, spread = family.terms.T
    information = _shapes(family.design @ best, strength) * watched / (strength + watched)
    precision = (family.design.T * information) @ family.design + np.diag(spread**-2)
    offsets = random.standard_normal((_CANDIDATES, len(best)))
    offsets /= np.sqrt(random.chisquare(_TAILS, (_CANDIDATES, 1)) / _TAILS)
    tried = best + offsets @ np.linalg.cholesky(np.linalg.inv(precision)).T
    shapes = _shapes(tried @ family.design.T, strength)
    posterior = _log_marginal(shapes, strength, seen, watched)
    posterior -= (((tried - centre) / spread) ** 2).sum(axis=1) / 2
    proposal = -(_TAILS + len(best)) / 2 * np.log1p((offsets**2).sum(axis=1) / _TAILS)
    return shapes[random.choice(_CANDIDATES, _CANDIDATES, p=softmax(posterior - proposal))]
