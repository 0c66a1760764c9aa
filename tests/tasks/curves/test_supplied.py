import json
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from creditflow.schemas.errors import InputError, SettingsError
from creditflow.schemas.months import month_name
from creditflow.schemas.settings import parse_settings
from creditflow.tasks.curves.report.section import section
from tests.books import make_run, preview, run_of
from tests.tasks.curves.plain import all_stages, random_book, rows_of

KEY = {"segment": "a", "curve": "performing_to_watch"}
RESULTS = ["eligible", "events", "expected", "both_pass", "accepted", "level_p", "brier"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    book = random_book(12, operations=600, months=44)
    return make_run(tmp_path_factory.mktemp("supplied"), rows_of(book))


def flat(ages=32, **columns):
    table = pl.DataFrame({"age": range(1, ages + 1)})
    return table.with_columns(
        **{k: pl.lit(v) for k, v in (KEY | {"annual_pd": 0.02} | columns).items()}
    )


def supplying(run, table, **curves):
    table.write_csv(run.workspace / "in_force.csv")
    settings = parse_settings({"curves": {"supplied": "in_force.csv", **curves}}, run.workspace)
    return all_stages(replace(run, settings=settings))


@pytest.mark.parametrize("columns", [["annual_pd"], ["hazard", "at_risk"]])
def test_the_estimate_supplied_back_gets_the_same_verdict(run, columns):
    _, tables = all_stages(run)
    estimates = tables["curves"].filter(iteration=0).with_columns(tables["life_table"]["at_risk"])
    _, tables = supplying(run, estimates.select("segment", "curve", "age", *columns).reverse())
    verdicts = tables["verdicts"]
    assert_frame_equal(
        verdicts.filter(method="supplied").select(RESULTS),
        verdicts.filter(iteration=0).select(RESULTS),
    )


def test_hazards_without_counts_are_said_to_weigh_alike(run):
    results, _ = supplying(run, flat(hazard=0.002).drop("annual_pd"))
    assert "every age weighs alike: 1" in results["supplied_curves"].notes[1].text.en


def test_a_wrong_curve_in_force_needs_action_and_changes_nothing_else(run, tmp_path):
    results, tables = supplying(run, flat(84))
    row = tables["verdicts"].filter(method="supplied").row(0, named=True)
    assert row["expected"] == pytest.approx(0.02 * row["eligible"])
    assert (row["level"], row["iteration"], row["final"]) == ("underestimated", None, False)
    assert any(
        n.level == "action" and "in force" in n.text.en for n in results["curve_backtest"].notes
    )
    assert "no curve in force: b" in results["supplied_curves"].notes[-1].text.en
    assert_frame_equal(
        tables["verdicts"].filter(pl.col("method") != "supplied"), all_stages(run)[1]["verdicts"]
    )
    preview(section(tables, run.settings), tmp_path / "report.html")


def test_a_short_curve_is_extended_on_request(run):
    table = flat(20).with_columns(
        annual_pd=pl.col("age") / 100, curva=pl.lit("Regular para indícios")
    )
    _, tables = supplying(run, table.drop("curve"), extend_supplied=True)
    assert (
        tables["curves"].filter(method="supplied")["annual_pd"][18:].to_list()
        == [0.19] + [0.2] * 13
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (flat().filter(pl.col("age") != 5), "segment 'a' is missing age 5"),
        (flat(20), "missing ages 21 to 32.*extend_supplied"),
        (pl.concat([flat(), flat()]), "age 1 more than once"),
        (flat(segment="retail"), "line 2.*retail.*unknown segment.*has a, b"),
        (flat(curve="watch_to_cure"), "watch_to_cure.*unknown curve"),
        (flat(annual_pd=2.5), "line 2.*outside 0 to 1"),
        (flat(annual_pd=-0.1), "outside 0 to 1"),
        (flat().drop("annual_pd"), "no annual_pd and no hazard"),
        (flat().drop("segment"), "no column .segment"),
    ],
)
def test_a_faulty_file_is_refused(run, table, message):
    with pytest.raises(InputError, match=f"in_force.csv.*{message}"):
        supplying(run, table)


def test_only_one_source_may_be_set():
    with pytest.raises(SettingsError, match="not both"):
        parse_settings({"curves": {"supplied": "a.csv", "supplied_run": "2022-01"}})


def publish(run, tables):
    """Lay out a run's folder as the flow does."""
    folder = run.workspace / "runs" / month_name(run.cutoff) / f"{run.cutoff}-20250101T000000Z"
    (folder / "tables").mkdir(parents=True)
    for name, table in tables.items():
        table.write_parquet(folder / f"tables/{name}.parquet")
    (folder / "manifest.json").write_text(json.dumps({"format_version": 1, "tables": list(tables)}))


def with_run_in_force(run, cutoff):
    settings = parse_settings({"curves": {"supplied_run": month_name(cutoff)}})
    return all_stages(replace(run, settings=settings))


@pytest.mark.parametrize("months", [12, 5])
def test_the_final_curves_of_an_earlier_run_are_tested(run, months):
    earlier = run_of(run.workspace, run.cutoff - months)
    settings = parse_settings({"curves": {"correct_on_level": True, "alpha": 0.3}})
    _, before = all_stages(replace(earlier, settings=settings))
    publish(earlier, before)
    results, tables = with_run_in_force(run, earlier.cutoff)

    final = before["verdicts"].filter("final").select("segment", "curve", "iteration")
    assert final["iteration"].max() > 0
    for key in final.iter_rows(named=True):
        approved = before["curves"].filter(**key)["annual_pd"].to_list()
        tested = tables["backtest"].filter(
            segment=key["segment"], curve=key["curve"], method="supplied"
        )
        assert tested["annual_pd"].to_list() == approved + approved[-1:] * months
    warnings = [
        note.text.en for note in results["supplied_curves"].notes if note.level == "warning"
    ]
    assert ["shares 7 months" in warning for warning in warnings] == [True] * (months < 12)


def test_a_run_that_cannot_be_in_force_is_refused(run):
    publish(replace(run, cutoff=run.cutoff + 1), {})
    publish(replace(run, cutoff=run.cutoff - 1), {})
    for months, message in (
        (1, "not yet in force"),
        (-1, "no PD curves"),
        (-2, "No published run"),
    ):
        with pytest.raises(SettingsError, match=f"supplied_run.*{message}"):
            with_run_in_force(run, run.cutoff + months)
