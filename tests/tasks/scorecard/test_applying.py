import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.tasks.scorecard import apply_scorecard, fit_scorecard, load_scorecard
from tests.tasks.scorecard.samples import applications

FRAME, BAD = applications()
FRAME = FRAME.with_columns(pl.when(pl.int_range(pl.len()) % 20 > 0).then("income"))
SAFE = {"income": 2.0, "housing": "own", "age": 49}


@pytest.fixture(scope="module")
def fitted():
    return fit_scorecard(FRAME, BAD, as_is=["income"], test_share=0, selection="backward")


def scored(fitted, *changes):
    return apply_scorecard(fitted.model, pl.DataFrame([SAFE | change for change in changes]))


def test_training_pds_satisfy_the_likelihood_equations(fitted):
    residuals = BAD - apply_scorecard(fitted.model, FRAME).rows["pd"].to_numpy()
    income = FRAME["income"]
    for term in (
        np.ones(len(BAD)),
        income.fill_null(0),
        income.is_null(),
        FRAME["housing"] == "own",
    ):
        assert residuals @ np.asarray(term, dtype=float) == pytest.approx(0, abs=1e-6)


def test_points_are_the_sum_of_the_table_and_double_the_odds_every_20(fitted):
    table = fitted.tables["scorecard_points"].rows()
    points = {(feature, label): value for feature, label, value, _ in table}
    rows = scored(fitted, {"housing": "rent", "age": 18}, {"income": None, "age": 18}).rows
    common = points[None, "(base)"] + next(row[2] for row in table if row[0] == "age")
    assert rows["points"].to_list() == pytest.approx(
        [
            common + points["housing", "rent"] + 2 * table[1][3],
            common + points["housing", "own"] + points["income", "(missing)"],
        ]
    )
    odds = (1 / rows["pd"] - 1).to_numpy()
    assert rows["points"].to_numpy() == pytest.approx(600 + 20 * np.log2(odds / 50))


def test_bands_and_reasons(fitted):
    rows = scored(fitted, {}, {"housing": "rent", "income": -2.5}).rows
    assert rows["band", "reason_1", "reason_2", "reason_3"].rows() == [
        ("approve", None, None, None),
        ("decline", "income", "housing", None),
    ]


def test_an_unseen_value_is_reported_scored_as_the_worst_and_not_approved(fitted):
    scores = scored(
        fitted, {"housing": "rent"}, {"housing": "boat", "age": None}, {"housing": "boat"}
    )
    assert scores.rows["pd"][2] == scores.rows["pd"][0] < scores.rows["pd"][1]
    assert scores.rows["band"][[0, 2]].to_list() == ["approve", "refer"]
    assert scores.rows["warning"].to_list() == [
        None,
        "unseen housing: boat; unseen age: (missing)",
        "unseen housing: boat",
    ]
    assert "housing: 2 of 3 rows" in scores.warnings[0]


def test_extrapolation_is_reported(fitted):
    assert scored(fitted, {"income": 40.0}).rows["warning"][0].endswith("training range: 40")


def test_stability_tells_a_shifted_population_from_the_same(fitted):
    later, _ = applications(seed=1)
    same = apply_scorecard(fitted.model, later).stability
    moved = apply_scorecard(fitted.model, later.with_columns(pl.col("income") - 1)).stability
    assert same["reading"].to_list() == ["stable"] * 3
    assert moved["reading"].to_list() == ["shifted", "stable", "stable"]


def test_numeric_categories_match_however_they_are_written():
    codes = FRAME.select(code=pl.col("housing").rank("dense"))
    model = fit_scorecard(codes, BAD, categorical=["code"]).model
    as_given = apply_scorecard(model, codes).rows
    assert as_given.equals(apply_scorecard(model, codes.cast(pl.Float64).cast(pl.String)).rows)
    assert as_given["pd"].n_unique() == 3


def test_a_missing_column_or_text_among_numbers_is_named(fitted):
    with pytest.raises(InputError, match="no column 'age'"):
        apply_scorecard(fitted.model, FRAME.drop("age"))
    with pytest.raises(InputError, match="row 1 has 'old'"):
        scored(fitted, {"age": "old"})


def test_the_model_file_gives_the_model_back(fitted, tmp_path):
    (tmp_path / "m.json").write_text(fitted.model.to_json())
    assert load_scorecard(tmp_path / "m.json") == fitted.model


def test_a_model_file_of_release_1_0_0_scores_as_that_release_scored_it():
    model = load_scorecard(Path(__file__).with_name("model_1_0_0.json"))
    new = {"income": [0.5, None, -9.0, 12.0], "housing": ["own", "rent", "boat", "family"]}
    rows = apply_scorecard(model, pl.DataFrame(new | {"age": [30, 79, None, 50]})).rows
    expected = [0.16066425884967755, 0.4647007060549138, 0.9979472438938048, 2.354798861104321e-05]
    assert rows["pd"].to_list() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda model: model.update(version=2), "Upgrade creditflow"),
        (lambda model: model.pop("intercept"), "intercept"),
        (lambda model: model["features"][2]["edges"].pop(), "ranges do not match"),
        (lambda model: model["features"][1]["bins"][1].pop("effect"), "effect"),
    ],
)
def test_a_damaged_model_file_is_refused(fitted, tmp_path, damage, message):
    damage(model := json.loads(fitted.model.to_json()))
    (tmp_path / "m.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=message):
        load_scorecard(tmp_path / "m.json")
