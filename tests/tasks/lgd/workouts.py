"""Simulated workouts and credit lines, each followed to its end so that the truth is known."""

import numpy as np
import polars as pl

from creditflow.schemas.months import month_name

FIRST = 2019 * 12
LONGEST = 36


def named(rows):
    names = {month: month_name(month) for month in rows["month"].unique()}
    return rows.with_columns(pl.col("month").replace_strict(names, return_dtype=pl.String))


def workouts(cases, seed, *, segment="Loans", months=61, sale=0.6, rate=0.1, worse_from=None):
    """An extract, and the true LGD by month in default: the discounted loss of every workout.

    Half the cases are quick to cure and half are slow, which the estimator is not told. Balances
    grow by interest, part is written off in month 18, and closed cases pay a little a year on.
    """
    random = np.random.default_rng(seed)
    # A growing book, so that half the workouts are open at its end.
    start = FIRST + 1 + np.floor((months - 1) * random.random(cases) ** 0.41).astype(int)
    balance = np.round(random.lognormal(8, 0.5, cases), 2)
    quick, monthly = random.random(cases) < 0.5, (1 + rate) ** (1 / 12)
    held, value = np.zeros((2, LONGEST + 1, cases))
    parts = []

    def deliver(chosen, after, state, exposure, recovered=0.0, written_off=0.0):
        amounts = {"exposure": exposure, "recovered": recovered, "written_off": written_off}
        columns = {name: np.broadcast_to(np.round(x, 2), cases) for name, x in amounts.items()}
        frame = pl.DataFrame({"operation_id": np.arange(cases), "month": start + after, **columns})
        parts.append(frame.filter(chosen).with_columns(state=pl.lit(state)))

    live = np.ones(cases, bool)
    deliver(live, -1, "performing", balance)
    deliver(live, 0, "default", balance)
    for k in range(LONGEST):
        held[k] = balance * live
        draw, owed = random.random(cases), balance * monthly
        cures = live & (draw < np.where(quick, 0.06 * 0.9**k, 0.004))
        closes = live & ~cures & ((draw > (0.985 if k < 12 else 0.95)) | (k == LONGEST - 1))
        price = sale * (np.where(start + k + 1 >= worse_from, 0.3, 1) if worse_from else 1)
        cash = owed * np.where(closes, price * random.uniform(0.6, 1.4, cases), 0.006)
        cash -= live * ~closes * (random.random(cases) < 0.02) * owed * 0.02
        given_up = np.where(closes, owed - cash, (k == 17) * ~cures * 0.2 * owed)
        balance, late = owed - np.maximum(cash, 0) - given_up, 0.05 * given_up * closes
        value[k] = live * (cash + cures * balance + late / (1 + rate)) / monthly
        live = live & ~cures & ~closes
        deliver(live, k + 1, "default", balance, cash, given_up)
        deliver(cures, k + 1, "performing", balance, cash)
        deliver(closes, k + 1, "settled", 0.0, cash, given_up)
        deliver(closes, k + 13, "settled", 0.0, late)
    for k in reversed(range(LONGEST)):
        value[k] += value[k + 1] / monthly
    rows = pl.concat(parts).filter(pl.col("month") < FIRST + months)
    rows = rows.with_columns(
        operation_id=pl.format(f"{segment}-{{}}", "operation_id"),
        segment=pl.lit(segment),
        interest_rate=rate,
    )
    return named(rows), 1 - value[:-1].sum(axis=1) / np.maximum(held[:-1].sum(axis=1), 1e-9)


def lines(cases, seed, *, ccf, segment="Cards", later_ccf=None):
    """Lines that draw `ccf` of their undrawn amount on average, seen a year and a month before."""
    random = np.random.default_rng(seed)
    start = FIRST + random.integers(12, 48, cases)
    limit = np.round(random.lognormal(8, 0.6, cases))
    before = np.round(limit * random.uniform(0.2, 1.05, cases))
    share = np.where(start >= FIRST + 36, later_ccf or ccf, ccf) + random.normal(0, 0.3, cases)
    after = np.maximum(before + share * np.maximum(limit - before, 0), 1).round()
    ids = [f"{segment}-{n}" for n in range(cases)]
    frames = [
        pl.DataFrame(
            {"operation_id": ids, "month": start - ago, "exposure": x, "credit_limit": limit}
        ).with_columns(state=pl.lit("performing" if ago else "default"), segment=pl.lit(segment))
        for ago, x in ((12, before), (1, after), (0, after))
    ]
    return named(pl.concat(frames))
