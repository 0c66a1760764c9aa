"""Each rule on a few operations, with curves and scenarios written by hand."""

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError, SettingsError
from creditflow.schemas.settings import parse_settings
from creditflow.schemas.tables import from_rows
from creditflow.tasks.ecl import expected_loss, monthly_pds
from creditflow.tasks.ecl.stages import ecl, ecl_movement
from creditflow.tasks.ratings.stages import rating_scale
from tests.books import computed, make_run, tables_of, through_the_graph
from tests.tasks.macro.simulated import SCALE

ONE_PERCENT_A_MONTH = 1 - 0.99**12


def row(operation, month="2024-06", **columns):
    usual = {"state": "performing", "exposure": 10000.0, "lgd": 0.4, "maturity_month": "2025-06"}
    return {"operation_id": operation, "month": month, **usual, **columns}


def curve_tables(accepted=True, level="ok", eligible=(99,), conclusive=True, **pds):
    names = {"segment": "all", "iteration": 0}
    ages = [
        names | {"curve": f"{state}_to_default", "age": age + 1, "annual_pd": pd, "eligible": n}
        for state, values in pds.items()
        for age, (pd, n) in enumerate(zip(values, eligible, strict=True))
    ]
    verdict = names | {
        "final": True,
        "accepted": accepted,
        "level": level,
        "conclusive": conclusive,
    }
    verdicts = pl.DataFrame([verdict | {"curve": f"{state}_to_default"} for state in pds])
    return {"curves": pl.DataFrame(ages), "backtest": pl.DataFrame(ages), "verdicts": verdicts}


def losses(folder, rows, settings="", **inputs):
    run = make_run(folder, rows, settings)
    scale = tables_of(computed(rating_scale, run)) or None
    operations = ecl.work(run, scale=scale, **inputs).tables["ecl_operations"]
    return {row["operation_id"]: row for row in operations.to_dicts()}


def column(found, name):
    return {operation: row[name] for operation, row in found.items()}


def test_the_worked_example(tmp_path):
    curves = curve_tables(performing=[ONE_PERCENT_A_MONTH])
    found = losses(tmp_path, [row("a", maturity_month="2024-08")], curves=curves)["a"]
    assert (found["stage"], found["ecl"], found["flags"]) == (1, pytest.approx(79.6), None)
    pds = monthly_pds([ONE_PERCENT_A_MONTH], period_months=12, months=2)
    assert expected_loss(pds, exposure=1e4, lgd=0.4, stage=1, life_months=2) == pytest.approx(79.6)


@pytest.mark.parametrize("percent", [7, 130])
def test_the_notebook_formula_gives_the_runs_loss(tmp_path, percent):
    rows = [row("a", state="watch", interest_rate=f"{percent}%", maturity_month="2027-01")]
    curves = curve_tables(performing=[0.02], watch=[0.3])
    found = losses(tmp_path, rows, '[ecl]\namortisation = "linear"', curves=curves)["a"]
    pds = monthly_pds([0.3, 1 - 0.7 * 0.98], period_months=12, months=31)
    terms = {"exposure": 1e4, "lgd": 0.4, "life_months": 31, "interest_rate": percent / 100}
    assert found["ecl"] == pytest.approx(
        expected_loss(pds, stage=2, amortisation="linear", **terms)
    )


def test_monthly_pds_add_up_to_each_periods_even_when_default_is_certain():
    cumulative = [0.0, 0.1, 0.5, 1.0, 1.0]
    pds = monthly_pds(cumulative, period_months=3, months=18)
    assert np.cumsum(pds)[2::3] == pytest.approx([*cumulative, 1])
    with pytest.raises(InputError, match="never fall"):
        monthly_pds([0.2, 0.1], period_months=3, months=6)


@pytest.mark.parametrize(
    ("pds", "options", "message"),
    [
        ([1.0, 0.99], {}, "add up to at most 1"),
        ([0.01, np.nan], {}, "Marginal PDs are fractions"),
        ([0.01], {}, "needs 2 months"),
        ([0.01, 0.01], {"amortisation": "Linear"}, '"flat" or "linear"'),
        ([0.01, 0.01], {"interest_rate": -1}, "are fractions"),
    ],
)
def test_the_notebook_formula_refuses_what_it_would_misread(pds, options, message):
    with pytest.raises(InputError, match=message):
        expected_loss(pds, exposure=1e4, lgd=0.4, stage=1, life_months=2, **options)


def test_staging(tmp_path):
    ratings = {
        "three down": ["A", "B", "E"],
        "two down": ["B", "A", "E"],
        "back up": ["A", "E", "B"],
        "rated late": [None, "A", "E"],
        "withdrawn": ["A", "E", "NR"],
        "default grade": ["A", "A", "D"],
    }
    rows = [
        row(operation, f"2024-0{month}", rating=rating)
        for operation, history in ratings.items()
        for month, rating in enumerate(history, start=4)
    ]
    rows += [row("watch", state="watch", rating="A"), row("default", state="default", rating="A")]
    found = losses(tmp_path, rows, SCALE)
    assert list(column(found, "stage").items()) == [
        *[("back up", 1), ("default", 3), ("default grade", 3), ("rated late", 2)],
        *[("three down", 2), ("two down", 1), ("watch", 2), ("withdrawn", 1)],
    ]
    assert found["default"]["ecl"] == 4000
    assert (found["watch"]["ecl"], found["watch"]["flags"]) == (None, "no PD curve")


def test_age_runs_through_gaps_and_the_curve_is_flat_past_its_last_populated_age(tmp_path):
    states = {"new": "....p", "cured": "ppwpp", "gap": "p.w.p", "old": "p..pp"}
    rows = [
        row(operation, f"2024-0{month}", state="watch" if state == "w" else "performing")
        for operation, history in (states | {"always": "ppppp"}).items()
        for month, state in enumerate(history, start=2)
        if state != "."
    ]
    curves = curve_tables(eligible=[31, 5, 31, 30, 0], performing=[0.5, 0.4, 0.3, 0.2, 0.1])
    found = losses(tmp_path, rows, curves=curves)
    assert column(found, "age") == {"new": 1, "cured": 2, "gap": 1, "old": 5, "always": 5}
    assert [found[name]["ecl"] for name in states] == pytest.approx([2000, 1600, 2000, 1200])


@pytest.mark.parametrize(
    ("verdict", "flags"),
    [
        ({"accepted": False, "level": "underestimated"}, "rejected curve; level-flagged curve"),
        ({"accepted": None, "level": None}, "curve not backtested"),
        ({"eligible": [30]}, "thin curve held at age 1"),
    ],
)
def test_a_loss_carries_its_curves_verdict(tmp_path, verdict, flags):
    found = losses(tmp_path, [row("a")], curves=curve_tables(performing=[0.1], **verdict))["a"]
    assert (found["ecl"], found["flags"]) == (pytest.approx(400), flags)


def test_odd_amounts_and_maturities(tmp_path):
    rows = [
        row("credit", exposure=-50.0),
        row("no exposure", exposure=None),
        row("no lgd", lgd=None),
        row("blank", maturity_month=None),
        row("due now", maturity_month="2024-06"),
        row("for ever", state="watch", maturity_month="2199-12"),
    ]
    found = losses(tmp_path, rows, curves=curve_tables(performing=[0.1], watch=[0.1]))
    assert {name: (row["ecl"], row["flags"]) for name, row in found.items()} == {
        "credit": (0, "negative exposure"),
        "no exposure": (None, "no exposure"),
        "no lgd": (None, "no LGD"),
        "blank": (pytest.approx(400), "blank or past maturity"),
        "due now": (pytest.approx(400), "blank or past maturity"),
        "for ever": (pytest.approx(4000 * (1 - 0.9**100)), "maturity beyond 100 years"),
    }


def test_a_grade_without_a_term_structure_falls_back_on_the_curves(tmp_path):
    scenarios = {
        "scenario_paths": from_rows("scenario_paths", []),
        "scenarios": pl.DataFrame({"scenario": ["base"], "weight": 1.0, "period_months": 6}),
        "pd_term_structure": pl.DataFrame(
            {
                "scenario": "base",
                "grade": list("ABC"),
                "period": 1,
                "cumulative_pd": [0.0, 0.2, None],
            }
        ),
    }
    rows = [row(grade, rating=grade) for grade in "ABC"]
    found = losses(
        tmp_path, rows, SCALE, scenarios=scenarios, curves=curve_tables(performing=[0.1])
    )
    assert column(found, "ecl") == pytest.approx({"A": 0, "B": 4000 * 0.36, "C": 400})
    assert column(found, "pd_source") == {"A": "scenarios", "B": "scenarios", "C": "curves"}
    assert found["A"]["flags"] == "PD of zero in the first months"


@pytest.mark.parametrize(
    ("columns", "settings", "reason"),
    [
        ({"lgd": None}, "", "none is assumed"),
        ({"lgd": None}, "[ecl]\nlgd = { other = 0.4 }", "none is assumed"),
        ({"exposure": None}, "", "no exposures"),
    ],
)
def test_without_lgd_or_exposure_the_analysis_is_skipped(tmp_path, columns, settings, reason):
    result = computed(ecl, make_run(tmp_path, [row("a", **columns)], settings))
    assert result.outcome == "skipped" and reason in str(result.reason)


def test_a_book_wholly_in_default_needs_no_pds(tmp_path):
    rows = [row("a", month, state="default", lgd=None) for month in ("2024-05", "2024-06")]
    run = make_run(tmp_path, rows, "[ecl]\nlgd = 0.25")
    tables = tables_of(*(through_the_graph(stage, run) for stage in (ecl, ecl_movement)))
    assert tables["ecl"][:, :6].rows() == [
        (s, "all", 3, 1, 1e4, 2500) for s in ("base", "weighted")
    ]
    assert tables["ecl_movement"].row(0)[1:9] == ("2024-05", "2024-06", 2500, 0, 0, 0, 0, 2500)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"ecl": {"lgd": {"retail": 45}}}, "0.45 for 45%"),
        ({"macro": {"weights": {"base": 0.5, "pessimistic": 0.4}}}, "add up to 0.9"),
        ({"macro": {"weights": {"weighted": 1}}}, "no scenario may take it"),
    ],
)
def test_unusable_settings_are_refused(values, message):
    with pytest.raises(SettingsError, match=message):
        parse_settings(values)


@pytest.mark.parametrize(
    ("verdict", "level", "words"),
    [
        ({}, "passed", "The provision for 2024-06 is 9,600"),
        (
            {"eligible": [30]},
            "inconclusive",
            "9,600 of the provision (100%) rests on curves with no",
        ),
        ({"accepted": None, "level": None}, "inconclusive", "that have no verdict"),
        ({"conclusive": False}, "inconclusive", "too few events to test"),
        ({"accepted": False}, "action", "that the backtest rejected"),
    ],
)
def test_the_provision_passes_only_on_tested_curves(tmp_path, verdict, level, words):
    run = make_run(tmp_path, [row(f"{number}") for number in range(24)], '[ecl]\npd = "curves"')
    notes = ecl.work(run, curves=curve_tables(performing=[0.1], **verdict)).notes
    assert {note.level for note in notes} - {"info"} == {level}
    assert any(words in note.text.en for note in notes if note.level == level)


def test_every_operation_in_default_is_measured_or_counted_out(tmp_path):
    lacks = [{}, {}, {"lgd": None}, {"exposure": None}, {"lgd": None, "exposure": None}]
    rows = [row(f"{i}", state="default", **lack) for i, lack in enumerate(lacks)]
    account = ecl.work(make_run(tmp_path, [*rows, row("sound")])).tables["ecl_defaults"]
    assert account.drop("count").rows() == [
        (True, "measured in stage 3", 2),
        (False, "no LGD", 1),
        (False, "no exposure", 1),
        (False, "no LGD; no exposure", 1),
    ]
