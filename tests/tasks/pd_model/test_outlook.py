"""With scenarios, the backtest repeats a run of its month, whether Z is from grades or arrears."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from creditflow.flows.graph import GRAPH
from creditflow.schemas.months import month_name
from creditflow.tasks.pd_model.stages import pd_model, pd_model_backtest
from tests.books import make_workspace, run_of
from tests.tasks.pd_model.simulated import FIRST, RATED, Shape, economy, extract, simulate

MONTHS = 75
SETTINGS = "[macro]\nfile = 'macro.csv'\nterms = ['gdp']\n[pd_model]\nbacktest_years = 1\n"


@pytest.mark.parametrize("rated", [True, False])
def test_the_backtest_has_the_scenarios_of_its_month_and_shows_their_miss(tmp_path, rated):
    rows = simulate(6000, MONTHS, Shape(rated=rated, cycle=0.35))
    folder = make_workspace(tmp_path, extract(rows), SETTINGS + RATED * rated)
    z = economy(MONTHS)[::3]
    periods = [f"{FIRST // 12 + q // 4}Q{q % 4 + 1}" for q in range(len(z))]
    gdp = z + np.random.default_rng(0).normal(0, 0.1, len(z))
    pl.DataFrame({"period": periods, "gdp": gdp}).write_csv(folder / "macro.csv")
    run, month = run_of(folder), FIRST + MONTHS - 13
    earlier = replace(run, book=run.book.up_to(month), cutoff=month - 12)
    then = GRAPH.evaluated(earlier)(pd_model).opened()["pd_model_expected"]["expected"][-1]
    tested = GRAPH.evaluated(run)(pd_model_backtest).opened()["pd_model_backtest"]
    totals = tested.filter(cohort=month_name(month), level="total")
    expected, came = dict(totals.select("model", "expected").rows()), totals["events"][0]
    assert expected["model"] == pytest.approx(then, rel=1e-5)
    assert ("scenario PDs" in expected) == rated
    told = expected["model, told the Z that came"]
    assert abs(told - came) < min(abs(then - came), 0.1 * came + 2 * came**0.5)
