import re
from collections import Counter
from pathlib import Path

import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.months import month_name
from creditflow.tasks.ratings.stages import rating_scale
from creditflow.tasks.report.page import standalone
from creditflow.tasks.static_pool.report.section import section
from creditflow.tasks.static_pool.stages import pool_counts, static_pool
from tests.books import computed, make_run, tables_of
from tests.tasks.ratings.books import (
    DEFAULTS,
    GRADES,
    OBLIGORS,
    SCALE,
    START,
    WORKED_SCALE,
    by_obligor,
    histories,
    random_book,
    rank_of,
    worked_pool,
)

PDS = SCALE + "pd = { A = 0.01, B = [0.02, 0.04], C = 0.1 }\n"


def validated(folder, rows, settings=PDS, cutoff=None):
    """The tables, and the notes by level. The section must draw whatever comes out."""
    run = make_run(folder, rows, settings, cutoff)
    scale = computed(rating_scale, run)
    counts = computed(pool_counts, run, scale=scale)
    result = computed(static_pool, run, counts=counts, scale=scale)
    tables = tables_of(scale, counts, result)
    page = standalone("", section(tables, run.settings), "pt")
    assert "Uma coorte" in page
    assert ("testes das classes" in page) == ("static_pool" in tables)
    notes = [f"{note.level}: {note.text}" for note in (*counts.notes, *result.notes)]
    return tables, " ".join(notes) or str(result.reason)


def row_of(tables, key, table="static_pool"):
    return tables[table].filter(key=key).row(-1, named=True)


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    settings = WORKED_SCALE + "[static_pool]\ninitial_auc = 0.8"
    return validated(tmp_path_factory.mktemp("worked"), worked_pool(), settings)[0]


def test_the_worked_pool_by_grade(worked):
    grades = worked["static_pool"].filter(level="grade", cohort="2020-01")
    assert (list(grades["obligors"]), list(grades["defaults"])) == (OBLIGORS, DEFAULTS)
    jeffreys, exact = (
        [0.198747, 0.259318, 0.109992, 0.071970],
        [0.39423, 0.352764, 0.148509, 0.104441],
    )
    assert list(grades["jeffreys_p"]) == pytest.approx(jeffreys, abs=5e-7)
    assert list(grades["binomial_p"]) == pytest.approx(exact, abs=5e-7)
    assert list(grades["above_band"]) == [None, False, None, None]
    assert row_of(worked, "all")["pd"] == pytest.approx(14.3 / 510)


def test_the_worked_pool_as_the_ecb_reports_it(worked):
    expected = {
        "auc": 0.728670,
        "auc_std_error": 0.052142,
        "upper_bandwidth": 71 / 137,
        "lower_bandwidth": 48 / 87,
        "concentration_cv": 0.412697,
        "concentration_hi": 0.113451,
        "same_grade": 370 / 510,
        "within_one": 449 / 510,
        "within_two": 466 / 510,
    }
    found = row_of(worked, "all", "static_pool_statistics")
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=5e-7)
    assert found["auc_p"] == pytest.approx(0.08566, abs=1e-4)
    cell = worked["static_pool_moves"].filter(from_grade="E", to_grade="B").row(0, named=True)
    assert (cell["z"], cell["share_of_pool"]) == pytest.approx((-0.634574, 6 / 510), abs=5e-7)


def test_decisions_at_each_level(worked):
    levels = worked["static_pool_levels"].filter(key="all")
    assert row_of(worked, "all")["z"] == pytest.approx(2.0654, abs=1e-4)
    assert list(levels["upper_rejects"]) == list(levels["two_sided_rejects"]) == [False, True, True]


@pytest.mark.parametrize("rule", ["ever", "at_end"])
def test_a_messy_book_matches_a_plain_loop(tmp_path, rule):
    rows = random_book(4, months=38, operations=300)
    tables, _ = validated(tmp_path, rows, f'{PDS}[static_pool]\ndefault_rule = "{rule}"')
    held, lost, movers = Counter(), Counter(), Counter()
    for months in by_obligor(rows):
        for start in (START + 1, START + 13, START + 25):
            year = [months[month] for month in range(start, start + 13)]
            path = [max(map(rank_of, ops), default=None) for ops in year]
            if path[0] not in (1, 2, 3):
                continue
            model = max(op["model"] or "" for op in year[0] if rank_of(op) == path[0])
            before_default = year[: path.index(4)] if 4 in path else year
            models = [{op["model"] for op in ops} - {None} for ops in before_default]
            last_seen = [rank for rank in path if rank is not None][-1]
            fell = 4 in path if rule == "ever" else last_seen == 4
            if model and any(each and model not in each for each in models):
                movers.update({"moved_model": 1, "moved_defaults": int(fell)})
                continue
            for key in (GRADES[path[0] - 1], model or "(no model)", "all"):
                held[month_name(start), key] += 1
                lost[month_name(start), key] += fell
    found = tables["static_pool"].select("cohort", "key", "obligors", "defaults").rows()
    assert set(found) == {(*key, held[key], lost[key]) for key in held}
    assert tables["static_pool_cohorts"].select(*movers).sum().row(0, named=True) == movers
    assert movers["moved_defaults"] > 0


@pytest.mark.parametrize("rule", ["ever", "at_end"])
def test_every_default_is_accounted_for(tmp_path, rule):
    rows, fates = random_book(5, months=38, operations=300), Counter()
    settings = f'{PDS}procedural = ["C"]\n[static_pool]\ndefault_rule = "{rule}"'
    tables, _ = validated(tmp_path, rows, settings)
    for months in by_obligor(rows):
        for start in (START + 1, START + 13, START + 25):
            year = [months[month] for month in range(start, start + 13)]
            path = [max(map(rank_of, ops), default=None) for ops in year]
            if 4 not in path:
                continue
            if path[0] not in (1, 2, 3):
                fates[{None: "not on the book", 0: "no rating", 4: "already"}[path[0]]] += 1
                continue
            model = max(op["model"] or "" for op in year[0] if rank_of(op) == path[0])
            models = [{op["model"] for op in ops} - {None} for ops in year[: path.index(4)]]
            if model and any(each and model not in each for each in models):
                fates["moved"] += 1
            elif rule == "at_end" and [rank for rank in path if rank is not None][-1] != 4:
                fates["cured"] += 1
            else:
                fates["procedural" if path[0] == 3 else "in the pool"] += 1
    by_grade, by_group = tables["pool_defaults"].partition_by("count")
    assert by_grade["defaults"].sum() == by_group["defaults"].sum() == fates.total()
    assert len(fates) == 6 + (rule == "at_end")
    for words, defaults in fates.items():
        assert by_group.filter(pl.col("reason").str.contains(words))["defaults"].item() == defaults
    for account, level in ((by_grade, "grade"), (by_group, "pool")):
        tested = tables["static_pool"].filter(level=level)["defaults"].sum()
        assert account.filter("used")["defaults"].item() == tested


def lines(notes, level):
    return " ".join(re.findall(rf"{level}: (.*?\.)(?= [a-z]+: |$)", notes))


def test_a_green_light_passes_only_where_a_wrong_pd_would_have_shown(tmp_path):
    rows = histories(*["AA"] * 20, *["BB"] * 388, *["BD"] * 12, "CC", step=12)
    _, notes = validated(tmp_path, rows, SCALE + "pd = { A = 0.01, B = 0.03, C = 0.9 }")
    assert lines(notes, "passed").endswith("for: the whole pool, grade B.")
    assert "twice the assigned one for: grade A, grade C." in lines(notes, "inconclusive")


def test_an_amber_pool_needs_action_and_nothing_passes(tmp_path):
    rows = histories(*["AA"] * 500, *["BB"] * 469, *["BD"] * 23, *["AD"] * 6, step=12)
    tables, notes = validated(tmp_path, rows)
    assert [row_of(tables, key)["light"] for key in ("B", "all")] == ["amber", "amber"]
    assert "the whole pool" in lines(notes, "action") and "passed" not in notes


@pytest.mark.parametrize(("defaults", "level"), [(1, "warning"), (15, "action")])
def test_the_unrated_are_counted_and_need_action_if_they_default_more(tmp_path, defaults, level):
    unrated = [*["_D"] * defaults, *["__"] * (50 - defaults)]
    _, notes = validated(tmp_path, histories(*["BB"] * 194, *["BD"] * 6, *unrated, step=12))
    assert "holds 200 of the 250 obligors on the book (80%)" in lines(notes, level)


@pytest.mark.parametrize(("defaults", "level"), [(2, "inconclusive"), (20, "action")])
def test_two_defaulters_do_not_decide_the_test_of_the_auc(tmp_path, defaults, level):
    rows = histories(*["AA", "BB", "CC"] * 200, *["BD"] * defaults, step=12)
    tables, notes = validated(tmp_path, rows, PDS + "[static_pool]\ninitial_auc = 0.8")
    assert row_of(tables, "all", "static_pool_statistics")["auc_p"] < 0.001
    assert "AUC" in lines(notes, level) and notes.count("AUC") == 1


def test_a_move_at_or_after_default_never_removes_the_default(tmp_path):
    paths = ["AAAADDDDDDDDD"] * 3
    models = ["x" * month + "y" * (13 - month) for month in (3, 4, 5)]
    tables, notes = validated(tmp_path, histories(*paths, model=models))
    assert (row_of(tables, "x")["obligors"], row_of(tables, "x")["defaults"]) == (2, 2)
    assert "1 who moved to another model; 1 of the last two kinds then defaulted" in notes


def test_procedural_grades_stay_out_of_the_pool_test(tmp_path):
    rows = histories(*["A" * 13] * 30, *["B" * 13] * 10, *["C" + "D" * 12] * 10)
    tables, notes = validated(tmp_path, rows, PDS + 'procedural = ["C"]')
    whole = row_of(tables, "all")
    assert (whole["obligors"], whole["defaults"], whole["pd"]) == (40, 0, pytest.approx(0.015))
    assert "action" in notes and "grade C (100.00% against 10.00%)" in notes


def test_an_empty_grade_no_defaults_and_no_pds_are_stated(tmp_path):
    tables, notes = validated(tmp_path, histories(*["A" * 13] * 9, "C" * 13), SCALE)
    empty, best = row_of(tables, "B"), row_of(tables, "A")
    assert (empty["default_rate"], empty["reason"]) == (None, "no obligors")
    assert (best["light"], best["reason"]) == (None, "no PD is assigned")
    assert best["low_default_bound"] == pytest.approx(1 - 0.1 ** (1 / 10))
    assert tables["static_pool_moves"].filter(from_grade="B")["share_of_pool"].count() == 0
    assert "had no defaults" in notes and "passed" not in notes


def test_a_pool_that_nobody_is_in(tmp_path):
    tables, _ = validated(tmp_path, histories("D" * 13, "_" * 12 + "A"))
    assert set(tables["static_pool"]["reason"]) == {"no obligors"}


def test_a_scale_listed_worst_first_is_noticed(tmp_path):
    rows = histories(*["A" + "D" * 12] * 9, *["C" * 13] * 30, "A" * 13, "C" + "D" * 12)
    assert "action: Better grades defaulted more" in validated(tmp_path, rows)[1]


def test_a_pd_that_is_too_low_in_most_years_needs_action(tmp_path):
    yearly_defaults = ["BDDDD", ".BDDD", "...BD"] * 5
    two_bad_years = ["..ADD", "...AD"] * 5
    rows = histories(*yearly_defaults, *two_bad_years, "AAAAA", "BBBBB", step=12)
    assert "the latest included: grade B (3 of 4). Review" in validated(tmp_path, rows)[1]


def test_a_real_master_scale(tmp_path):
    scale = pl.read_csv(Path(__file__).parents[2] / "data/master_scale.csv")
    bands = ", ".join(f"{grade} = [{low}, {high}]" for grade, low, high, *_ in scale.rows())
    paths = []
    for grade, _, _, rate, share in scale.rows():
        held = round(share * 20_000)
        paths += [grade + ("X" if at < round(rate * held) else grade) for at in range(held)]
    # Here N is a grade, not short for withdrawn.
    rows = [row | {"rating": row["rating"][0]} for row in histories(*paths, step=12)]
    tables, _ = validated(tmp_path, rows, f'[ratings]\ndefault_grade = "X"\npd = {{ {bands} }}')
    grades = tables["static_pool"].filter(level="grade")
    assert list(grades["key"]) == list(scale["grade"])
    assert list(grades.filter("above_band")["key"]) == ["M"]


def test_quarterly_history_gives_pools_with_a_warning(tmp_path):
    tables, notes = validated(tmp_path, histories("AADAAAAAA", "BBBBBBB..", step=3))
    assert tables["static_pool_cohorts"].select("cohort", "defaults", "exits").rows() == [
        ("2020-01", 1, 0),
        ("2021-01", 0, 1),
    ]
    assert "not monthly" in notes


def test_a_missing_month_is_an_error(tmp_path):
    with pytest.raises(InputError, match="needs 2020-05"):
        validated(tmp_path, histories("AAAA.AAAAAAAA"))


def test_a_last_month_that_is_overdue_is_an_error(tmp_path):
    with pytest.raises(InputError, match="needs 2022-01"):
        validated(tmp_path, histories("A" * 24 + ".A"), cutoff="2021-01")


def test_a_year_that_has_not_ended_is_not_tested(tmp_path):
    tables, notes = validated(tmp_path / "a", histories("A" * 20), cutoff="2021-03")
    assert set(tables["static_pool"]["cohort"]) == {"2020-03"} and "pool of 2021-03 lacks" in notes
    tables, reason = validated(tmp_path / "b", histories("A" * 5), cutoff="2020-02")
    assert "static_pool" not in tables and "12 months after" in reason


def test_collateral(tmp_path):
    def operation(segment, obligor, exposure=10_000, rating="A", model="irb"):
        named = {"segment": segment, "obligor_id": f"{segment}{obligor}", "model": model}
        return named | {"exposure": float(exposure), "rating": rating}

    operations = [operation("even", at) for at in range(100)]
    operations += [operation("lumpy", at % 99) for at in range(100)]
    operations += [
        operation("even", 100, 9_999.99),
        operation("even", 101, model="other"),
        operation("even", 102, rating="NR"),
        operation("even", 103, rating="D"),
        operation("even", 103),
        operation("small", 0, 5),
    ]
    rows = [
        {"operation_id": str(at), "month": month} | each
        for month in ("2020-01", "2021-01")
        for at, each in enumerate(operations)
    ]
    tables, _ = validated(tmp_path, rows, PDS + '[static_pool]\napproved_models = ["irb"]')
    assert tables["collateral"].drop("month", "reason", "other_kind").rows() == [
        ("even", 105, 2, 2, 1, 100, 100, 1e6, pytest.approx(0.01), True),
        ("lumpy", 100, 0, 0, 0, 100, 99, 1e6, pytest.approx(0.0102), False),
        ("small", 1, 0, 0, 1, 0, 0, 0, None, False),
    ]
