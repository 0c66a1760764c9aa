"""Settings that say how to read a bank's files and what its rows mean."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..months import MONTH_PATTERN
from .base import Section, Share, as_list


def _as_codes(value: Any) -> Any:
    return [str(code) if isinstance(code, int) else code for code in as_list(value)]


Headers = Annotated[tuple[str | Annotated[int, Field(ge=1)], ...], BeforeValidator(as_list)]
Shares = tuple[Literal["lgd", "interest_rate", "external_arrears_share"], ...]
Codes = Annotated[tuple[str, ...], BeforeValidator(_as_codes)]


class ColumnSettings(Section):
    """The bank's header for each column: a name, a position from 1, a list, or "" for none."""

    operation_id: Headers = Field(default=(), description="The loan or credit line.")
    month: Headers = Field(default=(), description="The month, or any day in it.")
    state: Headers = Field(default=(), description="The state, in the codes of [states].")
    days_past_due: Headers = Field(default=(), description="Days past due.")
    watch_flag: Headers = Field(default=(), description="Under special watch, or restructured.")
    external_arrears_share: Headers = Field(
        default=(),
        description="Share of the borrower's debt overdue in the central credit register.",
    )
    default_flag: Headers = Field(default=(), description="Bankrupt, insolvent or in recovery.")
    segment: Headers = Field(
        default=(), description="The part of the book that gets its own curves."
    )
    obligor_id: Headers = Field(default=(), description="The borrower.")
    rating: Headers = Field(default=(), description="The grade, or a numeric score.")
    model: Headers = Field(default=(), description="The rating model.")
    exposure: Headers = Field(default=(), description="The amount at risk.")
    lgd: Headers = Field(default=(), description="Loss given default.")
    interest_rate: Headers = Field(default=(), description="The annual effective interest rate.")
    maturity_month: Headers = Field(default=(), description="The month of the last payment.")
    year: Headers = Field(default=(), description="The year, where month holds only 1 to 12.")
    months_past_due: Headers = Field(
        default=(), description="Months past due, in place of days. n months are 30 n + 1 days."
    )
    closing_code: Headers = Field(
        default=(), description="Why the loan closed, in the closing codes of [states]."
    )
    origination_month: Headers = Field(default=(), description="When it was granted.")
    origination_rating: Headers = Field(default=(), description="Its grade or score then.")
    forborne_flag: Headers = Field(
        default=(), description="Restructured for financial difficulty, which also means watch."
    )
    credit_limit: Headers = Field(default=(), description="The limit of a card or credit line.")
    undrawn: Headers = Field(default=(), description="Its unused part, in place of the limit.")
    recovered: Headers = Field(
        default=(), description="Cash collected in the month, net of direct costs."
    )
    written_off: Headers = Field(default=(), description="The amount written off in the month.")
    currency: Headers = Field(default=(), description="The currency of the row's amounts.")


class StateSettings(Section):
    """The bank's codes for each state, and the thresholds that set a state from other columns."""

    performing: Codes = Field(default=(), description="Codes that mean performing.")
    watch: Codes = Field(default=(), description="Codes that mean watch.")
    default: Codes = Field(default=(), description='Codes that mean default. "3-99" is a range.')
    settled: Codes = Field(
        default=(), description="Codes that mean settled. Such a row counts as absent."
    )
    closing_settled: Codes = Field(default=(), description="Closing codes that mean settled.")
    closing_default: Codes = Field(
        default=(), description="Closing codes that mean default, such as a foreclosure."
    )
    watch_days: int = Field(
        default=31, ge=1, description="Watch starts at this many days past due."
    )
    default_days: int = Field(
        default=91, ge=1, description="Default starts at this many days past due."
    )
    watch_external_share: Share = Field(
        default=0.10, description="Watch starts above this share of debt overdue elsewhere."
    )

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.watch_days > self.default_days:
            raise ValueError("watch_days must not be above default_days")
        if both := set(self.closing_settled) & set(self.closing_default):
            raise ValueError(
                f"code {min(both)!r} is under both closing_settled and closing_default"
            )
        seen: dict[str, str] = {}
        for state in ("performing", "watch", "default", "settled"):
            for code in getattr(self, state):
                if seen.setdefault(code.strip(), state) != state:
                    raise ValueError(
                        f"code {code!r} is under both {seen[code.strip()]} and {state}"
                    )
        return self


class InputSettings(Section):
    """How files are written. Set one of these only when a message asks for it."""

    encoding: str | None = Field(
        default=None, description="Text encoding, when it is not UTF-8, UTF-16 or Windows-1252."
    )
    delimiter: str | None = Field(
        default=None, min_length=1, max_length=1, description="The character between fields."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark. A cell that has the other is refused."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None,
        description="Day, month or year first, for columns where 02/03/2024 could be either.",
    )
    date_serial: Literal["excel", "sas", "mmyyyy"] | None = Field(
        default=None,
        description="Whose day count a date such as 45322 is; mmyyyy if 42024 is April 2024.",
    )
    sheet: str | int | None = Field(
        default=None,
        description="The sheet to read in a workbook with several: a name, or a number from 1.",
    )
    header: bool | None = Field(
        default=None,
        description="Whether extracts that [columns] maps by position have a header row.",
    )
    blank_days_are_zero: bool = Field(
        default=False,
        description="Read a blank days_past_due as 0, for systems that leave it empty.",
    )
    percent: Shares = Field(
        default=(), description="Columns written as percentages without the sign: 45 for 45%."
    )
    layout: Literal["monthly", "history", "wide"] = Field(
        default="monthly",
        description="history: a dated row only when the rating changes. wide: a column a month.",
    )
    history_end: str | None = Field(
        default=None,
        pattern=MONTH_PATTERN,
        description="The last month that a history covers (default: that of its last row).",
    )
    same_day: Literal["refuse", "later"] = Field(
        default="refuse", description="later: of two ratings with one date, the lower row wins."
    )
    wide_values: Literal["days_past_due", "months_past_due", "state", "rating"] = Field(
        default="days_past_due", description="What the monthly columns of a wide extract hold."
    )
    fractions: Shares = Field(
        default=(), description="Columns written as 0.45 for 45%, though their header says %."
    )
    rate_period: Literal["year", "month"] | None = Field(
        default=None, description="What interest_rate is for (default: a year, or as it says)."
    )
    first_period: str | None = Field(
        default=None,
        pattern=MONTH_PATTERN,
        description="The month of period 1, if they are numbered.",
    )
    period_months: Literal[1, 3, 6, 12] = Field(
        default=1,
        description="Months from one numbered period, or one [source] month, to the next.",
    )
    widths: tuple[Annotated[int, Field(ge=1)], ...] = Field(
        default=(), description="The characters in each field of an extract without delimiters."
    )
    implied_decimals: int = Field(
        default=0, ge=0, le=6, description="2 if an amount of 12500050 means 125,000.50."
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"{name!r} is not a known encoding; try cp1252 or cp850") from None
