"""What a few scenarios miss of the whole distribution of outcomes.

PDs rise faster in a slump than they fall in a boom, so scenarios with too little variance give a
mean that is too low. The whole distribution is base with a standard normal shock, where a scenario
has a fixed one.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from numpy.polynomial.hermite_e import hermegauss

from ...schemas.settings import MacroSettings
from ...schemas.settings.macro import BASE, WHOLE_SHOCK, WHOLE_WEIGHTS
from ...schemas.tables import from_rows
from ..measures import Array
from .equation import Equation, Z, design
from .factor import Cycle
from .lifetime import marginal_pds, starting_matrix

_YEARS, _NODES = (1, 3, 5), 15


def error_variance(equation: Equation, cycle: Cycle, periods: int) -> Array:
    """Of the equation's forecast of each period ahead, given the macro variables."""
    known = len(equation.z)
    series = {name: values[:known] for name, values in equation.history.items()}
    missed = equation.z - design(equation.terms, series | {Z: equation.z}) @ equation.estimates
    freedom = max(np.isfinite(missed).sum() - len(equation.estimates), 1)
    # Part of each miss is the sampling error of Z itself, which a forecast does not inherit.
    sampling = np.mean(np.nan_to_num(cycle.std_error[np.isfinite(missed)]) ** 2)
    own = max(np.nansum(missed**2) / freedom - sampling, 0)
    return own * np.cumsum(min(equation.persistence**2, 1) ** np.arange(periods))


def coverage(
    cycle: Cycle,
    grades: Sequence[str],
    paths: Mapping[str, Array],
    shock: Array,
    error: Array,
    months: int,
    settings: MacroSettings,
) -> pl.DataFrame:
    """The table `scenario_coverage`. `shock` is what one standard deviation adds to base's Z."""
    years = [year for year in _YEARS if year <= settings.lifetime_years]
    ends, base = np.array(years) * 12 // months, paths[BASE]

    def mean_pd(zs: Sequence[Array], weights: Array, variance: Array | float = 0) -> Array:
        pds = [marginal_pds(cycle, z, ends[-1], settings.after, variance) for z in zs]
        return np.tensordot(weights / weights.sum(), pds, 1).cumsum(axis=0)[ends - 1].clip(max=1)

    def shocked(sizes: Array) -> list[Array]:
        return [base + size * shock for size in sizes]

    weights = np.array([settings.weights.get(name, 0.0) for name in paths])
    nodes, masses = hermegauss(_NODES)
    pds = np.stack(
        [
            mean_pd([*paths.values()], weights),
            mean_pd(shocked(nodes), masses),
            mean_pd(shocked(nodes), masses, error),
            mean_pd(
                shocked(WHOLE_SHOCK * np.array([0, 1, -1])), np.array([*WHOLE_WEIGHTS.values()])
            ),
        ],
        axis=-1,
    )
    mix, held, rows = cycle.pooled.sum(axis=1) / cycle.pooled.sum(), starting_matrix(cycle)[1], []
    for year, end, by_grade in zip(years, ends, pds, strict=True):
        means = np.array([z[:end].mean() for z in paths.values()])
        between = weights @ (means - weights @ means) ** 2
        share = float(between / whole) if (whole := shock[:end].mean() ** 2) > 1e-12 else None
        rows.append((year, None, *(mix @ by_grade).clip(max=1).tolist(), share))
        rows += [(year, grades[at], *by_grade[at].tolist(), share) for at in held]
    return from_rows("scenario_coverage", rows)
