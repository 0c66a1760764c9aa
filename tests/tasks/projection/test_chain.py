from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.projection import BOOKS, simulated
from benchmarks.simulated_books import MIX, ROLLS
from creditflow.schemas.errors import InputError
from creditflow.tasks.projection import (
    count_interval,
    fit_inflow,
    long_run,
    project,
    roll_matrix,
    share_interval,
    sigmoid_entries,
)

PUBLISHED = pl.read_csv(Path(__file__).parents[2] / "data" / "arrears_matrix.csv")
K = PUBLISHED.drop("from", "exit").to_numpy()
ENTRIES = sigmoid_entries(np.arange(1, 21), a=0.0017648, b=0.011185, theta=0.0582251)


@pytest.mark.parametrize(
    ("month", "counts", "digits"),
    [
        (1, [81.188, 0, 0, 0, 0], 3),
        (3, [221.56, 6.81, 0.209, 0, 0], 2),
        (20, [1158.665, 78.775, 8.199, 3.608, 1.454], 3),
    ],
)
def test_the_published_book_from_empty(month, counts, digits):
    found = project(K, ENTRIES).expected[month - 1]
    assert found == pytest.approx(counts, abs=0.5 * 10**-digits)


def test_the_published_share_and_long_run():
    assert share_interval(project(K, ENTRIES), [0]).expected[19] == pytest.approx(0.926, abs=5e-4)
    limit = [4838.745, 374.829, 45.542, 23.441, 12.952]
    assert long_run(K, 1 / 0.0017648) == pytest.approx(limit, abs=5e-4)


def test_from_an_empty_book_counts_are_independent_poisson():
    ahead = project(K, ENTRIES)
    assert ahead.covariance[19] == pytest.approx(np.diag(ahead.expected[19]), abs=1e-9)
    bounds = count_interval(ahead, [2])
    assert (bounds.low[19], bounds.high[19]) == stats.poisson.interval(0.95, ahead.expected[19, 2])


def test_a_closed_stock_is_binomial():
    ahead = project([[0.9]], [0, 0, 0], stock=[200])
    bounds = count_interval(ahead, [0], confidence=0.9)
    assert (bounds.low[2], bounds.high[2]) == stats.binom.interval(0.9, 200, 0.9**3)


def test_moments_match_a_simulation_with_stock_and_overdispersed_entries():
    random, books, stock = np.random.default_rng(1), 40_000, [300, 60, 20, 10, 30]
    counts = np.tile(stock, (books, 1))
    for _ in range(6):
        moved = random.multinomial(counts, ROLLS).sum(axis=1)
        entering = random.poisson(random.gamma(40 / 3, 3, size=books))
        counts = moved[:, :-1] + random.multinomial(entering, MIX)
    ahead = project(ROLLS[:, :-1], [40] * 6, mix=MIX, stock=stock, dispersion=4)
    spread = counts.std(axis=0)
    assert ahead.expected[-1] == pytest.approx(counts.mean(axis=0), rel=0.005)
    assert ahead.exits[-1] == pytest.approx(moved[:, -1].mean(), rel=0.005)
    assert np.abs((ahead.covariance[-1] - np.cov(counts.T)) / np.outer(spread, spread)).max() < 0.02


def test_estimation_error_matches_refitting_the_rates():
    random, at_risk = np.random.default_rng(2), np.array([20_000, 2000, 1000, 1000, 2000])
    book = {"entries": [100] * 12, "stock": [2000, 100, 30, 20, 50]}
    refitted = [
        project(roll_matrix(random.multinomial(at_risk, ROLLS)), **book).expected[-1]
        for _ in range(1000)
    ]
    known, estimated = (project(ROLLS[:, :-1], **book, at_risk=n) for n in (None, at_risk))
    added = np.diag(estimated.covariance[-1] - known.covariance[-1])
    assert np.sqrt(added) == pytest.approx(np.std(refitted, axis=0), rel=0.07)


@pytest.mark.parametrize("seed", range(5))
def test_the_long_run_is_where_the_recursion_ends(seed):
    random = np.random.default_rng(seed)
    matrix, mix = random.dirichlet(np.ones(5), size=4)[:, :4], random.dirichlet(np.ones(4))
    ahead = project(matrix, [50] * 400, mix=mix, stock=random.integers(0, 999, size=4))
    assert long_run(matrix, 50, mix=mix) == pytest.approx(ahead.expected[-1])


def test_only_a_trap_that_loans_reach_has_no_limit():
    assert long_run([[0.8, 0.1], [0, 1]], 10) == [pytest.approx(50), None]
    assert long_run([[0.9, 0.1], [0, 1]], 10) == [pytest.approx(100), None]
    assert long_run([[0.8, 0], [0, 1]], 10) == [pytest.approx(50), 0]
    assert long_run([[0.8, 0], [0, 1]], 10, stock=[0, 3]) == [pytest.approx(50), None]
    assert long_run([[0.7, 0.3], [0.4, 0.6]], 10) == [None, None]


@pytest.mark.parametrize(
    ("book", "method"),
    [
        ("Growing 2% a month", "published"),
        ("Growing, seasonal entries", "adaptive"),
        ("Growing, lifelike", "adaptive"),
        ("Shrinking, lifelike", "adaptive"),
    ],
)
def test_simulated_books_beat_nothing_changes_inside_their_intervals(book, method):
    error, unchanged, inside, _ = simulated(BOOKS[book], 3, method, (35, 59)).mean(axis=0)
    assert error < 0.6 * unchanged and inside > 0.85


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"matrix": ROLLS}, "exit column"),
        ({"matrix": 100 * K}, "fractions"),
        ({"entries": [5, -1]}, "negative"),
        ({"mix": [0.5, 0.4, 0, 0, 0]}, "sum to one"),
        ({"stock": [1, 2]}, "each of 5 classes"),
        ({"dispersion": 0.5}, "1 or more"),
        ({"dispersion": np.inf}, "1 or more"),
        ({"mix": [MIX, MIX]}, "each of 1 months"),
        ({"entry_errors": [1.0]}, "each month, error and class"),
    ],
)
def test_unusable_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        project(**{"matrix": K, "entries": [1.0]} | change)


@pytest.mark.parametrize(
    "call",
    [
        lambda: count_interval(project(K, ENTRIES), [5]),
        lambda: share_interval(project(K, ENTRIES), [0.5]),
        lambda: long_run(K, 10, mix=[MIX, MIX]),
        lambda: roll_matrix([[np.inf, 1]]),
        lambda: sigmoid_entries([1, 2], a=-1, b=0.5, theta=0.1),
        lambda: fit_inflow([5, 6], form="flat"),
    ],
)
def test_impossible_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()
