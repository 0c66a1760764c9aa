"""The default fit, bins set by hand, and balanced accuracy."""

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError, SettingsError
from creditflow.tasks.scorecard import apply_scorecard, discrimination, fit_scorecard
from creditflow.tasks.scorecard.validation import accuracies
from tests.tasks.scorecard.samples import applications

FRAME, BAD = applications()


def test_many_weak_features_rank_better_than_under_selection_and_stay_calibrated():
    random = np.random.default_rng(0)
    values = random.normal(size=(21_000, 16))
    truth = values[:, :12].sum(axis=1) * 0.25 - 1
    frame, bad = pl.DataFrame(values), random.logistic(size=len(truth)) < truth
    models = [
        fit_scorecard(frame[:1000], bad[:1000], test_share=0, selection=selection).model
        for selection in ("penalised", "backward")
    ]
    ours, selected = (apply_scorecard(x, frame[1000:]).rows["pd"].to_numpy() for x in models)
    auc, other, best = (discrimination(x, bad[1000:]).auc for x in (ours, selected, truth[1000:]))
    assert other + 0.05 < auc and auc > best - 0.035
    assert np.polyfit(np.log(ours / (1 - ours)), truth[1000:], 1)[0] == pytest.approx(1, abs=0.3)


def test_a_bend_survives_and_the_points_follow_the_weights_used():
    tables = fit_scorecard(FRAME, BAD, test_share=0).tables
    used = tables["scorecard_bins"].filter(feature="age")["woe_used"].to_numpy()
    assert used[4] - max(used[0], used[-1]) > 0.6
    slope = tables["scorecard_coefficients"].filter(link="logit", term="age")["estimate"].item()
    points = tables["scorecard_points"].filter(feature="age")["points"].to_numpy()
    assert points == pytest.approx(-20 / np.log(2) * slope * used)


def test_bins_set_by_hand_are_kept():
    bins = {"AGE": [19, 30, 65], "housing": [["own", "family"]], "colour": ["red", "blue"]}
    fitted = fit_scorecard(FRAME, BAD, bins=bins, test_share=0)
    found = fitted.tables["scorecard_bins"]
    counts = np.histogram(FRAME["age"], [0, 19, 30, 65, 99])[0]
    assert found.filter(feature="age")["bin", "rows"].rows() == [
        *zip(["< 19", "[19, 30)", "[30, 65)", ">= 65"], counts, strict=True)
    ]
    assert found.filter(feature="housing")["bin"].to_list() == ["own, family", "(other)"]
    assert found.filter(feature="colour")["bin"].to_list() == ["red", "blue", "(other)"]
    twins = FRAME[[0] * 3].with_columns(housing=pl.Series(["own", "family", "rent"]))
    own, family, rent = apply_scorecard(fitted.model, twins).rows["pd"]
    assert own == family < rent


@pytest.mark.parametrize(
    ("bins", "error", "words"),
    [
        ({"age": [30, 20]}, SettingsError, "rising order"),
        ({"age": [10, 30]}, InputError, "is in the bin < 10"),
        ({"housing": [1, 2]}, InputError, "which holds text"),
        ({"housing": [["own"], ["own"]]}, SettingsError, "category twice"),
        ({"housing": [["owned"]]}, InputError, "does not hold"),
    ],
)
def test_bins_that_cannot_be_used_are_named(bins, error, words):
    with pytest.raises(error, match=words):
        fit_scorecard(FRAME, BAD, bins=bins)


def test_the_published_confusion_matrix():
    right, _, _, balanced = accuracies(6043, 44, 642, 27)
    assert (right, balanced) == pytest.approx((0.898, 0.517), abs=5e-4)
