import re
from itertools import combinations, pairwise

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError, SettingsError
from creditflow.schemas.settings import load_settings
from creditflow.tasks.ratings import propose_cuts
from creditflow.tasks.ratings.stages import rating_scale
from tests.books import computed, make_run, make_workspace, tables_of
from tests.tasks.ratings.books import SCALE, histories, looped_counts, looped_defaults, random_book


def scale_of(folder, ratings, settings=""):
    return computed(rating_scale, make_run(folder, histories(*([r] for r in ratings)), settings))


def ranks(result):
    return dict(tables_of(result)["rating_map"].rows())


def scored(seed, count=3000):
    random = np.random.default_rng(seed)
    scores = random.normal(600, 50, count).round(1)
    return scores, random.random(count) < 1 / (1 + np.exp((scores - 520) / 30))


def test_grades_withdrawals_and_blanks(tmp_path):
    result = scale_of(tmp_path, "CADN_", SCALE + "pd = { A = 0.005, B = [0.01, 0.02] }")
    assert ranks(result) == {"A": 1, "C": 3, "D": 4, "NR": None}
    assert tables_of(result)["rating_scale"].select("pd", "pd_max").rows() == [
        (0.005, None),
        (0.015, 0.02),
        (None, None),
        (None, None),
    ]
    assert str(result.notes[0].text).startswith("1 operation-months")
    assert "have a withdrawn rating" in str(result.notes[1].text)


def test_unknown_grades_are_listed(tmp_path):
    with pytest.raises(InputError, match=r"not on the scale \(A, B, C\): Z, b\."):
        scale_of(tmp_path, "AZb", SCALE)


def test_a_stray_number_among_numbered_grades_is_not_a_score(tmp_path):
    with pytest.raises(InputError, match=r"\(1, 2\): 8\."):
        scale_of(tmp_path, ["1", "2.0", "8"], "[ratings]\ngrades = [1, 2]")


def test_text_among_scores_is_refused(tmp_path):
    with pytest.raises(InputError, match="nor a score: inf, x"):
        scale_of(tmp_path, ["1", "x", "inf"], "[ratings]\ncuts = [5]")


def test_without_ratings_the_stage_is_skipped(tmp_path):
    assert "no ratings" in str(scale_of(tmp_path, "__").reason)


def test_an_agency_scale_is_ordered_and_asks_to_be_confirmed(tmp_path):
    result = scale_of(tmp_path, ["BB+", "AAA", "A-", "BBB"])
    assert ranks(result) == {"AAA": 1, "A-": 2, "BBB": 3, "BB+": 4}
    assert result.notes[0].level == "action"


@pytest.mark.parametrize("ratings", [["good", "fair"], "ABCDEF"])
def test_an_order_is_not_guessed_where_it_could_be_wrong(tmp_path, ratings):
    assert "[ratings] grades" in str(scale_of(tmp_path, ratings).reason)


@pytest.mark.parametrize(("good", "expected"), [("high", [3, 2, 2, 1]), ("low", [1, 2, 2, 3])])
def test_a_score_on_a_cut_goes_with_those_above(tmp_path, good, expected):
    scores = ["-1", "10", "19.99", "20"]
    settings = f'{SCALE}cuts = [20, 10]\ngood_scores = "{good}"'
    found = ranks(scale_of(tmp_path, [*scores, "D", "N"], settings))
    assert found == dict(zip(scores, expected, strict=True)) | {"D": 4, "NR": None}


@pytest.mark.parametrize("sign", [1, -1])
def test_proposed_cuts_can_be_kept(tmp_path, sign):
    scores, bad = scored(0)
    paths = [[str(sign * s), "D" if b else str(sign * s)] for s, b in zip(scores, bad, strict=True)]
    rows = histories(*paths, step=12)
    proposed = computed(rating_scale, make_run(tmp_path / "first", rows))
    cuts, good = re.findall(r'cuts = \[.*?\]|good_scores = "\w+"', str(proposed.notes[0].text))
    assert ("high" in good) == (sign == 1)
    kept = computed(rating_scale, make_run(tmp_path / "second", rows, f"[ratings]\n{cuts}\n{good}"))
    assert kept.notes == () and ranks(kept) == ranks(proposed)
    rank = ranks(kept)
    grades = pl.DataFrame({"rank": [rank[path[0]] for path in paths], "bad": bad})
    rates = grades.group_by("rank").mean().sort("rank")["bad"]
    assert len(rates) == 7 and (rates.diff() > 0).all()


@pytest.mark.parametrize("months", [9, 30])
def test_reading_a_score_accounts_for_every_default(tmp_path, months):
    rows, scores = random_book(3, months), {"A": "700", "B": "600", "C": "500"}
    as_scores = [row | {"rating": scores.get(row["rating"], row["rating"])} for row in rows]
    result = computed(rating_scale, make_run(tmp_path, as_scores, "[ratings]\ncuts = [550]"))
    account = tables_of(result)["score_defaults"]
    counts = looped_counts(rows, min(months - 1, 12), carry_months=0)
    used = sum(obligors for (*_, end), obligors in counts.items() if end == 4)
    assert account.filter("used")["defaults"].sum() == used
    assert account["defaults"].sum() == looped_defaults(rows)
    assert f"rests on {used} of {looped_defaults(rows)} defaults" in str(result.notes[1].text)


def test_a_direction_taken_from_one_default_is_too_little_to_tell(tmp_path):
    rows = histories(["1", "D"], ["9", "9"], ["8", "8"])
    result = computed(rating_scale, make_run(tmp_path, rows, "[ratings]\ncuts = [5]"))
    assert [note.level for note in result.notes] == ["action", "inconclusive"]


@pytest.mark.parametrize("seed", range(5))
def test_a_proposal_meets_its_conditions(seed):
    scores, bad = scored(seed, 800)
    proposal = propose_cuts(scores, bad, grades=9, min_share=0.03)
    grade = len(proposal.cuts) - np.searchsorted(proposal.cuts, scores, side="right")
    sizes = np.bincount(grade)
    assert proposal.shares == pytest.approx(sizes / 800) and sizes.min() >= 24
    assert (np.diff(np.bincount(grade, bad) / sizes) > 0).all()
    assert sizes.max() == max(sizes[(len(sizes) - 1) // 2], sizes[len(sizes) // 2])


def test_the_proposal_is_the_best_of_all_cuts():
    random = np.random.default_rng(3)
    held = random.integers(20, 100, 12)
    lost = random.binomial(held, np.linspace(0.02, 0.3, 12))
    bell = np.exp(-0.5 * np.linspace(-1.75, 1.75, 3) ** 2)
    misfits = {}
    for cuts in combinations(range(1, 12), 2):
        n, d = (np.add.reduceat(each, [0, *cuts]) for each in (held, lost))
        if all(a < b for a, b in pairwise(d / n)) and n[1] == n.max():
            misfits[cuts] = ((n / n.sum() - bell / bell.sum()) ** 2 / bell).sum()
    found = propose_cuts(range(12), lost, obligors=held, high_is_good=False, grades=3)
    assert found.cuts == min(misfits, key=misfits.get)


def test_a_score_that_runs_the_wrong_way_gets_no_cuts():
    assert propose_cuts([1, 2, 3], [1, 5, 9], obligors=100).cuts == ()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('grades = ["C", "D", "E"]', "both a performing grade and default_grade"),
        ('grades = ["C", "D"]\npd = { D = 0.002 }', "both a performing grade and default_grade"),
        ('grades = ["A", "A"]', "given twice"),
        ('grades = ["A"]\npd = { Z = 0.1 }', "not in grades"),
        ("pd = { A = 0 }", "above 0"),
        ("pd = { A = [0.2, 0.1] }", "band"),
        ('grades = ["A", "B"]\ncuts = [1, 2]', "need 1 cuts"),
        ("cuts = [1, 3, 2]", "in order"),
    ],
)
def test_incoherent_settings_are_refused(tmp_path, settings, message):
    with pytest.raises(SettingsError, match=message):
        load_settings(make_workspace(tmp_path, settings=f"[ratings]\n{settings}"))
