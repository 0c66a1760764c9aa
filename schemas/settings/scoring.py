"""Settings of the scorecard and the projection."""

from itertools import pairwise
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .base import OpenShare, Section, UserFile, as_list

Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]
Sentinels = Annotated[tuple[float, ...], BeforeValidator(as_list)]
Volumes = Annotated[tuple[Annotated[float, Field(ge=0)], ...], BeforeValidator(as_list)]
Selection = Literal["penalised", "backward", "forward", "stepwise", "aic", "none"]


class ScorecardSettings(Section):
    """The application scorecard."""

    applications: UserFile | None = Field(
        default=None, description="A table of what was known at application, keyed by operation_id."
    )
    outcome_months: int | None = Field(
        default=None,
        ge=1,
        description="Bad means in default within this many months (default: ever).",
    )
    outcomes_until: Literal["last_month", "cutoff"] = Field(
        default="last_month",
        description="Read defaults up to the run's last month, or to its cut-off.",
    )
    features: Names = Field(default=(), description="The candidate columns (default: all).")
    exclude: Names = Field(default=(), description="Columns that must not be used, such as sex.")
    as_is: Names = Field(
        default=(), description="Numeric features that enter as they are, without bins."
    )
    categorical: Names = Field(
        default=(), description="Numeric features whose values are categories."
    )
    binned: Names = Field(
        default=(), description="Features that enter by weight of evidence, even text."
    )
    sentinels: dict[str, Sentinels] = Field(
        default={}, description="Numbers that are codes, by feature: { DAYS_EMPLOYED = [365243] }."
    )
    bins: dict[str, tuple[float, ...] | tuple[Names, ...]] = Field(
        default={},
        description="Bins set by hand: a number's cuts, or groups of categories, as in "
        '{ age = [25, 40], housing = [["own"], ["rent", "family"]] }.',
    )
    max_bins: int = Field(
        default=10, ge=2, le=100, description="The most bins for a number's values."
    )
    monotonic: bool = Field(default=False, description="Pool bins until the bad rate runs one way.")
    rare_share: float = Field(
        default=0.01,
        ge=0,
        le=0.25,
        description="Categories and bins under this share of rows merge, unless they stand out.",
    )
    test_share: float = Field(default=0.2, ge=0, le=0.5, description="The share of rows held out.")
    split: Literal["random", "time"] = Field(
        default="random", description="Hold out a stratified random sample, or the latest months."
    )
    time_column: str | None = Field(
        default=None,
        description="The column with the application's date (default: first month on book).",
    )
    obligor_column: str | None = Field(
        default=None,
        description="The column that names the borrower (default: obligor_id, if present).",
    )
    selection: Selection = Field(
        default="penalised",
        description="How features are chosen: penalised, or as published, backward, forward, "
        'stepwise, aic or none. Giving significance, or estimation = "plain", means backward.',
    )
    significance: OpenShare = Field(
        default=0.01, description="The p-value a feature needs to be kept."
    )
    threshold: OpenShare = Field(
        default=0.4, description="The PD from which the confusion matrix calls a loan bad."
    )
    decline_pd: OpenShare | None = Field(
        default=None, description="Decline from this PD (default: threshold)."
    )
    approve_pd: OpenShare | None = Field(
        default=None,
        description="Approve under this PD (default: the bad rate, at most decline_pd / 2).",
    )
    base_points: float = Field(default=600, description="The score at base_odds.")
    base_odds: float = Field(
        default=50, gt=0, description="Good loans for each bad one at base_points."
    )
    points_to_double: float = Field(default=20, gt=0, description="Points that double the odds.")
    estimation: Literal["guarded", "plain"] = Field(
        default="guarded",
        description="guarded penalises thin bins and caps outliers; plain is maximum likelihood "
        "wherever that has a finite estimate.",
    )

    @model_validator(mode="before")
    @classmethod
    def _as_published(cls, given: Any) -> Any:
        if isinstance(given, dict) and (
            "significance" in given or given.get("estimation") == "plain"
        ):
            return {"selection": "backward"} | given
        return given

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        for name, bins in self.bins.items():
            cuts = [cut for cut in bins if isinstance(cut, float)]
            named = [category for group in bins if isinstance(group, tuple) for category in group]
            if not bins or not all(a < b for a, b in pairwise([-inf, *cuts, inf])):
                raise ValueError(f"the bins of {name!r} need one or more cuts, in rising order")
            if len(set(named)) < len(named):
                raise ValueError(f"the bins of {name!r} name a category twice")
            if name in self.as_is:
                raise ValueError(f"{name!r} is under both as_is and bins")
        seen: dict[str, str] = {}
        for key in ("exclude", "as_is", "categorical", "binned"):
            for name in getattr(self, key):
                if seen.setdefault(name, key) != key:
                    raise ValueError(f"{name!r} is under both {seen[name]} and {key}")
        if self.approve_pd and self.approve_pd > (self.decline_pd or self.threshold):
            raise ValueError("approve_pd must not be above decline_pd, which defaults to threshold")
        return self


class ProjectionSettings(Section):
    """The open-portfolio projection."""

    method: Literal["adaptive", "published"] = Field(
        default="adaptive",
        description="adaptive lets roll rates differ by age, and follows them and the entries "
        "through time; published holds one matrix and one curve of entries.",
    )
    buckets: tuple[Annotated[int, Field(ge=0)], ...] = Field(
        default=(30, 60, 90, 120),
        min_length=1,
        max_length=24,
        description="The last day past due of each arrears class but the worst.",
    )
    horizon_months: int = Field(default=36, ge=1, le=600, description="Months to project.")
    start: Literal["book", "empty"] = Field(
        default="book",
        description="Start from today's book, or from an empty one to see new loans alone.",
    )
    window_months: int | None = Field(
        default=None,
        ge=1,
        description="Estimate roll rates on this many latest months (default: all).",
    )
    inflow: Literal["auto", "sigmoid", "constant", "recent"] = Field(
        default="auto",
        description="The form of the mean of entries: sigmoid, constant, recent, or auto for the "
        "method's own choice.",
    )
    entry_mix: Literal["constant", "settling"] = Field(
        default="constant",
        description="Whether the entries' split over classes is constant or settling.",
    )
    planned_entries: Volumes = Field(
        default=(),
        description="Planned entries for each projected month; the last number carries on.",
    )
    plan: UserFile | None = Field(
        default=None,
        description="A table (month, entries) of planned volumes; the last month carries on.",
    )
    test_dates: int = Field(
        default=6,
        ge=0,
        le=120,
        description="Also test from this many dates before the cut-off, four months apart.",
    )
    confidence: OpenShare = Field(
        default=0.95, description="The probability that an interval covers."
    )

    @field_validator("buckets")
    @classmethod
    def _rising(cls, buckets: tuple[int, ...]) -> tuple[int, ...]:
        if any(low >= high for low, high in pairwise(buckets)):
            raise ValueError("the days must rise, as in [30, 60, 90, 120]")
        return buckets

    @model_validator(mode="after")
    def _one_plan(self) -> Self:
        if self.plan and self.planned_entries:
            raise ValueError("give plan or planned_entries, not both")
        return self
