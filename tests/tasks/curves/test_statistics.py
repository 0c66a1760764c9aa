"""Each formula against a slow and obvious version, or a simulation with a known truth."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from creditflow.schemas.errors import InputError
from creditflow.schemas.settings import CurveSettings
from creditflow.tasks.curves import level_test, smoothing
from creditflow.tasks.curves.likelihood import fit_by_likelihood, likelihood_covariance
from creditflow.tasks.curves.verdict import age_tests

FLOOR = 1e-6


def annual_by_loop(a, b, ages):
    monthly = [min(max(a + b * math.log(t), FLOOR), 1 - FLOOR) for t in range(1, ages + 1)]
    starts = [min(t, ages - 12) for t in range(ages)]
    return np.array([1 - math.prod(1 - m for m in monthly[t : t + 12]) for t in starts])


def annual_of(a, b, ages):
    return smoothing.annual_pd(smoothing.monthly_pd(a, b, ages, FLOOR))


def test_smoothing_equals_polyfit_and_a_loop():
    draw = np.random.default_rng(0)
    hazard = draw.random((20, 30)) ** 4 * np.linspace(1, 0, 30) ** 3
    hazard[draw.random(hazard.shape) < 0.2] = np.nan
    a, b = smoothing.fit_line(hazard)
    assert (smoothing.monthly_pd(a, b, 30, FLOOR) == FLOOR).any()
    for row, annual, *line in zip(hazard, annual_of(a, b, 30), a, b, strict=True):
        known = np.flatnonzero(~np.isnan(row))
        assert_allclose(line, np.polyfit(np.log(known + 1), row[known], 1)[::-1])
        assert_allclose(annual, annual_by_loop(*line, 30))


def test_the_weighted_line_is_least_squares_on_one_row_for_each_loan_and_month():
    draw = np.random.default_rng(5)
    at_risk = np.r_[np.sort(draw.integers(1, 400, 28))[::-1], 0, 0]
    events = draw.binomial(at_risk, 0.05)
    rows = [(t + 1, i < events[t]) for t in range(30) for i in range(at_risk[t])]
    ages, fell = np.array(rows).T
    hazard = events / np.where(at_risk, at_risk, np.nan)
    line = smoothing.fit_line(hazard[None], at_risk[None] * 1.0)
    assert_allclose(np.ravel(line), np.polyfit(np.log(ages), fell, 1)[::-1])


@pytest.mark.parametrize("tail", ["inclusive", "strict"])
def test_age_tests_equal_sums_of_binomial_terms(tail):
    draw = np.random.default_rng(1)
    eligible, pd = np.r_[30, 31, draw.integers(1, 120, 58)], draw.uniform(0.001, 0.6, 60)
    events = draw.binomial(eligible, pd * draw.uniform(0.5, 1.5, 60))
    found = age_tests(eligible * 1.0, events * 1.0, pd, CurveSettings(tail=tail))
    for age, (n, x, p) in enumerate(zip(eligible, events, pd, strict=True)):
        terms = [math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]
        upper = sum(terms[x + (tail == "strict") :])
        chi2 = stats.chisquare([x, n - x], [n * p, n * (1 - p)]) if n > 30 else [np.nan] * 2
        bounds = np.searchsorted(np.cumsum(terms), [0.025, 0.975]) / n
        expected = [*chi2, min(1, 2 * min(sum(terms[: x + 1]), upper)), upper, *bounds]
        assert_allclose([values[age] for values in found.values()], expected, rtol=1e-8)


def total_by_convolution(eligible, pd):
    chance = np.ones(1)
    for n, p in zip(eligible, pd, strict=True):
        chance = np.convolve(chance, stats.binom.pmf(np.arange(n + 1), n, p))
    return chance


@pytest.mark.parametrize(
    ("size", "highest", "tolerance"),
    [(5, 0.01, 1e-6), (6, 1.0, 1e-6), (100, 0.1, 1e-6), (400, 0.1, 0.01), (100, 0.9, 0.08)],
)
def test_level_test_equals_a_convolution(size, highest, tolerance):
    draw = np.random.default_rng(size)
    eligible, pd = draw.integers(0, size, 30), draw.uniform(0, highest, 30)
    chance = total_by_convolution(eligible, pd)
    for total in np.searchsorted(np.cumsum(chance), [0.005, 0.025, 0.5, 0.975, 0.995]):
        events = np.diff(np.minimum(np.cumsum(eligible), total), prepend=0)
        found = level_test(eligible, events, pd)
        upper, lower = chance[total:].sum(), chance[: total + 1].sum()
        assert found.upper_p == pytest.approx(upper, rel=tolerance)
        assert found.p == pytest.approx(min(1, 2 * min(upper, lower)), rel=tolerance)


def test_level_test_at_the_extremes():
    assert level_test(1000, 0, 0.001).p == pytest.approx(2 * 0.999**1000)
    assert level_test(1000, 300, 0.1 - 1e-9).p < 1e-60
    assert level_test([10, 10], [10, 0], [1, 0]).p == pytest.approx(1)
    assert level_test([10, 10], [10, 10], [0.5, 0.5]).p == pytest.approx(2 * 0.5**20)


@pytest.mark.parametrize(
    ("correlation", "count"), [(0, 19), (0.05, 35), (0.1, 49), (0.15, 63), (0.2, 77)]
)
def test_critical_counts_of_basel_working_paper_14(correlation, count):
    below, at = (
        level_test(1000, x, 0.01, asset_correlation=correlation) for x in (count - 1, count)
    )
    assert at.upper_p <= 0.01 < below.upper_p


@pytest.mark.parametrize(("size", "events"), [(50, 3), (10_000, 20), (5_000_000, 120_000)])
@pytest.mark.parametrize("correlation", [0.001, 0.12, 0.6])
def test_correlated_test_equals_adaptive_quadrature(size, events, correlation):
    threshold, root = stats.norm.ppf(0.01), math.sqrt(correlation)

    def given(z):
        pd = stats.norm.cdf((threshold + root * z) / math.sqrt(1 - correlation))
        return stats.binom.sf(events - 1, size, pd) * stats.norm.pdf(z)

    step = (stats.norm.ppf(events / size) * math.sqrt(1 - correlation) - threshold) / root
    points = np.clip(step + np.array([-0.1, -0.01, 0, 0.01, 0.1]), -8.9, 8.9)
    expected = integrate.quad(given, -9, 9, points=points)[0]
    found = level_test(size, events, 0.01, asset_correlation=correlation)
    assert found.upper_p == pytest.approx(expected, rel=1e-4, abs=1e-9)


def test_correlated_test_with_unequal_pds_equals_a_simulation():
    draw = np.random.default_rng(2)
    eligible, pd = np.array([300, 2000, 8000]), np.array([0.2, 0.03, 0.002])
    factor = draw.normal(size=(200_000, 1))
    totals = draw.binomial(
        eligible, stats.norm.cdf((stats.norm.ppf(pd) + 0.3 * factor) / 0.91**0.5)
    )
    found = level_test(eligible, [120, 120, 60], pd, asset_correlation=0.09)
    assert found.upper_p == pytest.approx((totals.sum(axis=1) >= 300).mean(), abs=0.002)


@pytest.mark.parametrize(
    "given", [(10, 11, 0.1), (10, 1, 1.5), (0, 0, 0.1), (10, 0.5, 0.1), ([1, 2], [0, 0, 0], 0.1)]
)
def test_level_test_refuses_impossible_input(given):
    with pytest.raises(InputError):
        level_test(*given)


@pytest.mark.parametrize("seed", range(12))
def test_likelihood_is_as_high_as_a_search_finds(seed):
    draw = np.random.default_rng(seed)
    eligible = draw.integers(0, 10 ** draw.integers(1, 6), 30) * 1.0
    truth = 10 ** draw.uniform(-1.5, 0) * np.arange(1, 31.0) ** draw.uniform(-3, 0)
    events = draw.binomial(eligible.astype(int), truth[:: draw.choice([1, -1])]) * 1.0

    def loss(a, b):
        return -stats.binom.logpmf(
            events, eligible, annual_by_loop(a, b, 30).clip(max=1 - 1e-15)
        ).sum()

    def from_ends(logs):
        first, last = np.exp(logs)
        return loss(first, (last - first) / math.log(30))

    best = optimize.minimize(
        from_ends, [-4, -4], method="Nelder-Mead", bounds=[(math.log(FLOOR), 0)] * 2
    )
    (a,), (b,) = fit_by_likelihood(eligible[None], events[None], FLOOR)
    assert loss(a, b) <= best.fun + 1e-3
    assert min(a, a + b * math.log(30)) >= FLOOR * 0.999


def coverage(a, b, covariance, truth):
    band = smoothing.band(a, b, covariance, len(truth), floor=FLOOR, alpha=0.05)
    return ((band["annual_pd_low"] <= truth) & (truth <= band["annual_pd_high"])).mean(axis=0)


@pytest.mark.parametrize("weighted", [True, False])
def test_bands_of_the_estimate_cover_the_truth_95_times_in_100(weighted):
    at_risk = np.linspace(8000, 300, 48).round()
    monthly = 0.008 - 0.001 * np.log(np.arange(1, 49))
    hazard = np.random.default_rng(3).binomial(at_risk.astype(int), monthly, (4000, 48)) / at_risk
    weight = at_risk if weighted else None
    a, b = smoothing.fit_line(hazard, weight)
    fitted = smoothing.monthly_pd(a, b, 48, FLOOR)
    covariance = smoothing.line_covariance(hazard, at_risk, fitted, weight)
    covered = coverage(a, b, covariance, annual_by_loop(0.008, -0.001, 48))
    assert covered.min() > 0.93
    assert covered.max() < 0.98


def test_bands_of_the_refit_cover_the_truth_95_times_in_100():
    truth, eligible = annual_by_loop(0.008, -0.001, 48), np.full((500, 48), 200.0)
    events = np.random.default_rng(4).binomial(200, truth, eligible.shape) * 1.0
    a, b = fit_by_likelihood(eligible, events, FLOOR)
    covered = coverage(a, b, likelihood_covariance(a, b, eligible, FLOOR), truth)
    assert covered.min() > 0.92
    assert covered.max() < 0.98
