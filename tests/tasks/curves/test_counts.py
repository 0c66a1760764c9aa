import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.months import month_name
from creditflow.tasks.curves import stages
from creditflow.tasks.curves.life import EXITS
from tests.books import computed, make_run, tables_of
from tests.tasks.curves import plain
from tests.tasks.curves.plain import FIRST, book_of, random_book, rows_of

LOOSE = "[quality]\nmax_exit_share = 1.0\n"


def counted(tmp_path, book, cutoff, window=84):
    settings = f"{LOOSE}[curves]\nwindow_months = {window}"
    run = make_run(tmp_path, rows_of(book), settings=settings, cutoff=month_name(cutoff))
    counts = computed(stages.curve_counts, run)
    return tables_of(counts, computed(stages.past_cohorts, run, counts=counts))


def exits_in(life):
    return {
        (row["segment"], row["curve"], row["age"], way): row[way]
        for row in life.iter_rows(named=True)
        for way in EXITS
        if row[way]
    }


def cohort_in(table):
    rows = table.filter(pl.col("eligible") > 0).select(
        "segment", "curve", "age", "eligible", "events"
    )
    return {row[:3]: list(row[3:]) for row in rows.iter_rows()}


@pytest.mark.parametrize(
    ("seed", "cutoff", "window"),
    [(0, 27, 84), (1, 27, 13), (2, 20, 15), (3, 12, 84), (4, 25, 20)],
)
def test_counts_equal_a_plain_loop_on_random_histories(tmp_path, seed, cutoff, window):
    book, cutoff = random_book(seed, new_segment_after=20), FIRST + cutoff
    start = max(FIRST, cutoff - window + 1)
    tables = counted(tmp_path, book, cutoff, window)

    expected = plain.exits(book, start, cutoff)
    assert {key[3] for key in expected} == set(EXITS)
    assert exits_in(tables["life_table"]) == expected
    assert cohort_in(tables["observed_cohort"]) == plain.cohort(book, start, cutoff)
    past = tables["past_cohorts"]
    assert set(past["cutoff"]) == set(range(start, cutoff + 1))
    for month in range(start, cutoff + 1):
        assert cohort_in(past.filter(cutoff=month)) == plain.cohort(book, start, month)


def test_each_rule_on_one_operation(tmp_path):
    book = book_of(
        stays="P" * 25,
        straight_to_default="PPD",
        cures_then_defaults="PWWPPPD",
        gap_over_the_cutoff="PPPPPPPPPP....PW",
        gap_inside="PW...WPP..PPPPPPPD.W",
        never_performing_at_first="WPPPPPPPPPPPPD",
    )
    tables = counted(tmp_path, book, FIRST + 12)
    assert exits_in(tables["life_table"]) == {
        ("all", "performing_to_watch", 1, "events"): 2,
        ("all", "performing_to_watch", 2, "other_exits"): 1,
        ("all", "performing_to_watch", 10, "settled"): 1,
        ("all", "performing_to_watch", 13, "censored"): 1,
        ("all", "performing_to_default", 2, "events"): 1,
        ("all", "performing_to_default", 6, "events"): 1,
        ("all", "performing_to_default", 10, "settled"): 1,
        ("all", "performing_to_default", 13, "censored"): 2,
        ("all", "watch_to_default", 5, "events"): 1,
        ("all", "watch_to_default", 12, "censored"): 1,
    }
    assert cohort_in(tables["observed_cohort"]) == {
        ("all", "performing_to_watch", 7): [1, 0],
        ("all", "performing_to_watch", 13): [1, 0],
        ("all", "performing_to_default", 7): [1, 1],
        ("all", "performing_to_default", 13): [1, 0],
    }


def test_a_pending_cohort_has_no_events_and_the_past_only_whole_years(tmp_path):
    book, cutoff = random_book(7), FIRST + 35
    tables = counted(tmp_path, book, cutoff)
    eligible = {key: [cell[0], None] for key, cell in plain.cohort(book, FIRST, cutoff).items()}
    assert cohort_in(tables["observed_cohort"]) == eligible
    past = tables["past_cohorts"]
    assert past["cutoff"].max() == FIRST + 27
    assert cohort_in(past.filter(cutoff=FIRST + 27)) == plain.cohort(book, FIRST, FIRST + 27)


def test_under_13_months_is_skipped(tmp_path):
    run = make_run(tmp_path, rows_of(book_of(a="P" * 24)))
    result = computed(stages.curve_counts, run)
    assert result.outcome == "skipped"
    assert "the book has 12" in result.reason.en


@pytest.mark.parametrize("hole", [5, 20, 29])
def test_a_month_never_loaded_is_named(tmp_path, hole):
    book = book_of(a="P" * hole + "." + "P" * (30 - hole))
    with pytest.raises(InputError, match=month_name(FIRST + hole)):
        counted(tmp_path, book, FIRST + 17)


def test_a_month_missing_before_the_window_does_not_matter(tmp_path):
    tables = counted(tmp_path, book_of(a="PP." + "P" * 27), FIRST + 17, window=13)
    assert tables["life_table"]["age"].max() == 13
