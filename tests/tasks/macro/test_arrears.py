"""The credit cycle of a book with no rating scale, and of one delivered by quarter or by year."""

from collections import Counter
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy.special import ndtr

from creditflow.schemas.months import month_name
from creditflow.tasks.ecl.stages import ecl
from creditflow.tasks.macro import estimate_cycle
from creditflow.tasks.macro.arrears import cycle_from_arrears
from creditflow.tasks.macro.counting import count_arrears
from creditflow.tasks.macro.report.cycle_findings import arrears_findings
from creditflow.tasks.macro.report.section import section
from creditflow.tasks.macro.stages import macro_model, scenarios, z_factor
from creditflow.tasks.pd_model.stages import pd_model
from tests.books import make_run, preview, tables_of, through_the_graph
from tests.tasks.macro.simulated import SCALE, START, simulate, with_settings
from tests.tasks.macro.unrated import simulate_arrears

FILE = '[macro]\nfile = "macro.csv"\n'


@pytest.fixture(scope="module")
def truth():
    return simulate_arrears()


@pytest.fixture(scope="module")
def run(truth, tmp_path_factory):
    loaded = make_run(tmp_path_factory.mktemp("arrears"), truth.rows)
    return with_settings(loaded, FILE, macro=truth.macro)


def analysed(run):
    results = [through_the_graph(stage, run) for stage in (z_factor, macro_model, scenarios)]
    said = [f"{note.level}: {note.text}" for result in results for note in result.notes]
    said += [f"skipped: {result.reason}" for result in results if result.reason]
    return tables_of(*results), "\n".join(said)


def pooled_cycle(run):
    """Z from the matrix of classes alone, as ratings give it."""
    return estimate_cycle(count_arrears(run.book, range(START + 3, START + 97, 3)).moves)


def every(rows, months):
    return rows.filter(pl.col("month").str.slice(5).cast(int) % months == 0)


def test_the_cycle_is_told_from_seasoning_relapse_the_mix_and_the_watch_list(run, truth):
    tables, said = analysed(run)
    factor = tables["z_factor"]
    assert np.corrcoef(factor["z"], truth.z)[0, 1] > 0.95
    assert np.corrcoef(pooled_cycle(run).z, truth.z)[0, 1] < 0.75
    assert factor["rho"][0] == pytest.approx(0.01, rel=0.25)
    assert 0.6 < ((factor["z"] - truth.z) / factor["std_error"]).std() < 1.4
    assert tables["macro_effects"]["variable"].to_list() == ["gdp"]
    assert {*factor["basis"], *tables["scenarios"]["basis"]} == {"arrears"}
    assert "action" not in said.replace("action: The scenarios hold 32%", "")
    classes = tables["pd_term_structure"]["grade"].unique(maintain_order=True)
    assert classes.to_list() == ["current", "watch", "1-30", "31-60", "61-90"]


def test_with_no_cycle_next_to_none_is_found(tmp_path):
    run = make_run(tmp_path, simulate_arrears(rho=0).rows)
    tables, said = analysed(run)
    assert tables["z_factor"]["rho"][0] < 0.0005 and "poorly measured" in said
    assert pooled_cycle(run).rho > 0.02


def test_the_pd_model_follows_the_scenarios(run):
    def expected(gdp):
        forecast = pl.DataFrame({"period": ["2021"], "gdp": [gdp]})
        told = with_settings(run, FILE + 'forecast = "forecast.csv"', forecast=forecast)
        return tables_of(through_the_graph(pd_model, told))["operation_pds"]["pd_12m"].sum()

    assert expected(-1.0) > 1.5 * expected(4.0)


def test_a_provision_by_curves_does_not_take_classes_for_grades(tmp_path):
    truth = simulate_arrears(loans=4000, quarters=16)
    # These are the names of classes too, and cannot be put in order.
    rating = pl.when(pl.col("days_past_due") > 0).then(pl.lit("1-30")).otherwise(pl.lit("current"))
    run = make_run(tmp_path, truth.rows.with_columns(rating=rating, exposure=100.0, lgd=0.5))
    policy = '[ecl]\npd = "curves"\n'
    plain, told = (with_settings(run, policy + text, macro=truth.macro) for text in ("", FILE))
    assert analysed(told)[0]["scenarios"]["basis"][0] == "arrears"
    before, after = (tables_of(through_the_graph(ecl, x))["ecl_operations"] for x in (plain, told))
    assert before["ecl"].sum() > 0 and after["ecl"].equals(before["ecl"])


def test_the_report_speaks_of_classes_in_both_languages(run, tmp_path):
    drawn = section(analysed(run)[0], run.settings)
    for language, words in (("en", "12-month PD by arrears class"), ("pt", "Classe em dia")):
        preview(drawn, tmp_path / "page.html", language)
        page = (tmp_path / "page.html").read_text("utf-8")
        assert words in page and "Grade" not in page and "classe de risco" not in page


@pytest.mark.parametrize("lost", [(), (5,), (6, 10)])
def test_the_counts_equal_a_plain_loop(tmp_path, lost):
    rng, classes = np.random.default_rng(1), ["current", "watch <b>", "watch a", "default"]
    loaded = [month for month in range(19) if month not in lost]
    held = {}
    for loan in range(300):
        state = 0
        for month in range(rng.integers(8), rng.integers(9, 25)):
            state = rng.choice(4, p=[0.4, 0.25, 0.2, 0.15]) if rng.random() < 0.4 else state
            state = 3 if state == 2 and rng.random() < 0.3 else state
            if month in loaded and rng.random() > 0.05:
                held[loan, month] = state
    codes = ["ok", "<b>", "a", "bad"]
    rows = [
        {"operation_id": str(loan), "month": month_name(START + month), "state": codes[state]}
        for (loan, month), state in held.items()
    ]
    states = '[states]\nperforming = ["ok"]\nwatch = ["a", "<b>"]\ndefault = ["bad"]'
    counts = count_arrears(make_run(tmp_path, rows, states).book, range(START + 3, START + 19, 3))

    moves, at_risk, worsened, last = np.zeros((6, 3, 4)), Counter(), Counter(), {}
    defaults = 0
    for (loan, month), state in held.items():
        defaults += state == 3 and last.get(loan) != 3 and month > 0
        last[loan], period = state, month // 3
        if state == 3:
            continue
        path = [held.get((loan, month + ahead)) for ahead in (1, 2, 3)]
        if month % 3 == 0 and month + 3 in loaded and (3 in path or path[-1] is not None):
            moves[period, state, 3 if 3 in path else path[-1]] += 1
        following = dict(pairwise(loaded)).get(month)
        if (loan, following) in held and following <= 3 * period + 3:
            at_risk[period] += 1
            worsened[period] += held[loan, following] > state
    assert counts.classes == classes and counts.defaults == defaults
    assert counts.moves.tolist() == moves.tolist()
    assert counts.at_risk.sum(axis=1).tolist() == [at_risk[period] for period in range(6)]
    assert counts.worsened.sum(axis=1).tolist() == [worsened[period] for period in range(6)]


def test_with_many_operations_the_fit_is_a_probit_on_period_and_stratum():
    rng = np.random.default_rng(0)
    # Each stratum is seen in only half of the periods.
    period, stratum = np.nonzero(np.abs(np.subtract.outer(range(12), range(0, 12, 2))) < 4)
    chances = ndtr(rng.normal(-2, 0.4, 6)[stratum] + rng.normal(0, 0.2, 12)[period])
    at_risk, worsened = np.zeros((2, 12, 6))
    at_risk[period, stratum], worsened[period, stratum] = 1e7, rng.binomial(10**7, chances)
    cycle = cycle_from_arrears(at_risk, worsened, np.ones((1, 2)), None)
    dummies = np.hstack([np.eye(12)[period], np.eye(6)[stratum, 1:]])
    probit = sm.families.Binomial(sm.families.links.Probit())
    shifts = sm.GLM(worsened[period, stratum] / 1e7, dummies, probit).fit().params[:12]
    assert cycle.z == pytest.approx((shifts.mean() - shifts) / shifts.std(ddof=1), abs=0.002)
    assert cycle.rho / (1 - cycle.rho) == pytest.approx(shifts.var(ddof=1), rel=0.002)


@pytest.mark.parametrize(("follows", "doubted"), [(1, False), (-1, True), (0, True)])
def test_arrears_that_defaults_do_not_follow_ask_for_action(follows, doubted):
    rng = np.random.default_rng(0)
    z = np.sin(np.arange(24) / 3) * 1.4
    late = rng.binomial(20_000, ndtr(-2 - 0.15 * z))[:, None].astype(float)
    defaults = rng.binomial(20_000, ndtr(-2.5 - 0.15 * follows * np.roll(z, 1)))
    moves = np.stack([20_000.0 - defaults, defaults], axis=1)[:, None]
    cycle = cycle_from_arrears(np.full_like(late, 20_000), late, moves.sum(axis=0), None)
    notes = arrears_findings(cycle, moves, list(map(str, range(24))), 3)
    assert any(note.level == "action" for note in notes) == doubted


@pytest.mark.parametrize(
    "cut",
    [
        lambda rows: rows.filter(month="2015-06"),
        lambda rows: rows.filter(pl.col("month") < "2013-09"),
        lambda rows: rows.with_columns(days_past_due=0, watch_flag=False),
        lambda rows: rows.with_columns(days_past_due=120),
    ],
)
def test_a_book_that_shows_no_cycle_is_skipped_with_the_reason(tmp_path, cut):
    run = make_run(tmp_path, cut(simulate_arrears(loans=500, quarters=12).rows))
    assert "the credit cycle needs 4 periods" in str(through_the_graph(z_factor, run).reason)


@pytest.mark.parametrize(
    ("basis", "months"), [("arrears", 3), ("arrears", 12), ("ratings", 6), ("ratings", 12)]
)
def test_coarse_books_run_with_the_default_settings(tmp_path, basis, months):
    rated = basis == "ratings"
    truth = simulate(quarters=64) if rated else simulate_arrears(quarters=64)
    run = make_run(tmp_path, every(truth.rows, months), SCALE * rated)
    run = with_settings(run, SCALE * rated + FILE, macro=truth.macro)
    tables, said = analysed(run)
    true_z = truth.z.reshape(-1, months // 3).mean(axis=1)
    # Arrears at a period's end tell mostly of its last months.
    assert np.corrcoef(tables["z_factor"]["z"], true_z)[0, 1] > 0.7
    listed = tables["scenarios"].row(0, named=True)
    assert (listed["basis"], listed["period_months"], listed["periods"]) == (
        basis,
        months,
        36 / months,
    )
    assert ("so that is the period of Z" in said) == (months > 3)


def test_a_short_yearly_book_has_z_and_says_why_it_has_no_model(tmp_path, truth):
    run = with_settings(make_run(tmp_path, every(truth.rows, 12)), FILE, macro=truth.macro)
    tables, said = analysed(run)
    assert tables["z_factor"].height == 8 and "scenarios" not in tables
    assert "skipped" in said and "10" in said.rpartition("skipped")[2]


def test_the_young_card_book_shows_next_to_no_cycle(tmp_path, real_data):
    rows = pl.read_csv(real_data / "cards/history.csv.gz", infer_schema=False)
    settings = (real_data / "cards/creditflow.toml").read_text("utf-8")
    # Another country's economy, which fits only through a lag of Z that runs away.
    macro = pl.read_csv(real_data / "macro_us.csv").select("quarter", "UNRATE", "gdp_yoy")
    run = with_settings(make_run(tmp_path, rows, settings), settings + FILE, macro=macro)
    tables, said = analysed(run)
    assert "scenarios" not in tables and "skipped: The equation's forecasts" in said
    classes = tables["cycle_matrix"]["to_grade"].unique(maintain_order=True)
    assert classes.to_list() == ["current", "watch 1", "watch 2", "default"]
    assert tables["z_factor"]["rho"][0] < 0.001 and "poorly measured" in said
    assert (
        tables["z_defaults"].filter("used")["defaults"][0] == tables["z_factor"]["defaults"].sum()
    )
