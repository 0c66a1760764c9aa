"""Each month opens at the figure booked before it, whatever has changed since."""

import json
import shutil
from itertools import pairwise

import polars as pl
import pytest

from creditflow.flows import find_run
from creditflow.flows.graph import BRIEF_GRAPH, GRAPH
from creditflow.schemas.errors import WorkspaceError
from creditflow.schemas.settings import Settings, load_settings
from creditflow.tasks.close.report.section import section
from creditflow.tasks.demo.bank import write_bank
from creditflow.tasks.demo.loans import GRADES
from creditflow.tasks.ingest.load import ingest
from creditflow.tasks.runtime.closes import booked, reopen
from creditflow.tasks.runtime.hashes import content_hash
from creditflow.tasks.runtime.published import PublishedRun
from tests.books import make_workspace, preview
from tests.tasks.close.closing import OFF, booked_as, in_cents, published, said

MONTHS = ["2021-12", *(f"2022-{month:02d}" for month in range(1, 13))]


def settle(folder, lgd=0.3, weights=(0.5, 0.25, 0.25), more=""):
    off = "".join(f"{name} = false\n" for name in (*OFF, "pd_model", "lgd"))
    named = ", ".join(map("{} = {}".format, ("base", "optimistic", "pessimistic"), weights))
    make_workspace(
        folder,
        settings=f"[analyses]\n{off}[ratings]\ngrades = {json.dumps(GRADES)}\n"
        f'[macro]\nfile = "macro.csv"\nmin_correlation = 0.2\nweights = {{ {named} }}\n'
        f'[ecl]\npd = "curves"\nlgd = {lgd}\n{more}',
    )


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """The workspace after 12 closes, its extracts, and the run that stands for each month."""
    folder = tmp_path_factory.mktemp("year")
    rows = pl.concat(write_bank(folder, 1500, 60, 2)).drop("lgd", strict=False)
    rows.write_parquet(folder / "inbox/book.parquet")
    (folder / "overlays.csv").write_text(
        "segment,amount,reason,expires\nCards,1234.56,Rates,2022-10"
    )
    runs, chosen = {}, {}
    for month in MONTHS:
        if month == "2022-03":
            chosen["lgd"] = 0.6
        if month == "2022-05":
            restated = rows.filter(month="2022-04").with_columns(pl.col("exposure") * 2)
            restated.write_parquet(folder / "restated.parquet")
            ingest(folder, load_settings(folder), [folder / "restated.parquet"], replace=True)
        if month == "2022-07":
            chosen["weights"] = 0.2, 0.1, 0.7
        if month == "2022-09":
            chosen["more"] = 'overlays = "overlays.csv"'
        settle(folder, **chosen)
        runs[month] = published(folder, month, GRAPH if month == MONTHS[0] else BRIEF_GRAPH)
        if month != MONTHS[-1]:
            booked_as(folder, runs[month])
        if month == "2022-10":
            reopen(folder)
            chosen["lgd"] = 0.5
            settle(folder, **chosen)
            runs["withdrawn"], runs[month] = runs[month], published(folder, month)
            booked_as(folder, runs[month])
    return folder, rows, runs


def causes(run, name="ecl"):
    return in_cents(run.table("ecl_rollforward"), name)


def test_each_opening_is_the_booked_closing_and_the_causes_add_up(year):
    folder, _, runs = year
    ledger = booked(folder)
    assert len(ledger) == 12
    for before, month in pairwise(MONTHS):
        for name, figure in (("ecl", "provision"), ("exposure", "exposure")):
            cents = causes(runs[month], name)
            assert cents["opening"] == round(100 * getattr(ledger[before], figure))
            total = runs[month].table("ecl").filter(scenario="weighted")[name].sum()
            assert cents.pop("closing") == sum(cents.values()) == round(100 * round(total, 2))
        opening, closing = (
            runs[at].table("ecl_rollforward").filter(pl.col("exposure") > 0, cause=cause)
            for at, cause in ((month, "opening"), (before, "closing"))
        )
        assert opening.drop("cause").equals(closing.drop("cause"))
    assert causes(runs["2022-11"])["opening"] != causes(runs["withdrawn"])["closing"]


def test_each_decision_shows_in_its_own_month_and_cause(year):
    _, _, runs = year
    found = {month: causes(runs[month]) for month in MONTHS[1:]}

    def months_with(cause):
        return {month: cents[cause] for month, cents in found.items() if cause in cents}

    assert list(months_with("parameters")) == ["2022-03", "2022-10"]
    march = found["2022-03"]
    doubled = march["closing"] - march["new_business"] - march.get("scenarios", 0)
    assert march["parameters"] == pytest.approx(doubled / 2, abs=5)
    assert months_with("overlays") == pytest.approx({"2022-09": 123456, "2022-11": -123456}, abs=5)
    assert not months_with("policy") and not months_with("currency")
    assert found["2022-07"]["scenarios"] > 0
    assert "2022-04 changed after 2022-04 was closed" in said(runs["2022-05"], "ecl_rollforward")


def test_with_no_close_it_opens_from_the_estimate_and_says_so(year):
    first = year[2]["2021-12"]
    opening = first.table("ecl_movement")["opening"].sum()
    assert causes(first)["opening"] == round(100 * opening)
    assert first.table("ecl_opening").row(0) == ("2021-11", "2021-12", "estimate", None, True)
    assert "No earlier month is closed" in said(first, "ecl_rollforward")
    assert "a run with a provision for 2020-12" in said(first, "ecl_hindsight")


def test_hindsight_equals_a_plain_loop(year):
    _, rows, runs = year
    later = rows.filter(pl.col("month") > "2021-12").partition_by("operation_id", as_dict=True)
    events = exposure = lost = 0
    for then in runs["2021-12"].table("ecl_operations").drop_nulls("ecl").rows(named=True):
        since = later.get((then["operation_id"],), rows.clear())
        lost += since["written_off"].sum()
        if then["stage"] < 3 and (since["days_past_due"] > 90).any():
            events, exposure = events + 1, exposure + then["exposure"]
    found = runs["2022-12"].table("ecl_hindsight")
    sums = found.select("events", "defaulted_exposure", "written_off").sum().row(0)
    assert sums == pytest.approx((events, exposure, lost)) and events and lost
    assert found["source"][0] == "close"


@pytest.fixture
def bank(year, tmp_path):
    return shutil.copytree(year[0], tmp_path / "bank")


def test_a_damaged_close_is_named_even_with_a_stored_result(bank):
    closed = find_run(bank, month="2022-11")
    closed.table_path("ecl_operations").unlink()
    with pytest.raises(WorkspaceError, match=f"Run {closed.id}, which closed 2022-11"):
        published(bank, "2022-12")


def test_it_spans_the_months_that_were_not_closed(bank):
    shutil.rmtree(bank / "closes")
    entry = booked_as(bank, find_run(bank, 1))
    run = published(bank, "2022-12")
    cents = causes(run)
    assert cents["opening"] == round(100 * entry.provision) and "policy" not in cents
    assert cents["written_off"] < 0 < cents["parameters"]


def test_the_estimate_takes_approved_parameters_and_overlays_as_the_movement_does(bank):
    shutil.rmtree(bank / "closes")
    settle(bank, more='overlays = "overlays.csv"\nparameters = 1')
    run = published(bank, "2022-11", GRAPH)
    cents = causes(run)
    assert cents["opening"] == round(100 * run.table("ecl_movement")["opening"].sum())
    assert cents["overlays"] == pytest.approx(-123456, abs=5) and "parameters" not in cents


def test_hindsight_takes_a_run_that_was_not_closed_unless_it_is_damaged(bank):
    shutil.rmtree(bank / "closes")
    assert published(bank, "2022-12").table("ecl_hindsight")["source"][0] == "run"
    find_run(bank, 1).table_path("ecl_operations").unlink()
    assert "Hindsight needs" in said(published(bank, "2022-12"), "ecl_hindsight")


def test_a_close_of_the_first_release_opens_it_with_the_rest_under_policy(bank):
    shutil.rmtree(bank / "closes")
    old = find_run(bank, 1)
    operations = old.table("ecl_operations")
    released = operations.columns[: operations.columns.index("flags") + 1]
    operations[released].write_parquet(old.table_path("ecl_operations"))
    manifest = old.manifest | {"files": {}}
    manifest["tables"]["ecl_operations"] = content_hash(old.table_path("ecl_operations"))
    (old.folder / "manifest.json").write_text(json.dumps(manifest))
    entry = booked_as(bank, PublishedRun(old.folder))
    run = published(bank, "2022-12")
    cents = causes(run)
    assert cents.pop("opening") == round(100 * entry.provision)
    assert set(cents) == {"new_business", "repaid", "written_off", "policy", "closing"}
    assert "all under policy" in said(run, "ecl_rollforward")
    assert run.table("ecl_hindsight")["expected"].is_null().all()


@pytest.mark.parametrize(("language", "words"), [("en", "Written off"), ("pt", "Abates")])
def test_the_section_is_drawn(year, tmp_path, language, words):
    run = year[2]["2022-12"]
    tables = {name: run.table(name) for name in run.manifest["tables"]}
    preview(section(tables, Settings()), tmp_path / "close.html", language)
    page = (tmp_path / "close.html").read_text(encoding="utf-8")
    assert words in page and page.count('class="fall"') == 1 and page.count("<table") >= 7
