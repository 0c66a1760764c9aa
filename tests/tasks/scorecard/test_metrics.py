from math import log

import numpy as np
import pytest
from scipy import stats

from creditflow.schemas.errors import InputError
from creditflow.tasks.measures import shift_between
from creditflow.tasks.scorecard import apply_scorecard, discrimination, fit_scorecard
from tests.tasks.scorecard.samples import applications


@pytest.mark.parametrize("seed", range(5))
def test_tied_scores_match_a_count_of_pairs_and_scipy(seed):
    random = np.random.default_rng(seed)
    bad = random.random(300) < 0.3
    scores = np.round(random.normal(size=300) + bad, seed % 2)
    found = discrimination(scores, bad)
    pairs = (np.sign(scores[bad][:, None] - scores[~bad]) + 1) / 2
    variance = sum(pairs.mean(axis=k).var(ddof=1) / pairs.shape[1 - k] for k in (0, 1))
    assert (found.auc, found.auc_error) == pytest.approx((pairs.mean(), variance**0.5))
    assert found.ks == pytest.approx(stats.ks_2samp(scores[bad], scores[~bad]).statistic)
    called = scores >= found.threshold
    assert called[bad].mean() - called[~bad].mean() == pytest.approx(found.ks)


@pytest.mark.parametrize(
    ("beaten", "reading"), [(69, "low"), (70, "acceptable"), (80, "good"), (90, "excellent")]
)
def test_readings_start_at_their_bounds(beaten, reading):
    assert discrimination([*range(100), beaten - 0.5], [0] * 100 + [1]).reading == reading


def test_one_kind_of_loan_has_no_auc():
    with pytest.raises(InputError, match="each kind"):
        discrimination([0.1, 0.2], [0, 0])


def test_the_stability_index_by_hand():
    assert shift_between([50, 50, 0], [20, 80, 0]) == pytest.approx(0.3 * log(2.5 * 1.6))


def test_validation_tables_describe_the_pds_that_apply_gives():
    frame, bad = applications()
    fitted = fit_scorecard(frame, bad)
    test = (fitted.samples == "test").to_numpy()
    rows, bad = apply_scorecard(fitted.model, frame.filter(test)).rows, bad[test]
    pd = rows["pd"].to_numpy()

    def table(name):
        return fitted.tables[f"scorecard_{name}"].filter(link="logit", sample="test")

    wins = stats.mannwhitneyu(pd[bad], pd[~bad]).statistic
    assert table("metrics")["auc"][0] == pytest.approx(wins / bad.sum() / (~bad).sum())
    right = (pd >= 0.4) == bad
    shares = table("confusion").filter(rule="set")["right", "good_right", "bad_right"].row(0)
    assert shares == pytest.approx((right.mean(), right[~bad].mean(), right[bad].mean()))
    groups = table("calibration")
    assert (groups["pd"] * groups["rows"]).sum() == pytest.approx(pd.sum())
    assert groups["bads"].sum() == bad.sum()
    bands = fitted.tables["scorecard_bands"].filter(sample="test")
    assert dict(bands["band", "rows"].rows()) == dict(rows["band"].value_counts().rows())
