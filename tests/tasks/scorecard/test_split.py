import numpy as np
import polars as pl
import pytest

from creditflow.tasks.scorecard import fit_scorecard
from tests.tasks.scorecard.samples import applications, said

FRAME, BAD = applications(2000)


def sides(frame, fitted, keys):
    drawn = frame.with_columns(fitted.samples).drop_nulls("sample")
    return drawn.group_by(keys).agg(pl.col("sample").n_unique())["sample"].max()


def test_a_fifth_of_each_kind_is_held_out():
    test = (fit_scorecard(FRAME, BAD).samples == "test").to_numpy()
    assert test[BAD].sum() == round(0.2 * BAD.sum())
    assert test[~BAD].sum() == round(0.2 * (~BAD).sum())


def test_new_applications_leave_the_earlier_ones_on_their_sides():
    before, after = fit_scorecard(FRAME[:1900], BAD[:1900]), fit_scorecard(FRAME, BAD)
    assert (before.samples == after.samples[:1900]).mean() > 0.98


@pytest.mark.parametrize("seed", range(3))
def test_obligors_and_profiles_stay_on_one_side(seed):
    random = np.random.default_rng(seed)
    copies = random.integers(0, 2000, size=3000)
    frame = FRAME[copies].with_columns(
        obligor_id=pl.Series(random.integers(0, 6000, size=3000)).cast(pl.String),
        id=pl.int_range(3000),
    )
    fitted = fit_scorecard(frame, BAD[copies], seed=seed)
    assert sides(frame, fitted, "obligor_id") == sides(frame, fitted, FRAME.columns) == 1
    assert (fitted.samples == "test").mean() == pytest.approx(0.2, abs=0.02)


def test_coarse_features_take_their_profiles_from_the_other_columns():
    frame, bad = pl.concat([FRAME, FRAME]), np.tile(BAD, 2)
    fitted = fit_scorecard(frame, bad, features=["housing"])
    assert sides(frame, fitted, FRAME.columns) == 1
    assert sides(frame, fitted, "housing") == 2


def test_a_few_coarse_columns_still_give_a_hold_out():
    fitted = fit_scorecard(FRAME["housing", "colour"], BAD)
    assert (fitted.samples == "test").sum() == pytest.approx(400, abs=1)
    assert "too few profiles" in said(fitted)


def test_a_split_by_time_holds_out_the_latest_months_less_returning_obligors():
    frame = FRAME.with_columns(
        signed=pl.date(2023, pl.int_range(2000) // 200 + 1, 15),
        obligor_id=pl.int_range(2000) % 1950,
    )
    fitted = fit_scorecard(frame, BAD, split="time", time_column="signed")
    assert fitted.samples.to_list() == ["train"] * 1600 + ["test"] * 350 + [None] * 50
    assert "from 2023-09 on, less 50" in said(fitted)
