"""Settings of the PD curves."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .base import OpenShare, Section, Share, UserFile

# An annual PD takes twelve hazards, and the first month of a window gives none.
SHORTEST_WINDOW = 13


class CurveSettings(Section):
    """PD curves by age: their estimate, backtest and correction."""

    window_months: int = Field(
        default=84, ge=SHORTEST_WINDOW, description="Months of history, ending at the cut-off."
    )
    min_events: int = Field(
        default=5, ge=1, description="With fewer events than this, no curve is fitted."
    )
    estimator: Literal["life_table", "cohorts"] = Field(
        default="life_table",
        description="What is estimated and corrected: the published line through the life table, "
        "or a curve through the window's 12-month cohorts. The other is the challenger.",
    )
    weights: Literal["at_risk", "equal"] = Field(
        default="at_risk",
        description="What an age weighs in the fit and the scalar correction: its operations, or "
        "the same as any other, as published.",
    )
    floor: float = Field(
        default=1e-6,
        ge=1e-12,
        lt=0.5,
        description="The monthly PD is kept this far from 0 and from 1.",
    )
    alpha: OpenShare = Field(default=0.05, description="A test rejects at this p-value or below.")
    tail: Literal["inclusive", "strict"] = Field(
        default="inclusive",
        description="The upper test: inclusive is P(X >= x), strict is P(X > x).",
    )
    chi2_above: int = Field(
        default=30,
        ge=0,
        description="Chi-square applies at ages with more eligible operations than this.",
    )
    chi2_pass_share: Share = Field(
        default=0.50, description="Acceptance needs more than this share to pass chi-square."
    )
    both_pass_share: Share = Field(
        default=0.50,
        description="Acceptance needs more than this share to pass both binomial tests.",
    )
    under_share: Share = Field(
        default=0.10, description="Above this share, a rejected curve is called underestimated."
    )
    slightly_under_share: Share = Field(
        default=0.15,
        description="Above this share, a rejected curve is called slightly underestimated.",
    )
    over_share: Share = Field(
        default=0.25, description="Above this share, a rejected curve is called overestimated."
    )
    max_iterations: int = Field(
        default=20, ge=0, description="The most rounds of scalar correction."
    )
    max_knots: int = Field(
        default=8,
        ge=0,
        le=16,
        description="The most knots of a curve fitted by likelihood. Under 2 it is always the line "
        "a + b ln(age).",
    )
    level_tolerance: Share = Field(
        default=0.10,
        description="The level is flagged only if observed / expected is further from 1.",
    )
    min_power: OpenShare = Field(
        default=0.80,
        description="A curve passes only if the level test had this chance of flagging a true PD "
        "of half the curve's.",
    )
    max_left_out_share: Share = Field(
        default=0.10,
        description="Action is needed when more of those performing, or of those on watch, at "
        "the cut-off are not eligible.",
    )
    asset_correlation: float = Field(
        default=0.05,
        ge=0,
        lt=1,
        description="Asset correlation of the level test's companion p-value.",
    )
    correct_on_level: bool = Field(
        default=False,
        description="Replace an accepted estimate whose level is flagged by its refit.",
    )
    supplied: UserFile | None = Field(
        default=None,
        description="File of the curves in force: segment, curve, age, annual_pd or hazard.",
    )
    supplied_run: str | None = Field(
        default=None,
        description="The run whose final curves are in force: its id, or its cut-off YYYY-MM.",
    )
    extend_supplied: bool = Field(
        default=False,
        description="Let the last age of a curve in the supplied file stand for older ages.",
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.supplied and self.supplied_run:
            raise ValueError("set either supplied or supplied_run, not both")
        return self
