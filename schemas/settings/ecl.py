"""The bank's policy for stages and expected credit loss."""

import re
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
)

from .base import Section, Share, UserFile

LONGEST_LIFE = 1200
Amortisation = Literal["flat", "linear", "annuity"]
Life = Annotated[int, Field(ge=1, le=LONGEST_LIFE)]
Months = Annotated[int, Field(ge=0, le=LONGEST_LIFE)]

# What `init` writes. None of it is a default, so a workspace keeps the policy that it has.
USUAL_POLICY: dict[str, Any] = {
    "probation_months": 3,
    "forborne_probation_months": 12,
    "contagion": 0.2,
    "watch_probation_months": 3,
    "pd_multiple": 3,
    "low_risk_pd": 0.003,
    "amortisation": "annuity",
    "accrue_to_default": True,
    "ccf": "observed",
    "behavioural_life_months": 36,
}
_FORMS = {
    "lgd": 'an LGD is a fraction from 0 to 1, such as 0.45 for 45%, or "workout"',
    "ccf": 'a CCF is a fraction from 0 to 1, such as 0.75 for 75%, or "observed"',
    "amortisation": 'amortisation is "flat", "linear" or "annuity"',
    "behavioural_life_months": f"a life is a whole number of months from 1 to {LONGEST_LIFE}",
}


class EclSettings(Section):
    """Staging and expected credit loss. A rule that has no value is off."""

    lgd: Share | dict[str, Share] | Literal["workout"] | None = Field(
        default=None,
        description="LGD where the extract has none: one fraction, or one for each segment. "
        '"workout" puts the LGD from recoveries before the extract\'s.',
    )
    notches: int = Field(
        default=3,
        ge=1,
        description="A downgrade of this many grades since origination means stage 2.",
    )
    default_life_months: Life = Field(
        default=12, description="Months left when the maturity is blank or has passed."
    )
    amortisation: Amortisation | dict[str, Amortisation] = Field(
        default="flat",
        description='"flat", "linear" or "annuity": one for all, or by segment with the rest flat.',
    )
    allow_lower: bool = Field(
        default=False, description="Let a correction that lowers a curve's PD lower the provision."
    )
    pd: Literal["model", "curves"] = Field(
        default="model",
        description="PDs from the PD model, or from the grades' scenarios and the PD curves.",
    )
    probation_months: Months | None = Field(
        default=None, description="Months in stage 3 after the last one in default."
    )
    forborne_probation_months: Months | None = Field(
        default=None, description="The same, for an operation forborne then or since."
    )
    contagion: Share | None = Field(
        default=None,
        description="Stage 3 when over this share of the obligor's exposure is in default; "
        "0 means any.",
    )
    watch_probation_months: Months | None = Field(
        default=None, description="Months in stage 2 after the last one on watch or in default."
    )
    pd_multiple: float | None = Field(
        default=None,
        gt=1,
        description="Stage 2 at this multiple of the lifetime PD that was expected at origination.",
    )
    low_risk_pd: Share | None = Field(
        default=None, description="pd_multiple spares a 12-month PD that is not above this."
    )
    accrue_to_default: bool = Field(
        default=False,
        description="Instalments stop three months before a default, and interest goes on.",
    )
    ccf: Share | dict[str, Share] | Literal["observed"] | None = Field(
        default=None,
        description="The share of an undrawn amount that is drawn by default: one fraction, one "
        'for each segment, or "observed".',
    )
    behavioural_life_months: Life | dict[str, Life] | None = Field(
        default=None,
        description="Months that a revolving line runs for, without amortising: one number for "
        "all that have a limit, or one for each revolving segment.",
    )
    lgd_factors: dict[str, Annotated[float, Field(gt=0, le=5)]] = Field(
        default={}, description="What multiplies the LGD in a scenario, as { pessimistic = 1.2 }."
    )
    currency: str | None = Field(
        default=None,
        min_length=1,
        description="The currency of the provision, and of rows that name none.",
    )
    exchange_rates: UserFile | None = Field(
        default=None,
        description="A table of month, currency and rate: what one unit is worth in the provision.",
    )
    overlays: UserFile | None = Field(
        default=None,
        description="A table of stages, LGDs, factors and amounts set by judgement, each with a "
        "reason and an expiry.",
    )
    floors: UserFile | None = Field(
        default=None,
        description="A table of segment, days_past_due and share: the least part of an exposure "
        "to provide.",
    )
    parameters: str | None = Field(
        default=None,
        description="The number or id of the run whose estimates are approved for the provision.",
    )

    @field_validator("parameters", mode="before")
    @classmethod
    def _one_run(cls, value: Any) -> str | None:
        """A cut-off would name whichever of its runs is the newest."""
        if value is not None and not re.fullmatch(r"\d+(-\d{8}T\d{6}Z)?", str(value)):
            raise ValueError("give one run's number or id, as `creditflow status` lists them")
        return None if value is None else str(value)

    @field_validator(*_FORMS, mode="wrap")
    @classmethod
    def _one_message(
        cls, value: Any, read: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        """Pydantic would give one complaint for each form that the value might have had."""
        try:
            return read(value)
        except ValidationError:
            forms = _FORMS[str(info.field_name)]
            raise ValueError(f"{forms}; by segment, write {{ Cards = ... }}") from None
