"""The credit-cycle factor Z of a book with no ratings, from how many operations fall behind.

A stratum holds operations that are alike but for the cycle. In period t, one of stratum s worsens
with chance `Phi(a[s] - sqrt(rho / (1 - rho)) Z[t])`, which is the one-factor model of a single
bin. The levels `a` are fitted together with Z. Pooled first, a stratum seen only in a slump would
take the slump for its own risk.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr, ndtri

from ...schemas.text import Text
from ..measures import Array
from .factor import MIN_PERIODS, Cycle
from .shortfall import TooLittleData

# Of sqrt(rho) Z, in units of the operation's own shock. The smallest stands for no cycle.
_VARIANCES = np.geomspace(1e-6, 4, 60)
_ROUNDS, _SETTLED = 200, 1e-7


def cycle_from_arrears(at_risk: Array, worsened: Array, pooled: Array, rho: float | None) -> Cycle:
    """Counts are by period and stratum. Without `rho`, it is the likeliest given unknown levels."""
    events = worsened.sum(axis=0)
    # A stratum with one outcome, or one period, fits any Z.
    telling = (events > 0) & (events < at_risk.sum(axis=0)) & ((at_risk > 0).sum(axis=0) > 1)
    known = at_risk[:, telling].sum(axis=1) > 0
    at_risk, worsened = at_risk[known][:, telling], worsened[known][:, telling]
    needed, found = MIN_PERIODS if rho is None else 2, int(worsened.any(axis=1).sum())
    if found < needed:
        raise TooLittleData(_FEW.format(needed=needed, found=found, all=len(known)))
    shift, covariance, variance = _fit(at_risk, worsened, rho and rho / (1 - rho))
    if rho is None and variance <= _VARIANCES[1]:
        raise TooLittleData(_NO_CYCLE)
    z, error = np.full((2, len(known)), np.nan)
    z[known] = -shift / np.sqrt(variance)
    # The levels take up the mean of Z, so only its distance from the mean can be in error.
    error[known] = np.sqrt(np.diag(covariance) / variance - 1 / len(shift))
    reliability = np.maximum(1 - error**2 / (1 - 1 / len(shift)), 1e-9)
    return Cycle(z, error, rho or variance / (1 + variance), pooled, reliability)


def _fit(at_risk: Array, worsened: Array, given: float | None) -> tuple[Array, Array, float]:
    """Each period's shift, their covariance, and the variance that they are drawn from."""
    level, shift = ndtri(worsened.sum(axis=0) / at_risk.sum(axis=0)), np.zeros(len(at_risk))
    for _ in range(_ROUNDS):
        score, weight = _probit_slopes(level + shift[:, None], at_risk, worsened)
        # Newton's step for the shifts, with the levels solved out: there may be thousands of those.
        share = weight / weight.sum(axis=0)
        information = np.diag(weight.sum(axis=1)) - share @ weight.T
        values, vectors = np.linalg.eigh(information)
        values = values.clip(min=0)
        evidence = score.sum(axis=1) - share @ score.sum(axis=0) + information @ shift
        variance = given or _likeliest_variance(values, vectors.T @ evidence)
        covariance = vectors / (values + 1 / variance) @ vectors.T
        step = (covariance @ evidence - shift).clip(-1, 1)
        rise = (score.sum(axis=0) / weight.sum(axis=0) - step @ share).clip(-1, 1)
        level, shift = level + rise, shift + step
        if max(np.abs(step).max(), np.abs(rise).max()) < _SETTLED:
            return shift, covariance, variance
    raise TooLittleData(_UNSETTLED)


def _probit_slopes(index: Array, at_risk: Array, worsened: Array) -> tuple[Array, Array]:
    """The log-likelihood's first derivative in each cell, and minus its second."""
    density = -(index**2) / 2 - np.log(2 * np.pi) / 2
    up, down = np.exp(density - log_ndtr(index)), np.exp(density - log_ndtr(-index))
    others = at_risk - worsened
    curvature = worsened * up * (up + index) + others * down * (down - index)
    return worsened * up - others * down, curvature


def _likeliest_variance(information: Array, evidence: Array) -> float:
    """Restricted maximum likelihood, along the directions in which the shifts are independent."""

    def misfit(log_variance: float) -> float:
        variance = np.exp(log_variance)
        spread = 1 + variance * information
        return float((np.log(spread) - variance * evidence**2 / spread).sum())

    grid = np.log(_VARIANCES)
    best = int(np.argmin([misfit(each) for each in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9})
    return float(np.exp(found.x))  # pyright: ignore[reportAttributeAccessIssue]


_FEW = Text(
    "With no rating scale, the credit cycle needs {needed} periods in which operations fall "
    "behind or default, and has {found} among {all}.",
    "Sem escala de notações, o ciclo de crédito precisa de {needed} períodos com atrasos ou "
    "incumprimentos novos, e tem {found} em {all}.",
)
_NO_CYCLE = Text(
    "There is no rating scale, and arrears differ between periods no more than chance explains, "
    "so no credit cycle can be measured. Set [macro] rho to assume one.",
    "Não há escala de notações, e os atrasos não variam entre períodos mais do que o acaso "
    "explica, pelo que não se mede um ciclo de crédito. Defina [macro] rho para presumir um.",
)
_UNSETTLED = Text(
    "There is no rating scale, and the arrears moves do not settle on one Z. Set [macro] rho.",
    "Não há escala de notações, e as transições de atraso não determinam Z. Defina [macro] rho.",
)
