"""The tables of J. Bravo, Backtesting a Parâmetros de Risco de Crédito, ISEG, 2017."""

from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose

from creditflow.schemas.settings import CurveSettings
from creditflow.schemas.tables import check
from creditflow.tasks.curves import backtest_curve
from creditflow.tasks.curves.life import every_age, life_table
from creditflow.tasks.curves.verdict import SHARES

DATA = Path(__file__).parents[2] / "data"
WATCH = pl.read_csv(DATA / "backtest_performing_to_watch.csv")
DEFAULT = pl.read_csv(DATA / "backtest_performing_to_default.csv")
STRICT = CurveSettings(tail="strict")


def as_printed(values, printed, decimals):
    assert_allclose(values.to_numpy(), printed.to_numpy(), rtol=0, atol=0.501 * 10**-decimals)


def test_life_table():
    printed = pl.read_csv(DATA / "life_table.csv")
    ways = ["events", "settled", "censored"]
    exits = printed.unpivot(ways, index="age", variable_name="exit", value_name="operations")
    rest = {"age": 11, "exit": "censored", "operations": 12575 - exits["operations"].sum()}
    exits = pl.concat([exits, pl.DataFrame(rest)]).with_columns(
        segment=pl.lit("all"), curve=pl.lit("performing_to_watch")
    )
    life = check("life_table", life_table(exits, every_age(pl.Series(["all"]), 11)))
    assert life["at_start"][:10].equals(printed["at_start"])
    as_printed(life["hazard"][:1], printed["printed_hazard"][:1], 4)
    as_printed(life["hazard"][1:10], printed["printed_hazard"][1:], 5)
    assert life["hazard"][10] is None


def test_watch_curve_round_by_round():
    verdicts = check("verdicts", backtest_curve(WATCH, settings=STRICT).verdicts)
    percent = verdicts.select(
        (pl.col("delta", "a", "b") * 100).round(2), (pl.col(SHARES) * 100).round(1)
    )
    assert percent.rows() == [
        (None, 0.44, -0.05, 47.0, 47.5, 47.6, 11.8, 3.7, 36.9),
        (62.06, 0.63, -0.10, 46.0, 48.5, 49.8, 11.1, 0.6, 38.6),
        (64.84, 0.86, -0.16, 84.2, 10.2, 88.1, 8.3, 0.6, 3.1),
    ]
    assert verdicts.select("iteration", "method", "accepted", "reason", "final").rows() == [
        (0, "estimated", False, "underestimated; overestimated", False),
        (1, "scalar", False, "underestimated; overestimated", False),
        (2, "scalar", True, None, True),
    ]


def test_watch_curve_age_by_age():
    tests = check("backtest", backtest_curve(WATCH, settings=STRICT).backtest)
    first = tests.filter(iteration=0)
    as_printed(first["annual_pd"], WATCH["printed_annual_pd"], 3)
    # The hazards that we start from are themselves rounded, which moves the fourth decimal.
    as_printed(first["chi2_p"], WATCH["printed_chi2_p"], 3)
    as_printed(first["upper_p"], WATCH["printed_upper_p"], 3)
    for number in (1, 2):
        corrected = tests.filter(iteration=number)["annual_pd"]
        assert_allclose(corrected, WATCH[f"printed_annual_pd_{number}"], rtol=0, atol=7e-5)


def test_default_curve_is_accepted_but_flagged():
    result = backtest_curve(DEFAULT, settings=STRICT)
    upper = result.backtest.filter(iteration=0)["upper_p"]
    assert_allclose(upper, DEFAULT["printed_upper_p"], atol=7e-5)
    estimate, refit = check("verdicts", result.verdicts).to_dicts()
    assert [round(100 * estimate[name], 1) for name in SHARES] == [53.6, 40.9, 56.6, 5.7, 2.3, 35.5]
    assert (estimate["events"], round(estimate["expected"])) == (70, 161)
    assert (estimate["accepted"], estimate["level"], estimate["final"]) == (
        True,
        "overestimated",
        True,
    )
    assert (refit["method"], refit["accepted"], refit["final"]) == ("likelihood", True, False)
    assert refit["expected"] == pytest.approx(70, rel=0.01)


def test_correct_on_level_makes_the_refit_final():
    verdicts = backtest_curve(DEFAULT, settings=CurveSettings(correct_on_level=True)).verdicts
    assert verdicts.filter("final")["method"].to_list() == ["likelihood"]
