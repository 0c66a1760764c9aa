"""No operation and no default is left out without a counted reason."""

from collections import Counter

import polars as pl
import pytest

from creditflow.tasks.curves.report.section import section
from creditflow.tasks.curves.terms import CURVE_NAMES, Fate
from creditflow.tasks.report.page import standalone
from tests.books import make_run
from tests.tasks.curves import plain
from tests.tasks.curves.plain import FIRST, STATES, all_stages, book_of, random_book, rows_of

LOOSE = "[quality]\nmax_exit_share = 1.0\n[curves]\n"
BOOK = random_book(3, operations=500, trouble=0.15, new_segment_after=28)


def account(tables):
    return {(count, reason): n for count, _, reason, n in tables["curve_defaults"].rows()}


def worded(fates, **instead):
    rows = Counter()
    for (curve, fate), defaults in fates.items():
        rows[CURVE_NAMES[curve].en, Fate[instead.get(fate, fate).upper()].value] += defaults
    return rows


@pytest.mark.parametrize("window", [84, 16])
def test_every_default_and_operation_is_accounted_for(tmp_path, window):
    run = make_run(tmp_path, rows_of(BOOK), f"{LOOSE}min_events = 1\nwindow_months = {window}")
    _, tables = all_stages(run)
    start = max(FIRST, run.cutoff - window + 1)
    fates = plain.defaults(BOOK, start, run.cutoff, run.cutoff + 12)
    assert {fate for _, fate in fates} == {fate.name.lower() for fate in Fate} - {
        "no_curve",
        "pending",
    }
    assert account(tables) == worded(fates)
    for curve in ("performing_to_default", "watch_to_default"):
        counted = [tables[name].filter(curve=curve) for name in ("life_table", "observed_cohort")]
        used = tables["curve_defaults"].filter("used", count=CURVE_NAMES[curve].en)
        assert used["defaults"].to_list() == [table["events"].sum() for table in counted]

    present = Counter()
    for history in BOOK.values():
        if run.cutoff in history:
            state, segment = history[run.cutoff]
            first = plain.bridged(history, start, run.cutoff)[0][1]
            present[segment, STATES[state], first == "P" and state != "D"] += 1
    who = tables["curve_eligibility"].group_by("segment", "state", "eligible")
    assert {row[:3]: row[3] for row in who.agg(pl.sum("operations")).rows()} == present


@pytest.mark.parametrize(
    ("settings", "cutoff", "instead"),
    [
        ("min_events = 9999", 27, {"life_table": "no_curve", "backtest": "no_curve"}),
        ("", 33, {"backtest": "pending"}),
    ],
)
def test_a_default_is_not_used_without_a_curve_or_a_verdict(tmp_path, settings, cutoff, instead):
    book = random_book(3, operations=300, trouble=0.15)
    _, tables = all_stages(make_run(tmp_path, rows_of(book), LOOSE + settings, FIRST + cutoff))
    fates = plain.defaults(book, FIRST, FIRST + cutoff, FIRST + 39)
    assert account(tables) == worded(fates, **instead)


def test_four_of_ten_on_watch_are_said_to_be_left_out(tmp_path):
    histories = ["P" * 25] * 40 + ["P" * 9 + "W" * 16] * 6 + ["W" * 25] * 4
    book = book_of(**{f"op{i}": history for i, history in enumerate(histories)})
    run = make_run(tmp_path, rows_of(book))
    results, tables = all_stages(run)
    note = results["curve_backtest"].notes[-1]
    assert note.level == "action"
    assert (
        "46 of 50 operations at the cut-off (92.0%), and 6 of 10 on watch. "
        "Left out: 4 on watch when first seen in the window."
    ) in note.text.en
    page = standalone("", section(tables, run.settings), "pt")
    assert "com indícios na primeira observação da janela" in page
    assert "Incumprimentos usados" in page

    run = make_run(tmp_path, None, "[curves]\nmax_left_out_share = 0.4")
    assert all_stages(run)[0]["curve_backtest"].notes[-1].level == "info"
