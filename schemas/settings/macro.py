"""Settings of the credit cycle."""

import math
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from .base import OpenShare, Section, Share, UserFile
from .ratings import CARRY_MONTHS

BASE, OPTIMISTIC, PESSIMISTIC = "base", "optimistic", "pessimistic"
WEIGHTED = "weighted"
# Gauss and Hermite's three points, which match a normal distribution up to its fifth moment.
WHOLE_SHOCK, WHOLE_WEIGHTS = math.sqrt(3), {BASE: 2 / 3, OPTIMISTIC: 1 / 6, PESSIMISTIC: 1 / 6}


class MacroSettings(Section):
    """The credit-cycle factor Z, its model on macro variables, and the scenarios."""

    file: UserFile | None = Field(
        default=None,
        description="A table with a period column and a column for each macro variable.",
    )
    forecast: UserFile | None = Field(
        default=None,
        description="A table like file, of future periods; may add as_of and scenario.",
    )
    variables: tuple[str, ...] = Field(
        default=(), description="The columns of file to consider (default: all but the period)."
    )
    period_months: Literal[1, 3, 6, 12] = Field(
        default=3,
        description="Months in each period of Z; the months between deliveries, if those are more.",
    )
    carry_months: int = Field(
        default=CARRY_MONTHS,
        ge=0,
        le=360,
        description="How long an unrated or missing obligor keeps its grade; 0 as published.",
    )
    rho: OpenShare | None = Field(
        default=None,
        description="Asset correlation (default: solved so that the variance of Z is one).",
    )
    criterion: Literal["likelihood", "published"] = Field(
        default="likelihood",
        description="Fit Z to ratings by the likelihood, or by the published sum of squares.",
    )
    align: Literal["end", "start"] = Field(
        default="end",
        description="Join Z to the macro period that it ends in, or that it starts from.",
    )
    min_correlation: Share = Field(
        default=0.75,
        description="A variable enters if its absolute correlation with Z reaches this.",
    )
    max_lag: int = Field(default=2, ge=0, le=12, description="The longest lag of each variable.")
    alpha: OpenShare = Field(
        default=0.05, description="Significance level of selection and of the tests."
    )
    keep: tuple[str, ...] = Field(
        default=(),
        description='Terms that selection may not drop, such as "gdp", "gdp(-1)" or "z(-1)".',
    )
    terms: tuple[str, ...] = Field(
        default=(),
        description='The terms beside the constant, with no selection; "d(gdp)" is a change.',
    )
    expected_signs: dict[str, Literal[1, -1]] = Field(
        default={},
        description="1 or -1 by variable: its long-run effect on Z, which is high in good times.",
    )
    forecast_periods: int = Field(
        default=12,
        ge=1,
        le=600,
        description="Periods for which the last values hold, without a forecast.",
    )
    spread: Literal["published", "whole"] = Field(
        default="published",
        description="whole gives the scenarios the economy's whole variance: it makes the default "
        "shock 1.73, and the default weights 2/3, 1/6 and 1/6.",
    )
    shock: float = Field(
        default=0.8,
        ge=0,
        description="Standard deviations from base to optimistic and to pessimistic.",
    )
    weights: dict[str, Share] = Field(
        default={BASE: 0.5, OPTIMISTIC: 0.25, PESSIMISTIC: 0.25},
        description="The weight of each scenario in the provision. They add up to one.",
    )
    matrix: Literal["pooled", "bayes", "monotone"] = Field(
        default="pooled",
        description="The matrix that scenarios start from: the counted one, or for a thin book "
        "its estimate by that method of [migration].",
    )
    after: Literal["pooled", "zero"] = Field(
        default="pooled", description="After the forecast: that matrix, or the one at Z = 0."
    )
    lifetime_years: int = Field(
        default=30, ge=1, le=100, description="Years that lifetime PDs run to."
    )

    @property
    def selection(self) -> dict[str, Any]:
        """How the equation's terms are chosen, today and in the backtest alike."""
        names = "min_correlation", "max_lag", "alpha", "keep", "terms"
        return {name: getattr(self, name) for name in names}

    def at_step(self, step: int) -> Self:
        """For deliveries `step` months apart: no shorter a period, and as long a forecast."""
        months = max(self.period_months, step)
        periods = math.ceil(self.forecast_periods * self.period_months / months)
        return self.model_copy(update={"period_months": months, "forecast_periods": periods})

    @model_validator(mode="before")
    @classmethod
    def _spread(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("spread") == "whole":
            return {"shock": WHOLE_SHOCK, "weights": WHOLE_WEIGHTS} | given
        return given

    @field_validator("expected_signs", mode="before")
    @classmethod
    def _signs_in_words(cls, signs: Any) -> Any:
        words = {"+": 1, "positive": 1, "-": -1, "negative": -1}
        if not isinstance(signs, dict):
            return signs
        return {name: words.get(str(sign), sign) for name, sign in signs.items()}

    @field_validator("weights")
    @classmethod
    def _whole(cls, weights: dict[str, float]) -> dict[str, float]:
        if WEIGHTED in weights:
            raise ValueError(f"{WEIGHTED!r} names the weighted result, so no scenario may take it")
        total = math.fsum(weights.values())
        if abs(total - 1) > 1e-6:
            raise ValueError(f"the weights add up to {total:g}; make them add up to 1")
        return weights
