"""One weighted least-squares fit of Z, its specification tests and its out-of-sample error."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import chi2
from statsmodels.regression.linear_model import OLS, WLS
from statsmodels.stats.stattools import durbin_watson

from ..measures import Array
from .equation import OWN_LAG, Sample, Term, Variables, complete_rows, design
from .terms import Caveat, Diagnostic

# statsmodels builds the attributes of its results at run time.
Fit = Any
Test = tuple[str, int | None, float | None, float | None, str | None]


def regress(terms: Sequence[Term], series: Sample, rows: np.ndarray) -> Fit:
    """Fit on columns of like size: beside GDP in euros, a constant would be lost to rounding."""
    columns = design(terms, series) / _sizes(terms, series)
    weights: Any = series.weight[rows]
    return WLS(series.target[rows], columns[rows], weights=weights).fit()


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
    order. All are on the weighted residuals.
    """
    tests: list[Test] = []
    with warnings.catch_warnings():
        # A test that the model cannot carry is reported as a null, with its reason.
        warnings.simplefilter("ignore")
        for order in (1, 2, 3):
            lags = [np.pad(fit.wresid, (lag, 0))[:-lag] for lag in range(1, order + 1)]
            left = OLS(fit.wresid, np.column_stack([fit.model.wexog, *lags])).fit().ssr
            lm = fit.nobs * (1 - left / fit.ssr)
            tests.append(_test(Diagnostic.BREUSCH_GODFREY, order, lm, chi2.sf(lm, order)))
        caveat = Caveat.BESIDE_LAG if OWN_LAG in terms else None
        tests.append(
            (Diagnostic.DURBIN_WATSON, None, finite(durbin_watson(fit.wresid)), None, caveat)
        )
        for power in (2, 3, 4):
            powers = fit.fittedvalues[:, None] ** np.arange(2, power + 1)
            wider = np.column_stack([fit.model.exog, powers])
            if terms and _full_rank(wider):
                curved: Fit = WLS(fit.model.endog, wider, weights=fit.model.weights).fit()
                tests.append(_test(Diagnostic.RESET, power, *curved.compare_f_test(fit)[:2]))
            else:
                tests.append(_test(Diagnostic.RESET, power, np.nan, np.nan))
        overall = (fit.fvalue, fit.f_pvalue) if terms else (np.nan, np.nan)
        tests.append(_test(Diagnostic.OVERALL_F, None, *overall))
    return tests


def one_step_ahead(terms: Sequence[Term], series: Sample) -> Array:
    """Each period's Z from coefficients fitted to earlier periods only, and its actual variables.

    The first forecast waits for half the sample, and for three spare degrees of freedom.
    """
    columns = design(terms, series)
    periods = np.flatnonzero(complete_rows(terms, series))
    forecasts = np.full(len(columns), np.nan)
    for seen in range(max(len(periods) // 2, len(terms) + 4), len(periods)):
        forecasts[periods[seen]] = columns[periods[seen]] @ refitted(terms, series, periods[:seen])
    return forecasts


def refitted(terms: Sequence[Term], series: Sample, periods: np.ndarray) -> Array:
    """The estimates from some periods alone, or NaN if those cannot tell the terms apart."""
    sizes, root = _sizes(terms, series), np.sqrt(series.weight[periods])
    columns = (design(terms, series) / sizes)[periods]
    if not _full_rank(columns):
        return np.full(len(sizes), np.nan)
    return np.linalg.lstsq(columns * root[:, None], series.target[periods] * root)[0] / sizes


def finite(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def _sizes(terms: Sequence[Term], series: Variables) -> Array:
    return np.nanmax(np.abs(design(terms, series)), axis=0)


def _test(name: str, order: int | None, statistic: Any, p_value: Any) -> Test:
    if np.isfinite(statistic) and np.isfinite(p_value):
        return name, order, float(statistic), float(p_value), None
    return name, order, None, None, Caveat.UNDEFINED


def _full_rank(columns: Array) -> bool:
    lengths = np.linalg.norm(columns, axis=0)
    if not lengths.all():
        return False
    return bool(np.linalg.matrix_rank(columns / lengths, tol=1e-8) == columns.shape[1])
