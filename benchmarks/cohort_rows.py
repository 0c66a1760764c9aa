"""A cohort matrix from rows in memory, by `cohort_matrix` and by the transitionMatrix package."""

import statistics
import time

import numpy as np
import polars as pl
from transitionMatrix import StateSpace
from transitionMatrix.estimators.cohort_estimator import CohortEstimator

from creditflow.tasks.migration import cohort_matrix

GRADES, TIMES = 8, 10


def compare(obligors=50_000):
    """The seconds of each, once their counts are seen to agree."""
    random = np.random.default_rng(0)
    steps = random.choice([-1, 0, 1], (obligors, TIMES), p=[0.1, 0.8, 0.1])
    grades = np.clip(
        random.integers(GRADES - 1, size=(obligors, 1)) + steps.cumsum(1), 0, GRADES - 1
    )
    grades[np.maximum.accumulate(grades == GRADES - 1, axis=1)] = GRADES - 1
    rows = pl.DataFrame(
        {
            "id": np.repeat(np.arange(obligors), TIMES),
            "time": np.tile(np.arange(TIMES), obligors),
            "grade": grades.ravel(),
        }
    )
    ours = []
    for _ in range(5):
        started = time.perf_counter()
        matrix = cohort_matrix(rows, grades=range(GRADES - 1), default_grade=GRADES - 1)
        ours.append(time.perf_counter() - started)

    frame = rows.rename({"id": "ID", "time": "Time", "grade": "State"}).to_pandas()
    states = StateSpace([(str(grade), str(grade)) for grade in range(GRADES)])
    estimator = CohortEstimator(range(TIMES), states, ci={"method": "goodman", "alpha": 0.05})
    started = time.perf_counter()
    estimator.fit(frame)
    theirs = time.perf_counter() - started

    counts = np.sum(estimator.count_set, axis=0)
    # That package counts the last obligor's last move twice.
    counts[grades[-1, -2], grades[-1, -1]] -= 1
    cells = matrix["obligors"].to_numpy().reshape(GRADES, GRADES + 1)
    np.testing.assert_array_equal(cells[:-1, :-1], counts[:-1])
    return statistics.median(ours), theirs
