"""One least-squares fit of Z, its specification tests and its out-of-sample error."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_breusch_godfrey, linear_reset
from statsmodels.stats.stattools import durbin_watson

from ..measures import Array
from . import wording
from .equation import OWN_LAG, Term, Variables, Z, complete_rows, design

# statsmodels builds the attributes of its results at run time.
Fit = Any
Test = tuple[str, int | None, float | None, float | None, str | None]


def regress(terms: Sequence[Term], series: Variables, rows: np.ndarray) -> Fit:
    """Fit on columns of like size: beside GDP in euros, a constant would be lost to rounding."""
    return OLS(series[Z][rows], (design(terms, series) / _sizes(terms, series))[rows]).fit()


def coefficients(fit: Fit, terms: Sequence[Term], series: Variables) -> tuple[Array, Array]:
    """The estimates and their standard errors, in the variables' own units."""
    sizes = _sizes(terms, series)
    return fit.params / sizes, fit.bse / sizes


def independent(terms: Sequence[Term], series: Variables, rows: np.ndarray) -> list[Term]:
    """The terms, less each that is a linear combination of the constant and those before it."""
    kept: list[Term] = []
    for candidate in terms:
        if _full_rank(design([*kept, candidate], series)[rows]):
            kept.append(candidate)
    return kept


def specification_tests(fit: Fit, terms: Sequence[Term]) -> list[Test]:
    """Name, order, statistic, p-value and caveat of each test.

    Breusch-Godfrey is the LM form. RESET is the F form, with the powers of the fit from 2 to the
    order.
    """
    tests: list[Test] = []
    with warnings.catch_warnings():
        # A test that the model cannot carry is reported as a null, with its reason.
        warnings.simplefilter("ignore")
        for order in (1, 2, 3):
            found: Any = acorr_breusch_godfrey(fit, nlags=order, result_object=True)
            tests.append(_test(wording.BREUSCH_GODFREY.en, order, found[0], found[1]))
        caveat = wording.BESIDE_LAG.en if OWN_LAG in terms else None
        tests.append(
            (wording.DURBIN_WATSON.en, None, finite(durbin_watson(fit.resid)), None, caveat)
        )
        for power in (2, 3, 4):
            powers = fit.fittedvalues[:, None] ** np.arange(2, power + 1)
            if terms and _full_rank(np.column_stack([fit.model.exog, powers])):
                found = linear_reset(fit, power=power, use_f=True)
                tests.append(_test(wording.RESET.en, power, found.statistic, found.pvalue))
            else:
                tests.append(_test(wording.RESET.en, power, np.nan, np.nan))
        overall = (fit.fvalue, fit.f_pvalue) if terms else (np.nan, np.nan)
        tests.append(_test(wording.OVERALL_F.en, None, *overall))
    return tests


def one_step_ahead(terms: Sequence[Term], series: Variables) -> Array:
    """Each period's Z from coefficients fitted to earlier periods only, and its actual variables.

    The first forecast waits for half the sample, and for three spare degrees of freedom.
    """
    columns, z = design(terms, series) / _sizes(terms, series), series[Z]
    periods = np.flatnonzero(complete_rows(terms, series))
    forecasts = np.full(len(z), np.nan)
    for seen in range(max(len(periods) // 2, len(terms) + 4), len(periods)):
        past = periods[:seen]
        if _full_rank(columns[past]):
            forecasts[periods[seen]] = (
                columns[periods[seen]] @ np.linalg.lstsq(columns[past], z[past])[0]
            )
    return forecasts


def finite(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _sizes(terms: Sequence[Term], series: Variables) -> Array:
    return np.nanmax(np.abs(design(terms, series)), axis=0)


def _test(name: str, order: int | None, statistic: Any, p_value: Any) -> Test:
    if np.isfinite(statistic) and np.isfinite(p_value):
        return name, order, float(statistic), float(p_value), None
    return name, order, None, None, wording.UNDEFINED.en


def _full_rank(columns: Array) -> bool:
    lengths = np.linalg.norm(columns, axis=0)
    if not lengths.all():
        return False
    return bool(np.linalg.matrix_rank(columns / lengths, tol=1e-8) == columns.shape[1])
