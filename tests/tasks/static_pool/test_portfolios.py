"""The pledged portfolio, a grade's own PD, and the years taken together."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from scipy.stats import ttest_1samp

from creditflow.schemas.errors import SettingsError
from creditflow.schemas.months import month_name
from creditflow.schemas.settings import parse_settings
from tests.tasks.ratings.books import (
    GRADES,
    SCALE,
    START,
    WORKED_SCALE,
    by_obligor,
    histories,
    random_book,
    rank_of,
    worked_pool,
)
from tests.tasks.static_pool.test_stages import PDS, row_of, validated

PLEDGED = """[static_pool]
max_herfindahl = 0.2
portfolios = { homes = { purposes = ["Home", 7] }, cars = { purposes = "car", segments = "north" } }
"""


def portfolio_of(row):
    if row["purpose"] in ("home", "07"):
        return "homes"
    return "cars" if (row["purpose"], row["segment"]) == ("car", "north") else None


def fault_of(row, own):
    faults = {
        "the obligor is in default": 4 in map(rank_of, own),
        "no rating": not rank_of(row),
        "no portfolio takes its purpose and segment": not portfolio_of(row),
        "the exposure is under the minimum": row["exposure"] < 10_000,
    }
    return next((words for words, holds in faults.items() if holds), None)


def test_the_list_and_each_pool_equal_a_plain_loop(tmp_path):
    rows = [row | {"model": "m"} for row in random_book(3, months=26, operations=300)]
    for row in rows:
        number = int(row["operation_id"][1:])
        row |= {
            "purpose": ["home", "car", "07", "boat"][number % 4],
            "exposure": 900.0 * number + 1,
        }
    tables, _ = validated(tmp_path, rows, PDS + PLEDGED)
    listed, held, lost = set(), Counter(), Counter()
    for months in by_obligor(rows):
        for month in (START + 13, START + 25):
            own = months[month]
            listed |= {(month_name(month), x["operation_id"], fault_of(x, own)) for x in own}
        for start in (START + 1, START + 13):
            own = months[start]
            if max(map(rank_of, own), default=0) not in (1, 2, 3):
                continue
            fell = any(rank_of(x) == 4 for at in range(start, start + 13) for x in months[at])
            scopes = {x["segment"] for x in own}
            for name in scopes | {portfolio_of(x) for x in own if not fault_of(x, own)}:
                key = name, month_name(start), GRADES[max(map(rank_of, own)) - 1]
                held[key] += 1
                lost[key] += fell
    found = tables["collateral_operations"].select("month", "operation_id", "reason").rows()
    assert set(found) == listed and len({reason for *_, reason in listed}) == 5
    pools = tables["portfolio_pool"].filter(pl.col("obligors") > 0, level="grade")
    found = pools.select("name", "cohort", "key", "obligors", "defaults").rows()
    assert set(found) == {(*key, held[key], lost[key]) for key in held}
    assert {name for name, *_ in held} == {"north", "south", "homes", "cars"}


def test_purposes_that_the_extract_lacks_need_action(tmp_path):
    rows = [row | {"exposure": 2e4} for row in histories("AAA", "BBB")]
    tables, notes = validated(tmp_path, rows, PDS + PLEDGED)
    assert "action: [static_pool] portfolios names purposes, but no operation has one" in notes
    assert not tables["collateral_operations"]["eligible"].any()


def test_no_operation_can_be_pledged_twice():
    both = {"a": {"purposes": ["home"]}, "b": {"segments": ["north"]}}
    with pytest.raises(SettingsError, match="could be in both portfolios"):
        parse_settings({"static_pool": {"portfolios": both}})


@pytest.mark.parametrize(
    ("band", "z", "warned"), [("0.2721, 0.46, 1", -1.80, False), ("0.2721, 1", -34.4, True)]
)
def test_the_published_grade_n(tmp_path, band, z, warned):
    """The printed intervals of 2016 imply about 7,900 obligors."""
    rows = histories(*["CD"] * 3554, *["CC"] * 4346, step=12)
    tables, notes = validated(tmp_path, rows, f"{SCALE}pd = {{ C = [{band}] }}")
    assert row_of(tables, "C")["z"] == pytest.approx(z, rel=0.005)
    assert ("wide band and no PD of their own" in notes) == warned
    levels = tables["static_pool_levels"].filter(key="C").select("normal_low", "normal_high")
    printed = [[0.4355, 0.4643], [0.4389, 0.4609], [0.4407, 0.4591]]
    assert levels.to_numpy() == pytest.approx(np.array(printed), abs=6e-5)


def test_a_rate_of_60_percent_is_red_against_its_own_pd(tmp_path):
    rows = histories(*["CD"] * 120, *["CC"] * 80, step=12)
    tables, _ = validated(tmp_path, rows, SCALE + "pd = { C = [0.2721, 0.46, 1] }")
    assert (row_of(tables, "C")["light"], row_of(tables, "C")["above_band"]) == ("red", False)


def test_stability_by_starting_grade_and_ending_in_a_grade_or_worse(tmp_path):
    tables, _ = validated(tmp_path, worked_pool(), WORKED_SCALE)
    # Of 200 in B, 10, 150, 20 and 5 end in A to E, 4 default and 11 leave.
    staying = tables["static_pool_stability"].filter(scope="book", grade="B").row(0)[-7:]
    assert staying == pytest.approx(np.array([150, 180, 185, 10, 25, 4, 11]) / 200)
    or_worse = tables["static_pool_moves"].filter(from_grade="B")["or_worse"]
    assert or_worse.to_list() == pytest.approx(
        [189 / 200, 179 / 200, 29 / 200, 9 / 200, 0.02, None]
    )


def test_the_years_together(tmp_path):
    defaults, paths = [2, 20, 9], []
    for year, count in enumerate(defaults):
        paths += [
            ("." * year + end).ljust(4, ".") for end in ["BD"] * count + ["B."] * (100 - count)
        ]
    tables, _ = validated(tmp_path, histories(*paths, step=12))
    found, rates = row_of(tables, "B", "static_pool_years"), np.array(defaults) / 100
    assert [found[name] for name in ("mean_rate", "lowest_rate", "highest_rate", "upper_p")] == (
        pytest.approx([rates.mean(), 0.02, 0.2, ttest_1samp(rates, 0.03, alternative="greater")[1]])
    )
    assert (found["years"], found["years_above_band"], found["years_not_green"]) == (3, 2, 2)
