"""Approved parameters and `explain`, on published runs of a book with every rule on."""

import json
import re
import shutil
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from creditflow.flows.cli.commands.explain import printed
from creditflow.schemas.errors import InputError, SettingsError, WorkspaceError
from creditflow.schemas.months import month_name, month_number
from creditflow.schemas.settings import parse_settings
from creditflow.tasks.ecl.approved import held_scale
from creditflow.tasks.ecl.explanation import explanation
from creditflow.tasks.ecl.losses import measure
from creditflow.tasks.ecl.published import BASIS_FILE, basis_of, terms_of
from creditflow.tasks.ecl.stages import ecl, ecl_closing, ecl_movement
from creditflow.tasks.lgd.stages import ccf, lgd
from creditflow.tasks.macro.equation import Term
from creditflow.tasks.macro.stages import macro_model, scenarios, z_factor
from creditflow.tasks.pd_model.model import SCORE_STEP
from creditflow.tasks.pd_model.stages import pd_model, pd_model_fit
from creditflow.tasks.report.stages import report
from creditflow.tasks.runtime.dag import Graph, OneDeliveryEarlier, Shortcut, WhateverSucceeded
from creditflow.tasks.runtime.publishing import publish
from tests.books import make_workspace, run_of
from tests.commands import cli
from tests.tasks.ecl.mixed_book import MONTHS, mixed_book
from tests.tasks.ecl.test_every_rule import enriched
from tests.tasks.macro.simulated import START, quarter_name, with_settings

NOW = START + MONTHS - 1
THEN = NOW - 6
BASIS = {"scenarios": scenarios, "fit": pd_model_fit, "profiles": pd_model, "lgds": lgd}
BASIS |= {"ccfs": ccf, "cycle": z_factor, "macro": macro_model}
SETTINGS = """
[engine]
threads = 1
[macro]
file = "macro.csv"
terms = ["gdp", "z(-1)"]
rho = 0.05
[pd_model]
drivers = ["income"]
[ecl]
lgd = "workout"
ccf = "observed"
probation_months = 3
contagion = 0.2
pd_multiple = 2
amortisation = { firms = "annuity" }
accrue_to_default = true
lgd_factors = { pessimistic = 1.3 }
currency = "EUR"
exchange_rates = "fx.csv"
"""
JUDGED = 'overlays = "overlays.csv"\nfloors = "floors.csv"\n'
OVERLAYS = """obligor_id,segment,stage,lgd,factor,amount,reason,expires
,firms,2,,1.1,,"Drought, {x}",2099-12
,cards,,0.8,,-333.33,New collections,2099-12
,firms,,,,1000.01,Flood,2099-12
"""


def graph():
    """The provision and what it rests on, without the backtests."""
    earlier = OneDeliveryEarlier(closing=ecl_closing)
    return Graph(
        z_factor.after(),
        macro_model.after(cycle=z_factor),
        scenarios.after(cycle=z_factor, model=macro_model),
        pd_model_fit.after(cycle=z_factor, scenarios=scenarios),
        pd_model.after(fit=pd_model_fit, scenarios=scenarios),
        lgd.after(),
        ccf.after(),
        ecl.after(**BASIS),
        ecl_closing.after(**BASIS, provision=Shortcut(ecl)),
        ecl_movement.after(provision=ecl, closing=ecl_closing, earlier=earlier),
        report.after(made=WhateverSucceeded([ecl.after(**BASIS)])),
    )


def published(folder, month):
    run, stages = run_of(folder, month - 12), graph()
    done = {stage: stages.evaluated(run)(stage) for stage in stages.stages}
    return publish(run, [ecl.analysis], done, {"flow_run_id": None, "load_seconds": 0})


def book():
    """Enough history to fit, and few operations left in the last month."""
    rows, macro = mixed_book(operations=300)
    # The driver foretells only the earlier trouble, so a fresh estimate gives it less weight.
    early = {
        row["operation_id"]
        for row in rows
        if row["state"] != "performing" and row["month"] <= month_name(THEN)
    }
    kept = [row for row in enriched(rows) if row["segment"] in ("firms", "cards")]
    last = [row for row in kept if row["month"] == month_name(NOW)]
    for row in last[20:]:
        row["state"] = "settled"
    last[0]["exposure"], last[1]["state"] = None, "default"
    for row in kept:
        row["income"] = row["operation_id"] in early
        row["recovered"] = 0.1 * abs(row["exposure"] or 0) * (row["state"] == "default")
        row["maturity_month"] = row["maturity_month"] and min(
            row["maturity_month"], month_name(NOW + 15)
        )
    return kept, macro


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    """Run 1 reports an earlier month. Run 2 holds its parameters, with overlays and floors."""
    rows, macro = book()
    folder = make_workspace(tmp_path_factory.mktemp("approved"), rows, SETTINGS)
    macro.write_csv(folder / "macro.csv")
    rates = "".join(f"{month_name(NOW - back)},USD,0.9\n" for back in range(12))
    (folder / "fx.csv").write_text("month,currency,rate\n" + rates)
    (folder / "overlays.csv").write_text(OVERLAYS)
    (folder / "floors.csv").write_text("segment,days_past_due,share\n,0,0.06\n")
    first = published(folder, THEN)
    (folder / "creditflow.toml").write_text(SETTINGS + JUDGED + "parameters = 1\n")
    return folder, first, published(folder, NOW), macro


def provision(folder, settings, month=NOW, stage=ecl):
    return graph().evaluated(with_settings(run_of(folder, month - 12), settings))(stage)


def test_new_history_changes_no_parameter(bank):
    _, first, second, _ = bank
    was, now = (json.loads((run.folder / BASIS_FILE).read_text()) for run in (first, second))
    assert now["tables"] == was["tables"]
    for name in ("pd_model_odds", "pd_model_drivers", "lgd_curve", "ccf"):
        assert name in now["tables"] and not first.table(name).equals(second.table(name))


def test_the_approved_equation_runs_on_todays_macro_data(bank):
    _, first, second, macro = bank
    model = first.table("macro_model")
    terms = [str(Term(*row)) for row in model["variable", "lag", "change"].rows()[1:]]
    slope = dict(zip(["constant", *terms], model["estimate"], strict=True))
    history = second.table("macro_history").drop_nulls("value")
    known = first.table("z_factor").drop_nulls("z")
    later = history.filter(pl.col("period") > known["period"][-1])["value"].to_list()
    assert len(later) == 2 and (macro["gdp"] - later[-1]).abs().min() < 1e-12
    z, path = known["z"][-1], []
    for gdp in later + later[-1:] * 3:
        z = slope["constant"] + slope["gdp"] * gdp + slope["z(-1)"] * z
        path.append(z)
    elapsed = NOW - month_number(history["period"][-1])
    expected = np.repeat(path[2:], 3)[elapsed:]
    assert terms_of(second)[1].paths["base"][: len(expected)] == pytest.approx(expected)


def test_todays_profiles_have_the_approved_driver_scores(bank):
    _, first, second, _ = bank
    scores = [
        run.table("ecl_operations").select("operation_id", "driver_score").drop_nulls()
        for run in (first, second)
    ]
    fresh = second.table("operation_pds").select("operation_id", fresh="driver_score")
    both = scores[0].join(scores[1], "operation_id").join(fresh, "operation_id")
    assert both["driver_score"].equals(both["driver_score_right"]) and both["driver_score"].std()
    assert (both["driver_score"] - both["fresh"]).abs().max() >= SCORE_STEP


def test_todays_forecast_moves_the_approved_provision(bank):
    folder, _, second, _ = bank
    periods = [quarter_name(NOW + 3 * ahead) for ahead in (1, 2, 3, 4)]
    slump = pl.DataFrame({"scenario": "base", "period": periods, "gdp": -4.0})
    slump.write_csv(folder / "forecast.csv")
    settings = SETTINGS.replace("[macro]", '[macro]\nforecast = "forecast.csv"') + "parameters = 1"
    worse, held = (
        terms_of(x)[1].paths["base"] for x in (provision(folder, settings).opened(), second)
    )
    slope = dict(bank[1].table("macro_model")["term", "estimate"].rows())["gdp"]
    latest = second.table("macro_history")["value"][-1]
    assert worse[0] - held[0] == pytest.approx(slope * (-4 - latest))


def test_approving_a_months_own_run_changes_nothing(bank):
    folder, first, *_ = bank
    made = provision(folder, SETTINGS + f'parameters = "{first.id}"', THEN).opened()
    assert made["ecl_operations"].equals(first.table("ecl_operations"))
    assert made["ecl_approval"]["ecl_fresh"].equals(made["ecl_approval"]["ecl_approved"])


def test_the_month_before_is_measured_under_the_same_approval(bank):
    folder, first, *_ = bank
    made = provision(folder, SETTINGS + "parameters = 1", THEN + 1, ecl_movement).opened()
    opening = made["ecl_movement"]["opening"].sum()
    assert opening == pytest.approx(first.table("ecl_operations")["ecl"].sum())


def test_the_report_shows_the_fresh_estimate_and_the_age(bank):
    folder, first, second, _ = bank
    fresh = provision(folder, SETTINGS).opened()["ecl_operations"]["ecl"].sum()
    approval = second.table("ecl_approval")
    assert approval["ecl_fresh"].sum() == pytest.approx(fresh)
    assert approval["ecl_approved"].sum() != pytest.approx(fresh, rel=1e-3)
    page = second.report.read_text(encoding="utf-8")
    assert first.id in page and "(age in months: 6)" in page and f"would give {fresh:,.0f}" in page


def test_a_published_run_can_be_measured_again(bank):
    for run in bank[1:3]:
        again = measure(*vars(basis_of(run)).values())
        assert again["ecl"].equals(run.table("ecl_operations")["ecl_modelled"])


def test_recoveries_give_the_lgds_and_weak_estimates_are_flagged(bank):
    run = bank[1]
    operations = run.table("ecl_operations").filter(pl.col("stage") < 3)
    curve = run.table("lgd_curve").filter(months_in_default=1)
    for table, name, flag, uses in (
        (curve, "lgd", "weak LGD estimate", pl.lit(True)),
        (run.table("ccf"), "ccf", "weak CCF estimate", pl.col("undrawn") > 0),
    ):
        both = operations.filter(uses).join(table, "segment")
        assert both[name].equals(both[f"{name}_right"]) and both["flag"].count()
        flagged = both["flags"].str.contains(flag).fill_null(False)
        assert flagged.equals(both["flag"].is_not_null())
        assert flag in run.table("ecl_flags")["flag"]


def test_only_a_whole_run_can_be_approved(bank, tmp_path):
    with pytest.raises(SettingsError, match="one run's number or id"):
        parse_settings({"ecl": {"parameters": "2024-12"}})
    folder = shutil.copytree(bank[0], tmp_path / "bank")
    with pytest.raises(InputError, match="names run 9, which is not in runs/"):
        provision(folder, SETTINGS + "parameters = 9")
    curve = folder / bank[1].table_path("lgd_curve").relative_to(bank[0])
    pl.read_parquet(curve).with_columns(lgd=0.0).write_parquet(curve)
    with pytest.raises(WorkspaceError, match=r"lgd_curve\.parquet was altered"):
        provision(folder, SETTINGS + "parameters = 1")


def test_approved_cuts_of_a_score_place_todays_ratings():
    def scale(cut, ranks):
        grades = [("A", 1, cut, None), ("B", 2, None, cut), ("D", 3, None, None)]
        names = ["grade", "rank", "score_from", "score_below"]
        return {
            "rating_scale": pl.DataFrame(grades, names, orient="row"),
            "rating_map": pl.DataFrame({"rating": ["700", "550", "400", "X"], "rank": ranks}),
        }

    held = held_scale(scale(600.0, [1, 2, 2, 3]), scale(500.0, [1, 1, 2, 3]))
    assert held["rating_map"]["rank"].to_list() == [1, 2, 2, 3]


def number(cell, language):
    marks = {",": ".", "\u00a0": ""} if language == "pt" else {",": ""}
    return Decimal(cell.translate(str.maketrans(marks)))


def added_up(lines, language):
    """As an auditor would: each month's product, and then the months, overlays and floor."""
    total, adjusting = Decimal(0), False
    for line in lines:
        cells = re.split(" {2,}", line.strip())
        if len(cells) == 8 and re.fullmatch(r"\d{4}-\d\d", cells[0]):
            pd, lgd, drawn, undrawn, discount, loss, part = (number(x, language) for x in cells[1:])
            assert abs(pd * lgd * (drawn + undrawn) * discount - loss) < Decimal("0.05")
            total += part
        elif cells[0] in ("= Provision", "= Imparidade"):
            assert total == number(cells[1], language)
            return total
        elif cells[0] in ("= Modelled loss", "= Perda modelada"):
            assert total == number(cells[1], language)
            adjusting = True
        elif adjusting:
            total += number(cells[-1], language)
    return None


def test_the_printed_lines_of_every_operation_add_up_to_its_loss(bank):
    run = bank[2]
    operations = run.table("ecl_operations")
    assert set(run.table("ecl_adjustments")["kind"]) == {
        "stage",
        "lgd",
        "factor",
        "amount",
        "floor",
    }
    assert set(operations["stage"]) == {1, 2, 3} and operations["ecl"].has_nulls()
    for position in operations.iter_slices(1):
        parts, loss = list(explanation(run, position, None)), position["ecl"].item()
        expected = None if loss is None else Decimal(f"{loss:.2f}")
        for language in ("en", "pt"):
            assert added_up(printed(parts, language), language) == expected


@pytest.mark.parametrize(
    ("flags", "language", "words"),
    [
        ([], "en", ["History", "Stage 2: put in stage 2", "factor 1.1: Drought, {x}"]),
        (["--language", "pt"], "pt", ["Histórico", "Estágio 2: posta", "fator 1,1: Drought, {x}"]),
    ],
)
def test_the_command_prints_history_stage_and_loss(bank, flags, language, words):
    folder, _, run, _ = bank
    row = run.table("ecl_operations").filter(stage=2, stage_modelled=1).row(0, named=True)
    ended = cli("explain", row["operation_id"], *flags, "-w", folder)
    assert [x for x in [*words, f"{month_name(NOW)}  firms"] if x not in ended.out] == [], ended.err
    assert added_up(ended.out.splitlines(), language) == Decimal(f"{row['ecl']:.2f}")
    assert "is not on the book" in cli("explain", "nobody", *flags, "-w", folder).err
