"""The distributed-lag model of Z on macro variables, from screening to out-of-sample error."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.stats import t as student

from ...schemas.errors import InputError
from ...schemas.tables import from_rows
from ...schemas.text import Text
from ..measures import Array
from .equation import CONSTANT, OWN_LAG, Equation, Sample, Term, Z, design, parse_term
from .fitted import MacroModel
from .regression import coefficients, finite, one_step_ahead, specification_tests
from .report.model_findings import model_findings
from .screening import MIN_PERIODS, screen
from .selection import Step, fixed_model, select_model
from .shortfall import TooLittleData
from .terms import Forecaster


def fit_macro_model(
    z: ArrayLike,
    variables: Mapping[str, ArrayLike] | pl.DataFrame,
    *,
    min_correlation: float = 0.75,
    max_lag: int = 2,
    alpha: float = 0.05,
    keep: Sequence[str] = (),
    terms: Sequence[str] = (),
    expected_signs: Mapping[str, int] | None = None,
    reliability: ArrayLike | None = None,
    periods: Sequence[str] = (),
) -> MacroModel:
    """Screen the variables, and go from a general model of Z to a specific one by least squares.

    This is general-to-specific selection of an autoregressive distributed-lag model. A weak model
    raises no error, so read its `findings`.

    Args:
        z: One value for each consecutive period, NaN where it is unknown.
        variables: The candidates by name, with a value or NaN for each period of Z.
        min_correlation: The absolute correlation with Z at which a variable enters.
        max_lag: The longest lag of each variable.
        alpha: The significance level of selection and of the tests.
        keep: Terms that selection may not drop, such as `"gdp(-1)"`.
        terms: The terms beside the constant, in place of selection. `"d(gdp)"` is a change.
        expected_signs: 1 or -1 by variable, for its long-run effect on Z.
        reliability: That of the `Cycle`. Without it every period weighs the same, and thin
            periods flatten the slopes.
        periods: A name for each period, for the findings. By default they count from 1.

    Returns:
        The equation, the tables that support it, and the findings.

    Example:
        >>> from creditflow.tasks.macro import fit_macro_model
        >>> gdp = [1.0, 2.0, 3.0, 2.0, 0.0, -2.0, -1.0, 1.0, 2.0, 3.0, 1.0, 0.0]
        >>> z = [0.1, 0.4, 1.1, 0.5, -0.6, -1.4, -1.1, 0.0, 0.6, 0.9, 0.1, -0.5]
        >>> model = fit_macro_model(z, {"gdp": gdp}, terms=["gdp"])
        >>> model.coefficients["estimate"].round(2).to_list(), model.findings[0][0]
        ([-0.49, 0.5], 'inconclusive')
    """
    signs = dict(expected_signs or {})
    if not set(signs.values()) <= {1, -1}:
        raise InputError("Each of expected_signs is 1 or -1.")
    series = sample_of(z, variables, reliability)
    labels = list(periods) or [str(number + 1) for number in range(len(series[Z]))]
    if len(labels) != len(series[Z]):
        raise InputError("periods needs one name for each period of Z.")
    names = [name for name in series if name != Z]
    if unknown := sorted(set(signs) - set(names)):
        raise InputError(
            f"[macro] expected_signs names {', '.join(unknown)}, but the variables are: "
            f"{', '.join(names)}."
        )
    equation, screening, steps = choose_equation(
        series,
        min_correlation=min_correlation,
        max_lag=max_lag,
        alpha=alpha,
        keep=keep,
        terms=terms,
    )
    final = steps[-1]
    estimates, std_errors = coefficients(final.fit, final.terms, series)
    forecasts = one_step_ahead(final.terms, series)
    model = MacroModel(
        equation,
        _coefficients(final, estimates, std_errors),
        screening,
        _selection(steps),
        _tests(steps),
        _effects(equation, signs),
        _errors(forecasts, series),
        design(final.terms, series) @ estimates,
        forecasts,
    )
    return replace(model, findings=model_findings(model, series, labels, min_correlation, alpha))


def choose_equation(
    series: Sample,
    *,
    min_correlation: float,
    max_lag: int,
    alpha: float,
    keep: Sequence[str],
    terms: Sequence[str],
) -> tuple[Equation, pl.DataFrame, Sequence[Step]]:
    """The equation of `fit_macro_model` untested, with the screening and steps that led to it."""
    if not (0 <= min_correlation <= 1 and 0 < alpha < 1 and max_lag >= 0):
        raise InputError("min_correlation and alpha are fractions, and max_lag is not negative.")
    history = {name: values for name, values in series.items() if name != Z}
    protected = [parse_term(written, history, "[macro] keep") for written in keep]
    fixed = list(dict.fromkeys(parse_term(written, history, "[macro] terms") for written in terms))
    screening = screen(
        series,
        min_correlation=min_correlation,
        required={each.variable for each in fixed or protected},
        only_required=bool(fixed),
    )
    kept = screening.filter("kept")["variable"].to_list()
    if fixed:
        steps = fixed_model(fixed, series)
    elif kept:
        steps = select_model(kept, series, max_lag=max_lag, alpha=alpha, keep=protected)
    else:
        found = screening["periods"][1:].max()
        raise TooLittleData(_NO_VARIABLE.format(needed=MIN_PERIODS, found=found))
    estimates, _ = coefficients(steps[-1].fit, steps[-1].terms, series)
    return Equation(steps[-1].terms, estimates, series[Z], history), screening, steps


def sample_of(
    z: ArrayLike, variables: Mapping[str, ArrayLike] | pl.DataFrame, reliability: ArrayLike | None
) -> Sample:
    columns = variables.to_dict() if isinstance(variables, pl.DataFrame) else variables
    if taken := [name for name in columns if name in (Z, CONSTANT, str(OWN_LAG))]:
        raise InputError(f"A macro variable cannot be called {taken[0]!r}. Rename the column.")
    try:
        series = {name: np.asarray(x, dtype=float) for name, x in {Z: z, **columns}.items()}
    except (TypeError, ValueError) as error:
        raise InputError(f"Z and every macro variable must hold numbers: {error}.") from None
    if len(series) == 1 or any(x.ndim != 1 or len(x) != len(series[Z]) for x in series.values()):
        raise InputError("Give at least one macro variable, with one value for each period of Z.")
    if any(np.isinf(x).any() for x in series.values()):
        raise InputError("Z and the macro variables must be finite, or NaN where unknown.")
    known = np.isfinite(series[Z])
    shares = np.ones(len(known)) if reliability is None else np.asarray(reliability, dtype=float)
    if shares.shape != known.shape or not np.all((shares[known] > 0) & (shares[known] <= 1)):
        raise InputError("reliability needs a value above 0 and at most 1 for each period of Z.")
    return Sample(series, np.where(known, shares, 1))


def _listed(terms: Sequence[Term]) -> str | None:
    return ", ".join(map(str, terms)) or None


def _coefficients(final: Step, estimates: Array, std_errors: Array) -> pl.DataFrame:
    parts: list[tuple[str, str | None, int | None, bool | None]] = [(CONSTANT, None, None, None)]
    parts += [(str(each), each.variable, each.lag, each.change) for each in final.terms]
    rows = [
        (name, float(estimate), finite(error), finite(p_value), *meaning)
        for (name, *meaning), estimate, error, p_value in zip(
            parts, estimates, std_errors, final.fit.pvalues, strict=True
        )
    ]
    return from_rows("macro_model", rows)


def _selection(steps: Sequence[Step]) -> pl.DataFrame:
    rows = [
        (
            *(number, step.action, _listed(step.tested), step.p_value, _listed(step.terms)),
            *(int(step.fit.nobs), *map(finite, (step.fit.rsquared, step.fit.aic, step.fit.bic))),
        )
        for number, step in enumerate(steps)
    ]
    return from_rows("macro_selection", rows)


def _tests(steps: Sequence[Step]) -> pl.DataFrame:
    rows = [
        (number, *test)
        for number, step in enumerate(steps)
        for test in specification_tests(step.fit, step.terms)
    ]
    return from_rows("macro_tests", rows)


def _effects(equation: Equation, expected_signs: Mapping[str, int]) -> pl.DataFrame:
    rows = []
    for name in equation.variables:
        effect, sign = equation.long_run_effect(name), expected_signs.get(name)
        agrees = None if sign is None or not effect else effect * sign > 0
        rows.append((name, effect, equation.std_deviation(name), sign, agrees))
    return from_rows("macro_effects", rows)


def _errors(forecasts: Array, series: Sample) -> pl.DataFrame:
    """All three are judged on the same periods, with the regression's weights."""
    previous = OWN_LAG.values(series)
    judged = np.isfinite(forecasts) & np.isfinite(previous)
    rivals = {Forecaster.MODEL: forecasts, Forecaster.NO_CHANGE: previous, Forecaster.ZERO: 0}
    if not judged.any():
        return from_rows("macro_errors", [(name, 0, None, None, None) for name in rivals])
    weight = series.weight[judged] / series.weight[judged].sum()
    misses = {name: np.abs(series.target - each)[judged] for name, each in rivals.items()}
    rows = [
        (
            *(name, len(miss), np.sqrt(weight @ miss**2), weight @ miss),
            _chance_of_gain(weight * (miss**2 - misses[Forecaster.MODEL] ** 2)),
        )
        for name, miss in misses.items()
    ]
    return from_rows("macro_errors", rows)


def _chance_of_gain(gains: Array) -> float | None:
    """Diebold and Mariano's test one step ahead, which is a one-sided t-test of the mean gain."""
    if len(gains) < 2 or not np.ptp(gains):
        return None
    return float(student.sf(gains.mean() / gains.std(ddof=1) * np.sqrt(len(gains)), len(gains) - 1))


_NO_VARIABLE = Text(
    "No macro variable can explain Z: one must vary over at least {needed} of its periods, and "
    "the longest covers {found}. Check that the macro file covers the months of the book.",
    "Nenhuma variável macro pode explicar Z: tem de variar em pelo menos {needed} dos seus "
    "períodos, e a mais longa cobre {found}. Verifique se o ficheiro macro cobre os meses da "
    "carteira.",
)
