from collections import Counter

import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.text import Text
from creditflow.tasks.ratings.calendar import expected_months, observations
from creditflow.tasks.ratings.counting import account_of_defaults, period_counts, pooled_counts
from creditflow.tasks.ratings.stages import rating_scale
from creditflow.tasks.ratings.terms import DefaultFate
from tests.books import computed, make_run, tables_of
from tests.tasks.ratings.books import SCALE, histories, looped_counts, looped_defaults, random_book


def loaded(folder, rows):
    run = make_run(folder, rows, SCALE)
    return rows, run.book, tables_of(computed(rating_scale, run))


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    return loaded(tmp_path_factory.mktemp("messy"), random_book(1))


def summed(counts, key):
    totals = Counter()
    for cell, obligors in counts.items():
        totals[key(*cell)] += obligors
    return totals


def as_counter(frame):
    return {row[:-1]: row[-1] for row in frame.rows()}


@pytest.mark.parametrize("carry", [0, 2, 12])
@pytest.mark.parametrize("months", [1, 3, 12])
def test_counts_by_period_match_a_plain_loop(messy, months, carry):
    rows, book, scale = messy
    counts = looped_counts(rows, months, carry_months=carry)
    expected = summed(counts, lambda _, *cell: ("all", *cell))
    assert as_counter(period_counts(book, scale, months=months, carry_months=carry)) == expected


@pytest.mark.parametrize(
    ("months", "absorbing", "carry"),
    [(1, True, 12), (1, True, 0), (3, True, 2), (12, True, 12), (12, False, 0), (36, True, 0)],
)
def test_every_default_is_used_or_left_out_for_a_reason(messy, months, absorbing, carry):
    rows, book, scale = messy
    rules = {"absorbing": absorbing, "carry_months": carry}
    account = account_of_defaults(book, scale, count=Text("a", "a"), months=months, **rules)
    counts = looped_counts(rows, months, **rules)
    used = sum(n for (_, _, start, end), n in counts.items() if start < 4 and end == 4)
    assert account.filter("used")["defaults"].sum() == used
    assert account["defaults"].sum() == looped_defaults(rows) > used


def test_each_reason_is_given_to_its_own_default(tmp_path):
    paths = ["AAAAADDD", "AAAANDDD", "AAAA.DDD", "NNNNNDDD", ".....ADD", "AAAADADD", "AAAAADAD"]
    _, book, scale = loaded(tmp_path, histories(*paths, "ADDD.DDD", "DDDDDDDD", "DNNNNDDD"))
    account = account_of_defaults(book, scale, count=Text("a", "a"), months=3)
    assert account.select("used", "reason", "defaults").rows() == [
        (True, "counted from the grade at the period's start", 3),
        (True, DefaultFate.CARRIED, 2),
        (False, "never rated up to the period's start", 1),
        (False, "no grade to count from at the period's start", 1),
        (False, "not on the book at the period's start", 1),
        (False, "already in default at the period's start", 1),
        (False, "not the obligor's first default in the period", 1),
        (False, "outside the whole periods", 1),
    ]


def test_one_who_repays_and_borrows_again_is_not_at_risk_between(tmp_path):
    rows = histories("AA....", "....AA", "BBBBBB", obligor_id=["x" * 6, "x" * 6, "y" * 6])
    _, book, scale = loaded(tmp_path, rows)
    counts = pooled_counts(book, scale, lengths=[1]).filter(from_rank=1)
    assert counts.select("to_rank", "obligors").rows() == [(1, 2), (None, 1)]


@pytest.mark.parametrize("absorbing", [True, False])
def test_pooled_counts_by_segment_match_a_plain_loop(messy, absorbing):
    rows, book, scale = messy
    expected = Counter()
    for months in (1, 7, 12):
        counts = looped_counts(rows, months, absorbing=absorbing)
        expected += summed(counts, lambda segment, _, *ranks, m=months: (segment, m, *ranks))
    found = pooled_counts(book, scale, lengths=[1, 7, 12], absorbing=absorbing, by_segment=True)
    assert as_counter(found) == expected


def test_states_serve_as_grades_without_a_scale(messy):
    rows, book, _ = messy
    states = ["performing", "watch", "default"]
    counts = looped_counts(rows, 3, rank=lambda row: states.index(row["state"]) + 1, default=3)
    expected = summed(counts, lambda _, *cell: ("all", *cell))
    assert as_counter(period_counts(book, None, months=3)) == expected


def test_a_long_history(tmp_path):
    rows, book, scale = loaded(tmp_path, random_book(2, months=135, operations=30))
    expected = summed(looped_counts(rows, 1), lambda _, *cell: ("all", *cell))
    assert as_counter(period_counts(book, scale, months=1)) == expected
    pooled = summed(expected, lambda segment, _, *ranks: (segment, 1, *ranks))
    assert as_counter(pooled_counts(book, scale, lengths=[1])) == pooled


def test_a_period_longer_than_the_history_has_no_counts(messy):
    _, book, scale = messy
    assert period_counts(book, scale, months=36).is_empty()
    assert pooled_counts(book, scale, lengths=[], by_segment=True).is_empty()


def test_observations_are_counted_back_from_the_last_month():
    assert list(observations(range(100, 111), 3)) == [101, 104, 107, 110]


def test_observations_keep_in_step_with_a_quarterly_opening():
    assert list(observations([101, 104, 107, 108, 109, 110, 111], 3)) == [101, 104, 107, 110]


def test_a_missing_observation_is_named():
    with pytest.raises(InputError, match="needs 2020-04, which was never loaded"):
        observations([24240, 24241, 24242, 24244], 1)


@pytest.mark.parametrize(
    ("months", "holes"),
    [([0, 12, 15, 18, 19], []), ([0, 3, 9, 12], [6]), ([0, 3, 4, 6], [5]), ([0, 1, 4], [2, 3])],
)
def test_holes_are_told_from_a_coarse_opening(months, holes):
    assert expected_months(months) == sorted(months + holes)
