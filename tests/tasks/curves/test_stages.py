import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from creditflow.schemas.settings import parse_settings
from creditflow.tasks.curves import backtest_curve, stages
from creditflow.tasks.curves.report.section import section
from creditflow.tasks.curves.terms import Reason
from creditflow.tasks.report.page import standalone
from tests.books import make_run, preview, run_of
from tests.tasks.curves import plain
from tests.tasks.curves.plain import FIRST, all_stages, book_of, random_book, rows_of

LOOSE = "[quality]\nmax_exit_share = 1.0\n"
BOOK = random_book(11, operations=1000, months=44, trouble=0.04)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("curves"), rows_of(BOOK), settings=LOOSE)


def changed(run, **curves):
    return replace(run, settings=parse_settings({"curves": curves}))


def notes(results, level):
    return [note.text.en for note in results["curve_backtest"].notes if note.level == level]


@pytest.mark.parametrize("weights", ["at_risk", "equal"])
def test_curves_corrected_together_equal_each_corrected_alone(run, weights):
    run = changed(run, alpha=0.5, weights=weights)
    _, tables = all_stages(run)
    rounds = tables["verdicts"].filter(pl.col("iteration").is_not_null())
    assert {"scalar", "likelihood"} <= set(rounds["method"])
    counts = tables["observed_cohort"].with_columns(tables["life_table"]["hazard", "at_risk"])
    alone = [
        backtest_curve(rows, settings=run.settings.curves, segment=segment, curve=curve).verdicts
        for (segment, curve), rows in counts.group_by("segment", "curve", maintain_order=True)
    ]
    assert_frame_equal(rounds, pl.concat(alone))


def test_compared_curves_come_last_and_are_never_final(run):
    _, tables = all_stages(run)
    for name in ("curves", "backtest", "verdicts"):
        compared = tables[name]["iteration"].is_null()
        assert compared.any()
        assert compared.is_sorted()
    assert tables["verdicts"].filter("final")["iteration"].count() == 6


def test_the_history_equals_a_plain_loop(run):
    _, tables = all_stages(changed(run, correct_on_level=True, alpha=0.3))
    corrected = tables["verdicts"].filter("final", pl.col("iteration") > 0)
    key, final = corrected.select("segment", "curve").row(0, named=True), corrected["iteration"][0]
    cohort = plain.cohort(BOOK, FIRST, FIRST + 17)
    cells = {age: cell for (*of, age), cell in cohort.items() if of == list(key.values())}
    row = tables["curve_history"].filter(cutoff="2021-06", **key).row(0, named=True)
    for iteration, name in ((0, "ratio"), (final, "final_ratio")):
        pds = tables["curves"].filter(iteration=iteration, **key)["annual_pd"]
        expected = sum(eligible * pds[age - 1] for age, (eligible, _) in cells.items())
        assert row[name] == pytest.approx(sum(events for _, events in cells.values()) / expected)


def test_neither_estimator_sees_past_the_cutoff(run, tmp_path):
    known = {
        name: {m: s for m, s in past.items() if m <= run.cutoff} for name, past in BOOK.items()
    }
    results, pending = all_stages(make_run(tmp_path, rows_of(known), LOOSE, cutoff=run.cutoff))
    _, tables = all_stages(run)
    assert_frame_equal(pending["curve_lines"], tables["curve_lines"])
    verdicts = pending["verdicts"]
    assert set(verdicts["reason"]) == {Reason.PENDING}
    assert (verdicts["accepted"].count(), verdicts["final"].sum()) == (0, 6)
    assert notes(results, "passed") == []
    assert "pending until 2023-08" in notes(results, "action")[0]
    preview(section(pending, run.settings), tmp_path / "report.html")


def test_curves_at_an_earlier_cutoff_equal_that_run(run):
    _, tables = all_stages(run_of(run.workspace, run.cutoff - 3))
    earlier = replace(run, cutoff=run.cutoff - 3, book=run.book.up_to(run.cutoff + 9))
    counts = stages.curve_counts.work(earlier).tables
    past = stages.past_cohorts.work(earlier, counts=counts).tables
    fit = stages.curve_fit.work(earlier, counts=counts, past=past).tables
    result = stages.curve_backtest.work(earlier, counts=counts, past=past, fit=fit)
    for name in ("curves", "backtest", "verdicts"):
        assert_frame_equal(result.tables[name], tables[name])


def test_a_setting_of_the_tests_neither_recounts_nor_refits(run):
    all_stages(run)
    results, _ = all_stages(changed(run, tail="strict"))
    outcomes = [result.outcome for result in results.values()]
    assert outcomes == ["reused", "reused", "skipped", "reused", "computed"]


def test_row_order_and_threads_change_nothing(run, tmp_path):
    other = make_run(tmp_path, rows_of(BOOK, seed=5)[::-1], f"{LOOSE}[engine]\nthreads = 1")
    (_, tables), (_, others) = all_stages(run), all_stages(other)
    for name in tables:
        assert_frame_equal(tables[name], others[name], check_exact=True)


def test_segments_without_a_result_say_why(tmp_path):
    def segment(name, **histories):
        book = book_of(**histories)
        return {name + k: {m: (s, name) for m, (s, _) in past.items()} for k, past in book.items()}

    gone = {str(i): "P" * i + "WD" for i in range(1, 8)}
    book = segment("calm", a="P" * 26) | segment("gone", **gone) | segment("^.*$", a="D" * 26)
    run = make_run(tmp_path, rows_of(book), LOOSE)
    results, tables = all_stages(run)
    verdicts = tables["verdicts"].filter(method="estimated")
    few = "no curve: too few events (0, and min_events is 5)"
    assert verdicts.select("segment", "reason", "final").rows() == [
        *[("^.*$", few, False)] * 3,
        *[("calm", few, False)] * 3,
        *[("gone", Reason.NOBODY_ELIGIBLE, True)] * 2,
        ("gone", Reason.FEW_AGES, False),
    ]
    assert len(notes(results, "inconclusive")) == 2
    page = standalone("", section(tables, run.settings), "pt")
    assert page.count("Sem curva: poucos eventos (0, e min_events é 5).") == 6
    assert page.count("Sem curva: menos de 3 antiguidades para ajustar.") == 1


@pytest.mark.parametrize("history", ["P" * 25, "D" * 25])
def test_a_book_with_no_curve_at_all(tmp_path, history):
    run = make_run(tmp_path, rows_of(book_of(a=history)))
    results, tables = all_stages(run)
    assert (len(tables["verdicts"]), len(tables["curves"])) == (3, 0)
    assert "No PD curve could be estimated" in notes(results, "action")[0]
    preview(section(tables, run.settings), tmp_path / "report.html")


def test_the_card_book(real_data, tmp_path):
    (tmp_path / "inbox").mkdir()
    shutil.copyfile(real_data / "cards/creditflow.toml", tmp_path / "creditflow.toml")
    shutil.copyfile(real_data / "cards/history.csv.gz", tmp_path / "inbox/history.csv.gz")
    run = run_of(tmp_path)
    results, tables = all_stages(run)
    life = tables["life_table"].filter(curve="performing_to_default").drop_nulls("hazard")
    line = np.polyfit(np.log(life["age"]), life["hazard"], 1, w=np.sqrt(life["at_risk"]))
    weighted = tables["verdicts"].filter(method="estimated")
    assert weighted["b", "a"].row(1) == pytest.approx(line)
    assert weighted["conclusive"].to_list() == [True, True, False]
    results, tables = all_stages(changed(run, weights="equal"))
    assert not results["curve_fit"].notes

    ways = pl.col("events", "settled", "other_exits", "censored")
    life = tables["life_table"].group_by("curve", maintain_order=True)
    assert life.agg(pl.col("at_start").first(), ways.sum(), pl.len()).rows()[:2] == [
        ("performing_to_watch", 34_935, 3_559, 17_536, 37, 13_803, 49),
        ("performing_to_default", 34_935, 234, 19_702, 0, 14_999, 49),
    ]
    estimates = tables["verdicts"].filter(method="estimated")
    figures = [pl.col("a", "b").round(7), "eligible", "events", pl.col("expected").round(1)]
    assert estimates.select(figures).rows()[:2] == [
        (0.0170856, -0.0039801, 14_768, 1_170, 1_082.9),
        (0.0007203, -0.0000606, 14_768, 60, 98.4),
    ]
    assert estimates.select("accepted", "level", "final").row(1) == (True, "overestimated", True)
    assert any("60 events against 98 expected" in note for note in notes(results, "action"))
    (grid,) = section(tables, run.settings).lead
    flagged = grid.rows[0][2]
    assert flagged.words.en == "Accepted, but overestimated in total (method)"
    assert flagged.tone == "bad"
