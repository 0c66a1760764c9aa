import random
import re

import polars as pl
import pytest
from pandera.errors import SchemaErrors

from creditflow.flows import find_run
from creditflow.flows.cli.outcome import summary
from creditflow.schemas.tables import _passes_at_once, is_published, models, schemas
from creditflow.tasks.runtime.closes import booked
from tests.books import make_workspace
from tests.commands import cli
from tests.pages import faults


def test_the_demo_fills_every_table(demo):
    run = find_run(demo)
    # It has grades rather than scores, one currency, and no judgement on top of the model.
    judgement = {"ecl_judgement", "ecl_overlays", "ecl_floors", "ecl_adjustments", "ecl_approval"}
    absent = set(filter(is_published, models())) - set(run.manifest["tables"])
    assert absent == {"score_defaults", "ecl_currencies", *judgement}
    # Its PDs are in order, every loss comes from the PD model with nothing to flag, and its
    # scorecard is penalised, so takes no steps.
    empty = {name for name in run.manifest["tables"] if run.table(name).is_empty()}
    orders = {"pd_order_flags", "pd_model_order"}
    assert empty <= {*orders, "ecl_flags", "ecl_correction", "scorecard_steps"}


def test_the_demo_finds_what_was_planted_in_it(demo):
    run = find_run(demo)
    final = run.table("verdicts").filter("final")
    assert final["segment"].n_unique() >= 3
    assert (final.filter("accepted")["iteration"] > 0).any()
    [pool] = [stage for stage in run.manifest["stages"] if stage["name"] == "static_pool"]
    actions = " ".join(note["en"] for note in pool["notes"] if note["level"] == "action")
    assert re.findall(r"\b[ABC]{1,3}\b", actions) in (["BB"], ["BB", "BB"])
    # The extract's LGDs are too low, but the provision takes those of the workouts.
    [lgds] = [stage for stage in run.manifest["stages"] if stage["name"] == "lgd_backtest"]
    assert [x["stake"]["provision"] for x in lgds["notes"] if x["level"] == "action"] == [0]
    assert any("gdp_growth" in term for term in run.table("macro_model")["term"])
    assert run.table("projection")["class"].n_unique() == 5
    assert "Derivatives" in run.table("quality_fences").filter("outlier")["series"]


def test_the_demo_opens_from_a_close_and_looks_back_at_another(demo):
    run, closes = find_run(demo), booked(demo)
    assert (list(closes), run.month) == (["2024-12", "2025-11"], "2025-12")
    allowance = run.table("disclosure_movement").filter(amount="loss allowance")
    total = dict(allowance["cause", "total"].rows())
    assert total["opening"] == closes["2025-11"].provision
    assert total["policy"] == total["overlays"] == total["currency"] == 0
    assert run.table("ecl_hindsight")["run_id"][0] == closes["2024-12"].run_id


def test_the_committees_screen_holds_the_runs_own_figures(demo, page, monkeypatch):
    run = find_run(demo)
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(run.report.as_uri())
    assert page.locator(".view:visible").count() == 1
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    ecl = run.table("ecl").filter(scenario="weighted")
    total, opening = ecl["ecl"].sum(), booked(demo)["2025-11"].provision
    shown = [text.replace("−", "-") for text in page.locator("#summary dd").all_inner_texts()]
    coverage = total / ecl["exposure"].sum()
    assert shown[:3] == [f"{total:,.0f}", f"{total - opening:+,.0f}", f"{coverage:.2%}"]
    decisions = page.locator(".decide tbody tr").all_inner_texts()
    assert len(decisions) == 5 and all(row.count("\t") == 2 for row in decisions)
    performing = ecl.filter(pl.col("stage") < 3)["ecl"].sum()
    assert any("variance" in row and f"{performing:,.0f} of provision" in row for row in decisions)
    monkeypatch.setenv("COLUMNS", "120")
    lines = summary(run).splitlines()
    assert len(lines) <= 29 and f"Provision {total:,.0f}" in lines[1]
    assert "grade BB" in cli("show", "findings", "-w", demo).out


def test_every_view_fits_and_every_exhibit_names_its_tables(demo, page):
    run = find_run(demo)
    page.goto(run.report.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    for width in (1366, 390):
        page.set_viewport_size({"width": width, "height": 800})
        for view in page.eval_on_selector_all(".view", "views => views.map(view => view.id)"):
            page.evaluate("view => location.hash = view", view)
            assert faults(page) == [], (width, view)
    assert page.locator(".figures figure:not(:has(.source code))").count() == 0
    named = set(page.locator(".source code").all_text_contents())
    assert len(named) > 60 and named <= {*run.manifest["tables"], *run.manifest["files"]}


def test_the_analyst_chooses_a_segment_and_reads_a_value_with_no_script(demo, page):
    page.goto(find_run(demo).report.as_uri())
    page.get_by_role("navigation").get_by_role("link", name="PD curves").click()
    page.get_by_label("Segment", exact=True).select_option("SME")
    table = page.locator("#curves table").first.inner_text()
    assert "SME" in table and "Cards" not in table
    spot = page.locator("#curves details.s:visible .spots > *").first
    spot.hover()
    assert "Hazard: " in spot.evaluate("spot => getComputedStyle(spot, '::after').content")
    assert page.get_by_role("navigation").bounding_box()["y"] == 0
    page.emulate_media(media="print")
    assert page.locator(".view:visible").count() == page.locator(".view").count()


@pytest.mark.parametrize("own", [{"settings": "seed = 1"}, {"rows": [{"operation_id": "1"}]}])
def test_the_demo_never_mixes_with_a_users_files(tmp_path, own):
    before = sorted(make_workspace(tmp_path, **own).rglob("*"))
    ended = cli("demo", "-w", tmp_path)
    assert ended.code == 1 and "Name an empty folder" in ended.err
    assert sorted(tmp_path.rglob("*")) == before


def test_the_quick_check_of_a_table_agrees_with_pandera(demo):
    """On the demo's tables, and with each kind of rule broken in one cell."""
    run, rng, refused = find_run(demo), random.Random(0), 0
    for name in run.manifest["tables"]:
        table = run.table(name)
        assert _passes_at_once(name, table)
        if not 0 < len(table) < 2000:
            continue
        column = table[rng.choice(table.columns)]
        odd = -7 if column.dtype.is_numeric() else "?" if column.dtype == pl.String else None
        spoilt = table.with_columns(column.clone().scatter(0, rng.choice([odd, None])))
        try:
            schemas()[name].validate(spoilt, lazy=True)
        except SchemaErrors:
            refused += 1
            assert not _passes_at_once(name, spoilt), (name, column.name)
    assert refused > 30
    model = run.table("macro_model")
    for odd in ("nan", "inf"):
        assert not _passes_at_once("macro_model", model.with_columns(estimate=float(odd)))
