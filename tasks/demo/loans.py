"""The demo's loans, month by month, from the true parameters at the top of this file."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.months import month_name
from . import workouts
from .borrowers import application_forms

Floats, Integers = NDArray[np.float64], NDArray[np.int64]

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
RHO = 0.02
# The share of each grade's obligors who default within a year, over the cycle, given all below.
TRUE_PD = (0.0025, 0.0052, 0.0105, 0.0205, 0.040, 0.075, 0.145)
# Monthly chances, averaged over the cycle. The first is multiplied by the next three.
FALLS_BEHIND = np.array([0.0012, 0.0021, 0.0040, 0.0077, 0.0140, 0.0265, 0.056])
# By months since origination: risk peaks in the second year.
SEASONING = {0: 0.4, 12: 1.6, 24: 1.6, 72: 0.7}
# The log of the multiple, for each unit above the usual value.
DRIVERS = {"debt_service_share": (6.0, 0.35), "past_arrears": (0.2, 0.0)}
WATCHED = 2.0
UPGRADE, DOWNGRADE = 0.014, 0.014
# By class: current, 1 to 30 days late, 31 to 60, 61 to 90, and in default, which is worked out.
ROLLS_ON = np.array([0, 0.35, 0.50, 0.70, 0])
CURES = np.array([0, 0.55, 0.40, 0.20, 0])
# What a cure from each class adds to the chance of falling behind, and what a month leaves of it.
RELAPSE, RELAPSE_LASTS = np.array([0, 0.03, 0.10, 0.12, 0.15]), 0.85
PUT_ON_WATCH, TAKEN_OFF_WATCH, RESTRUCTURED = 0.002, 0.3, 0.0006
# In the last year the bank restructures far more consumer loans, which its history cannot foresee.
RESTRUCTURING_WAVE = 0.009

SEGMENTS = ("Mortgages", "Consumer", "Cards", "SME")
PREPAYS = np.array([0.003, 0.006, 0.002, 0.004])
RATE = np.array([0.032, 0.085, 0.16, 0.055])
# At default, discounted at the loan's rate, with a cured balance worth its face value.
TRUE_LGD = np.array([0.14, 0.52, 0.67, 0.38])
# The share of its usual headroom that a card has drawn by default, and how much of that by class.
TRUE_CCF, DRAWN_BY = 0.6, np.array([0, 0.1, 0.4, 0.8, 1])

_STARTING_GRADES = (0.07, 0.13, 0.21, 0.25, 0.19, 0.10, 0.05)
_SEGMENT_SHARES = (0.30, 0.32, 0.22, 0.16)
_CONSUMER, _CARDS, _DEFAULT = 1, 2, 4
_AMOUNT = np.array([110_000, 9_000, 4_000, 60_000])
_TERM = np.array([360, 120, 240, 180])
# What the extract says: a little above the truth, which leaves out what cured loans lose later.
_LGD = np.array([0.15, 0.55, 0.70, 0.40])
_SALE = np.array([workouts.sale_for(*each) for each in zip(TRUE_LGD, RATE, strict=True)])
# The book is this old, and has run this long unseen, so that its first month is like any other.
_OLDEST, _WARM_UP = 84, 9


def true_lgd(segment: str, cured_worth: float = 1) -> Floats:
    """The segment's LGD in each month in default, from the first."""
    index = SEGMENTS.index(segment)
    return workouts.lgd_curve(_SALE[index], RATE[index], cured_worth)


@dataclass(frozen=True)
class Book:
    """What is fixed at origination. Obligor arrays come first; `obligor` indexes into them.

    `start` is the month of origination, which is negative before the first extract.
    """

    start: Integers
    segment: Integers
    grade: Integers
    forms: pl.DataFrame
    obligor: Integers
    amount: Floats
    term: Integers

    def operation_ids(self) -> pl.Series:
        return pl.int_range(1, len(self.obligor) + 1, eager=True).cast(pl.String).str.zfill(8)

    def applications(self) -> pl.DataFrame:
        return self.forms[self.obligor].insert_column(0, self.operation_ids().alias("operation_id"))


def originate(operations: int, months: int, rng: np.random.Generator) -> Book:
    """Most obligors are there at the start, and the rest arrive at a rate that levels off."""
    obligors = max(1, round(operations * 0.85))
    inflow = 1 / (1 + 3 * np.exp(-0.08 * np.arange(1, months)))
    arrivals = np.concatenate([[1.5 * inflow.sum() or 1], inflow])
    seen = rng.choice(months, obligors, p=arrivals / arrivals.sum())
    start = np.sort(np.where(seen, seen, -rng.integers(_OLDEST, size=obligors)))
    segment = rng.choice(len(SEGMENTS), obligors, p=_SEGMENT_SHARES)
    grade = rng.choice(len(GRADES), obligors, p=_STARTING_GRADES)
    second_loans = rng.integers(obligors, size=operations - obligors)
    obligor = np.sort(np.concatenate([np.arange(obligors), second_loans]))
    product = segment[obligor]
    amount = _AMOUNT[product] * rng.lognormal(0, 0.55, operations)
    left = np.round(_TERM[product] * rng.uniform(0.1, 1.2, operations)).astype(np.int64)
    return Book(
        start,
        segment,
        grade,
        application_forms(grade, rng),
        obligor,
        np.where(product == _CARDS, np.ceil(amount / 100) * 100, np.round(amount, 2)),
        left - start[obligor].clip(max=0),
    )


class _Obligors:
    """Where each obligor stands. Its operations fall behind, cure and leave together."""

    def __init__(self, book: Book) -> None:
        size = len(book.start)
        self.book, self.grade = book, book.grade.copy()
        self.arrears, self.days, self.in_default = np.zeros((3, size), np.int64)
        self.watched, self.forborne, self.gone = np.zeros((3, size), bool)
        self.relapse = np.zeros(size)
        self.own_risk = np.exp(
            sum(
                slope * (book.forms[name].to_numpy() - usual)
                for name, (slope, usual) in DRIVERS.items()
            )
        )

    def move(self, month: int, z: float, wave: float, rng: np.random.Generator) -> None:
        book, was = self.book, self.arrears
        moves = (book.start < month) & ~self.gone
        luck = rng.random((5, len(moves)), np.float32)
        by_age = np.interp(np.arange(max(SEASONING) + 1), list(SEASONING), list(SEASONING.values()))
        risk = self.own_risk * by_age.take(month - book.start, mode="clip")
        chance = FALLS_BEHIND[self.grade] * np.where(self.watched, WATCHED * risk, risk)
        cycle = (_given(FALLS_BEHIND, z) / FALLS_BEHIND)[self.grade]
        falls = np.flatnonzero(moves & (was == 0) & (luck[0] < (chance + self.relapse) * cycle))
        late = np.flatnonzero(moves & (was > 0))
        stage, waited, draw = was[late], self.in_default[late], luck[0, late]
        rolls = late[draw < ROLLS_ON[stage]]
        cures = late[draw >= 1 - CURES[stage] - workouts.CURES[waited]]
        self.gone[late[draw < workouts.CLOSES[waited]]] = True
        self.relapse *= RELAPSE_LASTS
        self.relapse[cures] = RELAPSE[was[cures]]

        self.arrears = was.copy()
        self.arrears[falls], self.days[falls] = 1, rng.integers(1, 31, len(falls))
        self.arrears[rolls] += 1
        self.days[np.concatenate([rolls, late[stage == _DEFAULT]])] += 30
        self.arrears[cures], self.days[cures] = 0, 0
        self.in_default[late] = (waited + 1) * (self.arrears[late] == _DEFAULT)
        self.gone |= moves & (was == 0) & (self.arrears == 0) & (luck[1] < PREPAYS[book.segment])

        down, up = _given(np.array([DOWNGRADE]), z), _given(np.array([UPGRADE]), -z)
        rated = np.flatnonzero(moves & ((luck[2] < down) | (luck[2] > 1 - up)))
        notches = np.where(luck[3, rated] < 0.15, 2, 1) * (self.arrears[rated] < _DEFAULT)
        regraded = self.grade[rated] + np.where(luck[2, rated] < down, notches, -notches)
        self.grade[rated] = regraded.clip(0, len(GRADES) - 1)
        extra = wave * (book.segment == _CONSUMER)
        stays, free = self.watched & (luck[4] > TAKEN_OFF_WATCH), moves & ~self.watched
        self.forborne = (stays & self.forborne) | (free & (luck[4] < RESTRUCTURED + extra))
        self.watched = stays | (free & (luck[4] < PUT_ON_WATCH + extra))


def simulate_months(
    book: Book, first_month: int, months: int, z: Floats, rng: np.random.Generator
) -> Iterator[pl.DataFrame]:
    """Each month's extract. An operation that closes has a last row whose `state` is settled."""
    obligors, fixed = _Obligors(book), _fixed_columns(book, first_month)
    product, start = book.segment[book.obligor], book.start[book.obligor]
    cards = np.flatnonzero(product == _CARDS)
    usual, appetite = rng.uniform(0.15, 0.85, len(cards)), rng.uniform(-0.3, 0.3, len(cards))
    instalment = 0.9 * book.amount / book.term
    balance = book.amount - instalment * (-_WARM_UP - 1 - start).clip(min=0)
    closed = np.zeros(len(start), bool)
    ratings = pl.Series("rating", [*GRADES, "D", None])
    for month in range(-_WARM_UP, months):
        was = obligors.arrears[book.obligor]
        wave = RESTRUCTURING_WAVE * (month >= max(0, months - 12))
        obligors.move(month, z[month // 3] if month >= 0 else 0, wave, rng)
        now, gone = obligors.arrears[book.obligor], obligors.gone[book.obligor]

        balance -= np.minimum(instalment, balance / 2) * ((was + now == 0) & (start < month))
        used = usual + rng.uniform(-0.1, 0.1, len(cards))
        drawn = used + (1 - used) * (TRUE_CCF + appetite) * DRAWN_BY[now[cards]]
        balance[cards] = np.where(
            was[cards] == _DEFAULT, balance[cards], book.amount[cards] * drawn
        )
        cases = np.flatnonzero((was == _DEFAULT) & (now == _DEFAULT) & ~closed)
        mean = np.where(gone[cases], _SALE[product[cases]], workouts.COLLECTS)
        share = mean + np.minimum(mean, 1 - mean) * rng.uniform(-1, 1, len(cases))
        owed = balance[cases].round(2)
        recovered, written_off = np.zeros((2, len(start)))
        recovered[cases] = (owed * share).round(2)
        balance[cases] = owed - recovered[cases]
        written_off[cases] = (balance[cases] * gone[cases]).round(2)

        # A workout outlasts the maturity, and a case that cures then is seen to have cured.
        ends = gone | ((month - start >= book.term) & (was < _DEFAULT))
        rows = np.flatnonzero((start <= month) & ~(closed if month else closed | ends))
        closed |= ends
        if month < 0:
            continue
        owner, live = book.obligor[rows], ~ends[rows]
        # Cards have no rating.
        shown = np.select(
            [~live | (product[rows] == _CARDS), now[rows] == _DEFAULT],
            [len(GRADES) + 1, len(GRADES)],
            obligors.grade[owner],
        )
        yield fixed[rows].select(
            "operation_id",
            pl.lit(month_name(first_month + month)).alias("month"),
            pl.Series("days_past_due", obligors.days[owner] * live),
            pl.Series("watch_flag", (obligors.watched[owner] & live).astype(np.int8)),
            "segment",
            "obligor_id",
            ratings.gather(shown),
            "model",
            pl.Series("exposure", (balance[rows] * live).round(2)),
            "lgd",
            "interest_rate",
            "maturity_month",
            "origination_month",
            "origination_rating",
            "credit_limit",
            pl.Series("forborne_flag", (obligors.forborne[owner] & live).astype(np.int8)),
            pl.Series("recovered", recovered[rows]),
            pl.Series("written_off", written_off[rows]),
            pl.Series("state", ["settled", None]).gather(live.astype(np.int64)),
        )


def _given(chances: Floats, z: float) -> Floats:
    """The one-factor model's chance of a bad move, in a period with factor `z`."""
    normal = NormalDist()
    shifted = [(normal.inv_cdf(p) - RHO**0.5 * z) / (1 - RHO) ** 0.5 for p in chances]
    return np.array([normal.cdf(bound) for bound in shifted])


def _fixed_columns(book: Book, first_month: int) -> pl.DataFrame:
    product, start = book.segment[book.obligor], book.start[book.obligor] + _OLDEST
    span = range((start + book.term).max() + 1)
    names = pl.Series([month_name(first_month - _OLDEST + month) for month in span])
    is_card = product == _CARDS
    return pl.DataFrame(
        {
            "operation_id": book.operation_ids(),
            "segment": pl.Series(SEGMENTS).gather(product),
            "obligor_id": "C" + pl.Series(book.obligor + 1).cast(pl.String).str.zfill(7),
            "model": pl.Series(["retail", "retail", None, "business"]).gather(product),
            "lgd": _LGD[product],
            "interest_rate": RATE[product],
            "maturity_month": names.gather(start + book.term),
            "origination_month": names.gather(start),
            "origination_rating": pl.Series([*GRADES, None]).gather(
                np.where(is_card, len(GRADES), book.grade[book.obligor])
            ),
            "credit_limit": pl.Series(np.where(is_card, book.amount, np.nan), nan_to_null=True),
        }
    )
