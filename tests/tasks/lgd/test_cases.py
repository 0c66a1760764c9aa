"""The counts against a plain loop, and each awkward case on a book small enough to do by hand."""

from collections import Counter, defaultdict

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.months import month_name, month_number
from creditflow.tasks.lgd.stages import ccf, lgd
from creditflow.tasks.lgd.terms import Fate, Flag, Oddity
from tests.books import computed, make_run, tables_of
from tests.tasks.lgd.workouts import FIRST, lines, workouts

STATES = {"P": "performing", "D": "default", "S": "settled"}
QUIET = "[quality]\nmax_exit_share = 1\n"


def loan(name, story, **more):
    """A story has a word for each month: its state, then balance/recovered/written off, or `-`."""
    rows = []
    for month, word in enumerate(story.split()):
        if word != "-":
            amounts = [float(x) if x else None for x in word[1:].split("/")] + [None] * 2
            row = dict(zip(("exposure", "recovered", "written_off"), amounts, strict=False))
            when = {"operation_id": name, "month": month_name(FIRST + month)}
            rows.append(when | {"state": STATES[word[0]], "interest_rate": 0.0} | row | more)
    return rows


def estimated(folder, rows, settings="", stage=lgd):
    result = computed(stage, make_run(folder, rows, QUIET + settings))
    assert not result.reason, result.reason
    tables = tables_of(result)
    named = dict(tables[f"{stage.name}_oddities"].iter_rows())
    named |= dict(tables[f"{stage.name}_defaults"].select("reason", "defaults").iter_rows())
    return tables, named, result.notes


HALF = loan("half", "P100 D100 S0/50/50") + loan("clock", "P1 " * 8)


@pytest.mark.parametrize(
    ("story", "settings", "loss", "said"),
    [
        ("P100 D100 S0/-20/100", "", 0.85, Oddity.COSTS),
        ("P100 D100", "", 0.75, Fate.VANISHED),
        ("P100 D100 S0", "", 0.75, Fate.VANISHED),
        ("P100 D100", 'vanished = "unknown"', 0.5, Fate.NOT_FOLLOWED),
        ("P100 D100 D40/0/60 S0/40", "", 0.55, Oddity.PARTIAL),
        ("P100 D100 D110 D120 S0/90/30", "", 0.3, Oddity.GREW),
        ("P100 D100 S0/0/100 - - S0/30", "", 0.6, Oddity.PAID_LATE),
        ("P100 D0/0/100", "", 0.75, Fate.CLOSED),
        # Months 2 and 3 take the shares of the first: a quarter is lost, and half stays open.
        ("P100 D100 D100 - D50 S0/50", "", 0.4375, Oddity.GAP),
        ("P100 D100 D100 D D50 S0/50", "", 0.4375, Oddity.GAP),
        ("D100 D100 S0/100", "", 0.5, Fate.STOCK),
        ("- D100 S0/100", "", 0.5, Fate.ON_ARRIVAL),
        ("P100 - - - - D100 S0/100", "", 0.5, Fate.AFTER_A_GAP),
        ("P100 D0 S0/100", "", 0.5, Fate.NO_BALANCE),
        ("P100 S0/0/100", "", 0.5, Oddity.NEVER_DEFAULTED),
        ("P100 D100 P70", "", 0.25, Fate.CURED),
        ("P100 D100 P100/0", "cured_loss = 0.2", 0.35, Fate.CURED),
        # Every cure defaults again, so L = (0.5 + L + 1) / 3.
        ("P100 D100 P100 P100 D100 S0/0/100", "", 0.75, Oddity.RELAPSED),
    ],
)
def test_an_awkward_workout_beside_one_that_loses_half(tmp_path, story, settings, loss, said):
    tables, named, _ = estimated(tmp_path, HALF + loan("odd", story), f"[lgd]\n{settings}")
    first = tables["lgd_curve"].row(0, named=True)
    assert first["lgd"] == pytest.approx(loss, abs=1e-6)
    assert said in named and first["flag"] == Flag.THIN_BOOK


def test_a_vanished_balance_reaches_the_summary_until_the_bank_says_it_is_lost(tmp_path):
    for folder, settings in (("a", ""), ("b", '[lgd]\nvanished = "lost"')):
        *_, notes = estimated(tmp_path / folder, HALF + loan("odd", "P100 D100"), settings)
        doubts = [x for x in notes if x.level == "inconclusive" and "counts as lost" in x.text.en]
        assert len(doubts) == (not settings)


def test_a_missing_rate_is_said_or_taken_from_the_settings(tmp_path):
    rows = pl.DataFrame(HALF).drop("interest_rate")
    assert Oddity.NO_RATE in estimated(tmp_path / "a", rows)[1]
    tables, named, _ = estimated(tmp_path / "b", rows, f"[lgd]\ndiscount_rate = {1.01**12 - 1}")
    assert tables["lgd_curve"]["lgd"][0] == pytest.approx(1 - 0.5 / 1.01)
    assert Oddity.NO_RATE not in named


def test_one_huge_loan_does_not_decide(tmp_path):
    rows = [row for n in range(200) for row in loan(f"L{n}", "P100 D100 S0/50/50")]
    tables, named, _ = estimated(tmp_path, rows + loan("huge", "P1e9 D1e9 S0/1e9"))
    assert tables["lgd_curve"]["lgd"][0] == pytest.approx(10_000 / (20_000 + 2_010))
    assert named[Oddity.HUGE] == 1


def test_currencies_are_never_added(tmp_path):
    rows = loan("a", "P100 D100 S0/80/20", currency="EUR")
    rows += loan("b", "P90000 D90000 S0/18000/72000", currency="AOA")
    tables, named, _ = estimated(tmp_path, rows)
    assert tables["lgd_curve"]["lgd"][0] == pytest.approx(0.5) and Oddity.MIXED in named


def test_months_without_the_column_or_the_file_are_not_months_without_cash(tmp_path):
    rows, true = workouts(3_000, 8)
    rows = rows.filter(pl.col("month") != "2023-03")
    rows = rows.with_columns(recovered=pl.when(pl.col("month") >= "2022").then("recovered"))
    tables, named, _ = estimated(tmp_path, rows)
    assert tables["lgd_curve"]["lgd"][0] == pytest.approx(true[0], abs=0.02)
    assert Oddity.UNSEEN in named and Fate.VANISHED not in named


def test_each_is_skipped_with_a_reason(tmp_path):
    bare = make_run(tmp_path / "a", loan("a", "P100 D100 D100"))
    assert "recovered" in computed(lgd, bare).reason.en
    assert "credit_limit" in computed(ccf, bare).reason.en
    quiet = make_run(tmp_path / "b", loan("a", "P100/0 P100/5 D100", credit_limit=200.0))
    assert "No default" in computed(lgd, quiet).reason.en
    assert "No default" in computed(ccf, quiet).reason.en


def stories(rows):
    found = defaultdict(dict)
    for row in rows.iter_rows(named=True):
        found[row["operation_id"]][month_number(row["month"])] = row
    return found.values()


def test_the_workout_counts_equal_a_plain_loop_in_any_order_of_rows(tmp_path):
    rows = workouts(600, 9)[0].sample(fraction=0.97, shuffle=True, seed=1)
    last, discount = month_number(rows["month"].max()), 1.1 ** (-1 / 12)
    loaded, totals = {month_number(name) for name in rows["month"]}, np.zeros((60, 5))
    for story in stories(rows):
        months = sorted(month for month, row in story.items() if row["state"] == "default")
        if not months or min(story) == months[0] or months[0] - min(story) > 3:
            continue
        for month in months:
            after = story.get(month + 1)
            returns = any(m > month and row["state"] != "settled" for m, row in story.items())
            if month == last or month + 1 not in loaded or (not after and returns):
                continue
            state, left, cash = (
                after[x] if after else 0 for x in ("state", "exposure", "recovered")
            )
            flows = [cash, left * (state == "performing"), left * (state == "default")]
            totals[month - months[0]] += [
                1,
                story[month]["exposure"],
                *np.multiply(flows, discount),
            ]
    tables, *_ = estimated(tmp_path / "a", rows)
    columns = pl.col("defaults", "balance", "recovered", "cured", "still_open")
    counted = tables["workout_counts"].group_by("period").agg(columns.sum()).sort("period")
    found, totals = counted.drop("period").to_numpy(), totals[counted["period"]]
    assert found[:, 0].tolist() == totals[:, 0].tolist()
    assert found[:, 1:] / found[0, 1] == pytest.approx(totals[:, 1:] / totals[0, 1], abs=1e-8)
    again, *_ = estimated(tmp_path / "b", rows.reverse(), "[engine]\nthreads = 1")
    assert all(tables[name].equals(again[name]) for name in tables)


def test_the_drawings_equal_a_plain_loop(tmp_path):
    rows = lines(500, 5, ccf=0.5).sample(fraction=0.95, seed=1)
    fates, undrawn, drawn = Counter(), 0, 0
    for story in stories(rows):
        start = max(story)
        before = story.get(start - 12)
        if story[start]["state"] != "default":
            continue
        if start - 1 not in story:
            fates[Fate.AFTER_A_GAP if before else Fate.ON_ARRIVAL] += 1
        elif not before:
            fates[Fate.TOO_YOUNG] += 1
        elif (room := before["credit_limit"] - before["exposure"]) <= 0:
            fates[Fate.OVER_LIMIT if room else Fate.FULLY_DRAWN] += 1
        else:
            fates[Fate.DRAWINGS] += 1
            undrawn, drawn = undrawn + room, drawn + story[start]["exposure"] - before["exposure"]
    spare = rows.with_columns(undrawn=pl.col("credit_limit") - pl.col("exposure"))
    for folder, extract in (("a", rows), ("b", spare.drop("credit_limit"))):
        tables, *_ = estimated(tmp_path / folder, extract, stage=ccf)
        assert dict(tables["ccf_defaults"].select("reason", "defaults").iter_rows()) == fates
        assert tables["ccf"]["ccf"][0] == pytest.approx(drawn / undrawn)
