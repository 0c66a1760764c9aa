"""One operation, in a book of thousands, moves no PD by more than its sampling error."""

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.settings import MigrationSettings
from creditflow.tasks.migration import transition_counts
from creditflow.tasks.migration.estimates import Moves, estimate_all
from tests.tasks.migration.test_gaps import paths

# Nobody in the book holds X or Y.
GRADES = "XAYBC"
HELD = [1, 3, 4]
MONTHS = 36
EXTRA = {
    "the oldest, who defaults": "A" * MONTHS + "D",
    "a defaulter after a gap": "A" + "N" * 11 + "D",
    "alone in the best grade": "XD",
    "alone in a middle grade": "AYD",
    "alone and safe": "Y" * (MONTHS + 1),
    "restless": "AC" * (MONTHS // 2),
}


def first_year(rows):
    """Each method's one-year PDs of the held grades, and their binomial standard errors."""
    steps = transition_counts(rows, grades=GRADES)[:, :-1].astype(float)
    years = transition_counts(rows, grades=GRADES, horizon=12, carry=0).astype(float)
    moves, settings = (
        Moves({(12, True): years}, steps, 6, 1),
        MigrationSettings(draws=100, burn_in=10),
    )
    found = estimate_all(moves, settings, rated=True, seed=0)
    pds = np.array([each.pds[0, 0, HELD] for each in found])
    return pds, np.sqrt(pds * (1 - pds) / years[HELD].sum(axis=1))


@pytest.fixture(scope="module", params=range(2))
def book(request):
    ranks = paths(np.random.default_rng(request.param), 3000, MONTHS)
    ids, times = np.indices(ranks.shape).reshape(2, -1)
    rows = pl.DataFrame({"id": ids, "time": times, "grade": np.array([*"ABCD"])[ranks.ravel()]})
    return rows, *first_year(rows)


@pytest.mark.parametrize("path", EXTRA.values(), ids=EXTRA)
def test_adding_one(book, path):
    rows, pds, errors = book
    grades = [grade.replace("N", "NR") for grade in path]
    extra = pl.DataFrame({"id": 3000, "time": range(len(path)), "grade": grades}, rows.schema)
    assert (abs(first_year(pl.concat([rows, extra]))[0] - pds) < errors).all()


def test_removing_the_best_grades_first_defaulter(book):
    rows, pds, errors = book
    fell = rows.filter(pl.col("grade") == "D", pl.col("grade").shift().over("id") == "A")
    without = rows.filter(pl.col("id") != fell.sort("time", "id")["id"][0])
    assert (abs(first_year(without)[0] - pds) < errors).all()
