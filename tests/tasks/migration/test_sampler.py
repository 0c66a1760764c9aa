import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter

from benchmarks.migration import pd_error, thin_book, true_generator
from creditflow.schemas.errors import InputError
from creditflow.tasks.migration import bayes_generator, behaviour, em_generator
from creditflow.tasks.migration.convergence import diagnose
from creditflow.tasks.migration.likelihood import expected_paths
from creditflow.tasks.migration.paths import draw_paths
from creditflow.tasks.migration.sampler import most_monotone_band

RATES = np.array([[-0.9, 0.7, 0.2], [1.5, -2.0, 0.5], [0, 0, 0]])
COUNTS = np.array([[300, 40, 6, 2], [30, 280, 35, 6], [5, 30, 150, 20], [0, 0, 0, 0]])


@pytest.mark.parametrize("step", [1 / 12, 0.2, 1, 5])
def test_drawn_paths_average_to_the_exact_expectations(step):
    moves = np.array([[500, 200, 100], [300, 400, 250], [0, 0, 0]]) * 10_000
    chains = np.array([RATES, RATES * [[1.5], [0.8], [1]]])
    drawn = draw_paths(chains, np.array([moves, moves]), step, np.random.default_rng(0))
    for rates, jumps, years in zip(chains, *drawn, strict=True):
        expected_jumps, expected_years = expected_paths(rates, moves, step)
        assert jumps == pytest.approx(expected_jumps, rel=0.004)
        assert years == pytest.approx(expected_years, rel=0.004)
        assert list(jumps.sum(0) - jumps.sum(1)) == list(moves.sum(0) - moves.sum(1))
        assert years.sum() == pytest.approx(moves.sum() * step)


def test_a_thin_posterior_matches_numerical_integration():
    rate = np.linspace(1e-6, 15, 30_000)
    density = np.exp(-rate * (1 + 2)) * (1 - np.exp(-rate)) ** 3
    density /= density.sum()
    found = bayes_generator([[2, 3], [0, 0]], step_years=1, prior=(1, 1), draws=4000, burn_in=20)
    assert found.rates[0, 1] == pytest.approx(rate @ density, rel=0.015)
    quantiles = 1 - np.exp(-rate[np.searchsorted(density.cumsum(), [0.025, 0.975])])
    assert [bound[0, 1] for bound in found.interval()] == pytest.approx(quantiles, abs=0.015)


def test_a_flat_prior_reproduces_the_published_gibbs_mean(sp_counts):
    found = bayes_generator(sp_counts, step_years=1, prior=(1, 5))
    published = [-0.140, -0.103, -0.142, -0.105, -0.149, -0.199, -0.414]
    assert found.converged and found.rates.diagonal()[:-1] == pytest.approx(published, abs=0.004)
    assert found.matrix()[0, -1] > found.matrix()[2, -1]


def test_the_calibrated_prior_keeps_the_best_grade_safest(sp_counts):
    found = bayes_generator(sp_counts, step_years=1, draws=800, burn_in=20)
    pds = found.matrix()[:-1, -1]
    assert found.converged and 0 < pds[0] < pds[2] / 3


def test_on_thin_books_bayes_halves_the_error_and_monotone_is_monotone():
    rates = true_generator()
    books = [thin_book(rates, seed, draws=100, burn_in=10, chains=2)[0] for seed in range(10)]
    error = {name: np.mean([pd_error(b[name], expm(rates)) for b in books]) for name in books[0]}
    assert [error["cohort"], error["duration"]] == pytest.approx([0.024, 0.0135], rel=0.15)
    assert error["bayes"] < min(error["cohort"] / 2, 0.011)
    assert all(behaviour(book["monotone"]).shares == [1, 1, 1] for book in books)
    assert not any(behaviour(book["bayes"]).shares == [1, 1, 1] for book in books)


def test_on_a_huge_book_the_prior_does_not_matter():
    found = bayes_generator(COUNTS * 10**6, step_years=1, draws=40, burn_in=50, chains=2)
    assert found.rates == pytest.approx(em_generator(COUNTS, step_years=1).rates, abs=2e-4)


def test_the_seed_fixes_the_draws():
    first, again, other = (
        bayes_generator(COUNTS, step_years=1, draws=40, burn_in=0, seed=seed) for seed in (1, 1, 2)
    )
    assert (first.draws == again.draws).all() and not (first.draws == other.draws).all()
    assert not first.converged


def test_augmenting_leaves_the_estimate_and_gives_no_intervals():
    plain, augmented = (
        bayes_generator(COUNTS // 3, step_years=1, draws=800, augment=each)
        for each in (False, True)
    )
    assert augmented.matrix() == pytest.approx(plain.matrix(), abs=0.01)
    assert augmented.effective_draws.mean() < 0.8 * plain.effective_draws.mean()
    with pytest.raises(InputError, match="no intervals"):
        augmented.interval()


def test_the_band_is_the_most_monotone_and_then_the_latest():
    good, bad = np.zeros((2, 3, 3))
    good[:2], bad[:2] = [[0, 10, 1], [10, 0, 5]], [[0, 10, 5000], [10, 0, 1]]
    jumps = np.array([[bad] * 10 + [good] * 20 + [bad] * 10])
    rates, band = most_monotone_band(jumps, np.full((1, 40, 3, 1), 100), np.random.default_rng(0))
    assert band.first > 10 and 28 <= band.last <= 30
    assert rates[0] == pytest.approx([-0.11, 0.1, 0.01])


def test_a_band_with_complex_eigenvalues_is_passed_over():
    cycle = np.array([[0, 9, 0, 1], [0, 0, 9, 1], [9, 0, 0, 1], [0, 0, 0, 0]])
    jumps = np.broadcast_to(cycle, (2, 20, 4, 4))
    assert most_monotone_band(jumps, np.ones((2, 20, 4, 1)), np.random.default_rng(0)) is None


def test_diagnostics_on_chains_whose_truth_is_known():
    noise = np.random.default_rng(0).standard_normal((4, 5000))
    apart, wider = noise + np.c_[[0, 0, 0, 1]], noise * np.c_[[1, 1, 1, 4]]
    r_hat, effective = diagnose(np.stack([noise, lfilter([1], [1, -0.8], noise), apart, wider], -1))
    assert (r_hat[:2] < 1.01).all() and (r_hat[2:] > 1.05).all()
    assert effective[:2] == pytest.approx([20_000, 20_000 * 0.2 / 1.8], rel=0.15)


def test_tied_draws_are_not_mistaken_for_chains_that_disagree():
    mostly_zero = np.maximum(np.random.default_rng(0).standard_normal((4, 500)) - 2, 0)
    r_hat, effective = diagnose(np.stack([mostly_zero, 0 * mostly_zero], -1))
    assert (r_hat < 1.01).all() and (effective > 1500).all()


def test_intervals_hold_true_pds_of_every_size():
    rates = true_generator()
    truth, inside = expm(rates)[:-1, -1], []
    for seed in range(6):
        low, high = thin_book(rates, seed, draws=200, burn_in=10, chains=2)[1].interval()
        inside.append((low[:-1, -1] <= truth) & (truth <= high[:-1, -1]))
    assert min(np.array(inside)[:, band].mean() for band in (truth < 0.001, truth >= 0.001)) > 0.88


def test_with_no_defaults_the_top_is_the_exact_bound():
    counts = [[700, 0, 0], [0, 300, 0], [0, 0, 0]]
    low, high = bayes_generator(counts, step_years=1, draws=200, burn_in=10).interval()
    assert list(low[:2, -1]) == [0, 0]
    assert high[:2, -1] == pytest.approx(
        [1 - 0.025 ** (1 / 1000), 1 - 0.025 ** (1 / 300)], rel=0.01
    )
