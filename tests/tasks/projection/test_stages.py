import shutil
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from benchmarks.simulated_books import ROLLS
from creditflow.schemas.errors import InputError
from creditflow.schemas.months import month_name, month_number
from creditflow.schemas.settings import parse_settings
from creditflow.tasks.projection.report.section import section
from creditflow.tasks.projection.stages import projection, roll_counts
from tests.books import computed, make_run, preview, run_of, tables_of

START = month_number("2020-01")
CLASSES = ["0-30", "31-60", "61-90", "91-120", "121+"]
PUBLISHED = '[projection]\nmethod = "published"'
DAYS = [(0, 30), (31, 60), (61, 90), (91, 120), (121, 400)]


def book(*, months=30, stock=400, entries=30, rolls=ROLLS, absent=0.0):
    random, rows = np.random.default_rng(0), []
    starts = [0] * stock + [m for m in range(1, months) for _ in range(random.poisson(entries))]
    for number, start in enumerate(starts):
        held = 0
        for month in range(start, months):
            if random.random() >= absent:
                days = DAYS[held][random.integers(2)]
                rows.append((f"op{number}", month_name(START + month), days))
            if (held := random.choice(6, p=rolls[held])) == 5:
                break
    return pl.DataFrame(rows, ["operation_id", "month", "days_past_due"], orient="row")


def projected(run):
    counts = computed(roll_counts, run)
    result = computed(projection, run, counts=counts)
    notes = " ".join(str(note.text) for note in (*counts.notes, *result.notes))
    return tables_of(counts, result), notes


def class_of(days):
    return CLASSES[sum(days > bound for bound in (30, 60, 90, 120))]


@pytest.fixture(scope="module")
def gappy(tmp_path_factory):
    rows = book(absent=0.03)
    run = make_run(tmp_path_factory.mktemp("gappy"), rows)
    return rows, run, projected(run)[0]


def test_counts_match_a_plain_loop_that_bridges_gaps(gappy):
    rows, _, tables = gappy
    rolls, entries, present = Counter(), Counter(), Counter()
    for life in rows.partition_by("operation_id"):
        seen = [(month_number(month), class_of(days)) for _, month, days in life.iter_rows()]
        present.update((month_name(month), held) for month, held in seen)
        entries[month_name(seen[0][0])] += 1
        for (before, origin), (after, target) in pairwise(seen):
            rolls[origin, origin] += after - before - 1
            rolls[origin, target] += 1
        rolls[seen[-1][1], "exit"] += seen[-1][0] < START + 29
    del entries["2020-01"]
    assert +Counter({(a, b): n for a, b, _, n, *_ in tables["roll_rates"].iter_rows()}) == +rolls
    assert +Counter({(m, c): n for m, c, n in tables["projection_history"].iter_rows()}) == present
    assert dict(tables["projection_entries"].select("month", "entries").iter_rows()) == entries


@pytest.mark.parametrize("method", ["adaptive", "published"])
def test_the_projection_follows_from_the_published_tables(gappy, method):
    run = replace(gappy[1], settings=parse_settings({"projection": {"method": method}}))
    tables = projected(run)[0]
    table = tables["projection"]
    assert table.columns[:6] == ["month", "class", "expected", "low", "high", "share"]
    assert table["class"].to_list() == CLASSES * 36
    assert (table["month"][0], table["month"][-1]) == ("2022-07", "2025-06")
    matrices = tables["projection_rates"]["rate"].to_numpy().reshape(36, 5, 6)
    assert method == "adaptive" or matrices[9].ravel() == pytest.approx(
        tables["roll_rates"]["rate"]
    )
    mix = tables["projection_parameters"].filter(parameter="c")["estimate"].to_numpy()
    counts = tables["projection_history"]["operations"].to_numpy()[-5:]
    for matrix, entering in zip(matrices, tables["projection_totals"]["entries"], strict=True):
        counts = counts @ matrix[:, :5] + entering * mix
    assert table["expected"].to_numpy()[-5:] == pytest.approx(counts)
    in_default = counts[3:].sum() / counts.sum()
    assert tables["projection_totals"]["default_share"][-1] == pytest.approx(in_default)


def test_the_backtest_is_what_a_run_at_the_cutoff_would_have_projected(gappy, tmp_path):
    rows, _, tables = gappy
    then, notes = projected(
        make_run(tmp_path, rows.filter(pl.col("month") <= "2021-06"), cutoff="2021-06")
    )
    shared = ["month", "class", "expected", "low", "high"]
    backtest = tables["projection_backtest"]
    assert backtest.select(shared).equals(then["projection"].select(shared).head(60))
    assert "pending" in notes
    final = backtest.tail(5)
    assert final["actual"].sum() == rows.filter(month="2022-06").height
    assert final["unchanged"].sum() == rows.filter(month="2021-06").height
    error = (final["expected"] - final["actual"]).abs().sum() / final["actual"].sum()
    assert tables["projection_errors"]["error"][-1] == pytest.approx(error)


@pytest.mark.parametrize(("language", "words"), [("en", "Monthly roll"), ("pt", "Nada muda")])
def test_the_section_renders(gappy, tmp_path, language, words):
    _, run, tables = gappy
    preview(section(tables, run.settings), tmp_path / "page.html", language)
    assert words in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_closed_book_with_empty_classes_runs_off(tmp_path):
    rolls = [[0.9, 0.05, 0, 0, 0, 0.05], [0.5, 0.4, 0, 0, 0, 0.1]]
    tables, notes = projected(make_run(tmp_path, book(months=16, entries=0, rolls=rolls)))
    assert (tables["projection_totals"]["expected"].diff().drop_nulls() < 0).all()
    assert tables["projection_totals"]["default_share"].to_list() == [0] * 36
    assert tables["projection_long_run"]["reason"].to_list() == ["the book runs off"] * 5
    assert tables["roll_rates"].filter(from_class="121+")["rate"].null_count() == 6
    assert "no new operations" in notes
    assert "No operation was in 61-90, 91-120, 121+" in notes


def test_a_change_in_a_roll_rate_is_named_and_steady_rates_are_not(gappy, tmp_path):
    rows, run, _ = gappy
    assert "have moved" not in projected(run)[1]
    leaves = (pl.col("operation_id").str.slice(2).cast(int) % 2 == 0) & (
        pl.col("month") > "2022-01"
    )
    tables, notes = projected(make_run(tmp_path, rows.filter(~leaves), PUBLISHED))
    assert "Roll rates have moved: 0-30 to exit" in notes
    exits = tables["roll_rates"].filter(from_class="0-30", to_class="exit")
    assert exits["latest_rate"][0] > 1.3 * exits["rate"][0]


def test_a_young_growing_book_has_a_long_run_mix_but_no_size(tmp_path):
    rows = [
        {
            "operation_id": f"{start}-{n}",
            "month": month_name(START + start + age),
            "state": "Regular",
        }
        for start in range(10)
        for n in range(round(40 * 1.2**start))
        for age in range(min(3, 10 - start))
    ]
    tables, notes = projected(make_run(tmp_path, rows, PUBLISHED, cutoff="2020-10"))
    assert "straight line" in notes
    assert tables["projection_long_run"].row(0)[1:] == (None, 1, "entries show no limit yet")


def test_a_class_that_never_empties_has_no_limit(tmp_path):
    rolls = [*ROLLS[:4], [0, 0, 0, 0, 1, 0]]
    tables, notes = projected(make_run(tmp_path, book(months=16, rolls=rolls)))
    assert tables["projection_long_run"]["expected"].is_null().to_list() == [False] * 4 + [True]
    assert "121+ never empties" in notes


def test_states_are_the_classes_without_days(tmp_path):
    lives = {"a": "pwd", "b": "ppp", "c": "pp"}
    names = {"p": "performing", "w": "watch", "d": "default"}
    rows = [
        {"operation_id": name, "month": month_name(START + index), "state": names[state]}
        for name, life in lives.items()
        for index, state in enumerate(life)
    ]
    tables, notes = projected(make_run(tmp_path, rows, cutoff="2020-03"))
    assert tables["roll_rates"]["rate"].to_list()[:8] == [0.6, 0.2, 0, 0.2, 0, 0, 1, 0]
    assert tables["projection"]["expected"][:3].to_list() == pytest.approx([0.6, 0.2, 1])
    assert "No roll out of default" in notes


def test_rows_without_days_take_their_states_class(tmp_path):
    rows = [
        {"operation_id": "a", "month": "2020-01", "state": "performing", "days_past_due": 3},
        {"operation_id": "a", "month": "2020-02", "state": "default", "days_past_due": None},
    ]
    tables, notes = projected(make_run(tmp_path, rows, cutoff="2020-02"))
    assert tables["roll_rates"].filter(operations=1).row(0)[:2] == ("0-30", "91-120")
    assert "1 operation-months have no days" in notes


def test_buckets_window_plan_and_empty_start(tmp_path):
    settings = """[projection]
        buckets = [30, 120]
        window_months = 2
        planned_entries = [10, 20]
        start = "empty"
        horizon_months = 4"""
    rows = book(months=8)
    tables, notes = projected(make_run(tmp_path, rows, settings, cutoff="2020-08"))
    at_risk = rows.filter(pl.col("month").is_in(["2020-06", "2020-07"])).height
    assert tables["roll_rates"]["operations"].sum() == at_risk
    assert tables["projection"]["class"][:3].to_list() == ["0-30", "31-120", "121+"]
    assert tables["projection"]["expected"][0] == pytest.approx(10)
    assert tables["projection_totals"]["entries"].to_list() == [10, 20, 20, 20]
    assert "Add 90 to [projection] buckets" in notes


def test_a_plan_file_is_read_by_calendar_month(tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("month,entries\n2020-04,1\n2020-06,9\n2020-05,7\n")
    run = make_run(tmp_path, book(months=4), '[projection]\nplan = "plan.csv"', cutoff="2020-04")
    assert projected(run)[0]["projection_totals"]["entries"][:3].to_list() == [7, 9, 9]
    plan.write_text("month,entries\n2020-07,9\n")
    with pytest.raises(InputError, match="no planned entries for 2020-05 to 2020-06"):
        projected(run)


def test_one_month_is_skipped_and_a_missing_month_is_an_error(tmp_path):
    rows = book(months=4)
    single = make_run(tmp_path / "one", rows.filter(month="2020-01"), cutoff="2020-01")
    assert computed(roll_counts, single).outcome == "skipped"
    holed = make_run(tmp_path / "hole", rows.filter(pl.col("month") != "2020-03"), cutoff="2020-04")
    with pytest.raises(InputError, match="2020-03"):
        computed(roll_counts, holed)


def test_real_cards_beat_nothing_changes(real_data, tmp_path):
    (tmp_path / "inbox").mkdir()
    shutil.copy(real_data / "cards" / "history.csv.gz", tmp_path / "inbox")
    shutil.copy(real_data / "cards" / "creditflow.toml", tmp_path)
    tables, _ = projected(run_of(tmp_path))
    assert tables["projection_backtest"].tail(3)["actual"].sum() == 16_243
    dates = tables["projection_rolling"]
    assert dates["error"].mean() < dates["unchanged_error"].mean()
    assert dates["inside"].sum() / dates["counts"].sum() > 0.85
