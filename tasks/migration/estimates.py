"""Every method's estimate for one segment, in one shape."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...schemas.settings import MigrationSettings
from ..measures import Array
from .cohort import cohort_estimate
from .embedding import Embedding, generator_of
from .generator import Generator, cumulative_pds, matrix_of
from .likelihood import duration_generator, em_generator
from .monotone import monotone_matrix
from .sampler import Posterior, bayes_generator
from .terms import Reason

YEAR = 12
SAMPLED = ("bayes", "monotone")


@dataclass(frozen=True)
class Moves:
    """One segment's counts.

    `counts` are the cohorts', each grades by (grades, exit), by (months, whether default absorbs).
    `steps` are grades by grades: the steps of those who stayed, with grades carried over gaps.
    """

    counts: Mapping[tuple[int, bool], Array]
    steps: Array
    size: int
    step_months: int

    def over(self, months: int, *, absorbing: bool = True) -> Array:
        return self.counts.get((months, absorbing), np.zeros((self.size, self.size + 1)))


@dataclass(frozen=True)
class Estimate:
    """One method's results. NaN is no result.

    Each of `matrices`, by horizon in months, and `pds`, by year and grade, stacks the estimate
    with the bottom and top of its interval.
    """

    method: str
    matrices: Mapping[int, Array]
    pds: Array
    rates: Array | None
    doubts: list[Reason] = field(default_factory=list)
    embedding: Embedding | None = None
    posterior: Posterior | None = None


def estimate_all(
    moves: Moves, settings: MigrationSettings, *, rated: bool, seed: int
) -> Iterator[Estimate]:
    methods = [method for method in settings.method if rated or method not in SAMPLED]
    step_years = moves.step_months / YEAR
    if "cohort" in methods:
        yield _cohort(moves, settings)
    if not moves.steps.any():
        nothing = Generator(np.full((moves.size, moves.size), np.nan))
        others = (method for method in dict.fromkeys(methods) if method != "cohort")
        yield from (_of_generator(method, nothing, settings) for method in others)
        return
    if "duration" in methods:
        duration = duration_generator(moves.steps, step_years=step_years)
        yield _of_generator("duration", duration, settings)
    if "em" in methods:
        em = em_generator(moves.steps, step_years=step_years)
        yield _of_generator("em", em, settings, converged=em.converged)
    if set(SAMPLED) & set(methods):
        posterior = sampled(moves.steps, step_years, settings, seed)
        if "bayes" in methods:
            yield _bayes(posterior, settings)
        if "monotone" in methods:
            yield _monotone(posterior, moves, settings)


def sampled(counts: Array, step_years: float, settings: MigrationSettings, seed: int) -> Posterior:
    shape, rate = settings.prior_shape, settings.prior_rate
    return bayes_generator(
        counts,
        step_years=step_years,
        draws=settings.draws,
        burn_in=settings.burn_in,
        chains=settings.chains,
        prior=(shape, rate) if shape and rate else None,
        augment=settings.augment,
        select_band=settings.select_band,
        seed=seed,
    )


def among_stayers(matrix: Array) -> Array:
    """A matrix or counts without any column of exits, each row over its own total; NaN if none."""
    kept = matrix[:, : len(matrix)]
    totals = kept.sum(axis=1, keepdims=True)
    return kept / np.where(totals > 0, totals, np.nan)


def _cohort(moves: Moves, settings: MigrationSettings) -> Estimate:
    matrices = {
        months: cohort_estimate(
            moves.over(months, absorbing=settings.absorbing),
            settings.confidence,
            absorbing=settings.absorbing,
        )
        for months in settings.horizon_months
    }
    yearly = cohort_estimate(moves.over(YEAR), settings.confidence, absorbing=True)[0]
    # An exit is for good, so the first year's PD is the matrix's own.
    chained = _staying_put(np.vstack([yearly, np.full(moves.size + 1, np.nan)]))
    pds = _blank_like(cumulative_pds(chained, settings.years, default=-2)[:, :-1], yearly[:, 0])
    rates, embedding = _embedded(among_stayers(yearly), settings)
    return Estimate("cohort", matrices, _no_interval(pds), rates, embedding=embedding)


def _of_generator(
    method: str, generator: Generator, settings: MigrationSettings, *, converged: bool = True
) -> Estimate:
    matrices = {m: _no_interval(generator.matrix(m / YEAR)) for m in settings.horizon_months}
    pds = cumulative_pds(_staying_put(generator.matrix()), settings.years)
    pds = _no_interval(_blank_like(pds, generator.rates[:, 0]))
    return Estimate(
        method, matrices, pds, generator.rates, [] if converged else [Reason.NOT_CONVERGED]
    )


def _bayes(posterior: Posterior, settings: MigrationSettings) -> Estimate:
    def stacked(figure: Callable[[Array], Array], estimate: Array) -> Array:
        if settings.augment:
            return _no_interval(estimate)
        return np.stack([estimate, *posterior.bounds(figure, estimate, settings.confidence)])

    def by_year(rates: Array) -> Array:
        return np.moveaxis(cumulative_pds(matrix_of(rates, 1), settings.years), 0, -2)

    matrices = {
        months: stacked(partial(matrix_of, years=months / YEAR), posterior.matrix(months / YEAR))
        for months in settings.horizon_months
    }
    pds = stacked(by_year, _blank_like(by_year(posterior.mean), posterior.rates[:, 0]))
    doubts = _doubts(posterior, settings)
    return Estimate("bayes", matrices, pds, posterior.rates, doubts, None, posterior)


def _monotone(posterior: Posterior, moves: Moves, settings: MigrationSettings) -> Estimate:
    # Unweighted, the row of a grade with one obligor would drag those of grades with thousands.
    years = moves.steps[:-1].sum(axis=1) * moves.step_months / YEAR + posterior.prior_years
    nearest = {
        months: monotone_matrix(matrix_of(posterior.mean, months / YEAR), weights=years)
        for months in {YEAR, *settings.horizon_months}
    }
    known = posterior.rates
    matrices = {
        months: _no_interval(_blank_like(nearest[months], known))
        for months in settings.horizon_months
    }
    pds = _no_interval(_blank_like(cumulative_pds(nearest[YEAR], settings.years), known[:, 0]))
    rates, embedding = _embedded(nearest[YEAR], settings)
    rates = None if rates is None else _blank_like(rates, known)
    doubts = _doubts(posterior, settings)
    return Estimate("monotone", matrices, pds, rates, doubts, embedding, posterior)


def _doubts(posterior: Posterior, settings: MigrationSettings) -> list[Reason]:
    no_band = settings.select_band and posterior.band is None
    return [Reason.NOT_CONVERGED] * (not posterior.converged) + [Reason.NO_BAND] * no_band


def _embedded(yearly: Array, settings: MigrationSettings) -> tuple[Array | None, Embedding | None]:
    if np.isnan(yearly[:-1]).all():
        return None, None
    embedding = generator_of(_staying_put(yearly), repair=settings.repair)
    found = embedding.generator
    return (_blank_like(found.rates, yearly) if found else None), embedding


def _staying_put(matrix: Array) -> Array:
    return np.where(np.isnan(matrix), np.eye(len(matrix)), matrix)


def _no_interval(estimate: Array) -> Array:
    return np.stack([estimate, *np.full((2, *estimate.shape), np.nan)])


def _blank_like(values: Array, known: Array) -> Array:
    return np.where(np.isnan(known), np.nan, values)
