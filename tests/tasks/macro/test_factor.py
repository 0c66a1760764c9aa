from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import norm

from creditflow.schemas.errors import InputError
from creditflow.tasks.macro import (
    conditional_matrix,
    cycle_from_defaults,
    estimate_cycle,
)
from creditflow.tasks.macro.conditional import bin_bounds
from creditflow.tasks.macro.criteria import published_z
from creditflow.tasks.macro.factor import _unit_variance_rho
from tests.tasks.macro.simulated import MATRIX

DATA = Path(__file__).parents[2] / "data"


def published_matrix():
    return pl.read_csv(DATA / "quarterly_matrix.csv").drop("from").to_numpy()[:-1]


def drawn(rng, z, rho, obligors, matrix=MATRIX):
    return np.array(
        [rng.multinomial(obligors, conditional_matrix(matrix, z=each, rho=rho)) for each in z]
    )


def test_published_bounds():
    upper, lower = bin_bounds([1 - 0.8406 - 0.0894, 0.8406, 0.0894])[1:3]
    assert (round(lower, 2), round(upper, 2)) == (-1.34, 1.48)
    assert bin_bounds(published_matrix())[-1, -3:-1] == pytest.approx([1.48, -1.34], abs=0.01)


def test_published_conditional_row():
    row = conditional_matrix([0.9813, 0.0178, 0.0009], z=-1, rho=0.1)
    assert row == pytest.approx([0.968601, 0.029845, 0.001554], abs=5e-7)


def test_conditional_matrices_average_to_the_pooled_one_and_keep_its_empty_cells():
    matrix = published_matrix()
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    matrices = np.array([conditional_matrix(matrix, z=z, rho=0.2) for z in nodes])
    mean = np.tensordot(weights / weights.sum(), matrices, 1)
    assert mean == pytest.approx(matrix / matrix.sum(axis=1, keepdims=True), abs=1e-12)
    assert matrices.sum(axis=2) == pytest.approx(1)
    assert (matrices[:, matrix == 0] == 0).all()
    assert (np.diff(matrices[:, :, -1], axis=0) < 0).all()


def test_the_median_period_has_less_than_the_mean_pd():
    assert conditional_matrix([0.99, 0.01], z=0, rho=0.054)[1] == pytest.approx(0.0084, abs=5e-5)


@pytest.fixture
def sp(real_data):
    counts = pl.read_csv(real_data / "sp_defaults_1981_2000.csv")
    return [counts[name].to_numpy().reshape(20, 5) for name in ("Obligors", "Defaults")]


def test_sp_defaults_without_1981(sp):
    cycle = cycle_from_defaults(sp[0][1:], sp[1][1:], criterion="published")
    assert cycle.rho == pytest.approx(0.05366, abs=5e-6)
    assert cycle.z[[0, 9, 11]] == pytest.approx([-1.693, -1.966, 1.586], abs=5e-4)


def test_no_rho_solves_it_with_1981_in(sp):
    moves = np.stack([sp[0] - sp[1], sp[1]], axis=-1).astype(float)

    def solved(counts):
        bounds = bin_bounds(counts.sum(axis=0))
        return _unit_variance_rho(lambda rho: published_z(counts, bounds, rho)[0].var(ddof=1))

    assert solved(moves[1:]) == pytest.approx(0.05366, abs=5e-6)
    with pytest.raises(InputError, match="No rho"):
        solved(moves)


def test_a_year_without_defaults_is_kept_out_of_rho(sp):
    cycle = cycle_from_defaults(*sp, criterion="published")
    assert np.isnan(cycle.z).tolist() == [True] + [False] * 19
    assert np.var(cycle.z[1:], ddof=1) == pytest.approx(1, abs=1e-5)
    assert cycle.rho == pytest.approx(0.05366, abs=1e-4)
    assert cycle.pooled.sum() == sp[0].sum()


@pytest.mark.parametrize("seed", range(3))
def test_z_minimises_the_stated_sum(seed):
    rng = np.random.default_rng(seed)
    matrix = published_matrix() / published_matrix().sum(axis=1, keepdims=True)
    moves, rho = drawn(rng, rng.normal(size=5), 0.1, 300, matrix), 0.07
    pooled = moves.sum(axis=0)

    def misfit(z, counts):
        total = 0
        for row, seen in zip(pooled, counts, strict=True):
            for j in np.flatnonzero(row):
                edges = norm.ppf([row[j + 1 :].sum() / row.sum(), row[j:].sum() / row.sum()])
                low, high = norm.cdf((edges - np.sqrt(rho) * z) / np.sqrt(1 - rho))
                fitted, n = high - low, seen.sum()
                total += n * (seen[j] / n - fitted) ** 2 / (fitted * (1 - fitted))
        return total

    slow = minimize_scalar(misfit, bounds=(-5, 5), args=(moves[0],)).x
    assert estimate_cycle(moves, rho=rho, criterion="published").z[0] == pytest.approx(
        slow, abs=1e-4
    )


@pytest.mark.parametrize("rho", [0.01, 0.05, 0.2])
def test_a_known_cycle_is_recovered_within_its_standard_errors(rho):
    rng = np.random.default_rng(1)
    z = rng.normal(size=80)
    z = (z - z.mean()) / z.std(ddof=1)
    cycle = estimate_cycle(drawn(rng, z, rho, 5000))
    assert cycle.rho == pytest.approx(rho, rel=0.1)
    assert np.corrcoef(cycle.z, z)[0, 1] > 0.98
    if rho < 0.1:
        assert np.std((cycle.z - z) / cycle.std_error) == pytest.approx(1, abs=0.25)


def test_empty_periods_and_grades_change_nothing():
    rng = np.random.default_rng(2)
    moves = drawn(rng, rng.normal(size=12), 0.1, 500)
    padded = np.insert(np.insert(np.insert(moves, 2, 0, axis=1), 2, 0, axis=2), 5, 0, axis=0)
    plain, cycle = estimate_cycle(moves), estimate_cycle(padded)
    assert np.isnan(cycle.z[5])
    assert np.delete(cycle.z, 5) == pytest.approx(plain.z, abs=1e-6)


@pytest.mark.parametrize(
    ("obligors", "defaults", "message"),
    [
        ([[100]] * 8, [[3]] * 8, "No rho"),
        ([[100]] * 3, [[1], [2], [5]], "needs 4 periods .* has 3"),
        ([[100]] * 8, [[0]] * 8, "has 0 among 8"),
        ([[1]] * 8, [[2]] * 8, "no more defaults"),
    ],
)
def test_what_cannot_give_a_cycle_is_refused(obligors, defaults, message):
    with pytest.raises(InputError, match=message):
        cycle_from_defaults(obligors, defaults, criterion="published")
