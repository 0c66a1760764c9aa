"""The estimates and the verdicts, on simulated books whose truth is known."""

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.settings import parse_settings
from creditflow.tasks.lgd import conversion_factor, workout_lgd
from creditflow.tasks.lgd.backtest import verdict
from creditflow.tasks.lgd.report.section import section
from creditflow.tasks.lgd.stages import ccf, ccf_backtest, lgd, lgd_backtest
from tests.books import computed, make_run, preview, tables_of
from tests.tasks.lgd.workouts import lines, workouts

QUIET = "[quality]\nmax_exit_share = 1\n"


def both(folder, rows, settings="", stages=(lgd, lgd_backtest)):
    run = make_run(folder, rows, QUIET + settings)
    fit = computed(stages[0], run)
    tested = computed(stages[1], run, fit=fit)
    return tables_of(fit, tested), [*fit.notes, *tested.notes]


def verdicts(tests, predictor, when="at default"):
    rows = tests.filter(pl.col("predictor").str.contains(predictor), when=when)
    return dict(rows.select("key", "verdict").iter_rows())


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    (loans, low), (cards, high) = workouts(20_000, 1), workouts(3_000, 2, segment="<b>", sale=0.1)
    # The extract's LGD is right for the loans, and far too low for the other segment.
    rows = pl.concat([loans.with_columns(lgd=low[0]), cards.with_columns(lgd=0.1)])
    return *both(tmp_path_factory.mktemp("bank"), rows), {"Loans": low, "<b>": high}


def test_the_lgd_is_within_two_points_with_half_the_workouts_open(bank):
    tables, _, truth = bank
    account = dict(tables["lgd_defaults"].select("reason", "defaults").iter_rows())
    unfinished = (
        account["still open when last followed"] + account["no next delivery to follow it to"]
    )
    assert sum(account.values()) == 23_000 and unfinished / 23_000 > 0.48
    for segment, true in truth.items():
        curve = tables["lgd_curve"].filter(segment=segment)
        assert curve["months_in_default"].to_list() == list(range(1, 61))
        assert np.abs(curve["lgd"].to_numpy()[: len(true)] - true).max() < 0.02
        assert curve["low"][0] < true[0] < curve["high"][0] < curve["low"][0] + 0.06


def test_the_published_shares_give_the_published_lgd(bank):
    tables, *_ = bank
    own = tables["lgd_segments"].filter(segment="Loans").row(0, named=True)
    value = 0
    for row in tables["lgd_curve"].filter(segment="Loans").reverse().iter_rows(named=True):
        ended = row["cured"] * own["cured_value"] + row["closed"] * own["closed_value"]
        value = row["recovered"] + ended + row["still_open"] * value
        assert row["lgd"] == pytest.approx(1 - value)
    # What is written off has a month's interest more than the balance that was left unpaid.
    unpaid = 1 / 1.1 ** (1 / 12) - 0.6
    assert own["closed_value"] == pytest.approx(0.05 / 1.1 * 0.4 / unpaid, rel=0.01)


def test_a_right_lgd_passes_and_a_low_one_asks_for_action(bank):
    tables, notes, _ = bank
    assert verdicts(tables["lgd_backtest"], "estimate")["Loans"] == "passed"
    supplied = verdicts(tables["lgd_backtest"], "extract")
    assert (supplied["Loans"], supplied["<b>"]) == ("passed", "underestimated")
    assert supplied["0-20%"] == "underestimated"
    about = {note.level for note in notes if "in the extract" in note.text.en}
    assert about == {"action"}
    assert any(note.level == "passed" and "Loans" in note.text.en for note in notes)


def test_recoveries_that_fell_in_the_last_year_fail_the_earlier_estimate(tmp_path):
    rows, _ = workouts(4_000, 3, worse_from=2019 * 12 + 49)
    tables, notes = both(tmp_path, rows, "[ecl]\nlgd = 0.95")
    assert verdicts(tables["lgd_backtest"], "estimate")["Loans"] == "underestimated"
    assert verdicts(tables["lgd_backtest"], "settings")["Loans"] == "overestimated"
    assert "passed" not in {note.level for note in notes}


def test_few_defaults_never_pass_and_lean_on_the_book(tmp_path):
    (rows, true), (few, _) = workouts(1_500, 4), workouts(5, 5, segment="Few", sale=1)
    clean = (
        rows.filter(state="performing")
        .head(1)
        .with_columns(operation_id=pl.lit("x"), segment=pl.lit("Clean"))
    )
    tables, _ = both(tmp_path, pl.concat([rows, few, clean]), f"[ecl]\nlgd = {true[0]}")
    found = {row["segment"]: row for row in tables["lgd_segments"].iter_rows(named=True)}
    for thin in ("Few", "Clean"):
        assert "leans" in found[thin]["flag"] and found[thin]["high"] - found[thin]["low"] > 0.5
        assert found[thin]["lgd"] == pytest.approx(true[0], abs=0.08)
    assert set(tables["lgd_backtest"].filter(key="Few")["verdict"]) == {"inconclusive"}


def scattered(cases, seed, sale, segments):
    rows, _ = workouts(cases, seed, sale=sale, segment=str(seed))
    number = pl.col("operation_id").str.extract(r"(\d+)$").cast(int) % segments
    return rows.with_columns(segment=pl.format("{} {}", "segment", number))


@pytest.mark.parametrize(("good", "segments", "misled"), [(500, 40, False), (1500, 1, True)])
def test_the_whole_book_of_many_thin_segments(tmp_path, good, segments, misled):
    high, low = (workouts(20_000, 0, sale=sale)[1][0] for sale in (0.05, 0.9))
    true = (500 * high + good * low) / (500 + good)
    rows = pl.concat([scattered(good, 1, 0.9, segments), scattered(500, 2, 0.05, 80)])
    fit = computed(lgd, make_run(tmp_path, rows, QUIET))
    book = tables_of(fit)["lgd_segments"].row(0, named=True)
    assert book["low"] < true < book["high"] < book["low"] + 0.3
    assert (abs(book["lgd"] - true) > 0.05) == misled
    told = [note.level for note in fit.notes if "taken together lose" in note.text.en]
    assert told == ["inconclusive"] * misled


def test_a_short_history_is_extended_and_says_so(tmp_path):
    rows, true = workouts(3_000, 6, months=11)
    tables, notes = both(tmp_path, rows, f"[ecl]\nlgd = {true[0]}")
    found = tables["lgd_segments"].row(1, named=True)
    assert "extended" in found["flag"] and found["low"] < true[0] < found["high"]
    assert sum(note.level == "inconclusive" for note in notes) == 3


def test_a_quarterly_book_with_totals_for_each_quarter(tmp_path):
    rows, true = workouts(6_000, 7)
    month = pl.col("month").str.to_date("%Y-%m")
    quarter = month.dt.truncate("1q").dt.offset_by("2mo").dt.strftime("%Y-%m")
    flows = ("recovered", "written_off")
    rows = rows.sort("month").group_by("operation_id", quarter, maintain_order=True)
    rows = rows.agg(pl.exclude("month", *flows).last(), pl.col(flows).sum())
    tables, notes = both(tmp_path, rows.filter(pl.col("month") < "2024"))
    curve = tables["lgd_curve"]
    # Those not seen before their default are left out, and the rest are first seen in month 3.
    assert curve.height == 60 and curve["lgd"][0] == pytest.approx(true[2], abs=0.02)
    assert any("every 3 months" in note.text.en for note in notes)


@pytest.fixture(scope="module")
def cards(tmp_path_factory):
    rows = [lines(3_000, 1, ccf=0.6), lines(3_000, 2, ccf=0.3, later_ccf=0.7, segment="Overdrafts")]
    rows += [lines(500, 3, ccf=-0.4, segment="Term"), lines(3, 4, ccf=0.9, segment="Few")]
    settings = "[ecl]\nccf = { Cards = 0.2 }"
    return both(tmp_path_factory.mktemp("cards"), pl.concat(rows), settings, (ccf, ccf_backtest))


def test_the_ccf_is_within_two_points_and_is_tested_out_of_time(cards):
    tables, notes = cards
    found = {row["segment"]: row for row in tables["ccf"].iter_rows(named=True)}
    assert found["Cards"]["ccf"] == pytest.approx(0.6, abs=0.02)
    assert found["Cards"]["low"] < 0.6 < found["Cards"]["high"]
    assert found["Term"]["ccf"] == 0 and "below zero" in found["Term"]["flag"]
    assert 0.5 < found["Few"]["ccf"] < 0.6 and "leans" in found["Few"]["flag"]
    tested = verdicts(tables["ccf_backtest"], "estimate")
    assert (tested["Cards"], tested["Overdrafts"]) == ("passed", "underestimated")
    assert verdicts(tables["ccf_backtest"], "settings")["Cards"] == "underestimated"
    assert any("limit below the balance" in note.text.en for note in notes)


@pytest.mark.parametrize("language", ["en", "pt"])
def test_the_section_shows_names_as_text(bank, cards, tmp_path, language):
    drawn = section({**bank[0], **cards[0]}, parse_settings({}))
    preview(drawn, tmp_path / "page.html", language)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "Overdrafts" in page
    assert ("underestimated" in page) == (language == "en")


@pytest.mark.parametrize(
    ("observed", "half", "found"),
    [
        (0.52, 0.01, "passed"),
        (0.50, 0.06, "inconclusive"),
        (0.60, 0.11, "inconclusive"),
        (0.60, 0.09, "underestimated"),
        (0.40, 0.01, "overestimated"),
    ],
)
def test_verdicts(observed, half, found):
    assert verdict(0.5, observed, observed - half, observed + half, 0.05) == found


def test_a_failure_among_many_segments_needs_more_evidence():
    assert verdict(0.5, 0.6, 0.51, 0.69, 0.05, stretch=1.3) == "inconclusive"


def test_the_recursion_discounts_and_values_cures():
    found = workout_lgd(
        [100, 50], [10, 25], [20, 0], [70, 0], annual_rate=1.01**12 - 1, cured_value=0.9
    )
    assert found == pytest.approx([1 - (0.1 + 0.18 + 0.7 * 0.5 / 1.01) / 1.01, 1 - 0.5 / 1.01])
    with pytest.raises(InputError, match="positive balance"):
        workout_lgd([100, 0], [1, 0], [0, 0], [0, 0])


def test_the_interval_of_a_conversion_factor_covers_the_truth():
    random, covered = np.random.default_rng(0), 0
    for _ in range(400):
        undrawn = random.lognormal(0, 0.7, 100)
        found = conversion_factor(undrawn + 1, np.ones(100), 1 + undrawn * random.random(100))
        covered += found.low < 0.5 < found.high
    assert 0.91 < covered / 400 < 0.98
    with pytest.raises(InputError, match="at least two"):
        conversion_factor([1, 1], [2, 0], [2, 1])
