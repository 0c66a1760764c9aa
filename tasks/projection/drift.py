"""Whether the latest roll rates are still those of the months before."""

import numpy as np
from scipy import stats

from ..measures import Array

LATEST_MONTHS = 12


def drift(rolls: Array) -> tuple[Array, Array]:
    """Each move's rate in the latest months, and Fisher's exact p-value against the earlier ones.

    `rolls` is by month, class and destination. NaN marks a class that was empty in a period.
    """
    latest, total = rolls[-LATEST_MONTHS:].sum(axis=0), rolls.sum(axis=0)
    lately, ever = (counts.sum(axis=1, keepdims=True) for counts in (latest, total))
    rates = np.divide(latest, lately, out=np.full_like(latest, np.nan), where=lately > 0)
    p_values = np.full_like(latest, np.nan)
    for origin in np.flatnonzero((lately > 0) & (lately < ever)):
        split = (ever[origin], total[origin], lately[origin])
        seen = latest[origin]
        tail = np.minimum(stats.hypergeom.cdf(seen, *split), stats.hypergeom.sf(seen - 1, *split))
        p_values[origin] = np.minimum(2 * tail, 1)
    return rates, p_values
