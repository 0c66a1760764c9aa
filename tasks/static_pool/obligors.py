"""What each cohort's year brought to some whole obligors, from their rows of spells.sql."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.months import OBSERVATION_MONTHS as YEAR
from ..ordered import spread, taken
from ..tallies import Columns, by_key, changes, tallied

SCOPES = ("book", "segment", "portfolio")
NOBODY = -1
# Two numbers are packed into one, so that the largest is of the worst operation or the last month.
_LOW = 1 << 16


class Pledged(NamedTuple):
    """The obligors, in order, with an eligible operation in a portfolio when a cohort starts."""

    cohort: int
    portfolio: int
    obligors: np.ndarray


def pools(
    spells: Columns, cohorts: np.ndarray, pledged: Sequence[Pledged], default_rank: int
) -> pl.DataFrame:
    """The obligors on the book in each cohort's first month, by `scope`, `name` and kind of year.

    Those who came later and defaulted are from the rank `NOBODY`, and serve only to account for
    the defaults. An obligor counts in the book, in each segment where it had an operation, and in
    each portfolio where `pledged` has it.
    """
    obligors = spells["obligor_id"].compress(first := changes(spells["obligor_id"]))
    row, cohort = spread(
        np.searchsorted(cohorts, spells["first_month"] - YEAR),
        np.searchsorted(cohorts, spells["last_month"], side="right"),
    )
    rows, opens = taken({**spells, "life": first.cumsum() - 1}, row), cohorts.take(cohort)
    rows["year"] = rows["life"] * len(cohorts) + cohort
    rows["since"] = (rows["first_month"] - opens).clip(0)
    rows["till"] = (rows["last_month"] - opens).clip(max=YEAR)
    starting = taken(rows, np.flatnonzero(rows["since"] == 0))
    outcomes = _outcomes(rows, starting, len(obligors) * len(cohorts), default_rank)
    counted = (outcomes["from_rank"] != NOBODY) | (outcomes["defaulted"] > 0)

    held = (starting["year"] << 32) + starting["segment"]
    held.sort()
    held = held.compress(changes(held))
    members = [
        (years := np.flatnonzero(counted), np.zeros(len(years), int)),
        (held >> 32, held & (1 << 32) - 1),
        _in_portfolios(pledged, obligors, len(cohorts)),
    ]
    return pl.concat(
        tallied({"name": name, "cohort": year % len(cohorts)} | taken(outcomes, year)).with_columns(
            scope=pl.lit(scope)
        )
        for scope, (year, name) in zip(SCOPES, members, strict=True)
    )


def _in_portfolios(
    pledged: Sequence[Pledged], obligors: np.ndarray, cohorts: int
) -> tuple[np.ndarray, np.ndarray]:
    """The years of these obligors that are in a portfolio, each with its number."""
    low, high = (obligors[0], obligors[-1] + 1) if len(obligors) else (0, 0)
    lives = by_key(obligors - low, np.arange(len(obligors)))
    own = (x.obligors[slice(*x.obligors.searchsorted([low, high]))] for x in pledged)
    years = [lives.take(x - low) * cohorts + of.cohort for x, of in zip(own, pledged, strict=True)]
    numbers = np.repeat([x.portfolio for x in pledged], [len(x) for x in years]).astype(int)
    return np.concatenate([np.empty(0, int), *years]), numbers


def _outcomes(rows: Columns, starting: Columns, size: int, default_rank: int) -> Columns:
    """For each obligor's each year: its model and rank at the start, and what came of it."""
    opening, closing = np.full((2, size), NOBODY, np.int32)
    np.maximum.at(opening, starting["year"], starting["rank"] * np.int32(_LOW) + starting["model"])
    np.maximum.at(closing, rows["year"], rows["till"] * np.int32(_LOW) + rows["rank"])
    falls, fell = np.flatnonzero(rows["rank"] == default_rank), np.full(size, YEAR + 1, np.int16)
    np.minimum.at(fell, rows["year"].take(falls), rows["since"].take(falls))
    model, rank = opening.clip(0) & _LOW - 1, closing & _LOW - 1

    # Months are bits. A move is a month, before any default, with another model and not the first.
    other = (rows["model"] != model.take(rows["year"])) & (rows["model"] > 0)
    months, several = np.zeros((2, size), np.int16), np.zeros(size, bool)
    several[rows["year"].compress(other)] = True
    at = np.flatnonzero(several.take(rows["year"]) & (rows["model"] > 0))
    bits = (2 << rows["till"].take(at)) - (1 << rows["since"].take(at))
    np.bitwise_or.at(months, (other.take(at).astype(int), rows["year"].take(at)), bits)
    return {
        "model_number": model,
        "from_rank": opening // _LOW,
        "to_rank": rank * ((closing // _LOW == YEAR) | (rank == default_rank)),
        "defaulted": (fell <= YEAR).view(np.int8),
        "moved": ((months[1] & ~months[0] & (1 << fell) - 1 != 0) & (model > 0)).view(np.int8),
    }
