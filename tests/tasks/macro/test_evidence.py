"""A handful of obligors or one period steers nothing, and a line passes only on evidence."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from creditflow.schemas.errors import InputError
from creditflow.tasks.macro import (
    Cycle,
    build_scenarios,
    cycle_from_defaults,
    estimate_cycle,
    fit_macro_model,
    order_flags,
    pd_term_structure,
)
from creditflow.tasks.macro.report.cycle_findings import cycle_findings
from creditflow.tasks.macro.report.scenario_findings import curve_findings
from tests.tasks.macro.simulated import GRADES, MATRIX, wandering
from tests.tasks.macro.test_factor import drawn
from tests.tasks.macro.test_model import driven, said

WORST = 5


def still_book():
    """20 quarters of five grades of 400 that never move."""
    pds = np.outer(np.exp(0.5 * np.sin(np.arange(20) / 3)), [0.005, 0.01, 0.02, 0.03, 0.04])
    defaults = np.round(400 * pds)[:, :, None]
    return np.concatenate([(400 - defaults) * np.eye(5), defaults], axis=2)


def upgraded(moves, period, count):
    moves = moves.copy()
    moves[period, 2, 1:3] += [count, -count]
    return moves


def notes(moves, criterion="likelihood"):
    cycle, names = estimate_cycle(moves, criterion=criterion), list(map(str, range(len(moves))))
    return "\n".join(f"{n.level}: {n.text}" for n in cycle_findings(cycle, moves, names, criterion))


@pytest.mark.parametrize("count", [4, 300])
def test_upgrades_in_the_worst_quarter_do_not_hide_its_defaults(count):
    before, moves = estimate_cycle(still_book()), upgraded(still_book(), WORST, count)
    assert before.z[WORST] < -1.2
    assert estimate_cycle(moves).z == pytest.approx(before.z, abs=0.01)
    assert "fall in one period (5)" in notes(moves)


def test_the_published_criterion_is_steered_by_them():
    books = still_book(), upgraded(still_book(), WORST, 4)
    before, after = (estimate_cycle(each, criterion="published").z[WORST] for each in books)
    assert before == pytest.approx(-1.45, abs=0.1) and after > before + 1


def test_a_few_upgrades_among_a_few_others_move_z_by_less_than_its_error():
    seldom = upgraded(still_book(), slice(0, 20, 4), 1)
    before, after = estimate_cycle(seldom), estimate_cycle(upgraded(seldom, WORST, 4))
    assert 0 < after.z[WORST] - before.z[WORST] < before.std_error[WORST]


def test_a_z_that_goes_against_the_defaults_needs_action():
    moves = still_book()
    assert "action" not in notes(moves)
    for period, defaults in enumerate(moves[:, :, -1].sum(axis=1)):
        moves = upgraded(moves, period, int(defaults**2 / 20))
    assert "action: Z follows grade moves" in notes(moves)


def test_z_is_the_mean_given_the_counts():
    obligors, defaults, rho = np.array([16, 300, 5000, 40]), np.array([2, 3, 140, 0]), 0.08
    cycle = cycle_from_defaults(obligors[:, None], defaults[:, None], rho=rho)
    z = np.linspace(-8, 8, 8001)
    edge = stats.norm.ppf(defaults.sum() / obligors.sum())
    pd = stats.norm.cdf((edge - np.sqrt(rho) * z) / np.sqrt(1 - rho))
    for period in range(4):
        chance = stats.norm.pdf(z) * stats.binom.pmf(defaults[period], obligors[period], pd)
        mean = np.average(z, weights=chance)
        error = np.sqrt(np.average((z - mean) ** 2, weights=chance))
        assert (cycle.z[period], cycle.std_error[period]) == pytest.approx((mean, error), abs=1e-5)


def test_thin_periods_get_no_extreme_z_and_steer_neither_rho_nor_the_slope():
    rng = np.random.default_rng(0)
    x = wandering(rng, 26)
    obligors = np.array([16, 46, *[5000] * 24])[:, None]
    defaults = rng.binomial(obligors, stats.norm.cdf(-2 - 0.15 * x)[:, None])
    defaults[:2, 0] = 3, 5

    def fitted(first, criterion):
        cycle = cycle_from_defaults(obligors[first:], defaults[first:], criterion=criterion)
        model = fit_macro_model(
            cycle.z, {"x": x[first:]}, terms=["x"], reliability=cycle.reliability
        )
        return cycle, np.sqrt(cycle.rho) * model.equation.estimates[1]

    (cycle, slope), (thick, thick_slope) = fitted(0, "likelihood"), fitted(2, "likelihood")
    assert np.abs(cycle.z[:2]).max() < 2 and cycle.reliability[:2].max() < 0.3
    assert cycle.rho == pytest.approx(thick.rho, rel=0.2)
    assert slope == pytest.approx(thick_slope, rel=0.05)
    assert fitted(0, "published")[0].rho > 2 * thick.rho


def test_a_thin_book_keeps_its_rho_and_its_slope():
    rng, found = np.random.default_rng(1), []
    x, obligors = wandering(rng, 400), np.full((400, 1), 150)
    for _ in range(3):
        defaults = rng.binomial(obligors, stats.norm.cdf((-2 - 0.2 * x) / 0.96**0.5)[:, None])
        cycle = cycle_from_defaults(obligors, defaults)
        model = fit_macro_model(cycle.z, {"x": x}, terms=["x"], reliability=cycle.reliability)
        found.append((cycle.rho, np.sqrt(cycle.rho) * model.equation.estimates[1]))
    assert np.mean(found, axis=0) == pytest.approx([0.04, 0.2], rel=0.15)


def test_a_book_with_no_cycle_is_too_little_to_tell():
    moves = drawn(np.random.default_rng(0), np.zeros(24), 0.1, 500).astype(float)
    assert estimate_cycle(moves).rho < 0.001
    assert "inconclusive: Sampling error" in notes(moves)


@pytest.mark.parametrize(("seed", "seldom"), [(0, False), (1, True)])
def test_one_obligor_moves_each_figure_by_less_than_its_sampling_error(seed, seldom):
    rng = np.random.default_rng(seed)
    x, matrix = wandering(rng, 20), MATRIX.copy()
    if seldom:
        matrix[:, :-1] *= np.where(np.eye(4), 1, 0.002)

    def figures(moves):
        cycle = estimate_cycle(moves)
        model = fit_macro_model(cycle.z, {"x": x}, terms=["x"], reliability=cycle.reliability)
        paths = {"worse": build_scenarios(model.equation)["pessimistic"].z}
        curves = pd_term_structure(cycle, paths, grades=GRADES, periods=4).filter(period=4)
        return np.array([*cycle.z, cycle.rho, *curves["cumulative_pd"]])

    books = [drawn(rng, x, 0.04, 750, matrix) for _ in range(12)]
    error, book = np.std([figures(each) for each in books], axis=0, ddof=1), books[0]
    best, worst, every = x.argmax(), x.argmin(), slice(None)
    # A default from the top in the best period, a leap to the top in the worst, the oldest, and
    # a defaulter and the rarest move taken away.
    rarest = np.unravel_index(np.where(book, book.sum(axis=0), np.inf).argmin(), book.shape)
    changes = [((best, 0, 4), 1), ((worst, 3, 0), 1), ((every, 1, 1), 1), ((worst, 3, 4), -1)]
    plain = figures(book)
    for cell, by in [*changes, (rarest, -1)]:
        changed = book.copy()
        changed[cell] += by
        assert (np.abs(figures(changed) - plain) <= error).all(), cell


def test_sp_defaults_keep_their_year_without_any(real_data):
    counts = pl.read_csv(real_data / "sp_defaults_1981_2000.csv")
    cycle = cycle_from_defaults(
        *(counts[name].to_numpy().reshape(20, 5) for name in ("Obligors", "Defaults"))
    )
    assert (cycle.z.argmax(), cycle.z.argmin()) == (0, 10)
    assert cycle.rho == pytest.approx(0.054, abs=0.01)


def test_a_model_passes_only_by_beating_both_rules_beyond_chance():
    z, variables = driven()
    model = fit_macro_model(z, variables, terms=["x"])
    gains = np.diff(z)[29:] ** 2 - (z - model.out_of_sample)[30:] ** 2
    assert model.errors["p_value"][1] == pytest.approx(
        stats.ttest_1samp(gains, 0, alternative="greater").pvalue
    )
    assert "forecasts Z better" in said(model, "passed")
    strict = fit_macro_model(z, variables, terms=["x"], alpha=1e-12)
    assert "only by chance" in said(strict, "inconclusive") and not said(strict, "passed")
    assert "only 16 periods" in said(
        fit_macro_model(*driven(periods=16), terms=["x"]), "inconclusive"
    )


def test_a_model_no_better_than_no_change_needs_action():
    z = np.sin(np.arange(40) / 5)
    model = fit_macro_model(z, {"x": z + np.random.default_rng(0).normal(0, 0.3, 40)}, terms=["x"])
    assert 'no better than "Z stays as it is"' in said(model, "action")
    assert not said(model, "passed")


def test_a_period_that_steers_the_model_is_named():
    z, x = np.random.default_rng(0).normal(0, 0.3, (2, 30))
    z[8], x[8] = -4, -12
    model = fit_macro_model(z, {"x": x}, periods=[f"P{n}" for n in range(30)])
    assert "Period P8 steers" in said(model, "action")


def test_grades_with_few_defaults_or_none_reach_the_summary():
    pooled = np.array([[900.0, 100, 0, 0], [50, 900, 1, 49], [0, 0, 0, 1]])
    cycle = Cycle(np.empty(0), np.empty(0), 0.1, pooled)
    flags = order_flags(pd_term_structure(cycle, {"s": []}, grades=list("ABC"), periods=2))
    found = curve_findings({"pd_order_flags": flags}, cycle, list("ABC"))
    (line,) = (str(note.text) for note in found if note.level == "inconclusive")
    assert line.endswith("A (0 in 1,000), C (1 in 1).")


def test_unknown_options_are_refused():
    with pytest.raises(InputError, match='"likelihood" or "published"'):
        estimate_cycle(still_book(), criterion="ml")
    with pytest.raises(InputError, match="reliability needs"):
        fit_macro_model(*driven(), reliability=np.zeros(60))
    with pytest.raises(InputError, match="one name for each"):
        fit_macro_model(*driven(), periods=["2020"])
