"""For a thin book, the sampled or well-behaved matrix in place of the counted one."""

from dataclasses import replace

import numpy as np

from ...schemas.settings import Settings
from ..migration.estimates import sampled
from ..migration.generator import matrix_of
from ..migration.monotone import monotone_matrix
from .factor import Cycle


def smoothed(cycle: Cycle, months: int, settings: Settings) -> tuple[Cycle, bool]:
    """The cycle with the matrix that `[macro] matrix` names, and whether its sampler converged.

    It is estimated from the counts behind Z, so that the matrix, Z and rho cover the same periods.
    """
    if settings.macro.matrix == "pooled":
        return cycle, True
    counts, years = np.vstack([cycle.pooled, 0 * cycle.pooled[:1]]), months / 12
    posterior = sampled(counts, years, settings.migration, settings.seed)
    matrix = matrix_of(posterior.mean, years)
    if settings.macro.matrix == "monotone":
        weights = cycle.pooled.sum(axis=1) * years + posterior.prior_years
        matrix = monotone_matrix(matrix, weights=weights)
    return replace(cycle, smoothed=matrix[:-1]), posterior.converged
