from collections import Counter, defaultdict
from dataclasses import replace

import pytest

from creditflow.flows.graph import GRAPH
from creditflow.schemas.errors import CheckError
from creditflow.schemas.months import month_name
from creditflow.tasks.ecl.report.section import section
from creditflow.tasks.ecl.stages import ecl, ecl_closing, ecl_movement
from creditflow.tasks.macro.stages import macro_model, scenarios, z_factor
from creditflow.tasks.ratings.stages import rating_scale
from creditflow.tasks.runtime.dag import Graph, OneDeliveryEarlier, Shortcut
from tests.books import make_run, preview, run_of
from tests.tasks.ecl.mixed_book import SETTINGS, mixed_book, provided
from tests.tasks.ecl.plain_loop import plain_losses
from tests.tasks.macro.simulated import with_settings


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    rows, macro = mixed_book()
    run = make_run(tmp_path_factory.mktemp("mixed"), rows, SETTINGS)
    return rows, with_settings(run, SETTINGS, macro=macro)


def looped(rows, run):
    tables, _ = provided(run)
    return tables, plain_losses(rows, tables, run.settings, month_name(run.book.last_month))


@pytest.mark.parametrize(
    "options", ["", 'amortisation = "linear"\nallow_lower = true\ndefault_life_months = 30']
)
def test_every_loss_and_total_equals_a_plain_loop(book, options):
    rows, run = book
    tables, slow = looped(rows, with_settings(run, SETTINGS + options))
    operations = tables["ecl_operations"]
    assert operations["operation_id"].to_list() == sorted(slow)
    assert len(set(operations.drop_nulls("ecl")["stage", "pd_source"].rows())) == 5
    counts, sums = Counter(), defaultdict(list)
    for row in operations.iter_rows(named=True):
        segment, stage, losses = slow[row["operation_id"]]
        found = {name: row["ecl" if name == "weighted" else f"ecl_{name}"] for name in losses}
        assert row["stage"] == stage, row
        assert found == (losses if None in losses.values() else pytest.approx(losses, rel=1e-9)), (
            row
        )
        for name, loss in losses.items():
            counts[name, segment, stage] += 1
            sums[name, segment, stage] += [] if loss is None else [loss]
    assert tables["ecl"].height == len(counts)
    for name, segment, stage, count, _, loss, unmeasured, *_ in tables["ecl"].rows():
        known = sums[name, segment, stage]
        assert (count, unmeasured) == (counts[name, segment, stage], count - len(known))
        assert loss == (pytest.approx(sum(known), rel=1e-9) if known else None)


def test_the_change_is_that_from_the_preceding_cut_offs_own_run(book):
    rows, run = book
    tables, now = looped(rows, run)
    earlier = run_of(run.workspace, run.cutoff - 1)
    published, before = looped(rows, earlier)
    causes = Counter()
    for operation in now.keys() | before.keys():
        old, new = (losses.get(operation, (None, None, {})) for losses in (before, now))
        change = (new[2].get("weighted") or 0) - (old[2].get("weighted") or 0)
        measured = (new[2].get("weighted") is None) == (old[2].get("weighted") is None)
        moved = "stage_moves" if old[1] != new[1] and measured else "other"
        causes["new_business" if not old[1] else "exits" if not new[1] else moved] += change
    movement = tables["ecl_movement"]
    assert len(causes) == 4 and all(causes.values())
    assert {cause: movement[cause].sum() for cause in causes} == pytest.approx(dict(causes))
    for column, source in (("opening", published), ("closing", tables)):
        total = source["ecl"].filter(scenario="weighted")["ecl"].sum()
        assert movement[column].sum() == pytest.approx(total, rel=1e-12)
        assert tables["ecl_stage_moves"][column].sum() == pytest.approx(total, rel=1e-12)


def test_a_month_that_was_run_is_not_measured_again_for_the_next(book):
    run = with_settings(book[1], SETTINGS.replace("[ecl]\n", "[ecl]\ndefault_life_months = 31\n"))
    earlier = replace(run, cutoff=run.cutoff - 1, book=run.book.up_to(run.book.last_month - 1))
    store = run.workspace / ".creditflow/results/ecl_closing"
    kept = GRAPH.evaluated(earlier)(ecl_closing)
    before = set(store.iterdir())
    reused = GRAPH.evaluated(run)(ecl_movement)
    assert kept.outcome == "computed" and len(set(store.iterdir()) - before) == 1
    measured = GRAPH.evaluated(run, forced=[ecl_closing, ecl_movement])(ecl_movement)
    assert measured.outcome == "computed" and measured.hashes == reused.hashes


def test_a_correction_raises_the_provision_and_lowers_it_only_if_allowed(book):
    _, run = book
    level = "[curves]\ncorrect_on_level = true\n"
    held, lowered = (
        provided(with_settings(run, level + SETTINGS + option))[0]
        for option in ("", "allow_lower = true")
    )
    effects, released = (
        {row["segment"]: row for row in tables["ecl_correction"].to_dicts()}
        for tables in (held, lowered)
    )
    assert effects["cards"]["effect"] > 0
    assert all(row["effect"] >= 0 for row in effects.values())
    assert released["homes"]["effect"] < 0 == released["homes"]["withheld"]
    assert effects["homes"]["withheld"] == pytest.approx(
        effects["homes"]["ecl"] - released["homes"]["ecl"]
    )
    flags = set(held["ecl_flags"].filter(segment="homes")["flag"])
    assert {"lower PD withheld", "level-flagged curve"} <= flags
    assert "lower PD withheld" not in lowered["ecl_flags"]["flag"]


def test_a_segment_without_a_curve_is_reported_and_never_zero(book):
    tables, result = provided(book[1])
    tiny = tables["ecl"].filter(scenario="weighted", segment="tiny", stage=1).row(0, named=True)
    assert tiny["ecl"] is None and tiny["unmeasured_exposure"] == tiny["exposure"] > 0
    assert result.notes[0].level == "action" and "no PD curve" in str(result.notes[0].text)


def test_threads_change_nothing(book):
    _, run = book
    engine = run.book.engine.model_copy(update={"threads": 4})
    threaded = replace(run, book=replace(run.book, engine=engine))
    one, four = (GRAPH.evaluated(each, forced=[ecl])(ecl) for each in (run, threaded))
    assert one.outcome == four.outcome == "computed"
    assert one.hashes == four.hashes


def test_a_fault_of_the_preceding_month_costs_only_the_comparison(book):
    _, run = book
    month = month_name(run.book.last_month)
    forecast = f"as_of,scenario,period,gdp\n{month},crisis,2018Q1,-1\n"
    (run.workspace / "forecast.csv").write_text(forecast)
    own = '[macro]\nforecast = "forecast.csv"\nweights = { base = 0.5, crisis = 0.5 }\n'
    run = with_settings(run, SETTINGS.replace("[macro]\n", own))
    tables, result = provided(run)[0], GRAPH.evaluated(run)(ecl_movement)
    assert "crisis" in tables["ecl"]["scenario"] and "ecl_movement" not in tables
    assert "is not shown" in str(result.notes[-1].text)


def test_a_table_of_the_preceding_month_that_breaks_its_schema_is_stopped(book):
    _, run = book

    def overweight_before(given, *, cycle, model):
        output = scenarios.work(given, cycle=cycle, model=model)
        if given.cutoff == run.cutoff:
            return output
        spoilt = output.tables["scenarios"].with_columns(weight=0.9)
        return replace(output, tables={**output.tables, "scenarios": spoilt})

    faulty = replace(scenarios, work=overweight_before)
    result_of = Graph(
        rating_scale.after(),
        z_factor.after(scale=rating_scale),
        macro_model.after(cycle=z_factor),
        faulty.after(cycle=z_factor, model=macro_model),
        ecl.after(scenarios=faulty),
        ecl_closing.after(scenarios=faulty, provision=Shortcut(ecl)),
        ecl_movement.after(
            provision=ecl, closing=ecl_closing, earlier=OneDeliveryEarlier(closing=ecl_closing)
        ),
    ).evaluated(run)
    assert result_of(faulty).outcome == "computed"
    with pytest.raises(CheckError, match="the weights do not sum to one"):
        result_of(ecl_movement)


@pytest.mark.parametrize(("language", "words"), [("en", "no PD curve"), ("pt", "sem curva de PD")])
def test_the_section_shows_the_provision_and_its_flags(book, tmp_path, language, words):
    tables, _ = provided(book[1])
    shown = section(tables, book[1].settings)
    assert shown.figures[0].value == pytest.approx(tables["ecl_operations"]["ecl"].sum())
    preview(shown, tmp_path / "ecl.html", language)
    assert words in (tmp_path / "ecl.html").read_text(encoding="utf-8")
