"""A miss is laid to the method or to the book, and a refit can follow any shape."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.verdicts import verdicts_of
from creditflow.schemas.settings import CurveSettings, parse_settings
from creditflow.tasks.curves import backtest_curve
from creditflow.tasks.curves.report.section import section
from creditflow.tasks.report.page import standalone
from tests.tasks.curves.simulated import ALIKE, Truth, simulated_run


def misses(folder, truth, **settings):
    run = simulated_run(np.random.default_rng(0), folder, 30_000, 4, truth)
    tables = verdicts_of(replace(run, settings=parse_settings({"curves": settings})))[0]
    return {curve: rows for (curve,), rows in tables["curve_misses"].group_by("curve")}


def named(rows, cause):
    return rows["cause"].str.contains(cause).sum()


def test_a_steady_book_is_missed_by_the_method_and_not_by_its_cohorts(tmp_path):
    published = misses(tmp_path, Truth())["performing_to_default"]
    assert named(published, "method") == 4 and named(published, "book") <= 1
    assert published["expected"].sum() > 1.25 * published["events"].sum()
    for rows in misses(tmp_path, Truth(), estimator="cohorts").values():
        assert named(rows, "method") == 0
        # The bias that the verdict study finds, and three standard errors.
        events = rows["events"].sum()
        assert rows["expected"].sum() == pytest.approx(events, rel=0.06 + 3 / events**0.5)


def test_a_book_that_meets_the_life_tables_assumptions_is_not_missed(tmp_path):
    assert named(misses(tmp_path, ALIKE)["performing_to_default"], "method") == 0


def test_a_bad_year_is_the_books(tmp_path):
    rows = misses(tmp_path, Truth(last_year=1.5))["performing_to_watch"]
    assert named(rows, "book") == 4 and rows["book_ratio"].mean() == pytest.approx(1.5, rel=0.1)


def test_a_hump_is_mended_by_a_broken_line_alone():
    ages = np.arange(1, 61)
    truth = 0.01 + 0.05 * np.exp(-((np.log(ages / 18) / 0.5) ** 2))
    events = np.random.default_rng(0).binomial(4000, truth)
    counts = pl.DataFrame({"age": ages, "eligible": 4000, "events": events, "annual_pd": 0.03})
    line = backtest_curve(counts, settings=CurveSettings(max_knots=0))
    assert not line.verdicts.filter("final")["accepted"].item()
    result = backtest_curve(counts)
    final = result.verdicts.filter("final").row(0, named=True)
    assert final["accepted"] and final["knots"] > 2
    assert final["expected"] == pytest.approx(events.sum(), rel=1e-3)
    fitted = result.curves.filter(method="likelihood")["annual_pd"].to_numpy()
    assert np.abs(fitted - truth).mean() < 0.1 * truth.mean()
    page = standalone("", section(vars(result), parse_settings({})), "en")
    assert "Expected and observed events by age" in page and "broken line" in page
