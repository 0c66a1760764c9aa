import math

import numpy as np
import polars as pl
import pytest
from scipy.stats import binom

from creditflow.schemas.errors import CheckError, InputError
from creditflow.schemas.settings import CurveSettings
from creditflow.schemas.tables import check
from creditflow.tasks.curves import backtest_curve
from creditflow.tasks.curves.terms import Reason, Stop

AGES = np.arange(1, 37)


def counts(eligible=500, rate=0.05, **curve):
    """36 ages. By default a flat hazard whose annual PD is the rate observed."""
    eligible = np.broadcast_to(eligible, 36)
    curve = curve or {"hazard": 1 - 0.95 ** (1 / 12)}
    columns = {name: np.broadcast_to(values, 36) for name, values in curve.items()}
    events = np.round(eligible * rate).astype(int)
    return pl.DataFrame({"age": AGES, "eligible": eligible, "events": events, **columns})


def checked(table, **settings):
    result = backtest_curve(table, settings=CurveSettings(**settings))
    for name, frame in vars(result).items():
        check(name, frame)
    return result


def verdicts(table, **settings):
    return checked(table, **settings).verdicts.to_dicts()


def test_a_right_curve_is_accepted_and_left_alone():
    (only,) = verdicts(counts())
    assert (only["accepted"], only["reason"], only["level"], only["final"]) == (
        True,
        None,
        "ok",
        True,
    )
    assert only["brier"] == pytest.approx(0.05 * 0.95)


def test_a_shift_of_the_whole_curve_is_mended_by_the_refit():
    first, *_, last_scalar, refit = verdicts(counts(rate=0.1))
    assert (first["reason"], first["level"]) == ("underestimated", "underestimated")
    assert last_scalar["stopped"] is not None
    assert (refit["method"], refit["accepted"], refit["final"]) == ("likelihood", True, True)
    assert refit["iteration"] == last_scalar["iteration"] + 1
    assert refit["ratio"] == pytest.approx(1, abs=1e-4)


def test_annual_pds_go_straight_to_the_refit():
    first, refit = verdicts(counts(annual_pd=0.12))
    assert (first["reason"], first["stopped"]) == ("overestimated", Stop.NO_HAZARDS)
    assert refit["final"]


def test_a_curve_that_nothing_mends_stays_final_and_rejected():
    rows = verdicts(counts(eligible=5000, rate=np.where(AGES % 2, 0.02, 0.09)))
    assert not any(row["accepted"] for row in rows)
    assert [row["iteration"] for row in rows if row["final"]] == [0]
    assert rows[0]["reason"] == "underestimated; overestimated"


def test_a_significant_miss_within_the_tolerance_is_not_flagged():
    table = counts(eligible=2000, rate=0.054)
    assert verdicts(table)[0]["level_p"] < 0.001
    assert verdicts(table)[0]["level"] == "ok"
    assert verdicts(table, level_tolerance=0.05)[0]["level"] == "underestimated"


def test_no_refit_to_a_cohort_with_no_events():
    rows = verdicts(counts(rate=0))
    assert "likelihood" not in [row["method"] for row in rows]
    assert rows[-1]["stopped"] == f"{Stop.OUT_OF_RANGE}; {Stop.NO_REFIT}"
    assert rows[0]["final"]


@pytest.mark.parametrize(
    ("table", "settings", "reason"),
    [
        (counts(rate=np.where(AGES > 12, 0.15, 0.05)), {}, Stop.NO_EARLY_AGE),
        (counts(rate=0.1), {"max_iterations": 0}, Stop.LAST_ROUND),
        (counts(eligible=100, rate=0.02, hazard=0.0), {}, Stop.ZERO_BOUNDS),
        (counts(rate=0.9, hazard=np.where(AGES == 1, 0.5, 0.001)), {}, Stop.OUT_OF_RANGE),
        (counts(rate=0.3, hazard=np.where(AGES > 12, 0.005, 0)), {}, Stop.NO_CHANGE),
    ],
)
def test_each_way_that_scaling_stops(table, settings, reason):
    first, second = verdicts(table, **settings)
    assert (first["stopped"], second["method"]) == (reason, "likelihood")


def test_small_ages_are_judged_by_the_binomial_tests_alone():
    (only,) = verdicts(counts(eligible=20))
    assert (only["accepted"], only["chi2_pass"]) == (True, 0)
    assert only["reason"] == Reason.BINOMIAL_ALONE


def test_nobody_eligible_gives_no_verdict():
    (only,) = verdicts(counts(eligible=0))
    assert (only["accepted"], only["level"], only["final"]) == (None, None, True)
    assert only["reason"] == Reason.NOBODY_ELIGIBLE


def test_readings():
    table = pl.DataFrame(
        {
            "age": range(1, 7),
            "eligible": [20, 20, 20, 1000, 40, 0],
            "events": [2, 5, 9, 50, 8, 0],
            "annual_pd": [0.1] * 6,
        }
    )
    readings = checked(table).backtest["reading"].to_list()
    assert readings == ["in line", "slightly under", "under", "over", "unclear", None]


def test_only_the_strict_tail_calls_an_age_with_no_event_underestimated():
    table = counts(eligible=5, rate=0, annual_pd=0.001)
    assert set(checked(table).backtest["reading"]) == {"in line"}
    assert set(checked(table, tail="strict").backtest["reading"]) == {"under"}


def deltas_by_loop(table, rounds):
    hazard, deltas = table["hazard"].to_list(), []
    weighted = "at_risk" in table
    for _ in range(rounds):
        b, a = np.polyfit(np.log(AGES), hazard, 1, w=table["at_risk"].sqrt() if weighted else None)
        monthly = [min(max(a + b * math.log(t), 1e-6), 1 - 1e-6) for t in AGES]
        outside = []
        for age, size, events in table.select("age", "eligible", "events").iter_rows():
            pd = 1 - math.prod(1 - m for m in monthly[min(age, 25) - 1 :][:12])
            low, high = binom.ppf([0.025, 0.975], size, pd)
            if not low <= events <= high:
                per = 1 if weighted else size
                outside.append((age, events / per, (low if events < low else high) / per))
        ages, rates, bounds = zip(*outside, strict=True)
        deltas.append(sum(rates) / sum(bounds) - 1)
        k = max(age for age in ages if age <= 12)
        hazard = [h * (1 + deltas[-1]) for h in hazard[:k]] + hazard[k:]
    return deltas


@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_scalar_rounds_equal_a_plain_loop(seed, weighted):
    draw = np.random.default_rng(seed)
    rate = draw.choice([0.02, 0.12]) * draw.uniform(0.7, 1.3, 36)
    table = counts(draw.integers(300, 900, 36), rate, hazard=draw.uniform(0.002, 0.007, 36))
    if weighted:
        table = table.with_columns(at_risk=9000 // pl.col("age"))
    deltas = [
        row["delta"] for row in verdicts(table, max_iterations=4) if row["method"] == "scalar"
    ]
    assert deltas
    assert deltas == pytest.approx(deltas_by_loop(table, len(deltas)))


def test_one_default_at_an_age_of_its_own_steers_only_the_published_delta():
    alone = AGES == 36
    tables = [
        counts(np.where(alone, loans, 2000), np.where(alone, 1, 0.02), hazard=0.001, at_risk=500)
        for loans in (0, 1)
    ]
    without, added = (verdicts(table)[1]["delta"] for table in tables)
    assert added == pytest.approx(without, rel=0.01)
    without, added = (verdicts(table, weights="equal")[1]["delta"] for table in tables)
    assert added > 5 * without


@pytest.mark.parametrize("seed", range(16))
def test_wild_tables_give_valid_results(seed):
    draw = np.random.default_rng(seed)
    eligible = draw.integers(0, 10 ** draw.integers(1, 8), 36) * (draw.random(36) < draw.random())
    values = np.round(draw.random(36) ** draw.choice([0.01, 1, 30]), draw.integers(0, 4))
    rate = draw.choice([0, 1, draw.random()]) * draw.choice([0, 1, 1, 1, 1], 36)
    rows = verdicts(counts(eligible, rate, **{["hazard", "annual_pd"][seed % 2]: values}))
    assert sum(row["final"] for row in rows) == 1


def test_the_schema_refuses_a_rejected_correction_as_final():
    table = checked(counts(rate=0.1)).verdicts.with_columns(final=pl.col("iteration") == 1)
    with pytest.raises(CheckError, match="not accepted is final"):
        check("verdicts", table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (counts().filter(pl.col("age") != 7), "missing age 7"),
        (pl.concat([counts(), counts()[4]]), "age 5 more than once"),
        (counts().with_columns(pl.col("age") - 1), "has age 0"),
        (counts(rate=1.2), "events 600 at age 1"),
        (counts().with_columns(events=None), "events blank"),
        (counts(annual_pd=5.0), "outside 0 to 1"),
        (counts(annual_pd=np.where(AGES == 9, np.nan, 0.1)), "annual_pd of age 9"),
        (counts(hazard=0.01, at_risk=36 - AGES), "age 36 but no at_risk"),
        (counts().head(11), "has 11 ages"),
        (counts().drop("hazard"), "no annual_pd and no hazard"),
        (counts().drop("events"), "no column events"),
        (counts().with_columns(pl.col("age").cast(str)), "Give numbers"),
        (counts().clear(), "no rows"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        backtest_curve(table)
