"""Settings of the model that gives each operation its PD."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from .base import OpenShare, Section, as_list


class PdModelSettings(Section):
    """The PD of each operation."""

    drivers: Annotated[tuple[str, ...], BeforeValidator(as_list)] = Field(
        default=(),
        description="Further columns of the extract or the applications, as first seen.",
    )
    half_life_months: float | None = Field(
        default=None,
        ge=3,
        description="A move this many months old counts half (default: 12, or 48 with scenarios).",
    )
    reversion_months: int = Field(
        default=12, ge=0, le=120, description="Months from a forecast's end to the long-run rates."
    )
    life_months: int = Field(
        default=60,
        ge=1,
        le=1200,
        description="The life in `operation_pds` where maturity is blank or past.",
    )
    backtest_years: int = Field(
        default=3, ge=0, le=30, description="Yearly cohorts to backtest, each with its own fit."
    )
    confidence: OpenShare = Field(default=0.95, description="Of the intervals and the tests.")
    tolerance: OpenShare = Field(
        default=0.2, description="The share by which defaults may miss those expected, and pass."
    )
