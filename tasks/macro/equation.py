"""The terms of a distributed-lag equation for Z, and what a fitted one implies."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...schemas.errors import InputError
from ..measures import Array

Z, CONSTANT = "z", "constant"
Variables = Mapping[str, Array]
# The variance of Z that a good model leaves unexplained, beside which sampling error is weighed.
_UNEXPLAINED = 0.25


class Sample(dict[str, Array]):
    """Z and the variables by name, with what a regression explains and each period's weight.

    A thin period's Z is drawn towards zero, which would flatten every slope. So `target` undoes
    that, and `weight` falls with its sampling variance. With full reliability both do nothing.
    """

    def __init__(self, series: Variables, reliability: Array) -> None:
        super().__init__(series)
        self.target = series[Z] / reliability
        self.weight = _UNEXPLAINED / (_UNEXPLAINED + (1 - reliability) / reliability)


@dataclass(frozen=True)
class Term:
    """A variable at a lag, or its change. Written `gdp`, `gdp(-1)` and `d(gdp)`."""

    variable: str
    lag: int = 0
    change: bool = False

    def __str__(self) -> str:
        lagged = f"{self.variable}(-{self.lag})" if self.lag else self.variable
        return f"d({lagged})" if self.change else lagged

    def values(self, series: Variables) -> Array:
        level = series[self.variable]
        now = _lagged(level, self.lag)
        return now - _lagged(level, self.lag + 1) if self.change else now


OWN_LAG = Term(Z, 1)


def parse_term(written: str, variables: Collection[str], setting: str) -> Term:
    """Read a term as users write it. `setting` is named if it is not one."""
    if written in variables:
        return Term(written)
    change = re.fullmatch(r"d\((.+)\)", written.strip())
    name = change[1] if change else written.strip()
    lagged = None if name in variables else re.fullmatch(r"(.+?) *\(-(\d+)\)", name)
    term = Term(lagged[1] if lagged else name, int(lagged[2]) if lagged else 0, bool(change))
    if term.variable in variables or term == OWN_LAG:
        return term
    raise InputError(
        f"{setting} names {written!r}, which is not a term. Write a variable as NAME, its lag as "
        f"NAME(-1), its change as d(NAME), or z(-1). The variables are: {', '.join(variables)}."
    )


def design(terms: Sequence[Term], series: Variables) -> Array:
    """A column for the constant and one for each term, NaN where a value is unknown."""
    return np.column_stack([np.ones(len(series[Z])), *(term.values(series) for term in terms)])


def complete_rows(terms: Sequence[Term], series: Variables) -> np.ndarray:
    return np.isfinite(design(terms, series)).all(axis=1) & np.isfinite(series[Z])


def in_changes(terms: Sequence[Term]) -> list[Term]:
    """`a x + b x(-1)` as `a d(x) + (a + b) x(-1)`: the same fit, from less collinear terms."""
    return [
        Term(term.variable, change=True)
        if term == Term(term.variable) and Term(term.variable, 1) in terms
        else term
        for term in terms
    ]


@dataclass(frozen=True)
class Equation:
    """A fitted equation, with the history that its forecasts start from.

    `estimates` has the constant first. A variable's `history` starts with `z`, and may run past it.
    """

    terms: Sequence[Term]
    estimates: Array
    z: Array
    history: Variables

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(term.variable for term in self.terms if term.variable != Z))

    @property
    def persistence(self) -> float:
        """The coefficient of the lag of Z. From one up, a forecast never settles."""
        return self.level_effect(Z)

    def level_effect(self, variable: str) -> float:
        """The sum of a variable's coefficients in levels. A change has no lasting effect."""
        pairs = zip(self.terms, self.estimates[1:], strict=True)
        return float(sum(b for term, b in pairs if term.variable == variable and not term.change))

    def long_run_effect(self, variable: str) -> float | None:
        """Where Z settles after the variable rises by one for good, if it does settle."""
        if abs(self.persistence) >= 1:
            return None
        return self.level_effect(variable) / (1 - self.persistence)

    def std_deviation(self, variable: str) -> float:
        """Over the periods of Z."""
        return float(np.nanstd(self.history[variable][: len(self.z)], ddof=1))


def _lagged(values: Array, lag: int) -> Array:
    return np.concatenate([np.full(lag, np.nan), values])[: len(values)]
