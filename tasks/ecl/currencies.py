"""Exchange rates. Amounts in several currencies are converted or refused, never added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.settings import EclSettings, InputSettings
from ..reading.table import read_table


@dataclass(frozen=True)
class Rates:
    """What one unit is worth in the provision's currency, `own`, by month and currency."""

    own: str | None
    file: str | None
    known: Mapping[tuple[int, str], float]

    def of(self, currencies: Sequence[str | None], month: int) -> pl.DataFrame:
        """The rate of each currency named in a month's extract, where None is a blank."""
        named, when = sorted(name for name in currencies if name), month_name(month)
        foreign = [name for name in named if name.upper() != self.own]
        if not self.file:
            if len(named) > 1 or (self.own and foreign):
                raise InputError(
                    f"The extract of {when} has amounts in {', '.join(named)}, and no rates to "
                    "convert them. Name a table of month, currency and rate in [ecl] "
                    "exchange_rates, and the provision's own currency in [ecl] currency."
                )
            foreign = []
        if missing := [name for name in foreign if (month, name.upper()) not in self.known]:
            raise InputError(
                f"{self.file} has no rate for {', '.join(missing)} in {when}. Add it or, for the "
                "provision's own currency, name that in [ecl] currency."
            )
        if foreign and None in currencies and not self.own:
            raise InputError(
                f"Some rows of {when} have no currency, beside others in {', '.join(named)}. Fill "
                "them in or, if they are in the provision's own, name that in [ecl] currency."
            )
        rows = [(name, self.known[month, name.upper()]) for name in foreign]
        return pl.DataFrame(rows, {"currency": pl.String, "rate": pl.Float64}, orient="row")


def read_rates(policy: EclSettings, options: InputSettings) -> Rates:
    own = policy.currency and policy.currency.strip().upper()
    if not policy.exchange_rates:
        return Rates(own, None, {})
    return Rates(own, policy.exchange_rates.name, _read(policy.exchange_rates, own, options))


def _read(path: Path, own: str | None, options: InputSettings) -> dict[tuple[int, str], float]:
    table = read_table(path, options)
    month = table.require("month", "mes", "period", "periodo", "date", "data")
    currency = table.require("currency", "moeda")
    rate = table.require("rate", "exchange_rate", "taxa", "cambio", "taxa_cambio")
    rows = pl.DataFrame(
        {
            "month": table.months(month),
            "currency": table.text(currency).str.to_uppercase(),
            "rate": table.numbers(rate),
        }
    )
    table.refuse(rows["month"].is_null(), month, "is blank. Give every row a month")
    table.refuse(rows["currency"].is_null(), currency, "is blank. Give every row a currency")
    table.refuse(rows["rate"].fill_null(0) <= 0, rate, "is not above zero. Correct the rate")
    twice = rows.select("month", "currency").is_duplicated() & ~rows.is_duplicated()
    table.refuse(twice, rate, "is one of two rates for its month. Keep that of the month's end")
    if own:
        problem = f"is not 1, though {own} is the provision's currency. Give the rates in {own}"
        table.refuse((rows["currency"] == own) & (rows["rate"] != 1), rate, problem)
    return {(month, name): value for month, name, value in rows.iter_rows()}
