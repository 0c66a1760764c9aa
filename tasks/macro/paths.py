"""Scenarios: future paths of the macro variables, and the Z that the equation gives for each."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ...schemas.settings.macro import BASE, OPTIMISTIC, PESSIMISTIC
from ..measures import Array
from .equation import Equation, Variables, Z, design

Path = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Scenario:
    """One future path, for each period after the last of Z's history.

    Attributes:
        variables: The values of each variable of the equation, by name.
        z: The Z that the equation gives for them.
    """

    variables: Variables
    z: Array


def build_scenarios(
    equation: Equation,
    *,
    forecasts: Mapping[str, Path] | None = None,
    periods: int = 12,
    shock: float = 0.8,
) -> dict[str, Scenario]:
    """Base, optimistic and pessimistic paths of Z, then any others among `forecasts`.

    Where base gives no value, the last one holds; where another scenario gives none, it follows
    base. Unless they are given, optimistic and pessimistic are base with each variable moved with
    and against its long-run effect on Z. The equation is then run forward a period at a time.

    Args:
        equation: The `equation` of a `MacroModel`.
        forecasts: By scenario, each variable's values for the periods after its history. A
            scenario lasts as long as its longest.
        periods: How long the last values hold if there is no base forecast.
        shock: Standard deviations from base to optimistic and to pessimistic.

    Returns:
        Each `Scenario` by name.

    Example:
        >>> from creditflow.tasks.macro import build_scenarios, fit_macro_model
        >>> gdp = [1.0, 2.0, 3.0, 2.0, 0.0, -2.0, -1.0, 1.0, 2.0, 3.0, 1.0, 0.0]
        >>> z = [0.1, 0.4, 1.1, 0.5, -0.6, -1.4, -1.1, 0.0, 0.6, 0.9, 0.1, -0.5]
        >>> equation = fit_macro_model(z, {"gdp": gdp}, terms=["gdp"]).equation
        >>> scenarios = build_scenarios(equation, forecasts={"base": {"gdp": [2.0]}})
        >>> {name: round(float(each.z[0]), 1) for name, each in scenarios.items()}
        {'base': 0.5, 'optimistic': 1.1, 'pessimistic': -0.1}
    """
    if periods < 1 or not shock >= 0:
        raise InputError(f"periods is at least 1 and shock at least 0, not {periods} and {shock}.")
    given = {name: _checked(name, path, equation) for name, path in (forecasts or {}).items()}
    base = _filled(equation, given.get(BASE, {}), {}, periods)
    paths = {BASE: base}
    for name, sign in ((OPTIMISTIC, 1), (PESSIMISTIC, -1)):
        paths[name] = {
            variable: values + sign * shock * _favourable(equation, variable)
            for variable, values in base.items()
        }
    for name in sorted(given.keys() - {BASE}):
        paths[name] = _filled(equation, given[name], base, periods)
    return {name: _scenario(equation, path, periods) for name, path in paths.items()}


def _checked(scenario: str, path: Path, equation: Equation) -> dict[str, Array]:
    if unknown := sorted(set(path) - set(equation.history)):
        raise InputError(
            f"Scenario {scenario!r} gives {', '.join(unknown)}, but the variables are: "
            f"{', '.join(equation.history)}."
        )
    return {name: np.atleast_1d(np.asarray(values, dtype=float)) for name, values in path.items()}


def _filled(equation: Equation, given: Variables, base: Variables, periods: int) -> Variables:
    length = max(map(len, given.values()), default=0) or periods
    path = {}
    for name in equation.variables:
        history, own = equation.history[name], given.get(name, np.empty(0))
        values = np.concatenate([own, np.full(length - len(own), np.nan)])
        # Until a scenario first speaks of a variable it follows base; after that its word holds.
        silent = min(int((np.cumsum(np.isfinite(values)) == 0).sum()), len(base.get(name, ())))
        if silent:
            values[:silent] = base[name][:silent]
        path[name] = _held(np.concatenate([history, values]))[len(history) :]
    return path


def _favourable(equation: Equation, variable: str) -> float:
    """One standard deviation, in the direction that raises Z."""
    effect = equation.level_effect(variable)
    # A variable that enters only as a change has no long-run effect, so its impact decides.
    pairs = zip(equation.terms, equation.estimates[1:], strict=True)
    impact = sum(estimate for term, estimate in pairs if term.variable == variable)
    return float(np.sign(effect or impact)) * equation.std_deviation(variable)


def _scenario(equation: Equation, path: Variables, periods: int) -> Scenario:
    series = {name: _held(np.concatenate([equation.history[name], x])) for name, x in path.items()}
    known = len(equation.z)
    length = max(map(len, series.values()), default=known + periods)
    z = series[Z] = np.concatenate([equation.z, np.full(length - known, np.nan)])
    # The last periods of history may have no Z either; the equation then bridges them.
    for period in range(int(np.flatnonzero(np.isfinite(z))[-1]) + 1, length):
        z[period] = design(equation.terms, series)[period] @ equation.estimates
    return Scenario({name: series[name][known:] for name in path}, z[known:])


def _held(values: Array) -> Array:
    """Each unknown value takes the last known one."""
    return values[np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))]
