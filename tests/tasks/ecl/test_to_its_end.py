"""The loss expected of a simulated book, against the loss that happened as it ran off."""

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.months import month_name
from creditflow.schemas.tables import from_rows
from creditflow.tasks.ecl.counting import read_positions
from creditflow.tasks.ecl.currencies import Rates
from creditflow.tasks.ecl.losses import measure
from creditflow.tasks.ecl.positions import Parameters, scenarios_of
from creditflow.tasks.pd_model.stages import pd_model, pd_model_fit
from tests.books import make_run

START, SEEN, TERM, LGD, CCF = 2015 * 12, 72, 48, 0.45, 0.6
POLICY = """[ecl]
amortisation = { loans = "annuity" }
accrue_to_default = true
behavioural_life_months = 48
ccf = 0.6
"""


def simulate(operations, z, rng):
    """Borrowers miss instalments, catch up or prepay. Three missed in a row, and the next month
    end is a default. Gives the rows of the months seen, and the discounted loss after them."""
    granted, line = rng.integers(-TERM, SEEN, operations), rng.random(operations) < 0.25
    yearly, amount = rng.uniform(0.05, 0.4, operations), rng.uniform(2e3, 2e4, operations)
    growth = (1 + yearly) ** (1 / 12)
    instalment = amount * (growth - 1) / (1 - growth**-TERM)
    end = np.where(line, SEEN - 1 + TERM, granted + TERM)
    late, here, rows, lost = np.zeros(operations, int), np.ones(operations, bool), [], 0.0
    for month in range(-TERM, SEEN + TERM):
        on = here & (granted <= month) & (month <= end)
        moving, draw = on & (granted < month), rng.random(operations)
        worse = draw < np.array([0.02 * np.exp(-0.35 * z[month + TERM]), 0.5, 0.7, 0])[late]
        late = np.where(moving, np.where(worse, late + 1, 0), late)
        paid = (month - granted - late).clip(0)
        owed = np.where(line, amount, instalment * (1 - growth ** (paid - TERM)) / (growth - 1))
        owed, defaults = owed * growth**late, on & (late == 3)
        leaves = on & ~defaults & ((moving & (late == 0) & (draw > 0.99)) | (month == end))
        if month >= SEEN:
            at_default = owed + line * CCF * (2 * amount - owed)
            lost += (LGD * at_default / growth ** (month - SEEN + 1))[defaults].sum()
        elif month >= 0:
            columns = {
                "operation_id": np.arange(operations),
                "segment": np.where(line, "cards", "loans"),
                "days_past_due": 30 * late + (late > 0),
                "exposure": owed.round(2),
                "credit_limit": line * 2 * amount.round(2),
                "interest_rate": yearly,
                "maturity_month": [month_name(START + int(x)) for x in range(-1, SEEN + TERM)],
            }
            columns["maturity_month"] = pl.Series(columns["maturity_month"]).gather(end + 1)
            frame = pl.DataFrame(columns).filter(on & ~leaves)
            rows.append(frame.with_columns(month=pl.lit(month_name(START + month)), lgd=LGD))
        here &= ~(defaults | leaves)
    return pl.concat(rows), lost


def expected_and_lost(folder, ahead, seed=0, operations=30_000):
    rng = np.random.default_rng(seed)
    past = np.repeat(np.sin(np.arange((TERM + SEEN) // 3) * 0.6) * 1.4, 3)
    rows, lost = simulate(operations, np.append(past, np.full(TERM, ahead)), rng)
    run = make_run(folder, rows, POLICY)
    ends = [month_name(START + month) for month in range(2, SEEN + TERM, 3)]
    cycle = pl.DataFrame({"period": ends[: SEEN // 3], "z": past[TERM::3]})
    true = {
        "pd_term_structure": from_rows("pd_term_structure", []),
        "scenarios": pl.DataFrame({"scenario": ["base"], "weight": 1.0, "period_months": 3}),
        "scenario_paths": pl.DataFrame(
            {"scenario": "base", "variable": "z", "period": ends[SEEN // 3 :], "value": ahead}
        ),
    }
    fit = pd_model_fit.work(run, cycle={"z_factor": cycle}, scenarios=true).tables
    profiles = pd_model.work(run, fit=fit, scenarios=true).tables
    positions = read_positions(
        run.book, None, profiles["operation_profiles"], Rates(None, None, {})
    )
    # Stage 2 for all, since it is the loss over the whole life that happened.
    for_life = positions.with_columns(downgrades=9)
    losses = measure(
        for_life, Parameters(fit), scenarios_of(true, run.book.last_month), run.settings.ecl
    )
    return losses.filter(stage=2)["ecl"].sum(), lost


@pytest.mark.parametrize("ahead", [-1.5, 0.5])
def test_the_lifetime_loss_is_within_a_tenth_of_what_happened(tmp_path, ahead):
    expected, lost = expected_and_lost(tmp_path, ahead)
    assert expected == pytest.approx(lost, rel=0.1)
