"""Settings of the LGD from recoveries, and of the conversion of undrawn limits."""

from typing import Literal

from pydantic import Field

from .base import OpenShare, Section, Share


class LgdSettings(Section):
    """LGD from recoveries, and the CCF from limits."""

    longest_months: int = Field(
        default=60, ge=12, le=360, description="The longest workout. Nothing is recovered after it."
    )
    discount_rate: float | None = Field(
        default=None, ge=0, le=10, description="The annual rate of a default that has none."
    )
    cured_loss: Share | None = Field(
        default=None,
        description="The share of a cured balance that is lost later (default: from re-defaults).",
    )
    vanished: Literal["lost", "unknown"] | None = Field(
        default=None,
        description='A default that leaves with no cash or write-off is "lost", or is followed '
        'only until then ("unknown"). With no value it is lost, and the report doubts it.',
    )
    min_defaults: int = Field(
        default=30, ge=2, description="With fewer, a segment leans on the book and has no verdict."
    )
    confidence: OpenShare = Field(default=0.95, description="Of the intervals and the tests.")
    tolerance: OpenShare = Field(
        default=0.05, description="How far an LGD may miss, and pass: 0.05 is 5 points."
    )
    ccf_tolerance: OpenShare = Field(default=0.1, description="The same, for a CCF.")
