"""The counts against a loop, the recursion against a simulation, and PDs against what followed."""

from collections import Counter

import numpy as np
import polars as pl
import pytest

from creditflow.schemas.errors import InputError
from creditflow.schemas.months import month_name, month_number
from creditflow.tasks.curves.counting import count_window
from creditflow.tasks.curves.life import EXITS, life_table
from creditflow.tasks.pd_model import monthly_chances, sample
from creditflow.tasks.pd_model.counting import View, count_views
from creditflow.tasks.pd_model.drivers import Drivers, fit_drivers
from creditflow.tasks.pd_model.following import Follower
from creditflow.tasks.pd_model.model import BANDS
from creditflow.tasks.pd_model.reading import find_sources
from creditflow.tasks.pd_model.report.section import section
from creditflow.tasks.pd_model.rivals import window_at
from creditflow.tasks.pd_model.terms import Flag
from creditflow.tasks.pd_model.weights import weights_of
from tests.books import make_run, preview
from tests.tasks.pd_model.running import modelled, monthly_moves
from tests.tasks.pd_model.simulated import FIRST, RATED, Shape, extract, simulate, with_outcomes

CLASSES = {0: "current", 15: "1-30", 45: "31-60", 75: "61-90", 120: "default"}
PLAIN = Shape(rated=False)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    rows = simulate(8000, 48)
    run = make_run(tmp_path_factory.mktemp("book"), extract(rows), RATED)
    return rows, run, modelled(run, FIRST + 35, backtest=True)


@pytest.mark.parametrize("step", [1, 3])
def test_the_counts_equal_a_plain_loop_on_a_book_with_gaps(tmp_path, step):
    months = [month_name(FIRST + at) for at in range(0, 100, step) if at != 30]
    rows = simulate(500, 100, PLAIN).filter(pl.col("month").is_in(months))
    rows = rows.sample(fraction=0.9, seed=1).sort("month")
    run, last, wanted = make_run(tmp_path, extract(rows)), FIRST + 90, Counter()
    for life in rows.filter(pl.col("month") <= month_name(last)).partition_by("operation_id"):
        seen = {
            month_number(m): CLASSES[d] for m, d in life.select("month", "days_past_due").rows()
        }
        since, now, history = min(seen), seen[min(seen)], int(min(seen) == FIRST)
        for month in range(min(seen), min(max(seen) + 1, last), step):
            move = "leave" if month == max(seen) else seen.get(month + step, now)
            if now != "default" and FIRST + 30 not in (month, month + step):
                band = sum(month - since + 1 >= start for start in BANDS) - 1
                wanted[life["segment"][0], now, history, band, month, move] += 1
            if move != now:
                history = max(history, 4 if now == "default" else 2 * (move == "current"))
                history = max(history, 3 * (month + step - min(seen) >= 36))
                since, now = month + step, move
    whole = run.book.up_to(FIRST + 99)
    moves = monthly_moves(whole, last)
    keys = ["segment", "arrears", "history", "band", "month", "move"]
    found = moves.group_by(keys).agg(pl.col("weight").sum())
    assert {row[:-1]: row[-1] for row in found.rows()} == wanted
    weights = weights_of(whole.up_to(last), run.settings.pd_model, None)
    [counts] = count_views(whole, Follower.of(whole, None), [View(weights)])
    assert counts["seen"]["operations"].sum() == wanted.total()
    weight = sum(n * 0.5 ** ((last - step - key[4]) / 12) for key, n in wanted.items())
    assert counts["moves"]["weight"].sum() == pytest.approx(weight, rel=1e-4)


def test_the_curves_are_judged_on_the_life_table_of_their_own_run(tmp_path):
    rows = extract(simulate(600, 45, PLAIN)).sample(fraction=0.9, seed=2)
    row = pl.int_range(pl.len())
    rows = rows.with_columns(
        segment=pl.when(row % 9 > 0).then("segment").otherwise(pl.lit("other")),
        days_past_due=pl.when(row % 97 > 0).then("days_past_due").otherwise(120),
    )
    run = make_run(tmp_path, rows, "[curves]\nwindow_months = 24")
    book = run.book.up_to(FIRST + 44)
    for cutoff in (FIRST + 20, FIRST + 32):
        weights = weights_of(book.up_to(cutoff), run.settings.pd_model, None)
        view = View(weights, tested=True, window=window_at(cutoff, book.months, 24))
        own = count_views(book, Follower.of(book, None), [view])[0]["exits"].cast(
            {"segment": pl.String}
        )
        table = count_window(run.book, cutoff, 24)["life_table"]
        assert life_table(own, table.select("segment", "curve", "age")).equals(table)
        assert table.select(pl.col(EXITS).sum() > 0).row(0) == (True,) * 4


def test_the_recursion_equals_a_simulation_of_the_published_rates(book):
    tables, rng, size = book[2], np.random.default_rng(0), 200_000
    rates = tables["pd_model_rates"].filter(segment="cars")
    rates = rates.partition_by("arrears", "history", "grade", as_dict=True)
    grades = tables["pd_model_migration"].partition_by("arrears", "move", "grade", as_dict=True)
    held, failed = {("1-30", "new", 1, "G4"): size}, []
    for _ in range(8):
        after = Counter()
        for (now, history, months, grade), count in held.items():
            row = rates[now, history, grade].filter(pl.col("months") <= months)
            row = row.filter(pl.col("months") == pl.col("months").max())
            drawn = rng.multinomial(count, row["chance"] / row["chance"].sum())
            for move, movers in zip(row["move"], drawn, strict=True):
                if move in ("default", "leave"):
                    after[move] += movers
                    continue
                to = grades[now, move, grade]
                past = "has been behind" if move == "current" != now else history
                spread = rng.multinomial(movers, to["chance"] / to["chance"].sum())
                for new, n in zip(to["to_grade"], spread, strict=True):
                    after[move, past, months + 1 if move == now else 1, new] += n
        failed.append(after["default"])
        held = {state: n for state, n in after.items() if n and isinstance(state, tuple)}
    state = {"segment": "cars", "arrears": "1-30", "history": "new", "months": 1, "grade": "G4"}
    due = monthly_chances(tables, pl.DataFrame([state]), {"base": []}, 8).default[0, 0] * size
    assert np.all(np.abs(failed - due) < 4 * np.sqrt(due) + 1)


def test_each_class_has_the_defaults_expected(book):
    found = with_outcomes(book[2]["operation_pds"], book[0], FIRST + 35)
    for _, due, seen in found.group_by("arrears").agg(pl.col("pd_12m", "failed").sum()).rows():
        assert abs(seen - due) < 0.1 * due + 2 * due**0.5


def test_the_backtest_predicts_what_a_run_of_that_month_did(book):
    rows, run, tables = book
    then = with_outcomes(modelled(run, FIRST + 23)["operation_pds"], rows, FIRST + 23)
    tested = tables["pd_model_backtest"].filter(
        cohort=month_name(FIRST + 23), model="model", level="total"
    )
    assert tested.select("operations", "events").row(0) == (len(then), then["failed"].sum())
    assert tested["expected"].item() == pytest.approx(then["pd_12m"].sum())


@pytest.mark.parametrize(("language", "words"), [("en", "predicts best"), ("pt", "prevê melhor")])
def test_the_section_is_drawn(book, tmp_path, language, words):
    preview(section(book[2], book[1].settings), tmp_path / "page.html", language)
    assert words in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("most_days", [0, 75])
def test_a_short_book_with_no_defaults_is_prudent(tmp_path, most_days):
    rows = extract(simulate(300, 13, PLAIN)).with_columns(
        pl.col("days_past_due").clip(0, most_days)
    )
    tables = modelled(make_run(tmp_path, rows), backtest=True)
    assert set(tables["operation_pds"]["flag"]) == {Flag.THIN_BOOK}
    assert tables["pd_model_expected"]["expected"][-1] > 1
    assert set(tables["pd_model_verdicts"]["verdict"]) == {"inconclusive"}


def test_a_segment_of_five_loans_does_no_better_than_the_book(tmp_path):
    rows = extract(simulate(2000, 13, PLAIN))
    loans = [(0, f"x{n}", month_name(FIRST + m), "five") for n in range(5) for m in range(13)]
    five = pl.DataFrame(loans, rows.schema, orient="row")
    tables = modelled(make_run(tmp_path, pl.concat([rows, five])))
    own = tables["operation_pds"].filter(segment="five")
    whole = monthly_chances(tables, own.with_columns(segment=pl.lit("none")), {"base": []}, 12)
    assert set(own["flag"]) == {Flag.THIN_SEGMENT}
    assert own["pd_12m"][0] >= whole.default[0, 0].sum() - 1e-9


def test_a_quarterly_book_expects_the_defaults_that_it_shows(tmp_path):
    rows = simulate(8000, 48, PLAIN).filter(pl.col("month").str.slice(5).cast(int) % 3 == 0)
    tables = modelled(make_run(tmp_path, extract(rows)), FIRST + 35, backtest=True)
    found = with_outcomes(tables["operation_pds"], rows, FIRST + 35)
    assert found["pd_12m"].sum() == pytest.approx(found["failed"].sum(), rel=0.15)


def test_drivers_that_matter_raise_the_auc_out_of_time(tmp_path):
    rows, aucs = extract(simulate(5000, 36, Shape(rated=False, drivers=1))), []
    for name in ([], ["ltv", "fico", "channel"]):
        run = make_run(tmp_path / str(len(name)), rows, f"[pd_model]\ndrivers = {name}")
        tested = modelled(run, backtest=True)["pd_model_backtest"]
        aucs.append(tested.filter(model="model", level="total", horizon_months=12)["auc"][-1])
    assert aucs[1] > aucs[0] + 0.03


def test_those_with_no_application_are_scored_in_the_fit_as_they_are_afterwards():
    rng, ids = np.random.default_rng(0), pl.int_range(8000, eager=True)
    applied = rng.random(len(ids)) < 0.7
    troubled = rng.random(len(ids)) < np.where(applied, 0.05, 0.3)
    lives = pl.DataFrame({"operation_id": ids, "print": ids, "family": ids}).with_columns(
        segment=0,
        rank=0,
        entered=1,
        last_seen=12,
        troubled=pl.when(pl.Series(troubled)).then(6).otherwise(0),
        defaulted=0,
    )
    values = {"income": pl.Series(np.where(applied, rng.random(len(ids)), np.nan)).fill_nan(None)}
    fitted = fit_drivers(Drivers(lives, values), 12)
    scores = fitted.of(values)
    assert scores[~applied].min() >= 4
    assert fitted.held_out(scores)[~applied].mean() == pytest.approx(
        scores[~applied].mean(), abs=0.5
    )


def test_the_sample_is_of_whole_obligors_as_each_operation_came(tmp_path, monkeypatch):
    rows = extract(simulate(900, 20, Shape(rated=False, drivers=1))).sort("month")
    rows = rows.with_columns(obligor_id=pl.col("operation_id").rank("dense") // 3)
    run = make_run(tmp_path, rows, "[pd_model]\ndrivers = ['ltv']")
    book, month = run.book.up_to(FIRST + 19), pl.col("month").map_elements(month_number, pl.Int64)
    late = pl.col("days_past_due")
    wanted = (
        rows.with_columns(month)
        .group_by("operation_id")
        .agg(
            pl.col("obligor_id", "ltv").first(),
            entered=pl.col("month").min(),
            last_seen=pl.col("month").max(),
            troubled=pl.col("month").filter(late > 30).min().fill_null(0),
            defaulted=pl.col("month").filter(late > 90).min().fill_null(0),
        )
    )
    monkeypatch.setattr(sample, "one_in", lambda _: 3)
    found = sample.sampled_drivers(book, Follower.of(book, None, find_sources(run, ["ltv"])))
    ids = book.query("sql/pd_model/ids.sql", month=FIRST).select("operation_id", "id")
    lives = found.lives.with_columns(**found.values).join(ids, "operation_id")
    chosen = wanted.filter(pl.col("operation_id").cast(str).is_in(lives["id"].to_list()))
    whole = wanted.join(chosen, "obligor_id", how="semi")
    assert 200 < len(lives) == len(whole) < 400
    columns = ["ltv", "entered", "last_seen", "troubled", "defaulted"]
    assert sorted(lives.select(columns).rows()) == sorted(whole.select(columns).rows())


@pytest.mark.parametrize("decimals", [0, 3])
@pytest.mark.parametrize("source", ["extract", "applications"])
def test_a_stray_word_does_not_turn_a_driver_into_categories(tmp_path, source, decimals):
    rows = extract(simulate(600, 20, Shape(rated=False, drivers=1))).cast({"operation_id": str})
    first = rows["operation_id"][0]
    numbers = pl.col("ltv").round(decimals).cast(str)
    ltv = pl.when(operation_id=first).then(pl.lit("high")).otherwise(numbers)
    rows, settings = rows.with_columns(ltv=ltv), "[pd_model]\ndrivers = ['ltv', 'channel']\n"
    if source == "applications":
        applied = rows.select("operation_id", "ltv").unique(maintain_order=True)
        applied.write_csv(tmp_path / "applied.csv")
        rows, settings = rows.drop("ltv"), settings + "[scorecard]\napplications = 'applied.csv'"
    with pytest.raises(InputError, match=f"'high' for operation '{first}'|line 2.*'high'"):
        modelled(make_run(tmp_path, rows, settings))
