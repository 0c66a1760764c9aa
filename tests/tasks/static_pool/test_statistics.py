import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from creditflow.schemas.errors import InputError
from creditflow.tasks.measures import jeffreys_interval
from creditflow.tasks.static_pool import (
    auc,
    bandwidths,
    concentration,
    migration_z,
    pd_test,
    pluto_tasche,
    stability_index,
)
from creditflow.tasks.static_pool.calibration import normal_interval


@pytest.mark.parametrize("seed", range(5))
def test_tests_and_intervals_agree_with_scipy_and_statsmodels(seed):
    random = np.random.default_rng(seed)
    n, p = int(random.integers(50, 5000)), random.uniform(0.005, 0.3)
    d = int(random.binomial(n, p)) + 1
    test = pd_test(n, d, p)
    assert test.binomial_p == pytest.approx(stats.binomtest(d, n, p, "greater").pvalue)
    assert test.upper_p == pytest.approx(stats.norm(n * p, np.sqrt(n * p * (1 - p))).sf(d))
    assert test.two_sided_p == pytest.approx(stats.chisquare([d, n - d], [n * p, n - n * p]).pvalue)
    assert normal_interval(d, n, 0.9) == pytest.approx(proportion_confint(d, n, 0.1))
    assert jeffreys_interval(d, n, 0.9) == pytest.approx(proportion_confint(d, n, 0.1, "jeffreys"))


def test_intervals_stay_between_zero_and_one():
    assert normal_interval(1, 100, 0.99)[0] == 0 and normal_interval(99, 100, 0.99)[1] == 1
    assert jeffreys_interval(0, 100, 0.95) == pytest.approx((0, stats.beta.ppf(0.975, 0.5, 100.5)))


@pytest.mark.parametrize(("defaults", "light"), [(15, "green"), (16, "amber"), (19, "red")])
def test_lights(defaults, light):
    assert pd_test(1000, defaults, 0.01).light == light


def test_no_defaults_is_never_a_bad_light():
    test = pd_test(5, 0, 0.0003)
    assert test.jeffreys_p < 0.05 and test.light == "green" and test.too_small_for_z


def test_pluto_tasche_reproduces_the_published_example():
    bounds = pluto_tasche([100, 400, 300], [0, 2, 1], confidence=0.9)
    assert bounds == pytest.approx([0.008332, 0.009519, 0.012903], abs=5e-7)
    assert pluto_tasche([0, 3], [0, 3]) == [None, 1]


def test_auc_and_its_error_match_pair_by_pair_comparison():
    obligors, defaults = np.array([40, 0, 70, 30, 9]), np.array([1, 0, 6, 5, 4])
    bad, good = np.repeat(range(5), defaults), np.repeat(range(5), obligors - defaults)
    wins = (np.sign(bad[:, None] - good) + 1) / 2
    error = np.sqrt(wins.mean(1).var(ddof=1) / len(bad) + wins.mean(0).var(ddof=1) / len(good))
    found = auc(obligors, defaults, initial=0.8)
    assert (found.value, found.std_error) == pytest.approx((wins.mean(), error))
    assert found.p_value == pytest.approx(stats.norm.sf((0.8 - wins.mean()) / error))


def test_statistics_that_do_not_exist_are_none():
    assert auc([5, 5], [0, 0]).value is None
    assert auc([5, 5], [0, 1]).std_error is None
    assert auc([5, 5], [0, 5], initial=0.9).p_value is None
    assert bandwidths(np.eye(3)) == (None, None)
    assert np.isnan(migration_z(np.eye(3))).all()
    assert concentration([7]) == (None, None)
    assert stability_index([1, 2], [0, 0]) is None


def test_concentration_runs_from_even_to_one_grade():
    assert concentration([5, 5, 5])[1] == pytest.approx(0)
    assert concentration([0, 9, 0])[1] == pytest.approx(1)


def test_the_stability_index_is_the_symmetric_divergence():
    a, b = [10, 30, 60], [40, 60, 100]
    assert stability_index(a, b) == pytest.approx(stats.entropy(a, b) + stats.entropy(b, a))
    assert stability_index([10, 0, 0], [9, 1, 0]) == pytest.approx(
        0.1 * np.log(1 / 0.9) + 0.05 * np.log(2)
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: pd_test(10, 11, 0.1),
        lambda: pd_test(10, 1, 0),
        lambda: pd_test(100, 2.5, 0.1),
        lambda: pd_test(100.5, 2, 0.1),
        lambda: pd_test(np.inf, 2, 0.1),
        lambda: pd_test(100, 2, 0.1, amber_p=5),
        lambda: pluto_tasche([100], [0.02]),
        lambda: auc([10, 20], [0.1, 0.2]),
        lambda: auc([10, 20], [2, 9], initial=80),
        lambda: migration_z([[0.9, 0.1], [0.2, 0.8]]),
        lambda: stability_index([1, 0], [0.9, 0.1]),
        lambda: concentration([1, np.inf]),
        lambda: auc([1, 2], [1]),
        lambda: bandwidths([[1], [2]]),
        lambda: pluto_tasche([10], [1], confidence=90),
    ],
)
def test_impossible_counts_are_refused(call):
    with pytest.raises(InputError):
        call()
