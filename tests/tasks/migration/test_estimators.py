import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import LinearConstraint, minimize

from creditflow.schemas.errors import InputError
from creditflow.tasks.migration import (
    behaviour,
    duration_generator,
    em_generator,
    generator_of,
    monotone_matrix,
)

RATES = np.array([[-0.3, 0.25, 0.05], [0.4, -0.7, 0.3], [0, 0, 0]])


def test_em_reaches_the_published_maximum(sp_counts):
    found = em_generator(sp_counts, step_years=1)
    diagonal = [-0.109502, -0.095002, -0.138885, -0.100947, -0.142388, -0.192942, -0.361590]
    assert found.converged and found.log_likelihood == pytest.approx(-3194.254, abs=5e-4)
    assert found.rates.diagonal()[:-1] == pytest.approx(diagonal, abs=2e-6)


def test_em_sees_through_a_long_step_and_duration_does_not():
    counts = (expm(RATES) * 1e7).round()
    assert em_generator(counts, step_years=1).rates == pytest.approx(RATES, abs=1e-5)
    assert duration_generator(counts, step_years=1).rates[1, 1] > -0.5


def test_em_says_when_the_likeliest_rate_is_infinite():
    assert not em_generator([[0, 10], [0, 0]], step_years=1, iterations=200).converged


@pytest.mark.parametrize("estimator", [duration_generator, em_generator])
def test_an_empty_grade_has_no_row_and_exits_are_censored(estimator):
    counts = np.array([[90, 0, 10, 50], [0, 0, 0, 0], [0, 0, 7, 0]])
    matrix = estimator(counts, step_years=1).matrix()
    assert np.isnan(matrix[1]).all() and matrix[[0, 2]].sum(axis=1) == pytest.approx(1)
    assert matrix[0] == pytest.approx(estimator(counts[:, :3], step_years=1).matrix()[0])


@pytest.mark.parametrize("counts", [[[0.9, 0.1], [0, 1]], [[1, -1], [0, 0]], [[0, 0], [0, 5]], [1]])
def test_what_is_not_counts_is_refused(counts):
    with pytest.raises(InputError):
        duration_generator(counts, step_years=1)


def test_an_embeddable_matrix_gives_back_its_generator():
    found = generator_of(expm(RATES / 4), years=0.25)
    assert found.exact and found.distance < 1e-12
    assert found.generator.rates == pytest.approx(RATES)


def test_the_agency_matrix_has_fifteen_negative_rates(sp_counts):
    counts = sp_counts + np.diag([0] * 7 + [1])
    found = generator_of(counts / counts.sum(axis=1, keepdims=True))
    assert found.negative_rates == 15 and "a reachable grade has probability zero" in found.reasons


def test_the_two_repairs_of_a_negative_rate():
    matrix = [[0.9, 0.08, 0.0199, 0.0001], [0.05, 0.85, 0.09, 0.01], [0.01, 0.09, 0.8, 0.1]]
    matrix.append([0, 0, 0, 1])
    diagonal, weighted = (generator_of(matrix, repair=way) for way in ("diagonal", "weighted"))
    assert diagonal.generator.rates[0] == pytest.approx([-0.1093, 0.0907, 0.0185, 0], abs=1e-4)
    assert weighted.generator.rates[0] == pytest.approx([-0.1086, 0.0902, 0.0184, 0], abs=1e-4)
    assert weighted.distance == pytest.approx(abs(expm(weighted.generator.rates) - matrix).sum())


@pytest.mark.parametrize(
    ("matrix", "reason"),
    [
        ([[0.2, 0.8], [0.7, 0.3]], "the determinant is not positive"),
        ([[0.5, 0.5], [0.5, 0.5]], "the determinant is not positive"),
        (
            [[0.2, 0.7, 0.1], [0.1, 0.2, 0.7], [0.7, 0.1, 0.2]],
            "the determinant exceeds the product",
        ),
        ([[0.9, 0.1, 0], [0, 0.9, 0.1], [0, 0, 1]], "a reachable grade has probability zero"),
    ],
)
def test_each_obstacle_to_a_generator_is_named(matrix, reason):
    assert generator_of(matrix).reasons[0].startswith(reason)


def comparisons(matrix):
    """Each kind of comparison, written out."""
    grades = range(len(matrix) - 1)
    pds = [matrix[i + 1, -1] - matrix[i, -1] for i in grades[:-1]]
    falls = [matrix[i, j + np.sign(i - j)] - matrix[i, j] for i in grades for j in grades if i != j]
    worse = [
        matrix[i + 1, j + 1 :].sum() - matrix[i, j + 1 :].sum() for i in grades[:-1] for j in grades
    ]
    return pds, falls, worse


def ragged(seed, size, spread=0.6):
    matrix = np.random.default_rng(seed).dirichlet(np.full(size, spread), size) + np.eye(size)
    matrix[-1] = 2 * np.eye(size)[-1]
    return matrix / 2


@pytest.mark.parametrize("size", [2, 3, 4, 8, 15])
@pytest.mark.parametrize("spread", [0.02, 0.6])
def test_the_monotone_matrix_is_valid_and_meets_every_comparison(size, spread):
    nearest = monotone_matrix(ragged(size, size, spread))
    assert nearest.min() >= 0 and nearest.sum(axis=1) == pytest.approx(1, abs=1e-12)
    assert all(gap > -1e-12 for kind in comparisons(nearest) for gap in kind)
    assert monotone_matrix(nearest) == pytest.approx(nearest, abs=1e-14)


def test_a_matrix_very_far_from_well_behaved_is_still_mended():
    nearest = monotone_matrix(np.eye(12)[[*range(11, 0, -1), 11]])
    assert behaviour(nearest).shares == [1, 1, 1]


def test_behaviour_is_the_share_of_comparisons_that_hold():
    matrix = ragged(0, 7)
    shares = [np.mean(np.array(kind) >= 0) for kind in comparisons(matrix)]
    assert behaviour(matrix).shares == pytest.approx(shares) and max(shares) < 1


def test_no_well_behaved_matrix_is_nearer():
    given = ragged(1, 5, spread=2)

    def distance(rows):
        return ((rows - given[:-1].ravel()) ** 2 / given[:-1].ravel()).sum()

    units = np.eye(25).reshape(25, 5, 5)[:20]
    holds = LinearConstraint(np.array([np.concatenate(comparisons(u)) for u in units]).T, 0)
    sums = LinearConstraint(np.kron(np.eye(4), np.ones(5)), 1, 1)
    best = minimize(distance, given[:-1].ravel(), constraints=[holds, sums], tol=1e-12)
    assert best.fun > 0.01
    assert monotone_matrix(given)[:-1].ravel() == pytest.approx(best.x, abs=1e-5)


def test_a_column_ordered_matrix_gives_the_same_reasons(capfd):
    matrix = np.array([[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]])
    found = generator_of(np.asfortranarray(matrix))
    assert found.reasons == generator_of(matrix).reasons
    assert "a reachable grade has probability zero" in found.reasons
    assert capfd.readouterr().err == ""


def test_the_lighter_row_gives_way_in_the_monotone_matrix():
    matrix = [[0.7, 0.1, 0.2], [0.1, 0.85, 0.05], [0, 0, 1]]
    assert monotone_matrix(matrix, weights=[1, 5000])[:2, 2] == pytest.approx(0.05, abs=1e-4)
    assert monotone_matrix(matrix, weights=[5000, 1])[:2, 2] == pytest.approx(0.2, abs=1e-3)
    with pytest.raises(InputError, match="a weight above 0 for each of the 2"):
        monotone_matrix(matrix, weights=[1, 0])
