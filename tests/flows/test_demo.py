import re

import pytest

from creditflow.flows import find_run
from creditflow.schemas.tables import is_published, models
from creditflow.tasks.runtime.closes import booked
from tests.books import make_workspace
from tests.commands import cli


def test_the_demo_fills_every_table(demo):
    run = find_run(demo)
    # It has grades rather than scores, one currency, and no judgement on top of the model.
    judgement = {"ecl_judgement", "ecl_overlays", "ecl_floors", "ecl_adjustments", "ecl_approval"}
    absent = set(filter(is_published, models())) - set(run.manifest["tables"])
    assert absent == {"score_defaults", "ecl_currencies", *judgement}
    # Its PDs are in order, and every loss comes from the PD model with nothing to flag.
    empty = {name for name in run.manifest["tables"] if run.table(name).is_empty()}
    assert empty <= {"pd_order_flags", "pd_model_order", "ecl_flags", "ecl_correction"}


def test_the_demo_finds_what_was_planted_in_it(demo):
    run = find_run(demo)
    final = run.table("verdicts").filter("final")
    assert final["segment"].n_unique() >= 3
    assert (final.filter("accepted")["iteration"] > 0).any()
    [pool] = [stage for stage in run.manifest["stages"] if stage["name"] == "static_pool"]
    actions = " ".join(note["en"] for note in pool["notes"] if note["level"] == "action")
    assert re.findall(r"\b[ABC]{1,3}\b", actions) in (["BB"], ["BB", "BB"])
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


def test_every_chart_has_a_title_and_the_page_fits(demo, page):
    page.goto(find_run(demo).report.as_uri())
    assert page.locator("figure").count() == page.locator("figure:has(figcaption)").count() > 50
    for question in ("What was run", "Needs action", "Passed", "Changed since run"):
        assert page.get_by_role("heading", name=question).bounding_box()["y"] < 900
    assert page.locator("section").last.get_attribute("id") == "lineage"


@pytest.mark.parametrize("own", [{"settings": "seed = 1"}, {"rows": [{"operation_id": "1"}]}])
def test_the_demo_never_mixes_with_a_users_files(tmp_path, own):
    before = sorted(make_workspace(tmp_path, **own).rglob("*"))
    ended = cli("demo", "-w", tmp_path)
    assert ended.code == 1 and "Name an empty folder" in ended.err
    assert sorted(tmp_path.rglob("*")) == before
