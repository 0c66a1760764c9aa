"""What the projection may claim, and how far one operation can move it."""

from collections import Counter

import numpy as np
import polars as pl
import pytest

from benchmarks.simulated_books import ROLLS
from creditflow.schemas.months import month_name, month_number
from creditflow.schemas.tables import polars_schema
from creditflow.tasks.projection import fit_inflow, tables
from creditflow.tasks.projection.report import findings
from creditflow.tasks.projection.stages import projection, roll_counts
from tests.books import computed, make_run, tables_of
from tests.tasks.ratings.books import START

MONTHS = 36
# Loans are written off before the last class.
WRITTEN_OFF = np.array([*ROLLS[:3], [0.05, 0.05, 0.15, 0.2, 0, 0.55], ROLLS[4]])
ONE_OPERATION = {
    "the oldest": (0, [0] * MONTHS),
    "the oldest, a late defaulter": (0, [0] * (MONTHS - 4) + [1, 2, 3, 4]),
    "long in the last class": (0, [4] * MONTHS),
    "a cure from the last class": (20, [4, 4, 0]),
    "the first entry": (1, [0] * 5),
    "the last entry": (MONTHS - 1, [0]),
    "the last entry, in default": (MONTHS - 1, [4]),
}


def rows_of(entries, rolls=ROLLS, stock=3000, seed=0):
    random = np.random.default_rng(seed)
    start = np.repeat(np.arange(MONTHS), [stock, *entries])
    held, months = np.zeros(len(start), int), []
    ladder = np.vstack([np.cumsum(rolls, axis=1), [0, 0, 0, 0, 0, 1]])[:, :5]
    for month in range(MONTHS):
        live = np.flatnonzero((start <= month) & (held < 5))
        columns = {"operation_id": live.astype(str), "days_past_due": held[live] * 30 + 5}
        months.append(pl.DataFrame(columns).with_columns(month=pl.lit(month_name(START + month))))
        held[live] = (random.random((len(live), 1)) > ladder[held[live]]).sum(axis=1)
    return pl.concat(months)


def counted(folder, rows, settings=""):
    run = make_run(folder, rows, settings, cutoff=START + MONTHS - 1)
    return run, dict(tables_of(computed(roll_counts, run)))


def with_one(counts, first, path):
    """The counts with one more operation, which is in `path`'s classes from month `first`."""
    seen = [(None, None), *enumerate(path, START + first), (None, None)]
    born = START + first if first else None
    steps = [(*seen[at], *seen[at + 1], 1, 0, 0, born) for at in range(len(path) + 1)]
    added = pl.DataFrame(steps, polars_schema("roll_events"), orient="row")
    return counts | {"roll_events": pl.concat([counts["roll_events"], added])}


def headlines(output):
    """The book and its share in default at the horizon, and the errors of their 95% intervals."""
    final = np.reshape(output.tables["projection_totals"].row(-1)[3:], (2, 3))
    return final[:, 0], (final[:, 2] - final[:, 1]) / 3.92


def assert_steady(one, other):
    (before, error), (after, other_error) = headlines(one), headlines(other)
    assert (abs(after - before) <= np.maximum(error, other_error)).all()


def said(output, level):
    return " ".join(note.text.en for note in output.notes if note.level == level)


@pytest.mark.parametrize(
    ("means", "rolls"),
    [
        (np.full(MONTHS - 1, 100), ROLLS),
        (np.full(MONTHS - 1, 100), WRITTEN_OFF),
        (40 * 1.05 ** np.arange(MONTHS - 1), ROLLS),
        (np.array([100] * 25 + [0] * 10), ROLLS),
        (np.zeros(MONTHS - 1), ROLLS),
    ],
    ids=["flat", "empty last class", "growing", "closed lately", "always closed"],
)
def test_one_operation_moves_no_headline_by_more_than_its_error(tmp_path, means, rolls):
    run, counts = counted(tmp_path, rows_of(np.random.default_rng(1).poisson(means), rolls))
    without = projection.work(run, counts=counts)
    for first, path in ONE_OPERATION.values():
        assert_steady(without, projection.work(run, counts=with_one(counts, first, path)))


def test_an_entry_that_changes_the_inflows_form_is_covered_and_said(tmp_path):
    entries = np.full(MONTHS - 1, 100)
    for month in np.tile(np.arange(12), 40):
        if fit_inflow(entries + (np.arange(MONTHS - 1) == 0)).form != "constant":
            break
        entries[month] += 1
    run, counts = counted(tmp_path, rows_of(entries), '[projection]\nmethod = "published"')
    both = (
        projection.work(run, counts=counts),
        projection.work(run, counts=with_one(counts, 1, [0])),
    )
    forms = [output.tables["projection_inflow"]["form"][0] for output in both]
    assert forms == ["constant", "declining"]
    assert_steady(*both)
    for output in both:
        assert "One entry more or less" in said(output, "inconclusive")
        assert output.tables["projection_long_run"]["expected"].count() == 0


@pytest.mark.parametrize("latest", [[1, 1], [1, 0, 2], [1, 1, 3], [1, 2, 4]])
def test_a_handful_of_entries_is_no_growth(latest):
    assert fit_inflow([0] * 30 + latest).mean(np.arange(34, 70)).max() <= max(latest)


def test_a_class_that_fills_suddenly_is_not_projected_surely_from_one_operation(tmp_path):
    rows = rows_of([100] * (MONTHS - 1), WRITTEN_OFF)
    late = (pl.col("month") == pl.col("month").max()) & pl.col("operation_id").str.ends_with("0")
    days = pl.when(late).then(150).otherwise("days_past_due")
    run, counts = counted(tmp_path, rows.with_columns(days_past_due=days))
    both = (
        projection.work(run, counts=counts),
        projection.work(run, counts=with_one(counts, 9, [4])),
    )
    assert_steady(*both)
    for output in both:
        assert "roll rates of 121+ rest on under 10 moves" in said(output, "inconclusive")


def test_one_exit_from_a_class_that_holds_its_loans_sets_no_long_run(tmp_path):
    rolls = np.array([*ROLLS[:4], [0, 0, 0, 0, 1, 0]])
    run, counts = counted(tmp_path, rows_of([100] * (MONTHS - 1), rolls))
    limits = projection.work(run, counts=with_one(counts, 9, [4])).tables["projection_long_run"]
    assert limits.drop("class").unique().rows() == [(None, None, "too few moves out of a class")]


@pytest.mark.parametrize(
    ("actual", "unchanged", "level"),
    [
        ([1005, 1005], 900, "passed"),
        ([1025, 1025], 1035, "action"),  # inside its intervals, but further off than no change
        ([1028, 1010], 1032, "action"),  # nearer at the end, but not on average
        ([1040, 1040], 900, "action"),  # nearer, but outside its intervals
        ([1005, 1005], 1020, "inconclusive"),
        ([1015, 1015], 1020, "inconclusive"),
        ([5, 0], 900, "inconclusive"),
    ],
)
def test_the_backtest_passes_only_on_evidence(actual, unchanged, level):
    """Four empty classes lie in their intervals for nothing, and must not carry the test."""
    projected = pl.DataFrame(
        [
            (month, name, *((1000.0, 970.0, 1030.0) if name == "a" else (0.0, 0.0, 0.0)))
            for month in ("2024-01", "2024-02")
            for name in "abcde"
        ],
        ["month", "class", "expected", "low", "high"],
        orient="row",
    )
    first = np.eye(5)[0]
    backtest = tables.against_actual(projected, np.outer(actual, first), unchanged * first)
    made = {"projection_backtest": backtest, "projection_errors": tables.errors(backtest)}
    assert [note.level for note in findings.of_backtest(made, pending=False)] == [level]


def test_every_default_is_accounted_for(tmp_path):
    random, rows, fates = np.random.default_rng(2), [], Counter()
    for operation in range(150):
        last_seen, was_in_default = None, False
        for month in range(random.choice([0, 0, 5, 14]), 20):
            if random.random() < 0.15:
                continue
            days = random.choice([0, 0, 0, 40, 95, 200, None])
            flag = bool(random.random() < 0.05)
            rows.append((f"{operation}", month_name(START + month), "performing", days, flag))
            in_default = flag or (days or 0) > 90
            if in_default and not was_in_default:
                if last_seen is None:
                    fates["first seen" if month else "first month"] += 1
                elif month < 8:
                    fates["window_months"] += 1
                elif days is not None and days <= 90:
                    fates["class that is not"] += 1
                else:
                    fates["gap" if month > last_seen + 1 else "into a class"] += 1
            last_seen, was_in_default = month, in_default
    columns = ["operation_id", "month", "state", "days_past_due", "default_flag"]
    frame = pl.DataFrame(rows, columns, orient="row")
    run = make_run(tmp_path, frame, "[projection]\nwindow_months = 12", month_number("2021-08"))
    result = computed(projection, run, counts=computed(roll_counts, run))
    account = tables_of(result)["roll_defaults"]
    assert account["defaults"].sum() == fates.total() and len(fates) == account.height
    for words, defaults in fates.items():
        found = account.filter(pl.col("reason").str.contains(words)).select("used", "defaults")
        assert found.rows() == [(words in ("gap", "into a class"), defaults)]
    assert f"{fates['class that is not']} of {fates.total()} defaults" in said(result, "warning")
