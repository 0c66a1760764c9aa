"""A curve passes only where its test could have failed."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import binom

from creditflow.schemas.settings import CurveSettings, Settings
from creditflow.tasks.curves import backtest_curve
from creditflow.tasks.curves.report.findings import findings, floored
from creditflow.tasks.curves.report.section import section


def cohort(eligible, events, annual_pd):
    return pl.DataFrame(
        {"age": [1], "eligible": [eligible], "events": [events], "annual_pd": [annual_pd]}
    )


@pytest.mark.parametrize("events", [0, 1, 2])
def test_acceptance_on_a_few_events_is_no_pass(events):
    result = backtest_curve(cohort(100, events, 0.015))
    assert result.verdicts["accepted", "level", "conclusive"].rows() == [(True, "ok", False)]
    assert [note.level for note in findings(result.verdicts)] == ["inconclusive"]
    (grid,) = section(vars(result), Settings()).lead
    assert grid.rows[0][1].words.en == "Too little data to tell"

    in_force = result.verdicts.with_columns(method=pl.lit("supplied"), final=False)
    both = pl.concat([result.verdicts, in_force])
    assert [note.level for note in findings(both)] == ["inconclusive"] * 2


@pytest.mark.parametrize(
    ("eligible", "events", "level"), [(5000, 70, "passed"), (100, 9, "action")]
)
def test_enough_events_or_a_failure_is_conclusive(eligible, events, level):
    verdicts = backtest_curve(cohort(eligible, events, 0.015)).verdicts
    assert verdicts["conclusive"][0]
    assert [note.level for note in findings(verdicts)] == [level]


@pytest.mark.parametrize("settings", [{}, {"alpha": 0.2}, {"level_tolerance": 0.45}])
@pytest.mark.parametrize(
    ("size", "pd"), [(1, 0.5), (12, 0.9), (800, 0.01), (2500, 0.01), (900, 0.2)]
)
def test_power_equals_a_sum_over_every_total(size, pd, settings):
    settings, totals = CurveSettings(**settings), np.arange(size + 1)
    flagged = (2 * binom.cdf(totals, size, pd) <= settings.alpha) & (
        totals < size * pd * (1 - settings.level_tolerance)
    )
    power = backtest_curve(cohort(size, 0, pd), settings=settings).verdicts["power"][0]
    assert power == pytest.approx(binom.pmf(totals, size, pd / 2)[flagged].sum(), abs=1e-9)


def test_a_line_that_falls_below_zero_is_said():
    ages = np.arange(1, 61)
    hazard = np.where(ages < 4, 0.02, 0.0002)
    counts = pl.DataFrame({"age": ages, "eligible": 3, "events": 0, "hazard": hazard})
    b, a = np.polyfit(np.log(ages), hazard, 1)
    (note,) = floored(backtest_curve(counts), 1e-6)
    assert f"({3 * (a + b * np.log(ages) < 1e-6).sum()} eligible operations)" in note.text.en
    assert floored(backtest_curve(counts.with_columns(hazard=0.001)), 1e-6) == []
