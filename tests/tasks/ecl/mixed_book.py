"""A small book with something of everything that the expected loss has to handle."""

import numpy as np
import polars as pl

from creditflow.flows.graph import GRAPH
from creditflow.schemas.months import month_name
from creditflow.tasks.curves.stages import curve_backtest
from creditflow.tasks.ecl.stages import ecl, ecl_movement
from creditflow.tasks.macro.stages import scenarios
from creditflow.tasks.ratings.stages import rating_scale
from tests.books import opened, tables_of
from tests.tasks.macro.simulated import GRADES, SCALE, START, quarter_name, wandering

MONTHS = 55
SETTINGS = (
    SCALE
    + "[engine]\nthreads = 1\n"
    + '[macro]\nfile = "macro.csv"\nmin_correlation = 0.5\nrho = 0.05\n'
    + '[ecl]\npd = "curves"\nnotches = 2\nlgd = { cards = 0.7, firms = 0.35 }\n'
)


def mixed_book(seed=0, operations=2600):
    """Rows and macro data. Firms are mostly rated; cards worsen in the last year, homes improve."""
    rng = np.random.default_rng(seed)
    gdp = wandering(rng, MONTHS // 3 + 1)
    rows = []
    for number in range(operations):
        segment = "tiny" if number < 6 else ("firms", "cards", "homes")[number % 3]
        first = max(int(rng.integers(-60, MONTHS)), 0)
        maturity = rng.choice([-1, MONTHS - 1, MONTHS + 1, MONTHS + 7, MONTHS + 40, MONTHS + 200])
        row = {
            "operation_id": f"{number:05d}",
            "segment": segment,
            "lgd": round(rng.uniform(0.1, 0.9), 2) if rng.random() < 0.9 else None,
            "interest_rate": round(rng.uniform(-0.005, 0.2), 4) if rng.random() < 0.9 else None,
            "maturity_month": month_name(START + int(maturity)) if maturity > 0 else None,
        }
        rated = segment == "firms" and rng.random() < 0.9
        state, grade, exposure = "performing", int(rng.integers(4)), rng.uniform(-500, 20000)
        for month, (draw, move, absent) in enumerate(rng.random((MONTHS - first, 3)), start=first):
            cycle = np.exp(-0.6 * gdp[max(month - 1, 0) // 3])
            late = {"cards": 2.2, "homes": 0.25}.get(segment, 1) if month >= MONTHS - 12 else 1
            risk = 0.004 * (1 + grade) * cycle if rated else 0.007 * late
            if month > first and state != "default":
                if draw < risk * (4 if state == "watch" else 1):
                    state = "default"
                elif draw > (0.88 if state == "watch" else 0.98):
                    state = "performing" if state == "watch" else "watch"
            grade = int(np.clip(grade + (move < 0.04 * cycle) - (move > 1 - 0.04 / cycle), 0, 3))
            if absent < (0.2 if state == "default" else 0.005):
                break
            if absent < 0.99:
                owed = round(exposure * (1 - month / 200), 2) if number % 97 else None
                rating = GRADES[grade] if rated and move % 0.01 > 0.0002 else None
                known = {"month": month_name(START + month), "state": state, "rating": rating}
                rows.append(row | known | {"exposure": owed})
    periods = [quarter_name(START + 3 * (t + 1)) for t in range(len(gdp))]
    return rows, pl.DataFrame({"period": periods, "gdp": gdp})


def provided(run):
    """The tables of the loss and of all that it rests on, and the loss's own result."""
    stages = rating_scale, scenarios, curve_backtest, ecl, ecl_movement
    with opened(run) as own:
        result_of = GRAPH.evaluated(own)
        return tables_of(*map(result_of, stages)), result_of(ecl)
