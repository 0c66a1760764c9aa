import numpy as np
import polars as pl
import pytest
from scipy.linalg import expm

from creditflow.schemas.errors import InputError
from creditflow.tasks.migration.report.section import section
from creditflow.tasks.migration.stages import migration, migration_counts
from creditflow.tasks.ratings.stages import rating_scale
from creditflow.tasks.report.page import standalone
from tests.books import computed, make_run, tables_of
from tests.tasks.ratings.books import SCALE, WORKED_SCALE, histories, random_book, worked_pool

TWO_GRADES = '[ratings]\ngrades = ["A", "B"]\n'
METHODS = ["cohort", "duration", "em", "bayes", "monotone"]
TWENTY = ["A" + "B" * 12, "BB" + "A" * 11, "B" * 6 + "D" * 7, *["A" * 13] * 9, *["B" * 13] * 8]


def estimated(folder, rows, settings="", scale=SCALE):
    """The tables, and the notes by level. The section must draw whatever comes out."""
    run = make_run(folder, rows, f"{scale}[migration]\ndraws = 100\nburn_in = 10\n{settings}")
    counts = computed(migration_counts, run, scale=computed(rating_scale, run))
    result = computed(migration, run, counts=counts)
    tables = tables_of(counts, result)
    assert "Os devedores" in standalone("", section(tables, run.settings), "pt")
    notes = [f"{note.level}: {note.text}" for note in (*counts.notes, *result.notes)]
    return tables, " ".join(notes) + str(result.reason or "")


def matrix(tables, method, table="migration", value="probability", **where):
    rows = tables[table].filter(method=method, **where).partition_by("from_grade")
    return np.array([row[value].to_numpy() for row in rows])


@pytest.fixture(scope="module")
def twenty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twenty")
    return estimated(folder, histories(*TWENTY), "horizon_months = [12, 60]", TWO_GRADES)[0]


def test_the_worked_example_of_twenty_obligors(twenty):
    cohort = np.array([[0.9, 0.1, 0, 0], [0.1, 0.8, 0.1, 0], [0, 0, 1, 0]])
    assert matrix(twenty, "cohort", horizon_months=12) == pytest.approx(cohort)
    rates = matrix(twenty, "duration", "migration_generator", "rate")
    assert rates[[0, 1, 1], [1, 0, 2]] == pytest.approx([0.10084, 0.10435, 0.10435], abs=5e-6)
    year = np.array([[0.90867, 0.08657, 0.00475], [0.08959, 0.81607, 0.09434]])
    assert matrix(twenty, "duration", horizon_months=12)[:2] == pytest.approx(year, abs=5e-6)


@pytest.mark.parametrize("method", ["duration", "em", "bayes"])
def test_generator_horizons_and_cumulative_pds_agree(twenty, method):
    rates = matrix(twenty, method, "migration_generator", "rate")
    assert matrix(twenty, method, horizon_months=60) == pytest.approx(expm(5 * rates))
    pds = twenty["migration_pd"].filter(method=method, year=30)["cumulative_pd"]
    assert list(pds) == pytest.approx(expm(30 * rates)[:2, 2])


def test_a_dated_history_gives_what_its_monthly_rows_do(tmp_path, twenty):
    changes = [(str(at), "2020-01-15", path[0]) for at, path in enumerate(TWENTY)]
    changes += [("0", "2020-02-20", "B"), ("0", "2020-02-03", "A"), ("1", "2020-03-31", "A")]
    changes += [("2", "2020-07-02", "D")]
    rows = pl.DataFrame(changes, ["obligor_id", "date", "rating"], orient="row")
    layout = '[input]\nlayout = "history"\nhistory_end = "2021-01"\n'
    tables, _ = estimated(tmp_path, rows, 'method = "cohort"', layout + TWO_GRADES)
    assert tables["migration_counts"].equals(twenty["migration_counts"])


def test_a_cohort_horizon_beyond_the_history_is_null_with_a_reason(twenty):
    row = twenty["migration"].filter(method="cohort", horizon_months=60, from_grade="A")
    assert row["probability"].count() == 0 and "no whole period" in row["reason"][0]


def test_cohort_reconciles_with_the_static_pool(tmp_path):
    tables, _ = estimated(tmp_path, worked_pool(), scale=WORKED_SCALE)
    assert matrix(tables, "cohort")[0] == pytest.approx([0.80, 0.12, 0.04, 0.01, 0.01, 0.02])
    assert list(tables["migration"]["method"].unique(maintain_order=True)) == METHODS
    pds = tables["migration_pd"].filter(method="cohort", year=1)["cumulative_pd"]
    assert list(pds) == pytest.approx([1 / 100, 4 / 200, 9 / 150, 8 / 60])
    with_intervals = tables["migration"].drop_nulls("low")["method"]
    assert set(with_intervals) == {"cohort", "bayes"}


def test_cures_are_kept_only_in_the_cohort_matrix(tmp_path):
    rows = histories("AADDBBBBBBBBB", "DDDDAAAAAAAAA", "DDD..........", "BBBD.........")
    tables, _ = estimated(tmp_path, rows, "absorbing = false", TWO_GRADES)
    assert matrix(tables, "cohort").tolist() == [[0, 1, 0, 0], [0, 0, 1, 0], [0.5, 0, 0, 0.5]]
    assert matrix(tables, "duration")[-1].tolist() == [0, 0, 1]
    assert tables["migration_pd"].filter(method="cohort", year=1)["cumulative_pd"].min() == 1


def test_an_empty_grade_and_no_defaults_are_stated(tmp_path):
    tables, notes = estimated(tmp_path, histories(*["A" * 13] * 20, "A" * 6 + "C" * 7, "C" * 13))
    empty = tables["migration"].filter(from_grade="B")
    assert empty["probability"].count() == 0 and set(empty["reason"]) == {"nobody held this grade"}
    assert tables["migration_pd"].filter(grade="B")["cumulative_pd"].count() == 0
    assert tables["migration_generator"].filter(from_grade="B")["rate"].count() == 0
    assert matrix(tables, "duration")[0, -1] == 0 < matrix(tables, "bayes")[0, -1] < 0.05
    assert "inconclusive: No default was seen" in notes and "passed" not in notes


def test_thin_grades_are_too_little_to_tell(tmp_path):
    rows = histories(*["A" * 13] * 40, "A" * 6 + "D" * 7, *["B" * 13] * 29)
    assert "inconclusive: The migration PDs of B rest" in estimated(tmp_path, rows)[1]


def test_a_cohort_pd_of_zero_is_explained_when_defaults_fell_outside(tmp_path):
    _, notes = estimated(tmp_path, histories("A" * 13, "...AAADDDDDDD"), 'method = "cohort"')
    assert "inconclusive: The cohort method's PDs are zero only because" in notes


def test_em_that_has_not_converged_is_not_told_to_draw_more(tmp_path):
    _, notes = estimated(tmp_path, histories("AAAAB", "AABAB", "BABAD", "CDDDD"), 'method = "em"')
    assert "action: Migration by em has not converged" in notes and "draws" not in notes


def test_a_grade_reached_only_at_the_end_is_flagged(tmp_path):
    rows = histories("A" * 12 + "B", "A" * 6 + "D" * 7)
    assert "keep them there" in estimated(tmp_path, rows, 'method = "duration"')[1]


def test_chains_that_have_not_converged_say_so(tmp_path):
    tables, notes = estimated(tmp_path, histories(*TWENTY), "augment = true", TWO_GRADES)
    assert "action: Migration by bayes, monotone has not converged" in notes
    assert not tables["migration_sampler"]["converged"].item()
    bayes = tables["migration"].filter(method="bayes", from_grade="A")
    assert bayes["low"].count() == 0 and "not converged" in bayes["reason"][0]


def test_the_chosen_band_is_reported(tmp_path):
    settings = 'select_band = true\nmethod = "bayes"'
    tables, _ = estimated(tmp_path, histories(*TWENTY), settings, TWO_GRADES)
    assert tables["migration_sampler"]["band_last"].item() > 22


def test_without_ratings_the_states_are_the_grades(tmp_path):
    tables, notes = estimated(tmp_path, pl.DataFrame(random_book(6)).drop("rating"), scale="")
    cells = tables["migration"]
    assert list(cells["from_grade"].unique(maintain_order=True)) == [
        "performing",
        "watch",
        "default",
    ]
    assert set(cells["method"]) == set(METHODS[:3]) and "bayes and monotone are skipped" in notes


def test_segments_add_up_and_row_order_changes_nothing(tmp_path):
    rows = random_book(7)
    apart = 'by_segment = true\nmethod = "bayes"'
    whole, _ = estimated(tmp_path / "whole", rows, 'method = "cohort"')
    split, _ = estimated(tmp_path / "split", rows, apart)
    again, _ = estimated(tmp_path / "again", rows[::-1], apart)
    added = (
        split["migration_counts"]
        .group_by("months", "from_grade", "to_grade")
        .agg(pl.sum("obligors"))
    )
    assert set(added.rows()) == set(whole["migration_counts"].select(added.columns).rows())
    assert set(split["migration"]["segment"]) == {"north", "south"}
    assert all(split[name].equals(again[name]) for name in split)


def test_a_segment_that_everyone_leaves_has_no_generator(tmp_path):
    rows = histories("A" * 13, "A", segment=["x" * 13, "y"])
    tables, _ = estimated(tmp_path, rows, "by_segment = true")
    assert np.isnan(matrix(tables, "bayes", segment="y")).all()
    assert matrix(tables, "cohort", segment="y")[0, -1] == 1


QUARTERLY_THEN_MONTHLY = histories("A..A..B..BBBBB", "B..B..B..BDBBB")


@pytest.mark.parametrize("setting", ["", "step_months = 3"])
def test_a_book_that_was_quarterly_works_at_three_months(tmp_path, setting):
    setting += '\nmethod = "duration"'
    tables, notes = estimated(tmp_path, QUARTERLY_THEN_MONTHLY, setting, TWO_GRADES)
    rates = matrix(tables, "duration", "migration_generator", "rate")
    assert [rates[0, 1], rates[1, 2]] == pytest.approx([1 / 0.5, 1 / 1.5])
    assert "observed quarterly from 2020-01 to 2021-01" in notes


def test_a_monthly_step_needs_every_month(tmp_path):
    with pytest.raises(InputError, match=r"needs 2020-02 to 2020-03.*step_months"):
        estimated(tmp_path, QUARTERLY_THEN_MONTHLY, "step_months = 1")


@pytest.mark.parametrize(("path", "setting"), [("A", ""), ("DD", ""), ("AAA", "step_months = 12")])
def test_too_little_history_is_skipped(tmp_path, path, setting):
    assert "two observations" in estimated(tmp_path, histories(path), setting)[1]
