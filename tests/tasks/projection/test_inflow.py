import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from creditflow.tasks.projection import fit_entry_mix, fit_inflow, sigmoid_entries

TRUTH = {"a": 0.0017648, "b": 0.011185, "theta": 0.0582251}
MONTHS = np.arange(1, 97)
MEANS = sigmoid_entries(MONTHS, **TRUTH)


def drawn(means, seed=0):
    return np.random.default_rng(seed).poisson(means)


def test_exact_means_give_the_parameters_back():
    fit = fit_inflow(MEANS)
    assert (fit.form, fit.reason) == ("sigmoid", None)
    assert {name: fit.parameters[name][0] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-5)
    assert fit.limit == pytest.approx(1 / TRUTH["a"], rel=1e-5)


def test_simulated_entries_give_the_parameters_and_honest_errors():
    fits = [fit_inflow(drawn(MEANS, seed), form="sigmoid") for seed in range(120)]
    for name, truth in (TRUTH | {"limit": 1 / TRUTH["a"]}).items():
        estimates, errors = np.array([fit.parameters[name] for fit in fits]).T
        assert estimates.mean() == pytest.approx(truth, rel=0.01)
        assert errors.mean() == pytest.approx(estimates.std(), rel=0.2)
    assert stats.kstest([fit.p_value for fit in fits], "uniform").pvalue > 0.01


def test_the_fit_test_is_the_likelihood_ratio_against_free_means():
    entries = drawn(MEANS)
    fit = fit_inflow(entries)
    free, fitted = (stats.poisson.logpmf(entries, m).sum() for m in (entries, fit.mean(MONTHS)))
    assert (fit.lr_statistic, fit.df) == (pytest.approx(2 * (free - fitted)), 93)


def test_overdispersion_is_measured_and_not_taken_for_a_trend():
    fit = fit_inflow(drawn(np.random.default_rng(1).gamma(200 / 9, 9, size=96)))
    assert fit.form == "constant"
    assert fit.dispersion == pytest.approx(10, rel=0.3)
    assert fit.p_value < 1e-6


def test_a_decline_is_the_poisson_regression():
    entries = drawn(500 * 0.98**MONTHS)
    fit = fit_inflow(entries)
    other = sm.GLM(entries, sm.add_constant(MONTHS), family=sm.families.Poisson()).fit()
    assert (fit.form, fit.limit) == ("declining", 0)
    assert fit.mean(MONTHS) == pytest.approx(other.fittedvalues)
    assert fit.parameters["theta"][1] == pytest.approx(other.bse[1] * fit.dispersion**0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("means", "form", "reason", "next_month"),
    [
        ([80] * 40, "constant", "no trend", 80),
        ([80] * 3, "constant", "too few months", 80),
        ([300] * 24 + [100] * 24, "recent", "falling", 100),
        (100 * 1.03 ** np.arange(30), "rising", "not identified", 243),
        ([*MEANS[:60], 150, 150, 150], "recent", "depart", 150),
        ([80] * 30 + [0] * 4, "closed", "no new operations", 0),
        ([0] * 10, "closed", "no new operations", 0),
    ],
)
def test_a_simpler_form_is_used_and_explained(means, form, reason, next_month):
    fit = fit_inflow(drawn(means))
    assert fit.form == form
    assert reason in fit.reason
    assert fit.mean([len(means) + 1])[0] == pytest.approx(next_month, rel=0.15)


def test_a_pause_no_longer_than_usual_is_not_closure():
    assert fit_inflow([60, 0, 0, 0, 0, 0] * 6).limit == pytest.approx(10)


@pytest.mark.filterwarnings("error")
def test_any_entries_give_a_finite_forecast():
    random = np.random.default_rng(3)
    for _ in range(300):
        months = random.integers(1, 50)
        walk = np.cumsum(random.normal(0, random.choice([0.05, 0.5, 1.5]), months)).clip(-9, 9)
        entries = random.poisson(random.choice([0.2, 5, 900]) * np.exp(walk))
        fit = fit_inflow(entries * (random.random(months) < random.choice([0.3, 1])))
        ahead = months + np.arange(1, 601)
        assert np.isfinite(fit.errors(ahead)).all()
        assert np.isfinite(list(fit.parameters.values())).all()
        assert fit.mean(ahead[:12]).max() <= 50 * max(entries.max(), 1)


def test_a_settling_mix_is_recovered_with_honest_errors():
    c, w, g = np.array([0.9, 0.07, 0.03, 0]), np.array([-0.3, 0.2, 0.1, 0]), 0.85
    random, shares = np.random.default_rng(4), c + np.outer(g ** MONTHS[:48], w)
    fits = [fit_entry_mix(random.multinomial(500, shares), settling=True) for _ in range(60)]
    found = np.array([[*fit.c, *fit.w, fit.g] for fit in fits])
    assert found.mean(axis=0) == pytest.approx([*c, *w, g], abs=0.007)
    assert np.sqrt(np.diag(fits[0].covariance)) == pytest.approx(found.std(axis=0), rel=0.35)
    assert fits[0].w.sum() == pytest.approx(0, abs=1e-12)


def test_a_steady_mix_stays_constant():
    entries = np.random.default_rng(5).multinomial(200, [0.9, 0.1], size=36)
    fit = fit_entry_mix(entries, settling=True)
    assert not fit.settles
    assert fit.c == pytest.approx(entries.sum(axis=0) / entries.sum())
