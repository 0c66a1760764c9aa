"""Settings of the rating analyses."""

from collections import Counter
from collections.abc import Callable
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .base import OpenShare, Section, Share, as_list

EXIT = "exit"
CARRY_MONTHS = 12
Method = Literal["cohort", "duration", "em", "bayes", "monotone"]


def _as_name(value: Any) -> Any:
    """Grades and models are text, but TOML users write 1 for "1"."""
    return str(value).strip() if type(value) in (int, str) else value


def purpose_key(purpose: str) -> str:
    """Purposes match whatever their case, and code 01 is code 1, as a spreadsheet would have it."""
    return (purpose.lstrip("0") or "0") if purpose.isdecimal() else purpose.casefold()


_SAME: dict[Literal["purposes", "segments"], Callable[[str], str]] = {
    "purposes": purpose_key,
    "segments": str,
}
Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_list)]
Months = Annotated[int, Field(ge=1, le=360)]


class RatingSettings(Section):
    """The rating scale."""

    grades: Names = Field(default=(), description="The performing grades, best first.")
    default_grade: Name = Field(default="D", description="The grade that means default.")
    also_default: Names = Field(
        default=(), description="Further grades that mean default, such as F, G and H after E."
    )
    withdrawn: Names = Field(
        default=("NR",), description="Ratings that mean the rating was withdrawn."
    )
    pd: dict[Name, Share | tuple[Share, Share] | tuple[Share, Share, Share]] = Field(
        default={},
        description="Each grade's one-year PD, or [low, pd, high] with its band. A band "
        "[low, high] alone stands for its midpoint.",
    )
    procedural: Names = Field(
        default=(),
        description="Grades that arrears assign. They stay out of the model and pool tests.",
    )
    cuts: tuple[float, ...] = Field(
        default=(),
        description="Scores at which the grade changes; a score on a cut goes with those above.",
    )
    good_scores: Literal["high", "low"] | None = Field(
        default=None,
        description="Which end of a score is good (default: the end with fewer defaults).",
    )
    proposed_grades: int = Field(
        default=7, ge=2, le=30, description="How many grades to aim for when cuts are proposed."
    )
    min_grade_share: float = Field(
        default=0.02,
        gt=0,
        le=0.5,
        description="The smallest share of obligors in a proposed grade.",
    )

    @property
    def performing(self) -> tuple[str, ...]:
        """`grades`, less the default grade if it closes the list."""
        return self.grades[:-1] if self.grades[-1:] == (self.default_grade,) else self.grades

    def band(self, grade: str) -> tuple[float, float] | None:
        given = self.pd.get(grade)
        if given is None:
            return None
        return (given[0], given[-1]) if isinstance(given, tuple) else (given, given)

    def assigned(self, grade: str) -> float | None:
        """The grade's own PD, or else the midpoint of its band."""
        given = self.pd.get(grade)
        if isinstance(given, tuple):
            return given[1] if len(given) == 3 else sum(given) / 2
        return given

    @model_validator(mode="before")
    @classmethod
    def _several_defaults(cls, values: Any) -> Any:
        """A list of default grades stands for the first and `also_default`."""
        given = values.get("default_grade") if isinstance(values, dict) else None
        if not given or not isinstance(given, list):
            return values
        return values | {"default_grade": given[0], "also_default": given[1:]}

    @field_validator("cuts")
    @classmethod
    def _in_order(cls, cuts: tuple[float, ...]) -> tuple[float, ...]:
        if not any(all(a < b for a, b in pairwise(order)) for order in (cuts, cuts[::-1])):
            raise ValueError("cuts must be in order, with none repeated")
        return tuple(sorted(cuts))

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        default, grades = self.default_grade, self.performing
        if default in grades or self.band(default) not in (None, (1, 1)):
            raise ValueError(
                f"{default!r} is both a performing grade and default_grade; "
                "set default_grade to the rating that means default, or to an unused name"
            )
        names = Counter([*grades, default, *self.also_default, *set(self.withdrawn)])
        if twice := [name for name, times in names.items() if times > 1]:
            raise ValueError(f"{twice[0]!r} is given twice in grades, default_grade and withdrawn")
        if EXIT in (*grades, default):
            raise ValueError(f"{EXIT!r} names those who leave, so it cannot be a grade")
        for grade in self.pd.keys() - {default}:
            low, high = self.band(grade) or (0, 0)
            own = self.assigned(grade) or 0
            if not (low <= own <= high and 0 < own < 1):
                raise ValueError(
                    f"the pd of {grade!r} must be above 0 and below 1, or a band [low, high] or "
                    "[low, pd, high] in rising order"
                )
        if grades and (strays := sorted({*self.pd, *self.procedural} - {*grades, default})):
            raise ValueError(f"pd or procedural names {strays[0]!r}, which is not in grades")
        scored = len([grade for grade in grades if grade not in self.procedural])
        if self.cuts and grades and len(self.cuts) + 1 not in (scored, len(grades)):
            raise ValueError(f"{scored} grades need {scored - 1} cuts, not {len(self.cuts)}")
        return self


class StaticPoolSettings(Section):
    """Static-pool validation."""

    default_rule: Literal["ever", "at_end"] = Field(
        default="ever",
        description="Count a default at any time in the 12 months, or only at their end.",
    )
    confidence: float = Field(
        default=0.9, ge=0.5, lt=1, description="Confidence of the Pluto-Tasche bound."
    )
    amber_p: OpenShare = Field(
        default=0.05, description="The light is amber below this Jeffreys p-value."
    )
    red_p: OpenShare = Field(
        default=0.01, description="The light is red below this Jeffreys p-value."
    )
    low_default_count: int = Field(
        default=20,
        ge=0,
        description="A grade with at most this many defaults gets a Pluto-Tasche bound.",
    )
    initial_auc: Share | dict[Name, Share] | None = Field(
        default=None,
        description="The AUC at initial validation: one for the pool, or one for each model.",
    )
    approved_models: Names | None = Field(
        default=None, description="Models approved for collateral (default: every model)."
    )
    min_exposure: float = Field(
        default=10_000, ge=0, description="The smallest operation that is eligible as collateral."
    )
    max_herfindahl: OpenShare = Field(
        default=0.01, description="The largest Herfindahl index of an eligible portfolio."
    )
    portfolios: dict[Name, dict[Literal["purposes", "segments"], Names]] = Field(
        default={},
        description='Portfolios to pledge, such as { housing = { purposes = ["home"] } }, each '
        "limited by purposes, segments or both (default: one for each segment).",
    )
    purpose_column: Name = Field(
        default="purpose",
        description="The extract's column of purposes, read if a portfolio is limited by them.",
    )
    currency: Name | None = Field(
        default=None,
        description="The currency that is eligible (default: [ecl] currency, or the commonest).",
    )
    wide_band: float = Field(
        default=2.5,
        ge=1,
        description="A band with no PD of its own is too wide to test if its top is more than this "
        "many times its bottom.",
    )

    @property
    def further_columns(self) -> list[str]:
        """What the loader must keep of the extract, beyond the columns that it knows."""
        limited = any("purposes" in limits for limits in self.portfolios.values())
        return [self.purpose_column] if limited else []

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.red_p > self.amber_p:
            raise ValueError("red_p must not be above amber_p")
        for name, limits in self.portfolios.items():
            if not all(limits.values()):
                raise ValueError(f"portfolio {name!r} has an empty list; leave it out to allow any")
        for (one, first), (other, second) in combinations(self.portfolios.items(), 2):
            if not any(
                {same(x) for x in first[limit]}.isdisjoint(map(same, second[limit]))
                for limit, same in _SAME.items()
                if limit in first and limit in second
            ):
                raise ValueError(
                    f"an operation could be in both portfolios {one!r} and {other!r}; give them "
                    "different purposes or different segments"
                )
        return self


class MigrationSettings(Section):
    """Migration matrices."""

    step_months: Literal[1, 3, 12] | None = Field(
        default=None,
        description="Months between observations (default: 1; 3 or 12 if the history is so).",
    )
    method: Annotated[tuple[Method, ...], BeforeValidator(as_list)] = Field(
        default=("cohort", "duration", "em", "bayes", "monotone"),
        min_length=1,
        description="The estimators to run: one, or a list.",
    )
    horizon_months: Annotated[tuple[Months, ...], BeforeValidator(as_list)] = Field(
        default=(12,), min_length=1, description="The horizon of the matrices: one, or a list."
    )
    absorbing: bool = Field(default=True, description="false keeps cures in the cohort matrix.")
    carry_months: int = Field(
        default=CARRY_MONTHS,
        ge=0,
        le=360,
        description="How long an unrated or missing obligor keeps its grade, but in `cohort`.",
    )
    by_segment: bool = Field(default=False, description="Estimate each segment apart.")
    confidence: float = Field(default=0.95, ge=0.5, lt=1, description="Level of the intervals.")
    years: int = Field(default=30, ge=1, le=100, description="How far the cumulative PDs go.")
    repair: Literal["diagonal", "weighted"] = Field(
        default="weighted",
        description="How negative rates in the cohort matrix's logarithm are repaired.",
    )
    draws: int = Field(
        default=2000,
        ge=100,
        le=10_000,
        description="Draws that the sampler keeps, over all chains.",
    )
    burn_in: int = Field(
        default=100, ge=0, le=10_000, description="Draws that each chain discards first."
    )
    chains: int = Field(default=4, ge=2, le=16, description="Chains of the sampler.")
    prior_shape: float | None = Field(
        default=None,
        gt=0,
        description="With prior_rate, one gamma prior for all rates, not calibrated.",
    )
    prior_rate: float | None = Field(default=None, gt=0, description="That prior's rate, in years.")
    augment: bool = Field(
        default=False,
        description="Add 100 simulated obligors a grade in each round. Gives no intervals.",
    )
    select_band: bool = Field(
        default=False, description="Estimate from the band of draws whose matrix is most monotone."
    )

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if (self.prior_shape is None) != (self.prior_rate is None):
            raise ValueError("give both prior_shape and prior_rate, or neither")
        return self
