from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

from creditflow.schemas.errors import InputError
from creditflow.tasks.macro import fit_macro_model
from creditflow.tasks.macro.screening import correlations
from tests.tasks.macro.simulated import wandering

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def portugal(real_data):
    macro = pl.read_csv(real_data / "macro_portugal.csv")
    joined = pl.read_csv(DATA / "z_series.csv").join(macro, on="quarter").sort("quarter")
    return joined["z"], joined.select("gdp_yoy", "unemployment", "spread_10y")


def estimates(model):
    return dict(model.coefficients.select("term", "estimate").rows())


def said(model, level):
    return " ".join(str(words) for found, words in model.findings if found == level)


def driven(seed=0, periods=60, own=0.0, now=1.0, before=0.0):
    rng = np.random.default_rng(seed)
    x, z = wandering(rng, periods), np.zeros(periods)
    for t in range(periods):
        lagged = own * z[t - 1] + before * x[t - 1] if t else 0
        z[t] = now * x[t] + lagged + 0.2 * rng.normal()
    return z, {"x": x, "decoy": wandering(rng, periods)}


def ssr(y, *columns):
    x = np.column_stack([np.ones(len(y)), *columns])
    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    return residuals @ residuals, residuals


def test_published_correlations(portugal):
    screening = fit_macro_model(*portugal).screening[1:]
    assert screening["variable"].to_list() == ["unemployment", "gdp_yoy", "spread_10y"]
    assert screening["correlation"].to_list() == pytest.approx([-0.804, 0.764, -0.525], abs=5e-4)
    assert screening["kept"].to_list() == [True, True, False]


def test_published_regression(portugal):
    terms = ["d(gdp_yoy)", "gdp_yoy(-1)", "d(unemployment)", "unemployment(-1)", "spread_10y"]
    model = fit_macro_model(*portugal, terms=terms)
    assert model.coefficients["term"].to_list() == ["constant", *terms]
    assert model.coefficients["estimate"].to_list() == pytest.approx(
        [0.54702, 0.07028, 0.30615, 0.17441, -0.05010, 0.01173], abs=5e-6
    )
    assert model.selection.select("periods", "r_squared").row(0) == pytest.approx(
        (27, 0.84029), abs=5e-6
    )
    watson = model.tests.filter(test="Durbin-Watson").row(0, named=True)
    assert (watson["statistic"], watson["reason"]) == (pytest.approx(0.87087, abs=5e-6), None)
    assert "autocorrelated" in said(model, "warning")


def test_selection_finds_the_true_terms_and_their_long_run_effect():
    z, variables = driven(own=0.5, now=0.5, periods=200)
    model = fit_macro_model(z, variables)
    assert estimates(model) == pytest.approx({"constant": 0, "z(-1)": 0.5, "x": 0.5}, abs=0.05)
    assert model.effects["long_run_effect"][0] == pytest.approx(1, abs=0.1)
    assert set(model.tests.filter(test="Durbin-Watson")["reason"]) == {"invalid beside a lag of Z"}
    assert model.tests["step"].n_unique() == model.selection.height


def test_the_trail_matches_tests_worked_by_hand():
    z, variables = driven(seed=3)
    x, w = variables["x"], variables["decoy"]
    trail = fit_macro_model(z, variables, min_correlation=0).selection
    assert trail["tested"][1:3].to_list() == ["z(-1)", "x(-2), decoy(-2)"]
    y, short = z[2:], [x[2:], x[1:-1], w[2:], w[1:-1]]
    general, static = ssr(y, *short, x[:-2], w[:-2], z[1:-1])[0], ssr(y, *short, x[:-2], w[:-2])[0]
    small, n = ssr(y, *short)[0], len(y)
    assert trail["p_value"][1] == pytest.approx(
        stats.f.sf((static / general - 1) * (n - 8), 1, n - 8)
    )
    assert trail["p_value"][2] == pytest.approx(
        stats.f.sf((small / static - 1) * (n - 7) / 2, 2, n - 7)
    )
    deviance = n * (np.log(2 * np.pi * small / n) + 1)
    assert trail.select("aic", "bic").row(2) == pytest.approx(
        (deviance + 10, deviance + 5 * np.log(n))
    )


def test_specification_tests_match_their_formulas():
    z, variables = driven(seed=4)
    x, n = variables["x"], len(z)
    tests = fit_macro_model(z, variables, terms=["x"]).tests
    total, residuals = ssr(z, x)
    lags = [np.concatenate([np.zeros(k), residuals[:-k]]) for k in (1, 2)]
    godfrey = n * (1 - ssr(residuals, x, *lags)[0] / total)
    fitted = z - residuals
    reset = (total / ssr(z, x, fitted**2, fitted**3)[0] - 1) * (n - 4) / 2
    found = {(test, order): value for _, test, order, value, *_ in tests.rows()}
    assert found["Breusch-Godfrey", 2] == pytest.approx(godfrey)
    assert found["RESET", 3] == pytest.approx(reset)
    assert found["overall F", None] == pytest.approx((ssr(z)[0] / total - 1) * (n - 2))


def test_lags_0_and_1_are_rewritten_with_the_same_fit():
    z, variables = driven(now=0.5, before=0.6)
    model = fit_macro_model(z, variables)
    levels = fit_macro_model(z, variables, terms=["x", "x(-1)"])
    now, before = estimates(levels)["x"], estimates(levels)["x(-1)"]
    assert list(estimates(model)) == ["constant", "d(x)", "x(-1)"]
    assert list(estimates(model).values())[1:] == pytest.approx([now, now + before])
    assert model.fitted == pytest.approx(levels.fitted, nan_ok=True)
    assert model.effects["long_run_effect"][0] == pytest.approx(now + before)


def test_keep_protects_a_term_from_screening_and_selection():
    model = fit_macro_model(*driven(), keep=["decoy(-1)", "z(-1)"])
    assert {"decoy(-1)", "z(-1)", "x"} <= set(estimates(model))


def test_the_strongest_variable_is_kept_beside_a_protected_one():
    model = fit_macro_model(*driven(), keep=["decoy"], min_correlation=0.999)
    assert set(model.equation.variables) == {"x", "decoy"}
    assert "The strongest, x" in said(model, "action")


@pytest.mark.parametrize(("term", "warned"), [("x", False), ("decoy", True)])
def test_fixed_terms_are_doubted_only_if_none_correlates(term, warned):
    model = fit_macro_model(*driven(), terms=[term])
    assert ("No variable of the macro model reaches" in said(model, "warning")) == warned


def test_out_of_sample_forecasts_use_only_the_past():
    z, variables = driven()
    x, model = variables["x"], fit_macro_model(z, variables, terms=["x"])
    slow = np.array([np.polyval(np.polyfit(x[:t], z[:t], 1), x[t]) for t in range(30, 60)])
    assert model.out_of_sample[30:] == pytest.approx(slow)
    misses = [z[30:] - slow, np.diff(z)[29:], z[30:]]
    assert model.errors["rmse"].to_list() == pytest.approx([np.sqrt(np.mean(m**2)) for m in misses])


def test_dickey_fuller_tells_a_random_walk_from_noise():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(3, 120))
    variables = {"walk": noise[1].cumsum(), "noise": noise[2], "line": np.arange(120.0)}
    p = dict(fit_macro_model(noise[0], variables).screening["variable", "dickey_fuller_p"].rows())
    assert p["noise"] < 0.01 and p["walk"] > 0.1 and p["line"] is None


@pytest.mark.parametrize("seed", range(8))
def test_unrelated_variables_never_pass(seed):
    rng = np.random.default_rng(seed)
    model = fit_macro_model(wandering(rng, 32), {name: wandering(rng, 32) for name in "abcde"})
    assert "No macro variable reaches" in said(model, "action")
    assert not said(model, "passed")
    assert len(model.equation.variables) == 1


def test_a_wrong_sign_and_an_explosive_lag_need_action():
    assert "expected sign for: x" in said(
        fit_macro_model(*driven(), expected_signs={"x": -1}), "action"
    )
    model = fit_macro_model(*driven(own=1.1, periods=40), terms=["z(-1)", "x"])
    assert "never settle" in said(model, "action")
    assert model.effects["long_run_effect"].to_list() == [None]


def test_a_short_sample_starts_smaller_and_says_so():
    model = fit_macro_model(*driven(periods=14), min_correlation=0)
    assert model.selection.row(0)[1] == "smaller general model"
    assert "Selection started without: x(-2)" in said(model, "warning")


def test_collinear_flat_and_short_variables_are_left_out():
    z, variables = driven()
    x = variables["x"]
    others = {
        "y": 2 * x + 1,
        "flat": np.full(60, 0.1),
        "late": np.where(np.arange(60) > 50, z, np.nan),
    }
    model = fit_macro_model(z, {"x": x, **others})
    reasons = dict(model.screening["variable", "reason"].rows())
    assert (reasons["flat"], reasons["late"]) == ("does not vary", "too few periods")
    assert len(model.equation.variables) == 1


def test_units_do_not_change_the_model():
    z, variables = driven(own=0.4)
    large = {name: 5e12 + 1e11 * x for name, x in variables.items()}
    plain, scaled = (fit_macro_model(z, each) for each in (variables, large))
    assert scaled.fitted == pytest.approx(plain.fitted, nan_ok=True, abs=1e-6)
    assert scaled.out_of_sample == pytest.approx(plain.out_of_sample, nan_ok=True, abs=1e-6)
    assert scaled.tests["p_value"].to_numpy() == pytest.approx(
        plain.tests["p_value"].to_numpy(), nan_ok=True, abs=1e-6
    )
    assert scaled.coefficients["p_value"][1:].to_list() == pytest.approx(
        plain.coefficients["p_value"][1:].to_list()
    )


@pytest.mark.parametrize(
    ("periods", "options", "message"),
    [
        (9, {}, "2 coefficients needs 10 periods .* there are 9"),
        (5, {}, "at least 8 .* covers 5"),
        (12, {"terms": ["x", "x(-1)", "decoy"]}, "4 coefficients needs 12 periods .* are 11"),
        (40, {"terms": ["x", "x(-1)", "d(x)"]}, r"d\(x\) is constant, or a combination"),
        (40, {"keep": ["gdp"]}, "keep names 'gdp'.* x, decoy"),
        (40, {"expected_signs": {"gdp": 1}}, "expected_signs names gdp"),
        (40, {"expected_signs": {"x": "+"}}, "1 or -1"),
        (40, {"alpha": 5}, "are fractions"),
    ],
)
def test_refusals_give_the_numbers_or_the_setting(periods, options, message):
    with pytest.raises(InputError, match=message):
        fit_macro_model(*driven(periods=periods), **options)


def test_published_correlations_of_the_terms(portugal):
    terms = ["d(gdp_yoy)", "gdp_yoy(-1)", "d(unemployment)", "unemployment(-1)"]
    found = correlations(fit_macro_model(*portugal, terms=terms).equation)
    pairs = {(first, second): value for _, first, second, _, value in found.rows()}
    # The publication had an earlier vintage of the series.
    assert pairs["d(unemployment)", "unemployment(-1)"] == pytest.approx(0.26178, abs=0.02)
    assert pairs["gdp_yoy", "unemployment"] == pytest.approx(
        portugal[1].select(pl.corr("gdp_yoy", "unemployment")).item()
    )
