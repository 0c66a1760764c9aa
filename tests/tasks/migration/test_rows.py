from datetime import date

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.tasks.migration import cohort_matrix, transition_counts
from tests.tasks.ratings.books import GRADES, looped_counts, random_book

BOOK = [row | {"state": "performing", "operation_id": row["obligor_id"]} for row in random_book(5)]
ROWS = pl.DataFrame(BOOK).select(id="obligor_id", time="month", grade="rating")


@pytest.mark.parametrize("carry", [0, 2, 12])
@pytest.mark.parametrize("absorbing", [True, False])
@pytest.mark.parametrize("horizon", [1, 4, 12])
def test_counts_match_a_plain_loop(horizon, absorbing, carry):
    expected = np.zeros((4, 5), int)
    for (_, _, start, end), obligors in looped_counts(
        BOOK, horizon, absorbing=absorbing, carry_months=carry
    ).items():
        expected[start - 1, (end or 5) - 1] += obligors
    shuffled = ROWS.sample(fraction=1, shuffle=True, seed=0)
    found = transition_counts(
        shuffled, grades=GRADES, horizon=horizon, absorbing=absorbing, carry=carry
    )
    assert found.tolist() == expected.tolist()


def test_dates_and_numbers_serve_as_well_as_text():
    dated = ROWS.with_columns(
        pl.col("id").str.slice(1).cast(pl.Int64), (pl.col("time") + "-28").str.to_date()
    )
    assert cohort_matrix(dated, grades=GRADES).equals(cohort_matrix(ROWS, grades=GRADES))


def test_an_empty_grade_is_null():
    rows = pl.DataFrame({"id": [1, 1, 2, 2], "time": [0, 1, 0, 1], "grade": [0, 2, 0, 0]})
    matrix = cohort_matrix(rows, grades=[0, 1], default_grade=2)
    assert list(matrix["probability"]) == [0.5, 0, 0.5, 0, *[None] * 4, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grade": ["A", "Z"]}, "not on the scale: Z"),
        ({"time": [202012, 202101]}, "a time with no rows"),
        ({"time": [date(2020, 1, 1), date(2020, 1, 9)]}, "horizon must be"),
        ({"time": [0.5, 1.0]}, "whole numbers"),
        ({"id": [1, None]}, "an id and a time"),
    ],
)
def test_unusable_rows_are_refused(change, message):
    rows = pl.DataFrame({"id": [1, 1], "time": [0, 1], "grade": ["A", "B"]} | change)
    with pytest.raises(InputError, match=message):
        cohort_matrix(rows, grades=GRADES)


def test_a_performing_grade_named_like_default_is_not_taken_for_it():
    rows = pl.DataFrame({"id": [1, 1], "time": [0, 1], "grade": ["C", "D"]})
    with pytest.raises(InputError, match="both a performing grade and default_grade"):
        cohort_matrix(rows, grades=["C", "D", "E"])
    assert transition_counts(rows, grades=["C", "D"]).tolist() == [[0, 1, 0], [0, 0, 0]]
