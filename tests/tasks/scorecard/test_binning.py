from math import log

import numpy as np
import polars as pl
import pytest

from creditflow.tasks.scorecard import fit_scorecard
from creditflow.tasks.scorecard.evidence import weights_of_evidence
from creditflow.tasks.scorecard.report.labels import bin_label
from tests.tasks.scorecard.samples import applications

FRAME, BAD = applications()


def binned(values, **settings):
    fitted = fit_scorecard(
        {"x": pl.Series(values)}, BAD, test_share=0, selection="none", **settings
    )
    return fitted, fitted.tables["scorecard_bins"]


def test_weights_of_evidence_and_information_value_match_a_plain_loop():
    fitted, bins = binned(FRAME["income"])
    edges, value = [-np.inf, *fitted.model.features[0].edges, np.inf], 0
    assert bins["rows"].to_list() == [400] * 10
    for index, woe in enumerate(bins["woe"]):
        inside = [edges[index] <= income < edges[index + 1] for income in FRAME["income"]]
        good, bad = (~BAD[inside]).sum() / (~BAD).sum(), BAD[inside].sum() / BAD.sum()
        assert woe == pytest.approx(log(good / bad))
        value += (good - bad) * woe
    assert fitted.tables["scorecard_features"]["information_value"][0] == pytest.approx(value)
    # Alone, a weight of evidence is the log-odds less the sample's, with the sign turned.
    estimates = fitted.tables["scorecard_coefficients"]["estimate"][:2].to_list()
    assert estimates == pytest.approx([log(BAD.sum() / (~BAD).sum()), -1])


@pytest.mark.parametrize("settings", [{}, {"as_is": ["x"]}, {"categorical": ["x"]}])
def test_blanks_and_sentinels_have_their_own_bins(settings):
    values = [None] * 30 + [999] * 20 + (FRAME["age"][50:] // 20).to_list()
    _, bins = binned(values, sentinels={"x": [999]}, **settings)
    assert bins["bin", "rows", "bads"].rows()[-2:] == [
        ("999", 20, BAD[30:50].sum()),
        ("(missing)", 30, BAD[:30].sum()),
    ]


def test_rare_categories_merge():
    values = ["a"] * 3000 + ["b"] * 940 + ["c", "d", "e"] * 20
    fitted, bins = binned(values)
    assert bins["bin", "rows"].rows() == [("a", 3000), ("b", 940), ("(other)", 60)]
    assert fitted.model.features[0].bins[-1].categories == ("c", "d", "e")


def test_the_report_translates_ranges_and_never_a_category():
    _, ranges = binned([0.1, 0.2, 0.3, 0.3] * 1000)
    assert [bin_label(label).pt for label in ranges["bin"]] == ["< 0,2", "[0,2; 0,3)", ">= 0,3"]
    categories = ["< 1.000", "[1.000, 2.500)", "(missing)", "(base)"]
    _, bins = binned(categories * 1000)
    assert {bin_label(label) for label in bins["bin"]} == {f'"{name}"' for name in categories}


@pytest.mark.parametrize("common", [0, 50, 99])
def test_a_value_that_most_rows_share_leaves_the_others_a_bin(common):
    _, bins = binned([common] * 3700 + [value % 100 for value in range(300)])
    assert 2 <= len(bins) <= 3
    assert bins["rows"].min() >= 40


def test_bins_follow_a_bend_unless_they_must_be_monotonic():
    free, pooled = (binned(FRAME["age"], monotonic=on)[1]["bad_rate"] for on in (False, True))
    assert min(free[0], free[-1]) > 1.5 * free[5]
    assert 1 < len(pooled) < 10
    assert pooled.is_sorted() or pooled.is_sorted(descending=True)


def test_a_few_good_loans_are_slightly_better_than_average():
    weights = weights_of_evidence(np.array([9800, 3]), np.array([200, 0]))
    assert 0 < weights[1] < 0.2
