import shutil
from collections import Counter

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.months import month_name, month_number
from creditflow.tasks.scorecard import fit_scorecard, load_scorecard
from creditflow.tasks.scorecard.report.section import section
from creditflow.tasks.scorecard.stages import scorecard
from tests.books import computed, make_run, preview, run_of, tables_of
from tests.tasks.scorecard.samples import applications

FRAME, BAD = applications(900)
FRAME = FRAME.with_columns(operation_id=pl.int_range(900).cast(pl.String).str.zfill(4))
START, MONTHS = month_number("2020-01"), 18
ENTERED = np.arange(900) % 15
DEFAULTED = np.where(BAD, ENTERED + np.random.default_rng(0).integers(1, 10, size=900), 99)
SETTINGS = '[scorecard]\napplications = "applications.csv"\n'


def fitted(folder, settings="", frame=FRAME, entered=ENTERED):
    rows = [
        {
            "operation_id": f"{number:04d}",
            "month": month_name(START + month),
            "state": "default" if month == DEFAULTED[number] else "performing",
            "obligor_id": f"person {number // 3}",
        }
        for number in range(900)
        for month in range(entered[number], MONTHS)
    ]
    frame.write_csv(folder / "applications.csv")
    run = make_run(folder, rows, SETTINGS + settings, cutoff="2020-12")
    result = computed(scorecard, run)
    return run, result, tables_of(result)


def totals(tables):
    return tables["scorecard_metrics"].filter(link="logit")["rows", "bads"].sum().row(0)


def test_the_stage_is_the_notebook_fit_on_ever_in_default(tmp_path):
    run, result, tables = fitted(tmp_path)
    frame = FRAME.with_columns(obligor_id=pl.format("person {}", pl.int_range(900) // 3))
    expected = fit_scorecard(frame, DEFAULTED < MONTHS)
    assert all(
        tables[name].equals(expected.tables[name])
        for name in ("scorecard_metrics", "scorecard_points")
    )
    assert load_scorecard(result.path("scorecard.json")).features == expected.model.features
    for language, words in (("en", "ROC curve"), ("pt", "parece um identificador")):
        preview(section(tables, run.settings), tmp_path / "page.html", language)
        assert words in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("until", "last"), [("last_month", 17), ("cutoff", 11)])
def test_an_outcome_window_leaves_out_the_young_and_the_stock(tmp_path, until, last):
    _, _, tables = fitted(tmp_path, f'outcome_months = 6\noutcomes_until = "{until}"')
    known = (ENTERED > 0) & (last >= ENTERED + 6)
    assert totals(tables) == (known.sum(), (known & (DEFAULTED <= ENTERED + 6)).sum())
    assert tables["scorecard_population"]["rows"].sum() == 900


def test_a_single_cohort_is_used_with_a_warning(tmp_path):
    _, result, tables = fitted(tmp_path, "outcome_months = 12", entered=0 * ENTERED)
    assert totals(tables) == (900, (DEFAULTED <= 12).sum())
    assert any("Every operation was on the book" in str(note.text) for note in result.notes)


def test_a_split_by_time_uses_the_first_month_on_the_book(tmp_path):
    _, _, tables = fitted(tmp_path, 'split = "time"')
    assert tables["scorecard_metrics"]["rows"][1] == (ENTERED >= 12).sum()


def test_repeats_strangers_and_outcome_columns_are_accounted_for(tmp_path):
    strangers = FRAME[:2].with_columns(operation_id=pl.Series(["7", None]))
    frame = pl.concat([FRAME, FRAME[:3], FRAME[3].with_columns(pl.col("age") + 1), strangers])
    _, _, tables = fitted(tmp_path, frame=frame.with_columns(days_past_due=pl.col("age")))
    assert dict(tables["scorecard_population"].rows()) == {
        "used in the scorecard": 899,
        "a copy of another row": 3,
        "in several rows that differ": 2,
        "never on the book": 1,
        "without an operation_id": 1,
    }
    reason = tables["scorecard_features"].filter(feature="days_past_due")["reason"][0]
    assert reason == "it is learnt after the application"


@pytest.mark.parametrize("split", ["random", "time"])
def test_every_default_of_a_gappy_book_is_accounted_for(tmp_path, split):
    random = np.random.default_rng(5)
    rows = [
        {
            "operation_id": f"{number:04d}",
            "month": month_name(START + month),
            "state": "default" if random.random() < 0.06 else "performing",
            "obligor_id": f"person {number % 700}",
        }
        for number in range(900)
        for month in range(ENTERED[number], MONTHS)
        if random.random() > 0.1
    ]
    pl.concat([FRAME[:850], FRAME[:20], FRAME[20:40].with_columns(pl.col("age") + 1)]).write_csv(
        tmp_path / "applications.csv"
    )
    settings = f'outcome_months = 4\noutcomes_until = "cutoff"\nsplit = "{split}"'
    run = make_run(tmp_path, rows, SETTINGS + settings, cutoff="2021-02")
    tables = tables_of(computed(scorecard, run))

    entered, defaulted, expected = {}, {}, Counter()
    for row in rows:
        number, month = int(row["operation_id"]), month_number(row["month"]) - START
        entered.setdefault(number, month)
        if row["state"] == "default":
            defaulted.setdefault(number, month)
    eligible = [n for n in range(850) if not 20 <= n < 40 and 0 < entered[n] <= 9]
    early = {n % 700 for n in eligible if entered[n] < 8}
    for number, month in defaulted.items():
        late = split == "time" and entered[number] >= 8
        fates = {
            "after the cut-off": month > 13,
            "not in the file": number >= 850,
            "rows that differ": 20 <= number < 40,
            "unknown age": entered[number] == 0,
            "too young": entered[number] > 9,
            "seen in training": late and number % 700 in early,
            "counted as good": month - entered[number] > 4,
            "used for": True,
        }
        expected[next(fate for fate, applies in fates.items() if applies)] += 1
    account = tables["scorecard_defaults"]
    assert len(expected) == 7 + (split == "time")
    assert account["defaults"].sum() == len(defaulted)
    for fate, count in expected.items():
        assert account.filter(pl.col("reason").str.contains(fate))["defaults"].sum() == count
    bads = tables["scorecard_metrics"].filter(link="logit")["bads"].to_list()
    assert account.filter("used")["reason", "defaults"].rows() == [
        ("used for testing", bads[1]),
        ("used for training", bads[0]),
    ]
    preview(section(tables, run.settings), tmp_path / "page.html", "pt")
    assert "usados no treino" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_identifiers_that_match_nothing_are_an_error(tmp_path):
    with pytest.raises(InputError, match="007 and 7 differ"):
        fitted(tmp_path, frame=FRAME.with_columns(pl.col("operation_id").cast(pl.Int64)))


def test_it_is_skipped_without_a_file_or_known_outcomes(tmp_path):
    assert "at least 5" in str(fitted(tmp_path, "outcome_months = 60")[1].reason)
    rows = [{"operation_id": "a", "month": "2020-01", "state": "performing"}]
    bare = make_run(tmp_path / "bare", rows, cutoff="2020-01")
    assert "[scorecard] applications" in str(computed(scorecard, bare).reason)


def test_real_cards_have_no_profile_on_both_sides(real_data, tmp_path):
    cards = real_data / "cards"
    (tmp_path / "inbox").mkdir()
    shutil.copy(cards / "history.csv.gz", tmp_path / "inbox")
    shutil.copy(cards / "applications.csv.gz", tmp_path)
    settings = (cards / "creditflow.toml").read_text() + SETTINGS.replace(".csv", ".csv.gz")
    (tmp_path / "creditflow.toml").write_text(settings)
    tables = tables_of(computed(scorecard, run_of(tmp_path)))

    history = pl.read_csv(cards / "history.csv.gz", schema_overrides={"STATUS": pl.String})
    outcomes = history.filter(pl.col("STATUS") != "C").group_by("ID")
    outcomes = outcomes.agg(bad=pl.col("STATUS").is_in(["3", "4", "5"]).any())
    frame = pl.read_csv(cards / "applications.csv.gz").join(outcomes, on="ID")
    assert totals(tables) == (len(frame), frame["bad"].sum())
    again = fit_scorecard(frame.drop("bad"), frame["bad"])
    assert again.tables["scorecard_metrics"]["rows"].equals(tables["scorecard_metrics"]["rows"])
    profiles = frame.drop("ID", "bad")
    assert profiles.with_columns(again.samples).n_unique() == profiles.n_unique()
