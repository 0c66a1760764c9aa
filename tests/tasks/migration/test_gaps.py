"""Defaults that follow an unrated or missing month."""

import numpy as np
import polars as pl
import pytest
from scipy.linalg import expm

from creditflow.schemas.months import month_name
from creditflow.tasks.ecl.stages import ecl
from creditflow.tasks.macro.stages import macro_model, scenarios, z_factor
from creditflow.tasks.migration import (
    cohort_matrix,
    duration_generator,
    em_generator,
    transition_counts,
)
from creditflow.tasks.migration.report.section import section
from creditflow.tasks.ratings.stages import rating_scale
from creditflow.tasks.report.page import standalone
from tests.books import computed, make_run, tables_of
from tests.tasks.macro.simulated import START, quarter_name, with_settings
from tests.tasks.migration.test_stages import METHODS, estimated
from tests.tasks.ratings.books import (
    GRADES,
    SCALE,
    histories,
    looped_counts,
    looped_defaults,
    random_book,
)

ONE_GRADE = '[ratings]\ngrades = ["A"]\n'
RATES = np.array(
    [[-0.12, 0.08, 0.02, 0.02], [0.1, -0.26, 0.1, 0.06], [0.02, 0.1, -0.3, 0.18], [0, 0, 0, 0]]
)


def twenty_defaults(gap):
    return histories(*["A" * 13] * 80, *["A" * 7 + "D" * 6] * 10, *["A" * 6 + gap + "D" * 6] * 10)


def pds(tables):
    return dict(tables["migration_pd"].filter(year=1).select("method", "cumulative_pd").rows())


@pytest.mark.parametrize("gap", "N_.")
def test_every_method_counts_a_default_after_a_gap(tmp_path, gap):
    rows = twenty_defaults(gap)
    tables, notes = estimated(tmp_path, rows, scale=ONE_GRADE)
    assert pds(tables) == pytest.approx(dict.fromkeys(METHODS, 0.2), abs=0.01)
    assert "10 of 20 defaults followed an unrated or missing month" in notes
    frame = pl.DataFrame(rows).select(id="operation_id", time="month", grade="rating")
    assert transition_counts(frame, grades=["A"])[0].tolist() == [1080, 20, 0]
    assert cohort_matrix(frame, grades=["A"])["obligors"][1] == 10


def test_the_published_count_is_a_setting_and_says_what_it_drops(tmp_path):
    tables, notes = estimated(tmp_path, twenty_defaults("N"), "carry_months = 0", ONE_GRADE)
    assert pds(tables)["duration"] == pytest.approx(1 - np.exp(-10 * 12 / 1080))
    assert "action: The migration rates leave out 10 of 20 defaults" in notes


def test_a_part_of_the_book_that_is_never_rated_needs_no_action(tmp_path):
    rows = histories(*["A" * 13] * 9, "A" * 7 + "D" * 6, *["_" * 7 + "D" * 6] * 3)
    _, notes = estimated(tmp_path, rows, 'method = "duration"', ONE_GRADE)
    assert "3 of 4 defaults are of obligors who had never been rated" in notes
    assert "action" not in notes


def test_the_account_holds_every_default_for_every_count(tmp_path):
    rows = random_book(8)
    tables, _ = estimated(tmp_path, rows, "absorbing = false\nhorizon_months = [6]")
    expected = {
        "cohort with cures over 6 months": looped_counts(rows, 6, absorbing=False, carry_months=0),
        "cohort over 12 months": looped_counts(rows, 12, carry_months=0),
        "duration, em, bayes and monotone": looped_counts(rows, 1),
    }
    accounts = tables["migration_defaults"].partition_by("count")
    assert [own["count"][0] for own in accounts] == list(expected)
    for own, counts in zip(accounts, expected.values(), strict=True):
        used = sum(n for (*_, start, end), n in counts.items() if start < 4 and end == 4)
        assert own.filter("used")["defaults"].sum() == used
        assert own["defaults"].sum() == looped_defaults(rows)
    assert tables["migration_steps"].filter(to_grade="D")["obligors"].sum() == used
    page = standalone("", section(tables, make_run(tmp_path, None).settings), "pt")
    assert "coortes a 12 meses" in page and "última classe conhecida" in page


def paths(random, obligors, months, stress=None):
    """Ranks from 0 by obligor and month. `stress` scales each month's rates of default."""
    ranks = [random.integers(3, size=obligors)]
    for month in range(months):
        rates = RATES * [1, 1, 1, 1 if stress is None else stress[month]]
        bounds = expm((rates - np.diag(rates.sum(axis=1))) / 12).cumsum(axis=1)[:, :-1]
        ranks.append((random.random((obligors, 1)) > bounds[ranks[-1]]).sum(axis=1))
    return np.column_stack(ranks)


def hidden(kind, ranks, random):
    """The months outside default that lose their rating."""
    month, alive = np.arange(ranks.shape[1]), ranks < 3
    if kind == "at random":
        return alive & (random.random(ranks.shape) < 0.2)
    if kind == "for good":
        return alive & (month >= random.geometric(0.01, (len(ranks), 1)))
    ends = alive.sum(axis=1, keepdims=True)
    half = (random.random(ends.shape) < 0.5) & (ends < len(month))
    return alive & half & (month >= ends - 3) & (month > 0)


def simulated_pds(kind, gap, step, carry, seed=0):
    """Estimated one-year PDs, over those of the same obligors with every rating known."""
    random = np.random.default_rng(seed)
    ranks = paths(random, 20_000, 48)
    ids, times = np.indices(ranks.shape)
    whole = pl.DataFrame({"id": ids.ravel(), "time": times.ravel(), "grade": ranks.ravel()})
    lost = pl.Series(hidden(kind, ranks, random).ravel())
    gappy = whole.with_columns(grade=pl.when(~lost).then("grade"))
    gappy = whole.filter(~lost) if gap == "missing" else gappy
    estimator = duration_generator if step == 1 else em_generator
    known, found = (
        estimator(
            transition_counts(rows, grades=range(3), default_grade=3, horizon=step, carry=carry),
            step_years=step / 12,
        ).matrix()[:3, 3]
        for rows in (whole, gappy)
    )
    assert known == pytest.approx(expm(RATES)[:3, 3], rel=0.08)
    return found / known


@pytest.mark.parametrize(
    ("kind", "gap", "step"),
    [
        ("at random", "unrated", 1),
        ("at random", "missing", 1),
        ("at random", "unrated", 12),
        ("for good", "unrated", 1),
        ("before default", "unrated", 1),
        ("before default", "missing", 1),
        ("before default", "unrated", 3),
    ],
)
def test_gaps_leave_the_pds_unbiased(kind, gap, step):
    assert simulated_pds(kind, gap, step, 12) == pytest.approx(1, abs=0.06)


def test_dropping_the_steps_around_a_gap_halves_the_pds():
    assert simulated_pds("before default", "unrated", 1, 0) == pytest.approx(0.5, abs=0.06)


def stage_1(folder, ranks, lost, gdp):
    ids, months = np.indices(ranks.shape).reshape(2, -1)
    names = np.array([month_name(START + month) for month in range(ranks.shape[1])])
    rows = pl.DataFrame(
        {
            "operation_id": ids.astype(str),
            "month": names[months],
            "state": np.where(ranks == 3, "default", "performing").ravel(),
            "rating": np.where(lost, "NR", np.array([*GRADES, "D"])[ranks]).ravel(),
            "exposure": 1000.0,
        }
    )
    settings = SCALE + '[macro]\nfile = "macro.csv"\n[ecl]\nlgd = 0.5\n'
    periods = [quarter_name(START + 3 * (t + 1)) for t in range(len(gdp))]
    macro = pl.DataFrame({"period": periods, "gdp": gdp})
    run = with_settings(make_run(folder, rows, settings), settings, macro=macro)
    scale = computed(rating_scale, run)
    cycle = computed(z_factor, run, scale=scale)
    ahead = computed(scenarios, run, cycle=cycle, model=computed(macro_model, run, cycle=cycle))
    losses = tables_of(computed(ecl, run, scale=scale, scenarios=ahead))["ecl"]
    return losses.filter(scenario="weighted", stage=1)["ecl"].sum()


def test_the_provision_holds_when_half_the_defaulters_lose_their_rating(tmp_path):
    random, gdp = np.random.default_rng(0), np.sin(np.arange(24) / 2)
    ranks = paths(random, 3000, 72, np.exp(-0.6 * gdp).repeat(3))
    lost = hidden("before default", ranks, random)
    known = stage_1(tmp_path / "known", ranks, False, gdp)
    assert known > 10_000
    assert stage_1(tmp_path / "gappy", ranks, lost, gdp) == pytest.approx(known, rel=0.03)
