"""A fitted macro model: its equation, and the evidence for it."""

from dataclasses import dataclass

import polars as pl

from ...schemas.text import Text
from ..measures import Array
from ..runtime.handover import Level
from .equation import Equation

Finding = tuple[Level, Text]


@dataclass(frozen=True)
class MacroModel:
    """The fitted equation, with the evidence for it as the run's `macro_*` tables hold it.

    Attributes:
        equation: The terms, estimates and history, for `build_scenarios`.
        coefficients: Each term's estimate, standard error and p-value.
        screening: Each variable's correlation with Z and unit-root test.
        selection: Each step from the general model to the final one.
        tests: The specification tests of each step's model.
        effects: Each variable's long-run effect on Z.
        errors: The out-of-sample error of the model and of two rules with no macro data.
        fitted: The equation's value for each period of Z, or NaN.
        out_of_sample: The same from a fit to earlier periods only.
        findings: Pairs of a level (`action`, `inconclusive`, `warning` or `passed`) and its
            words. Read them before the rest.
    """

    equation: Equation
    coefficients: pl.DataFrame
    screening: pl.DataFrame
    selection: pl.DataFrame
    tests: pl.DataFrame
    effects: pl.DataFrame
    errors: pl.DataFrame
    fitted: Array
    out_of_sample: Array
    findings: tuple[Finding, ...] = ()
