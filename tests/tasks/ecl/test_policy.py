"""The rules of a policy, each on a few operations whose right answer is known."""

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError, SettingsError
from creditflow.schemas.months import month_name
from creditflow.schemas.settings import parse_settings
from creditflow.schemas.settings.template import first_settings
from creditflow.tasks.ecl import expected_loss
from creditflow.tasks.ecl.counting import read_positions
from creditflow.tasks.ecl.currencies import Rates
from creditflow.tasks.ecl.losses import monthly_terms
from creditflow.tasks.ecl.positions import Parameters, scenarios_of
from creditflow.tasks.ecl.stages import ecl, ecl_movement, ecl_staging
from creditflow.tasks.ratings.stages import rating_scale
from tests.books import make_run, run_of, through_the_graph
from tests.tasks.ecl.test_rules import ONE_PERCENT_A_MONTH, column, curve_tables, losses, row
from tests.tasks.macro.simulated import SCALE

TEN_PERCENT = curve_tables(performing=[0.1], watch=[0.1])
STATES = {"p": "performing", "w": "watch", "d": "default", "F": "default"}
WORKED = [
    ("flat", False, 920.31, 749.03),
    ("annuity", False, 532.10, 462.48),
    ("annuity", True, 617.76, 531.27),
]


def histories(**states):
    """A letter for each month up to 2024-06. F is a forborne default, and a dot is absent."""
    return [
        row(name, f"2024-0{month}", state=STATES[state], forborne_flag=state == "F")
        for name, history in states.items()
        for month, state in enumerate(history, start=7 - len(history))
        if state != "."
    ]


@pytest.mark.parametrize(("amortisation", "accrue", "staying", "leaving"), WORKED)
def test_the_worked_figures(tmp_path, amortisation, accrue, staying, leaving):
    loan = row("a", state="watch", exposure=12000.0, interest_rate=0.12, maturity_month="2026-06")
    policy = f'[ecl]\namortisation = "{amortisation}"\naccrue_to_default = {str(accrue).lower()}'
    curves = curve_tables(performing=[ONE_PERCENT_A_MONTH], watch=[ONE_PERCENT_A_MONTH])
    assert round(losses(tmp_path, [loan], policy, curves=curves)["a"]["ecl"], 2) == staying
    terms = {"exposure": 12000, "lgd": 0.4, "stage": 2, "life_months": 24, "interest_rate": 0.12}
    terms |= {"amortisation": amortisation, "accrue_to_default": accrue}
    assert round(expected_loss(0.01 * 0.97 ** np.arange(24), **terms), 2) == leaving


def test_the_worked_balances(tmp_path):
    loan = row("a", state="watch", exposure=12000.0, interest_rate=0.12, maturity_month="2026-06")
    run = make_run(tmp_path, [loan], '[ecl]\namortisation = "annuity"')
    position = read_positions(run.book, None, None, Rates(None, None, {}))
    terms = monthly_terms(
        position, Parameters(curves=TEN_PERCENT), scenarios_of(None, 0), run.settings.ecl
    )
    assert terms["drawn"].gather([0, 6, 12]).round(2).to_list() == [12000, 9249.98, 6339.62]


def test_probation_lasts_as_long_as_it_says_and_is_off_without_a_setting(tmp_path):
    rows = histories(
        third="ppdppp", fourth="pdpppp", forborne="pFpppp", served="Fppppp", gap="ppd..p"
    ) + histories(watched="ppppwp", clear="pppwpp", relapsed="pppdww")
    policy = (
        "[ecl]\nprobation_months = 3\nforborne_probation_months = 4\nwatch_probation_months = 1"
    )
    assert column(losses(tmp_path / "on", rows, policy), "stage_reason") == {
        **dict.fromkeys(["third", "gap", "relapsed"], "probation after default"),
        **dict.fromkeys(["fourth", "served", "clear"], "no significant increase in risk"),
        "forborne": "forborne probation",
        "watched": "probation after watch",
    }
    stages = column(losses(tmp_path / "off", rows), "stage")
    assert stages.pop("relapsed") == 2 and set(stages.values()) == {1}


@pytest.mark.parametrize(
    ("policy", "spread"),
    [("", set()), ("contagion = 0.2", {"over"}), ("contagion = 0", {"over", "at", "nothing"})],
)
def test_a_default_spreads_above_a_share_of_its_obligor(tmp_path, policy, spread):
    rows = []
    for obligor, defaulted in {"over": 200.11, "at": 200.10, "nothing": 0.0}.items():
        rows.append(row(obligor, obligor_id=obligor, exposure=800.40))
        rows.append(row(f"{obligor}!", obligor_id=obligor, exposure=defaulted, state="default"))
    found = losses(tmp_path, [*rows, row("sound", obligor_id="sound")], f"[ecl]\n{policy}")
    assert {k for k, x in found.items() if x["stage_reason"] == "obligor in default"} == spread


def test_downgrades_count_from_the_rating_at_origination(tmp_path):
    granted = {"fell": "A", "same": "E", "odd": "Z9", "blank": None}
    rows = [row(name, rating="E", origination_rating=grade) for name, grade in granted.items()]
    found = losses(tmp_path, rows, SCALE, curves=TEN_PERCENT)
    assert column(found, "stage") == {"fell": 2, "same": 1, "odd": 1, "blank": 1}
    assert [name for name, x in found.items() if "not on the scale" in x["flags"]] == ["odd"]


def test_limits_and_odd_dates(tmp_path):
    rows = [
        row("card", credit_limit=15000.0, maturity_month=None, state="watch"),
        row("commitment", exposure=0.0, undrawn=2000.0, segment=None),
        row("over", credit_limit=9000.0),
        row("long", credit_limit=10000.0, maturity_month="2044-06"),
        row("loan", credit_limit=0.0, origination_month="2024-07"),
    ]
    policy = "[ecl]\nccf = 0.5\nbehavioural_life_months = 24"
    found = losses(tmp_path / "on", rows, policy, curves=TEN_PERCENT)
    assert {name: (x["ecl"], x["ecl_undrawn"], x["flags"]) for name, x in found.items()} == {
        "card": (pytest.approx(0.19 * 0.4 * 12500), pytest.approx(0.19 * 0.4 * 2500), None),
        "commitment": (pytest.approx(40), pytest.approx(40), None),
        "over": (pytest.approx(400), 0, "limit below the balance"),
        "long": (pytest.approx(400), 0, "behavioural life short of maturity"),
        "loan": (pytest.approx(400), 0, "origination after the month"),
    }
    notes = ecl.work(make_run(tmp_path / "off", rows[1:2]), curves=TEN_PERCENT).notes
    assert any(n.level == "action" and "of 2,000 have no CCF" in n.text.en for n in notes)


def test_the_lgd_from_recoveries_goes_by_months_in_default(tmp_path):
    rows = histories(sound="pppppp", new="pppppd", second="ppppdd", lost="ppdddd", unseen="....dd")
    curve = pl.DataFrame({"segment": "all", "months_in_default": [1, 2, 3], "lgd": [0.5, 0.6, 0.8]})
    curve = curve.with_columns(flag=None)
    policy = '[ecl]\nlgd = "workout"'
    found = losses(tmp_path / "a", rows, policy, lgds={"lgd_curve": curve})
    assert column(found, "lgd") == {
        "sound": 0.5,
        "new": 0.5,
        "second": 0.6,
        "lost": 1,
        "unseen": 0.6,
    }
    assert (found["unseen"]["flags"], found["second"]["flags"]) == (
        "in default since first seen",
        None,
    )
    weak = {"lgd_curve": curve.with_columns(flag=pl.lit("few defaults"))}
    assert losses(tmp_path / "a", rows, policy, lgds=weak)["new"]["flags"] == "weak LGD estimate"
    without = losses(tmp_path / "b", rows, policy)["new"]
    assert (without["ecl"], without["flags"]) == (4000, "no LGD from recoveries")


IN_TWO = [
    row(name, month, currency=name, state="default")
    for name in ("EUR", "USD")
    for month in ("2024-05", "2024-06")
]
RATES = '[ecl]\nexchange_rates = "fx.csv"\n'


def with_rates(folder, rates, settings, rows=IN_TWO, stage=ecl):
    run = make_run(folder, rows, settings)
    (folder / "fx.csv").write_text(f"month,currency,rate\n{rates}\n")
    return through_the_graph(stage, run)


def test_each_month_is_converted_at_its_own_rate(tmp_path):
    rates = "2024-05,usd,0.5\n2024-06,usd,0.9"
    tables = with_rates(tmp_path, rates, RATES + 'currency = "EUR"').opened()
    assert tables["ecl_currencies"].rows() == [("EUR", 1, 1, 1e4, 4000), ("USD", 0.9, 1, 9e3, 3600)]
    tables = through_the_graph(ecl_movement, run_of(tmp_path)).opened()
    assert tables["ecl_movement"]["opening", "closing"].row(0) == (6000, 7600)


def test_a_rate_missing_from_the_month_before_costs_only_the_comparison(tmp_path):
    result = with_rates(tmp_path, "2024-06,USD,0.9\n2024-06,EUR,1", RATES, stage=ecl_movement)
    assert "ecl_movement" not in result.opened() and "no rate for" in result.notes[-1].text.en


@pytest.mark.parametrize(
    ("rates", "settings", "extra", "words"),
    [
        ("", "", [], "amounts in EUR, USD, and no rates"),
        ("2024-05,USD,0.9", RATES + 'currency = "EUR"', [], "no rate for USD in 2024-06"),
        ("2024-06,USD,0.9", RATES, [], "no rate for EUR in 2024-06"),
        ("2024-06,USD,0", RATES, [], "is not above zero"),
        ("2024-06,USD,0.9\n2024-06,USD,0.8", RATES, [], "one of two rates"),
        ("2024-06,EUR,1.1", RATES + 'currency = "EUR"', [], "is not 1"),
        ("2024-06,USD,0.9\n2024-06,EUR,1", RATES, [row("blank")], "have no currency"),
    ],
)
def test_currencies_are_never_added_as_they_are(tmp_path, rates, settings, extra, words):
    with pytest.raises(InputError, match=words):
        with_rates(tmp_path, rates, settings, IN_TWO + extra)


def test_without_the_model_the_summary_says_so(tmp_path):
    rows = [row("a", days_past_due=10, rating="A")]
    run = make_run(tmp_path, rows, SCALE + "[ecl]\npd_multiple = 3")
    scale = through_the_graph(rating_scale, run).opened()
    notes = ecl.work(run, scale=scale, curves=TEN_PERCENT).notes
    said = " ".join(note.text.en for note in notes if note.level == "action")
    for words in ("turned off or was skipped", "moved nothing", "how late", "ignore its grades"):
        assert words in said


def test_how_well_the_staging_works(tmp_path):
    rows = histories(warned="wwwd", sudden="ppwd", older="wwdd", young="..pd", again="dppd")
    rows += histories(flipped="wpww", stayed="wwww", gone="ww..")
    checks = through_the_graph(ecl_staging, make_run(tmp_path, rows)).opened()["ecl_staging"]
    assert checks[:, 1:].rows() == [
        ("2024-03", "2024-06", 2, 1, 0.5, 1),
        ("2024-03", "2024-06", 5, 1, 0.2, 1),
    ]


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"ccf": 75}, "0.75 for 75%"),
        ({"amortisation": {"homes": "French"}}, '"linear" or "annuity"'),
        ({"contagion": 20}, "less than or equal to 1"),
        ({"pd_multiple": 0.5}, "greater than 1"),
    ],
)
def test_an_unusable_policy_is_refused(policy, words):
    with pytest.raises(SettingsError, match=words):
        parse_settings({"ecl": policy})


def test_a_score_at_origination_is_placed_by_the_cuts(tmp_path):
    rows = [row(f"{x}", rating="310", origination_rating=f"{x}") for x in (305, 599, 600, 900)]
    settings = '[ratings]\ncuts = [400, 500, 600]\ngood_scores = "high"'
    found = losses(tmp_path, rows, settings)
    assert column(found, "downgrades") == {"305": 0, "599": 2, "600": 3, "900": 3}


@pytest.mark.parametrize("step", [1, 3, 12])
def test_a_thin_book_with_no_defaults_gets_a_flagged_loss_at_any_step(tmp_path, step):
    months = [month_name(2024 * 12 + 5 - step * back) for back in range(5)]
    rows = [row(f"{number}", month) for number in range(5) for month in months]
    run = make_run(tmp_path, rows, first_settings())
    found = through_the_graph(ecl, run).opened()["ecl_operations"]
    assert found["ecl"].min() > 0 and found["flags"].str.contains("prudent PD").all()
    checks = through_the_graph(ecl_staging, run).opened()["ecl_staging"]
    assert checks["from_month", "share"].row(0) == (months[3 if step == 1 else 1], None)
