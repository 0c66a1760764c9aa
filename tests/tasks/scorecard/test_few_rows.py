"""Strong signals that few rows hold are kept, and weak ones steer nothing."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import optimize, special

from creditflow.schemas.tables import check
from creditflow.tasks.scorecard import apply_scorecard, fit_scorecard
from creditflow.tasks.scorecard.report.labels import bin_label
from tests.tasks.scorecard.samples import reasons, said

METHODS = ["backward", "forward", "stepwise", "aic", "none"]
ROWS = np.arange(3000)


def book(level=-3.9, seed=0):
    """One ordinary feature, and about 3% of bad loans."""
    random = np.random.default_rng(seed)
    income = random.normal(size=len(ROWS))
    return pl.DataFrame({"income": income}), random.logistic(size=len(ROWS)) < level - income


def scored(fitted, frame):
    return apply_scorecard(fitted.model, frame).rows


def lines(fitted, level):
    return " ".join(str(words) for found, words in fitted.findings if found == level)


def marked(held, mark, others):
    return pl.Series(
        [mark if holds else others[row % len(others)] for row, holds in enumerate(held)]
    )


FLAGS = {
    "yes or no": ("yes", ["no"], {}),
    "true or false": (True, [False], {}),
    "yes or blank": ("yes", [None], {}),
    "binned text": ("yes", ["no"], {"binned": ["flag"]}),
    "rare category": ("z", [*"abc" * 60, *"defg"], {}),
    "binned number": (1, [0], {}),
    "number as it is": (1, [0], {"as_is": ["flag"]}),
    "number as category": (1, [0], {"categorical": ["flag"]}),
    "code between others": (2, [0, 1, 3], {}),
    "monotonic": (1, [0], {"monotonic": True}),
    "blank number": (None, [1.5, 2.5, 4.0], {}),
    "blank as it is": (None, [1.5, 2.5, 4.0], {"as_is": ["flag"]}),
    "blank text": (None, ["a", "b"], {}),
    "sentinel": (999, [1, 2, 3], {"sentinels": {"flag": [999]}}),
}


@pytest.mark.parametrize("level", [-3.9, -2])
@pytest.mark.parametrize(
    ("form", "method"),
    [(form, "backward") for form in FLAGS] + [("yes or no", method) for method in METHODS[1:]],
)
def test_a_flag_held_only_by_bad_loans_is_declined(form, method, level):
    frame, bad = book(level)
    held, (mark, others, settings) = bad & (bad.cumsum() % 10 == 0), FLAGS[form]
    frame = frame.with_columns(flag=marked(held, mark, others))
    fitted = fit_scorecard(frame, bad, selection=method, **settings)
    holders = scored(fitted, frame.filter(held).with_columns(income=0.0))
    assert set(holders["band"]) == {"decline"}
    assert set(holders["reason_1"]) == {"flag"}
    assert "holds only bad loans" in said(fitted)
    assert fitted.tables["scorecard_features"]["p_value"].max() < 0.01
    train = (fitted.samples == "train").to_numpy()
    assert scored(fitted, frame.filter(train))["pd"].mean() == pytest.approx(bad[train].mean())


def test_rare_codes_that_only_bad_loans_hold_count_together():
    frame, bad = book()
    codes = [
        f"court {n}" if lost and n < 9 else "none"
        for n, lost in zip(bad.cumsum(), bad, strict=True)
    ]
    frame = frame.with_columns(flag=pl.Series(codes))
    fitted = fit_scorecard(frame, bad, test_share=0)
    assert scored(fitted, frame.filter(pl.col("flag") != "none"))["pd"].min() > 0.4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", ["yes or no", "number as it is", "binned number"])
def test_a_flag_held_only_by_good_loans_lowers_the_pd(form, method):
    frame, bad = book()
    held, (mark, others, settings) = ~bad & (ROWS % 8 == 0), FLAGS[form]
    frame = frame.with_columns(flag=marked(held, mark, others))
    pd = scored(fit_scorecard(frame, bad, selection=method, **settings), frame)["pd"]
    assert 0 < pd.filter(held).mean() < bad.mean() / 5


def test_rare_categories_of_noise_stay_merged():
    frame, bad = book()
    for seed in range(10):
        towns = np.random.default_rng(seed).integers(400, size=len(ROWS))
        fitted = fit_scorecard(frame.with_columns(town=pl.Series(towns)), bad, categorical="town")
        assert "once rare values are merged" in reasons(fitted)["town"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "settings", [{"as_is": "ratio"}, {}, {"as_is": "ratio", "estimation": "plain"}]
)
def test_near_separation_is_kept_and_named(settings, method):
    frame, _ = book()
    ratio = np.random.default_rng(1).random(len(ROWS))
    bad = ratio > 0.89
    bad[np.argsort(np.abs(ratio - 0.89))[[2, 4, 6]]] ^= True
    frame = frame.with_columns(ratio=ratio)
    fitted = fit_scorecard(frame, bad, selection=method, test_share=0, **settings)
    assert all(check(name, table) is table for name, table in fitted.tables.items())
    test = fitted.tables["scorecard_features"].filter(feature="ratio").row(0, named=True)
    assert (test["status"], test["p_value"] < 1e-100) == ("selected", True)
    assert ((scored(fitted, frame)["band"] == "decline").to_numpy() == bad).mean() > 0.98
    assert "Separation" in lines(fitted, "action") and "by ratio." in lines(fitted, "action")


def test_a_copy_of_the_outcome_needs_action_and_enters_only_if_named():
    frame, bad = book(-2)
    frame = frame.with_columns(copy=np.where(bad, 1, -1) * (1 + frame["income"].abs()))
    assert "leaves out copy" in lines(fit_scorecard(frame, bad), "action")
    for form in ("as_is", "binned"):
        fitted = fit_scorecard(frame, bad, **{form: "copy"})
        assert "copy" in [feature.name for feature in fitted.model.features]
        assert "by copy." in lines(fitted, "action") and not lines(fitted, "passed")


def test_the_penalty_is_two_added_loans_in_a_plain_fit():
    frame, bad = book()
    held = bad & (bad.cumsum() % 10 == 0)
    frame = frame.with_columns(flag=marked(held, "yes", ["no"]))
    tables = fit_scorecard(frame, bad, as_is="income", test_share=0, selection="backward").tables
    matrix = np.vstack([np.c_[np.ones(len(bad)), frame["income"], held], [[0, 0, 1]] * 2])
    other = sm.Logit(np.r_[bad, 0, 1], matrix).fit(disp=False)
    found = tables["scorecard_coefficients"].filter(link="logit")
    assert found["estimate", "std_error"].to_numpy() == pytest.approx(
        np.c_[other.params, other.bse]
    )

    def deviance(weight):
        lost = -2 * held.sum() * special.log_expit(special.logit(bad.mean()) - weight)
        return lost - 2 * (special.log_expit(weight) + special.log_expit(-weight))

    woe = tables["scorecard_bins"].filter(bin="yes")["woe"][0]
    assert woe == pytest.approx(optimize.minimize_scalar(deviance).x, abs=1e-6)


@pytest.mark.parametrize("settings", [{}, {"selection": "backward"}, {"as_is": "income"}])
@pytest.mark.parametrize(("bads", "goods"), [(1, 0), (1, 1), (0, 3)])
def test_a_tiny_bin_of_blanks_decides_nothing(settings, bads, goods):
    frame, bad = book()
    blank = np.where(bad, bad.cumsum() <= bads, (~bad).cumsum() <= goods)
    frame = frame.select(pl.when(pl.Series(~blank)).then("income"))
    fitted = fit_scorecard(frame, bad, test_share=0, **settings)
    pd = scored(fitted, frame.filter(blank))["pd"][0]
    assert bad.mean() / 3 < pd < (0.25 if bads else bad.mean())
    assert pd > bad.mean() or not (bads and settings)


@pytest.mark.parametrize("far", [30, -30, 1e3, -1e3, 1e12, -1e12])
@pytest.mark.parametrize("lost", [True, False])
def test_one_far_value_moves_the_slope_by_less_than_its_error(far, lost):
    frame, bad = book()
    options = {"as_is": "income", "test_share": 0}
    before = fit_scorecard(frame, bad, **options).tables["scorecard_coefficients"]
    frame = pl.concat([frame, pl.DataFrame({"income": [float(far)]})])
    after = fit_scorecard(frame, np.append(bad, lost), **options).tables["scorecard_coefficients"]
    assert after["estimate"][1] == pytest.approx(before["estimate"][1], abs=before["std_error"][1])


def test_a_cap_is_reported_and_applied_and_plain_estimation_has_none():
    frame, bad = book()
    high = frame["income"].max()
    frame, bad = pl.concat([frame, pl.DataFrame({"income": [60.0]})]), np.append(bad, True)
    options = {"as_is": "income", "test_share": 0, "selection": "none"}
    fitted = fit_scorecard(frame, bad, **options)
    assert "Far values of income (1)" in lines(fitted, "warning")
    assert bin_label(fitted.tables["scorecard_points"]["bin"][1]).pt.startswith(
        "(limitado entre -3,"
    )
    scores = apply_scorecard(fitted.model, pl.DataFrame({"income": [high, 500.0]}))
    assert scores.rows["pd"].n_unique() == 1 and "nearer end" in scores.warnings[0]
    plain = fit_scorecard(frame, bad, estimation="plain", **options).tables
    other = sm.Logit(bad, sm.add_constant(frame.to_numpy())).fit(disp=False)
    assert plain["scorecard_coefficients"]["estimate"][:2].to_numpy() == pytest.approx(other.params)


def test_the_hold_out_passes_only_on_evidence():
    def verdict(frame, bad, **settings):
        level, words = fit_scorecard(frame, bad, selection="none", **settings).findings[0]
        return level, str(words)

    frame, bad = book(-2)
    assert verdict(frame, bad)[0] == "passed"
    assert verdict(frame, bad, test_share=0)[0] == "inconclusive"
    level, words = verdict(frame, np.roll(bad, 1))
    assert level == "action" and "chance" in words
    level, words = verdict(frame[:200], bad[:200], as_is="income")
    assert level == "inconclusive" and "20 different borrowers" in words
    # Ten loans each make plenty of bad rows out of those same few borrowers.
    level, words = verdict(pl.concat([frame[:200]] * 10), np.tile(bad[:200], 10), as_is="income")
    assert level == "inconclusive" and "20 different borrowers" in words
