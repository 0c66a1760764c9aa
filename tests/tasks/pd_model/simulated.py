"""Books whose true rates are known. They are drawn from hazards, not from the model's own form."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from creditflow.schemas.months import month_name

FIRST = 2010 * 12
GRADES = [f"G{rank}" for rank in range(1, 8)]
RATED = f"[ratings]\ngrades = {GRADES}\n"
DAYS = np.array([0, 15, 45, 75, 120])
DEFAULT, GONE = 4, 5
_WORSEN, _CURE = np.array([0.012, 0.25, 0.4, 0.5, 0]), np.array([0, 0.5, 0.3, 0.15, 0.04])


@dataclass(frozen=True)
class Shape:
    rated: bool = True
    seasoning: float = 1.0
    relapse: float = 4.0
    prepayment: float = 0.01
    cycle: float = 0.0
    drivers: float = 0.0
    term: int | None = None


def economy(months):
    """Z by month, steady within each quarter."""
    return np.repeat(1.4 * np.sin(np.arange(months // 3 + 1) * 2 * np.pi / 20), 3)[:months]


def chances(shape, state, risk, age, cured):
    """Of leaving, of the next class, and of a cure."""
    hump = 1 + shape.seasoning * 2 * (age / 12) * np.exp(1 - age / 12)
    relapse = 1 + (shape.relapse - 1) * np.exp(-cured / 8)
    late = state > 0
    worsen = 1 - np.exp(-_WORSEN[state] * np.where(late, risk**0.25, risk * hump * relapse))
    leave = np.where(state == DEFAULT, 0.08, np.where(late, 0.3, 1) * shape.prepayment)
    return leave, (1 - leave) * worsen, (1 - leave) * (1 - worsen) * _CURE[state] / risk**0.1


def simulate(operations, months, shape=Shape(), seed=0, entries_until=None):
    """The extract's rows, with the true `risk` and `age` of each."""
    rng, z = np.random.default_rng(seed), economy(months)
    start = rng.integers(-24, entries_until or months, operations)
    segment, grade = rng.integers(0, 2, operations), rng.integers(0, len(GRADES), operations)
    ltv, fico, channel = *rng.normal(size=(2, operations)), rng.integers(0, 3, operations)
    own = shape.drivers * (0.6 * np.maximum(ltv, -0.5) - 0.6 * fico + 0.4 * (channel - 1))
    state, cured, rows = np.zeros(operations, int), np.full(operations, 1e3), []
    for month in range(-24, months):
        at = np.flatnonzero((start <= month) & (state != GONE))
        risk = np.exp(0.5 * segment[at] + own[at] + shape.rated * 0.45 * (grade[at] - 3))
        now, age = state[at], month - start[at] + 1
        if month >= 0:
            row = {"at": at, "month": FIRST + month, "days_past_due": DAYS[now], "age": age}
            rows.append(pl.DataFrame(row | {"grade": grade[at], "risk": risk}))
        shock = np.exp(-shape.cycle * z[np.clip(month + 1, 0, months - 1)])
        edges = np.cumsum(chances(shape, now, risk * shock, age, cured[at]), axis=0)
        move = (rng.random(len(at)) > edges).sum(axis=0)
        move[(age >= (shape.term or np.inf)) & (now < DEFAULT)] = 0
        state[at] = np.choose(move, [GONE, now + 1, 0, now])
        cured[at] = np.where(move == 2, 0, cured[at] + 1)
        draw, down = rng.random(len(at)), np.where(now > 0, 0.08, 0.012) * shock
        grade[at] = (grade[at] + (draw < down) - (draw > 1 - 0.012 / shock)).clip(0, 6)
    rows = pl.concat(rows)
    at = rows["at"].to_numpy()
    names = pl.Series([month_name(FIRST + month) for month in range(-24, months + 400)])
    columns = {
        "operation_id": pl.col("at").cast(pl.String),
        "month": names.gather(rows["month"] - FIRST + 24),
        "segment": pl.Series(["cars", "cards"]).gather(segment[at]),
    }
    if shape.rated:
        columns["rating"] = pl.Series(GRADES).gather(rows["grade"])
    if shape.term:
        columns["origination_month"] = names.gather(start[at] + 24)
        columns["maturity_month"] = names.gather(start[at] + 24 + shape.term)
    if shape.drivers:
        columns |= {"ltv": (70 + 10 * ltv[at]).round(), "fico": (700 + 50 * fico[at]).round()}
        columns["channel"] = pl.Series(["branch", "web", "broker"]).gather(channel[at])
    return rows.select("days_past_due", "age", "risk", **columns)


def extract(rows):
    return rows.drop("age", "risk")


def true_pds(shape, rows):
    """Over 12 months, for a shape with no grades, relapse or cycle."""
    held = np.eye(5)[np.searchsorted(DAYS, rows["days_past_due"].to_numpy())].T.copy()
    risk, age = rows["risk"].to_numpy(), rows["age"].to_numpy()
    for month in range(12):
        after = np.zeros_like(held)
        after[DEFAULT] = held[DEFAULT]
        for state in range(DEFAULT):
            leave, worsen, cure = chances(shape, np.full(len(age), state), risk, age + month, 1e3)
            after[state + 1] += held[state] * worsen
            after[0] += held[state] * cure
            after[state] += held[state] * (1 - leave - worsen - cure)
        held = after
    return held[DEFAULT]


def with_outcomes(pds, rows, month, horizon=12):
    """`operation_pds` of a month, with whether each `failed` within the horizon."""
    window = pl.col("month").is_between(*(pl.lit(month_name(month + x)) for x in (1, horizon)))
    failed = rows.filter(window, pl.col("days_past_due") > 90)["operation_id"]
    return pds.with_columns(failed=pl.col("operation_id").is_in(failed.implode()))


def true_cycle(months, last_month):
    """The tables `z_factor` and `scenarios` of someone who knows Z, past and future."""
    z = economy(months)[2::3]
    every = pl.DataFrame({"period": [month_name(FIRST + 3 * q + 2) for q in range(len(z))], "z": z})
    past = pl.col("period") <= month_name(last_month)
    return {"z_factor": every.filter(past)}, {
        "scenarios": pl.DataFrame({"scenario": ["base"], "weight": [1.0], "period_months": [3]}),
        "scenario_paths": every.filter(~past).select(
            "period", scenario=pl.lit("base"), variable=pl.lit("z"), value="z"
        ),
    }
