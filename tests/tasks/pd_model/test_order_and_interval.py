"""PDs are put in order unless the data insist, and the interval holds the truth as it says."""

import numpy as np
import polars as pl
import pytest

from creditflow.tasks.pd_model import fit_chain, monthly_chances
from creditflow.tasks.pd_model.fitting import fit_model
from creditflow.tasks.pd_model.model import DEFAULT
from creditflow.tasks.pd_model.tables import expected_defaults

STATE = {"segment": "all", "history": "new", "months": 1}


def moves_of(counts, **more):
    return [
        STATE | {"arrears": arrears, "move": move, "operations": int(n)} | more
        for arrears, row in counts.items()
        for move, n in row.items()
    ]


def pds_of(fit, column, values):
    profiles = pl.DataFrame([STATE | {"arrears": "current", column: value} for value in values])
    return monthly_chances(fit, profiles, {"base": []}, 12).default[0].sum(axis=1)


@pytest.mark.parametrize(("times", "repaired"), [(1, True), (100, False)])
def test_a_later_class_is_no_safer_unless_the_data_insist(times, repaired):
    counts = {
        "current": {"current": 100_000, "31-60": 500, "61-90": 20, "default": 10},
        "31-60": {"current": 350, "default": 150},
        "61-90": {"current": 17 * times, "default": 3 * times},
    }
    fit = fit_chain(pl.DataFrame(moves_of(counts)))
    earlier, later = pds_of(fit, "arrears", ["31-60", "61-90"])
    assert (later >= earlier) == repaired
    assert earlier == pytest.approx(0.32, abs=0.02)
    assert fit["pd_model_order"].filter(segment="all").is_empty() == repaired


@pytest.mark.parametrize(("times", "repaired"), [(1, True), (100, False)])
def test_a_worse_grade_is_no_safer_unless_the_data_insist(times, repaired):
    rows = []
    for grade, defaults in {"A": 40, "B": 90, "C": 65}.items():
        counts = {"current": {"current": 10_000 * times, "default": defaults * times}}
        rows += moves_of(counts, grade=grade, to_grade=grade)
    fit = fit_chain(pl.DataFrame(rows), grades=["A", "B", "C"])
    a, b, c = pds_of(fit, "grade", "ABC")
    assert a < b
    assert (c >= b - 1e-6) == repaired
    assert fit["pd_model_order"].is_empty() == repaired


@pytest.mark.parametrize(("times", "repaired"), [(1, True), (100, False)])
def test_a_worse_driver_score_is_no_safer_unless_the_data_insist(times, repaired):
    counts = {(-2, "current"): 5000, (-2, "default"): 60, (2, "current"): 5000, (2, "default"): 45}
    cells = pl.DataFrame(
        [(*key, float(n * times)) for key, n in counts.items()],
        ["score", "move", "weight"],
        orient="row",
    ).with_columns(
        *(pl.lit(0).alias(name) for name in ("history", "band", "rank", "to_rank", "like")),
        segment=pl.lit("all"),
        arrears=pl.lit("current"),
        operations="weight",
        recency=1.0,
    )
    named = {"segments": ["all"], "classes": ["current"], "grades": []}
    fit = fit_model(cells, cells, cells.filter(move="default"), **named, step=1)
    wanted = 0 if repaired else np.log(45 / 60)
    assert fit.model.score[0, DEFAULT] == pytest.approx(wanted, abs=0.01)


def test_the_interval_holds_the_true_expected_defaults_as_often_as_it_says():
    states, rng = ["current", "31-60", "default"], np.random.default_rng(0)
    truth = np.array([[0.99, 0.01, 0], [0.75, 0, 0.25], [0, 0, 1]])
    true, held = 1000 * np.linalg.matrix_power(truth, 12)[0, 2], []
    for _ in range(100):
        current = rng.multinomial(20_000, truth[0])
        late = rng.multinomial(current[1], truth[1])
        counts = {
            state: dict(zip(states, row, strict=True))
            for state, row in zip(states, (current, late), strict=False)
        }
        fit = fit_chain(pl.DataFrame(moves_of(counts)))
        sums = [{"all": 1000 * pds_of(fit, "arrears", ["current"])[0]}]
        book = pl.DataFrame({"segment": ["all"], "operations": [1000]})
        low, high = expected_defaults(book, sums, fit, 0.8).select("low", "high").row(-1)
        held.append(low <= true <= high)
    # Two and a half standard errors either way.
    assert 0.7 <= np.mean(held) <= 0.9
