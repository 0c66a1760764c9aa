"""A book with no ratings and a known cycle, and with all that could be mistaken for one."""

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from creditflow.schemas.months import month_name
from tests.tasks.macro.simulated import START, Simulated, quarter_name, wandering


def simulate_arrears(seed=0, loans=20_000, quarters=32, rho=0.01):
    """New loans are riskiest at a year old, and cured ones relapse. A year of fast lending opens
    the second half, after which most new loans are cards, which are three times as risky. In the
    last year the bank puts many loans on watch for no reason. Z moves every step into arrears.
    """
    rng, months = np.random.default_rng(seed), 3 * quarters
    gdp = wandering(rng, quarters)
    z = gdp + 0.25 * rng.normal(size=quarters)
    z = (z - z.mean()) / z.std(ddof=1)
    macro = pl.DataFrame(
        {
            "period": [quarter_name(START + 3 * (t + 1)) for t in range(quarters)],
            "gdp": 1.5 + 2 * gdp,
            "oil": 60 + 10 * wandering(rng, quarters),
        }
    )
    time = np.arange(-48, months)
    lending = np.where((time >= months // 2) & (time < months // 2 + 12), 5, 1)
    born = rng.choice(time, loans, p=lending / lending.sum())
    card = rng.random(loans) < np.where(born < months // 2, 0.1, 0.8)
    arrears, cured, gone = np.zeros(loans, int), np.full(loans, -999), np.zeros(loans, bool)
    names, frames = pl.Series([month_name(START + int(month)) for month in time]), []
    for month in range(-48, months + 1):
        age, luck = month - born, rng.random(loans)
        seasoning = np.interp(age, [0, 12, 36], [0.3, 2, 0.7])
        falls = 0.006 * seasoning * np.where(card, 3, 1) + 0.15 * 0.75 ** (month - cured - 1)
        chance = np.where(arrears == 0, falls.clip(max=1), 0.4)
        if month > 0:
            chance = ndtr((ndtri(chance) - rho**0.5 * z[(month - 1) // 3]) / (1 - rho) ** 0.5)
        gone |= (age > 0) & ((arrears == 4) | (rng.random(loans) < 0.012))
        worsens = (age > 0) & (luck < chance)
        cured[(arrears > 0) & ~worsens] = month
        arrears = np.where(worsens, arrears + 1, 0)
        if month >= 0:
            rows = np.flatnonzero((age >= 0) & ~gone)
            columns = {
                "operation_id": rows,
                "month": month_name(START + month),
                "days_past_due": (30 * arrears[rows] - 10).clip(min=0),
                "watch_flag": rng.random(len(rows)) < (0.03 if month > months - 12 else 0.002),
                "segment": pl.Series(["loans", "cards"]).gather(card[rows].astype(int)),
                "origination_month": names.gather(born[rows] + 48),
            }
            frames.append(pl.DataFrame(columns).cast({"operation_id": str}))
    return Simulated(pl.concat(frames), macro, z)
