import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.tables import check
from creditflow.tasks.macro import (
    Cycle,
    build_scenarios,
    conditional_matrix,
    cycle_from_defaults,
    fit_macro_model,
    order_flags,
    pd_term_structure,
)
from creditflow.tasks.macro.equation import Equation, Term
from tests.tasks.macro.simulated import GRADES, MATRIX

GDP, JOBLESS = np.array([1.0, 3, 2]), np.array([9.0, 5, 7])
EQUATION = Equation(
    [Term("z", 1), Term("gdp", change=True), Term("gdp", 1), Term("jobless")],
    np.array([0.1, 0.5, 0.3, 0.2, -0.1]),
    np.array([0.0, 1, 0.4]),
    {"gdp": GDP, "jobless": JOBLESS},
)


def cycle_of(pooled, rho=0.1):
    return Cycle(np.empty(0), np.empty(0), rho, np.array(pooled, dtype=float))


def cumulative(curves, scenario, grade):
    return curves.filter(scenario=scenario, grade=grade)["cumulative_pd"].to_numpy()


def test_z_follows_the_equation_step_by_step():
    forecasts = {"base": {"gdp": [4, 1], "jobless": [8, 10]}}
    first = 0.1 + 0.5 * 0.4 + 0.3 * (4 - 2) + 0.2 * 2 - 0.1 * 8
    second = 0.1 + 0.5 * first + 0.3 * (1 - 4) + 0.2 * 4 - 0.1 * 10
    assert build_scenarios(EQUATION, forecasts=forecasts)["base"].z == pytest.approx(
        [first, second]
    )


def test_without_a_forecast_the_last_values_hold_and_shocks_follow_the_effects():
    scenarios = build_scenarios(EQUATION, periods=60)
    assert [(s.variables["gdp"][0], s.variables["jobless"][-1]) for s in scenarios.values()] == [
        (2, 7),
        (2.8, 5.4),
        (1.2, 8.6),
    ]
    settled = scenarios["optimistic"].z[-1] - scenarios["base"].z[-1]
    assert settled == pytest.approx((0.8 * 0.2 + 1.6 * 0.1) / 0.5)


def test_a_users_scenario_follows_base_where_it_is_silent():
    forecasts = {"base": {"gdp": [4, 5, 6], "jobless": [8]}, "crash": {"gdp": [np.nan, -5, np.nan]}}
    crash = build_scenarios(EQUATION, forecasts=forecasts)["crash"].variables
    assert (crash["gdp"].tolist(), crash["jobless"].tolist()) == ([4, -5, -5], [8, 8, 8])


def test_a_last_period_without_z_is_bridged_by_the_equation():
    equation = Equation([Term("z", 1)], np.array([0.0, 0.5]), np.array([1, 2, np.nan]), {})
    assert build_scenarios(equation, periods=2)["base"].z.tolist() == [0.5, 0.25]


@pytest.mark.parametrize("after", ["pooled", "zero"])
def test_curves_are_the_product_of_the_matrices(after):
    path = [-1.5, 0.3, 2.0]
    curves = pd_term_structure(cycle_of(MATRIX), {"s": path}, grades=GRADES, periods=6, after=after)
    later = MATRIX if after == "pooled" else conditional_matrix(MATRIX, z=0, rho=0.1)
    product, expected = np.eye(5), []
    for matrix in [conditional_matrix(MATRIX, z=z, rho=0.1) for z in path] + [later] * 3:
        product = product @ np.vstack([matrix, np.eye(5)[-1]])
        expected.append(product[:-1, -1])
    found = check("pd_term_structure", curves)["cumulative_pd"].to_numpy().reshape(4, 6)
    assert found == pytest.approx(np.transpose(expected))
    assert order_flags(curves).is_empty()


def test_a_grade_nobody_held_has_no_curve_and_its_entrants_are_not_lost():
    pooled = [[80, 20, 0, 0], [0, 0, 0, 0], [0, 0, 50, 50]]
    curves = pd_term_structure(cycle_of(pooled), {"s": []}, grades=list("ABC"), periods=2)
    assert cumulative(curves, "s", "A") == pytest.approx([0, 0.1])
    assert curves.filter(grade="B")["cumulative_pd", "reason"].row(0) == (
        None,
        "nobody held the grade",
    )


def test_crossing_grades_and_disordered_scenarios_are_flagged():
    paths = {"base": [0.0], "optimistic": [-1.0], "pessimistic": [-2.0]}
    curves = pd_term_structure(
        cycle_of([[97, 0, 3], [0, 98, 2]]), paths, grades=["A", "B"], periods=3
    )
    flags = order_flags(curves)
    assert flags.filter(flag="grades cross")["scenario"].to_list() == list(paths)
    disordered = flags.filter(flag="scenarios out of order")
    assert disordered["scenario", "worse_scenario"].rows() == [("optimistic", "base")] * 2


def test_options_that_would_give_other_curves_are_refused():
    with pytest.raises(InputError, match='"pooled" or "zero"'):
        pd_term_structure(cycle_of(MATRIX), {"s": []}, grades=GRADES, periods=2, after="Zero")
    with pytest.raises(InputError, match="shock at least 0"):
        build_scenarios(EQUATION, shock=-0.8)


def test_sp_defaults_and_us_macro_give_ordered_curves(real_data):
    counts = pl.read_csv(real_data / "sp_defaults_1981_2000.csv")
    cycle = cycle_from_defaults(
        *(counts[name].to_numpy().reshape(20, 5) for name in ("Obligors", "Defaults"))
    )
    yearly = (
        pl.read_csv(real_data / "macro_us.csv")
        .group_by(year=pl.col("quarter").str.head(4).cast(int))
        .agg(pl.exclude("quarter").mean())
        .filter(pl.col("year").is_between(1981, 2000))
        .sort("year")
    )
    model = fit_macro_model(cycle.z, yearly.drop("year"))
    paths = {name: scenario.z for name, scenario in build_scenarios(model.equation).items()}
    grades = counts["Rating"][:5].to_list()
    curves = pd_term_structure(cycle, paths, grades=grades, periods=20)
    for grade in grades:
        base, optimistic, pessimistic = (cumulative(curves, name, grade) for name in paths)
        assert (optimistic < base).all() and (base < pessimistic).all()
