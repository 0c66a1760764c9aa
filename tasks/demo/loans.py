"""The demo's loans, month by month, from the true parameters at the top of this file."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.months import month_name

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
RHO = 0.02
# Monthly chances, averaged over the cycle.
FALLS_BEHIND = np.array([0.0004, 0.0009, 0.0019, 0.0038, 0.0075, 0.015, 0.032])
UPGRADE, DOWNGRADE, REPAYS = 0.014, 0.014, 0.001
# By arrears class, from 31-60 days to over 120.
ROLLS_ON = np.array([0, 0.50, 0.70, 0.85, 0.90])
CURES = np.array([0, 0.40, 0.20, 0.08, 0.02])
WRITTEN_OFF = 0.07
PUT_ON_WATCH, TAKEN_OFF_WATCH = 0.002, 0.3
# In the last year the bank restructures far more consumer loans, which its history cannot foresee.
RESTRUCTURING_WAVE = 0.009

_STARTING_GRADES = (0.07, 0.13, 0.21, 0.25, 0.19, 0.10, 0.05)
_SEGMENTS = ("Mortgages", "Consumer", "Cards", "SME")
_SEGMENT_SHARES = (0.30, 0.32, 0.22, 0.16)
_CONSUMER, _CARDS = 1, 2
_AMOUNT = np.array([110_000, 9_000, 2_200, 60_000])
_TERM = np.array([360, 120, 240, 180])
_LGD = np.array([0.15, 0.55, 0.70, 0.40])
_RATE = np.array([0.032, 0.085, 0.16, 0.055])


@dataclass(frozen=True)
class Book:
    """What is fixed at origination. Obligor arrays come first; `obligor` indexes into them."""

    start: NDArray[np.int64]
    segment: NDArray[np.int64]
    grade: NDArray[np.int64]
    obligor: NDArray[np.int64]
    amount: NDArray[np.float64]
    term: NDArray[np.int64]

    def operation_ids(self) -> pl.Series:
        return pl.int_range(1, len(self.obligor) + 1, eager=True).cast(pl.String).str.zfill(8)


def originate(operations: int, months: int, rng: np.random.Generator) -> Book:
    """Most obligors are there at the start, and the rest arrive at a rate that levels off."""
    obligors = max(1, round(operations * 0.85))
    inflow = 1 / (1 + 3 * np.exp(-0.08 * np.arange(1, months)))
    arrivals = np.concatenate([[1.5 * inflow.sum() or 1], inflow])
    start = np.sort(rng.choice(months, obligors, p=arrivals / arrivals.sum()))
    segment = rng.choice(len(_SEGMENTS), obligors, p=_SEGMENT_SHARES)
    second_loans = rng.integers(obligors, size=operations - obligors)
    obligor = np.sort(np.concatenate([np.arange(obligors), second_loans]))
    product = segment[obligor]
    return Book(
        start,
        segment,
        rng.choice(len(GRADES), obligors, p=_STARTING_GRADES),
        obligor,
        _AMOUNT[product] * rng.lognormal(0, 0.55, operations),
        np.round(_TERM[product] * rng.uniform(0.1, 1.2, operations)).astype(np.int64),
    )


def simulate_months(
    book: Book, first_month: int, months: int, z: NDArray[np.float64], rng: np.random.Generator
) -> Iterator[pl.DataFrame]:
    """Each month's extract. An obligor's operations fall behind, cure and leave together."""
    size = len(book.start)
    grade, arrears = book.grade.copy(), np.zeros(size, np.int64)
    days, watched, gone = np.zeros(size, np.int64), np.zeros(size, bool), np.zeros(size, bool)
    fixed = _fixed_columns(book, first_month)
    ratings = pl.Series("rating", [*GRADES, "D", None])
    for month in range(months):
        cycle, moves = z[month // 3], (book.start < month) & ~gone
        luck = rng.random((5, size))
        current = moves & (arrears == 0)
        falls = current & (luck[0] < _given(FALLS_BEHIND, cycle)[grade])
        rolls = moves & (arrears > 0) & (luck[0] < ROLLS_ON[arrears])
        cures = moves & (arrears > 0) & (luck[0] > 1 - CURES[arrears])
        gone |= moves & (luck[1] < np.where(arrears == 4, WRITTEN_OFF, REPAYS))
        arrears = np.where(cures, 0, np.minimum(arrears + (falls | rolls), 4))
        days = np.where(arrears > 0, np.where(rolls, days + 30, days), 0)
        # A first missed payment is a month old before it counts, so no jump is impossible.
        days = np.where(falls, 31, days)
        down, up = _given(np.array([DOWNGRADE]), cycle), _given(np.array([UPGRADE]), -cycle)
        notches = np.where(luck[3] < 0.15, 2, 1) * moves * (arrears < 3)
        grade += notches * ((luck[2] < down).astype(int) - (luck[2] > 1 - up))
        grade = np.clip(grade, 0, len(GRADES) - 1)
        wave = RESTRUCTURING_WAVE * (book.segment == _CONSUMER) * (month >= months - 12)
        watched = (
            np.where(watched, luck[4] > TAKEN_OFF_WATCH, luck[4] < PUT_ON_WATCH + wave) & moves
        )

        age = month - book.start[book.obligor]
        rows = np.flatnonzero((age >= 0) & (age < book.term) & ~gone[book.obligor])
        owner = book.obligor[rows]
        left = 1 - 0.9 * age[rows] / book.term[rows]
        # Cards have no rating, so their expected loss rests on the PD curves.
        shown = np.select([book.segment == _CARDS, arrears >= 3], [-1, len(GRADES)], grade)
        yield fixed[rows].select(
            "operation_id",
            pl.lit(month_name(first_month + month)).alias("month"),
            pl.Series("days_past_due", days[owner]),
            pl.Series("watch_flag", watched[owner].astype(np.int8)),
            "segment",
            "obligor_id",
            ratings.gather(shown[owner]),
            "model",
            pl.Series("exposure", np.round(book.amount[rows] * left, 2)),
            "lgd",
            "interest_rate",
            "maturity_month",
        )


def _given(chances: NDArray[np.float64], z: float) -> NDArray[np.float64]:
    """The one-factor model's chance of a bad move, in a period with factor `z`."""
    normal = NormalDist()
    shifted = [(normal.inv_cdf(p) - RHO**0.5 * z) / (1 - RHO) ** 0.5 for p in chances]
    return np.array([normal.cdf(bound) for bound in shifted])


def _fixed_columns(book: Book, first_month: int) -> pl.DataFrame:
    product = book.segment[book.obligor]
    maturity = book.start[book.obligor] + book.term
    names = pl.Series([month_name(first_month + month) for month in range(maturity.max() + 1)])
    return pl.DataFrame(
        {
            "operation_id": book.operation_ids(),
            "segment": pl.Series(_SEGMENTS).gather(product),
            "obligor_id": "C" + pl.Series(book.obligor + 1).cast(pl.String).str.zfill(7),
            "model": pl.Series(["retail", "retail", None, "business"]).gather(product),
            "lgd": _LGD[product],
            "interest_rate": _RATE[product],
            "maturity_month": names.gather(maturity),
        }
    )


def applications(book: Book, rng: np.random.Generator) -> pl.DataFrame:
    """What was known of each borrower. All but age and region tell of the starting grade."""
    risk = (book.grade - 3) / 1.5
    size = len(risk)

    def noisy(spread: float) -> NDArray[np.float64]:
        return risk + rng.normal(0, spread, size)

    employed = np.round(np.exp(1.7 - 0.3 * noisy(1.8)))
    borrowers = pl.DataFrame(
        {
            "income": np.round(np.exp(10.1 - 0.22 * noisy(1.5)), -2),
            "debt_service_share": np.round(np.clip(0.32 + 0.07 * noisy(0.9), 0.02, 0.9), 2),
            "years_employed": np.where(rng.random(size) < 0.06, np.nan, employed),
            "past_arrears": rng.poisson(np.exp(-1.4 + 0.8 * risk)),
            "housing": np.array(["owner", "family", "tenant"])[
                np.digitize(noisy(1.6), [-0.2, 0.6])
            ],
            "age": rng.integers(21, 70, size),
            "region": rng.choice(["north", "centre", "south", "islands"], size),
        }
    ).fill_nan(None)
    return borrowers[book.obligor].insert_column(0, book.operation_ids().alias("operation_id"))
