"""The Gibbs sampler of Bladt and Sørensen (2005), with the variants for development banks.

It alternates between the unseen paths given the generator, and each rate given the paths' jumps N
and years R: L(i,j) ~ Gamma(N(i,j) + shape, R(i) + rate).
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ..measures import Array
from .convergence import agreed, diagnose
from .generator import Generator, balanced, blank_unheld, free_rates, matrix_of, step_counts
from .monotone import behaviour
from .paths import Counts, draw_paths
from .prior import Prior, calibrated_prior, flat_prior

_SIMULATED_OBLIGORS = 100
_BANDS = 200
# A gamma draw of tiny shape can round to zero, and then a move that was seen would be impossible.
_SMALLEST_RATE = 1e-20
# Defaults a year at which one is all but certain.
_FASTEST_RATE = 10.0


@dataclass(frozen=True)
class Band:
    """Draws `first` to `last` of one chain, counted from 1 after burn-in."""

    chain: int
    first: int
    last: int


@dataclass(frozen=True)
class Posterior(Generator):
    """A generator from `bayes_generator`, with the draws behind it.

    `converged` says whether every held grade has an R-hat of at most 1.05 and 100 effective draws.

    Attributes:
        rates: The posterior mean, or the chosen band's; NaN for a grade that nobody held.
        mean: The same, with the rows that only the prior speaks for.
        draws: The sampled generators, by (chain, draw, from, to).
        prior_years: The prior's weight, as obligor-years in each grade.
        r_hat: Split R-hat, by performing grade, of its one-year PD and its chance of staying.
        effective_draws: The effective sample sizes of the same.
        augmented: Whether simulated obligors were added.
        band: The chain and draws that `select_band` chose, if any.
        seen: The moves that were counted, with default last.
        step_years: The years between their observations.
    """

    mean: Array
    draws: Array
    prior_years: float
    r_hat: Array
    effective_draws: Array
    augmented: bool
    band: Band | None
    seen: Array | None = field(default=None, kw_only=True)
    step_years: float = field(default=1.0, kw_only=True)

    @property
    def converged(self) -> bool:
        held = ~np.isnan(self.rates[:-1, 0])
        return bool(agreed(self.r_hat, self.effective_draws)[held].all())

    def matrix(self, years: float = 1.0) -> Array:
        """The migration matrix of the estimated rates.

        Args:
            years: The horizon.

        Returns:
            The chance of each move, with NaN for a grade that nobody held.
        """
        return np.where(np.isnan(self.rates), np.nan, Generator(self.mean).matrix(years))

    def interval(self, years: float = 1.0, *, confidence: float = 0.95) -> tuple[Array, Array]:
        """The credible interval of each cell of the matrix, widened where only the prior speaks.

        Args:
            years: The horizon.
            confidence: The interval's level.

        Returns:
            The matrix of the bottoms, and that of the tops.
        """
        if self.augmented:
            raise InputError(
                "Simulated obligors add no information, so augment gives no intervals."
            )
        return self.bounds(lambda rates: matrix_of(rates, years), self.matrix(years), confidence)

    def bounds(
        self, figure: Callable[[Array], Array], estimate: Array, confidence: float
    ) -> tuple[Array, Array]:
        """The interval of any figure that follows from the rates.

        The prior's smooth shape is all that is known of a move that nobody made, and it can be far
        out. So the bottom allows that such moves never happen, and the top that a grade with no
        defaults has as many as the counts cannot rule out.

        Args:
            figure: Gives the figure for each of a stack of generators.
            estimate: The figure's estimate, which the interval is stretched to hold.
            confidence: The interval's level.

        Returns:
            The bottom and the top, each in the shape of `estimate`.
        """
        if not 0 < confidence < 1:
            raise InputError(f"confidence must be above 0 and below 1, not {confidence}.")
        draws, tail = np.concatenate(self.draws), (1 - confidence) / 2
        low, high = np.quantile(figure(draws), [tail, 1 - tail], axis=0)
        if self.seen is not None:
            made = (self.seen > 0) & free_rates(len(self.seen))
            low = np.minimum(low, np.quantile(figure(balanced(draws * made)), tail, axis=0))
            high = np.maximum(high, figure(self._prudent(self.seen, draws, tail)[None])[0])
        return np.minimum(low, estimate), np.maximum(high, estimate)

    def _prudent(self, seen: Array, draws: Array, tail: float) -> Array:
        """Each grade with no defaults at the bound of Pluto and Tasche, from its own years and
        those of the worse grades up to the next with a default, whose top it does not pass."""
        rates, tops = self.mean.copy(), np.quantile(draws[:, :, -1], 1 - tail, axis=0)
        years, ceiling = 0.0, _FASTEST_RATE
        for grade in range(len(seen) - 2, -1, -1):
            if seen[grade, -1]:
                years, ceiling = 0.0, tops[grade]
                continue
            years += seen[grade].sum() * self.step_years
            bound = min(-np.log(tail) / years, ceiling) if years else ceiling
            rates[grade, -1] = max(rates[grade, -1], bound)
        return balanced(rates * free_rates(len(rates)))


def bayes_generator(
    counts: ArrayLike,
    *,
    step_years: float,
    draws: int = 2000,
    burn_in: int = 100,
    chains: int = 4,
    prior: tuple[float, float] | None = None,
    augment: bool = False,
    select_band: bool = False,
    seed: int = 0,
) -> Posterior:
    """Sample the generator behind counts of moves, by Bladt and Sørensen's (2005) Gibbs sampler.

    Args:
        counts: Moves in one step, as from `transition_counts`: a row and a column for each grade,
            best first and default last. A further column, of exits, is ignored.
        step_years: The years between observations.
        draws: The draws to keep, over all the chains.
        burn_in: The draws that each chain discards first.
        chains: How many chains to run.
        prior: One gamma (shape, rate) for every rate. Without it, the prior is calibrated to the
            counts, so that thin grades borrow from their neighbours.
        augment: Add a simulated year of 100 obligors in each grade to every round.
        select_band: Estimate from the most monotone of many random bands of draws.
        seed: The same seed gives the same draws.

    Returns:
        The posterior mean, with its draws. Read `converged` before using it.

    Example:
        >>> from creditflow.tasks.migration import bayes_generator
        >>> counts = [[900, 90, 10], [50, 400, 50], [0, 0, 0]]
        >>> found = bayes_generator(counts, step_years=1, draws=400, burn_in=20)
        >>> found.matrix()[:2, -1].round(2).tolist()
        [0.01, 0.1]
    """
    moves = step_counts(counts, step_years)
    if chains < 1 or draws < 4 * chains or burn_in < 0 or (prior and not min(prior) > 0):
        raise InputError(
            "Give at least 4 draws for each chain, and a prior's shape and rate above 0."
        )
    random, stream = np.random.default_rng(seed).spawn(2)
    gamma = flat_prior(len(moves), *prior) if prior else calibrated_prior(moves, step_years, random)
    rounds = _chains(moves, step_years, gamma, (chains, burn_in + draws // chains), augment, stream)
    sampled, jumps, years = (part[:, burn_in:] for part in rounds)
    # The mean of each draw's gamma estimates the same thing as the draws, with less noise.
    mean, band = balanced((jumps / years).mean(axis=(0, 1))), None
    if select_band and (found := most_monotone_band(jumps, years, random)):
        mean, band = found
    yearly = matrix_of(sampled, 1.0)
    r_hat, effective = zip(
        diagnose(yearly[..., :-1, -1]), diagnose(yearly.diagonal(0, -2, -1)[..., :-1]), strict=True
    )
    return Posterior(
        rates=blank_unheld(mean, moves),
        mean=mean,
        draws=sampled,
        prior_years=gamma.strength,
        r_hat=np.column_stack(r_hat),
        effective_draws=np.column_stack(effective),
        augmented=augment,
        band=band,
        seen=moves,
        step_years=step_years,
    )


def _chains(
    moves: Array,
    step_years: float,
    prior: Prior,
    rounds: tuple[int, int],
    augment: bool,
    random: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """By chain and round, the generator and the jumps and years behind it, prior included."""
    size, free = len(moves), free_rates(len(moves))
    seen = np.tile(moves.astype(np.int64), (rounds[0], 1, 1))
    sampled, years = np.empty((*rounds, size, size)), np.full((*rounds, size, 1), prior.strength)
    jumps = prior.shapes[random.integers(len(prior.shapes), size=rounds)]
    # Chains start well apart, so that their agreement means something.
    guess = (moves + jumps[:, 0]) / (moves.sum(axis=1, keepdims=True) * step_years + prior.strength)
    rates = balanced((guess * random.lognormal(size=guess.shape) + _SMALLEST_RATE) * free)
    for at in range(rounds[1]):
        histories = [(seen, step_years)]
        if augment:
            histories.append((np.array([_simulated_year(x, random) for x in rates]), 1 / 12))
        for history, step in histories:
            drawn_jumps, drawn_years = draw_paths(rates, history, step, random)
            jumps[:, at] += drawn_jumps
            years[:, at, :, 0] += drawn_years
        drawn = random.standard_gamma(jumps[:, at]) / years[:, at]
        rates = sampled[:, at] = balanced((drawn + _SMALLEST_RATE) * free)
    return sampled, jumps, years


def _simulated_year(rates: Array, random: np.random.Generator) -> Counts:
    monthly = matrix_of(rates, 1 / 12)
    monthly /= monthly.sum(axis=1, keepdims=True)
    moves, held = np.zeros(rates.shape, np.int64), np.full(len(rates), _SIMULATED_OBLIGORS)
    for _ in range(12):
        held[-1] = 0
        month = random.multinomial(held, monthly)
        moves, held = moves + month, month.sum(axis=0)
    return moves


def most_monotone_band(
    jumps: Array, years: Array, random: np.random.Generator
) -> tuple[Array, Band] | None:
    """Among random bands whose pooled generator has real eigenvalues, the best behaved.

    A band is at least a tenth of a chain, and on a tie the later one wins.
    """
    chains, length = jumps.shape[:2]
    widths = random.integers(max(length // 10, 1), length + 1, _BANDS)
    lasts = random.integers(widths, length + 1)
    bands = np.column_stack([lasts, lasts - widths, random.integers(chains, size=_BANDS)])
    best, most = None, -1.0
    for last, before, chain in sorted(bands.tolist()):
        rates = balanced(jumps[chain, before:last].sum(0) / years[chain, before:last].sum(0))
        if abs(np.linalg.eigvals(rates).imag).max() > 1e-9:
            continue
        if (score := sum(behaviour(matrix_of(rates, 1.0)).shares)) >= most:
            best, most = (rates, Band(chain + 1, before + 1, last)), score
    return best
