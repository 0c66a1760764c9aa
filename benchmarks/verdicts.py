"""How far the curves' verdicts can be trusted: the tables of docs/verdict-study.md.

python -m benchmarks.verdicts [--cards FOLDER]
"""

import argparse
import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from creditflow.schemas.months import month_name, month_number
from creditflow.schemas.settings import Settings, parse_settings
from creditflow.tasks.curves import stages
from creditflow.tasks.curves.backtest import corrected
from creditflow.tasks.curves.given import given_curve
from creditflow.tasks.curves.level import with_level
from creditflow.tasks.curves.matrices import KEY, matrix, with_values
from creditflow.tasks.curves.verdict import judged
from creditflow.tasks.runtime.handover import Run
from creditflow.tasks.warehouse.book import Book
from creditflow.tasks.warehouse.connection import create_warehouse
from creditflow.tasks.warehouse.contents import Contents, Month
from creditflow.tasks.warehouse.session import lent
from tests.books import run_of

PUBLISHED = Path(__file__).parents[1] / "tests/data/backtest_performing_to_watch.csv"
SIZES = (1_000, 10_000, 100_000)
TRIALS = 1000
CORRECTED = 250
SETTINGS = Settings()
EQUAL = parse_settings({"curves": {"weights": "equal"}})
# Column suffixes of the estimate, the equal-weight fit and the challenger.
VERSIONS, OTHERS = ("", "_equal", "_right"), ("equal", "challenger")
MONTHS = range(month_number("2017-01"), month_number("2025-01"))


def table(title, header, rows):
    print(f"\n### {title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(cells) + " |", flush=True)


def percent(share, decimals=1):
    return "" if share is None else f"{share:.{decimals}%}"


def trials_of_the_published_curve(draw):
    """Cohorts with the published mix of ages, drawn from the curve or a distortion of it."""
    # The table has no counts at risk. Those eligible at an age or beyond it stand in for them.
    published = pl.read_csv(PUBLISHED).with_columns(
        at_risk=pl.col("eligible").cum_sum(reverse=True).clip(lower_bound=1)
    )
    curve = given_curve(published, PUBLISHED.name, SETTINGS.curves)
    pd, mix = matrix(curve, "annual_pd")[0], published["eligible"].to_numpy()
    steep = pd / np.sqrt(published["age"].to_numpy())
    truths = {f"x {times}": times * pd for times in (1, 0.5, 1.25, 2)}
    truths["steeper"] = steep * (mix @ pd) / (mix @ steep)
    copies = curve[[0] * TRIALS].with_columns(segment=pl.int_range(TRIALS), curve=pl.lit(""))
    for size in SIZES:
        reached = np.round(mix.cumsum() * size / mix.sum()).astype(int)
        eligible = np.tile(np.diff(reached, prepend=0), (TRIALS, 1))
        for name, truth in truths.items():
            events, fresh = (draw.binomial(eligible, truth) * 1.0 for _ in range(2))
            sheet = with_values(copies, eligible=eligible * 1.0, events=events)
            yield [f"{size:,}", name], sheet, fresh


def tests_and_corrections(draw):
    flags, mends = [], []
    for label, cohorts, fresh in trials_of_the_published_curve(draw):
        first = with_level(judged(cohorts, SETTINGS.curves), SETTINGS.curves)
        rejected, flagged = ~first["accepted"], first["level"] != "ok"
        correlated = first["level_p_correlated"] <= SETTINGS.curves.alpha
        shares = [
            percent(ones.mean()) for ones in (rejected, flagged, rejected | flagged, correlated)
        ]
        power = percent(first["power"][0])
        flags.append([*label, f"{total_expected(first)[0]:,.0f}", *shares, power])
        chosen = rejected.arg_true().head(CORRECTED).to_numpy()
        if not len(chosen):
            continue
        rounds, fresh = corrected(cohorts[chosen], SETTINGS.curves), fresh[chosen]
        scalar = rounds.filter("accepted", method="scalar")
        final = rounds.filter("final").sort("segment")
        errors = [
            np.median(abs(total_expected(sheet) / fresh.sum(axis=1) - 1))
            for sheet in (first[chosen], final)
        ]
        again = judged(with_values(final, events=fresh), SETTINGS.curves)["accepted"].mean()
        shares = [len(scalar) / len(final), final["accepted"].mean(), *errors, again]
        mends.append([*label, f"{len(final):,}", *map(percent, shares)])
    header = ["Expected", "Age rule rejects", "Level flags", "Either", "Correlated p <= 5%"]
    table("Flags", ["Operations", "True PD", *header, "Power"], flags)
    header = ["Rejected", "Scaling accepted", "Ends accepted", "Fresh error, estimate"]
    header += ["Fresh error, final", "Final accepted on fresh"]
    table("Corrections", ["Operations", "True PD", *header], mends)


def total_expected(sheet):
    return (matrix(sheet, "eligible") * matrix(sheet, "annual_pd")).sum(axis=1)


def simulated_spells(draw, operations):
    """Operations whose risk falls with time spent performing, and is high again after a cure."""
    old = draw.random(operations) < 0.6
    start = np.where(old, 0, draw.integers(1, len(MONTHS), operations))
    since = start - old * draw.integers(0, 60, operations)
    state, alive = np.zeros(operations, np.int8), np.ones(operations, bool)
    spells = []
    for month in range(1, len(MONTHS) + 1):
        on = np.flatnonzero(alive & (start < month))
        luck, was = draw.random(len(on)), state[on]
        worse = np.choose(was, [0.012 * (month - since[on]) ** -0.4, 0.08, 0])
        now = np.select([luck < worse, luck > np.choose(was, [1, 0.8, 0.98])], [was + 1, 0], was)
        now[(was == 0) & (luck > 0.9998)] = 2
        settles = (draw.random(len(on)) < 0.01) | (month == len(MONTHS))
        # New ratings break spells without changing a state, as they do in a real warehouse.
        ended = on[settles | (now != was) | (draw.random(len(on)) < 0.05)]
        spell = {"id": ended, "state": state[ended], "first": start[ended]}
        spells.append(pl.DataFrame(spell).with_columns(last=month - 1))
        start[ended], since[on[now != was]], state[on], alive[on[settles]] = (
            month,
            month,
            now,
            False,
        )
    return pl.concat(spells)


def simulated_run(draw, folder, size, books):
    """A warehouse of spells in which each segment is an independent book of `size` operations."""
    path = folder / f"{size}x{books}" / "warehouse.duckdb"
    path.parent.mkdir()
    create_warehouse(path)
    drawn = {"drawn": simulated_spells(draw, size * books)}
    with duckdb.connect(path) as connection, lent(connection, drawn):
        connection.execute(
            """insert into closed_spells by name
            select id as operation_id, operation_id as obligor_id,
                id % $books + 1 as segment, enum_range(null::loan_state)[state + 1] as state,
                first + $start as first_month, last + $start as last_month
            from drawn""",
            {"books": books, "start": MONTHS[0]},
        )
        connection.execute(
            "insert into names select range + 1, 'book ' || range, 0 from range($books)",
            {"books": books},
        )
    contents = Contents([Month(month, size * books, 0, 0, [], "") for month in MONTHS], [])
    book = Book(path, SETTINGS.engine, contents, MONTHS[-1])
    return Run(path.parent, MONTHS[-1] - 12, book, SETTINGS)


def verdicts_of(run):
    """The verdicts, and the seconds that counting, fitting and testing took."""
    times = [time.perf_counter()]
    counts = stages.curve_counts.work(run).tables
    past = stages.past_cohorts.work(run, counts=counts).tables
    times.append(time.perf_counter())
    fit = stages.curve_fit.work(run, counts=counts, past=past).tables
    times.append(time.perf_counter())
    tables = stages.curve_backtest.work(run, counts=counts, past=past, fit=fit).tables
    return tables["verdicts"], np.diff([*times, time.perf_counter()])


def side_by_side(run):
    tested = verdicts_of(run)[0].filter(pl.col("accepted").is_not_null())
    both = tested.filter(method="estimated").join(tested.filter(method="challenger"), on=KEY)
    equal = verdicts_of(replace(run, settings=EQUAL))[0].filter(iteration=0)
    both = both.join(equal, on=KEY, suffix="_equal")
    return both.sort("curve").group_by("curve", maintain_order=True)


def estimators(draw, folder):
    rows = []
    for size, books in zip(SIZES, (200, 50, 20), strict=True):
        for (curve,), pairs in side_by_side(simulated_run(draw, folder, size, books)):
            totals = [pairs[f"expected{of}"].sum() / pairs["events"].sum() for of in VERSIONS]
            shares = [
                *(pairs[f"accepted{of}"] for of in VERSIONS),
                pairs["brier_equal"] < pairs["brier"],
                pairs["brier_right"] < pairs["brier"],
            ]
            cells = [*(f"{total:.2f}" for total in totals), *(percent(s.mean(), 0) for s in shares)]
            rows.append([f"{size:,}", curve, str(len(pairs)), *cells])
    header = ["Operations", "Curve", "Books", "Expected / observed, estimate", *OTHERS]
    header += ["Accepted, estimate", *OTHERS, "Lower Brier than the estimate, equal", "challenger"]
    table("Estimators on simulated books", header, rows)


def estimators_on_cards(cards, folder):
    (folder / "cards/inbox").mkdir(parents=True)
    shutil.copyfile(cards / "creditflow.toml", folder / "cards/creditflow.toml")
    shutil.copyfile(cards / "history.csv.gz", folder / "cards/inbox/history.csv.gz")
    rows = []
    for cutoff in ("2016-12", "2017-12", "2018-12"):
        run = run_of(folder / "cards", cutoff=cutoff)
        for (curve,), pair in side_by_side(run):
            row = pair.row(0, named=True)
            cells = [f"{row['events']:,}", *(f"{row[f'expected{of}']:,.0f}" for of in VERSIONS)]
            cells += [f"{row[f'brier{of}']:.6f}" for of in VERSIONS]
            rows.append([month_name(run.cutoff), curve, *cells])
    header = ["Cut-off", "Curve", "Events", "Expected, estimate", *OTHERS]
    table("Estimators on the card book", [*header, "Brier, estimate", *OTHERS], rows)


def costs(draw, folder):
    rows = []
    for size in SIZES[1:]:
        run = simulated_run(draw, folder, size, 10)
        results = [verdicts_of(run) for _ in range(5)]
        seconds = np.median([seconds for _, seconds in results], axis=0)
        rows.append([f"{size * 10:,}", str(len(results[0][0])), *(f"{s:.2f} s" for s in seconds)])
    header = ["Operations", "Versions tested", "Counting", "Fitting", "Testing and correcting"]
    table("Cost of 30 curves", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cards", type=Path, help="folder of history.csv.gz and creditflow.toml")
    parser.add_argument("--only", choices=["tests", "estimators", "costs"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.only in (None, "tests"):
            tests_and_corrections(np.random.default_rng(1))
        if args.only in (None, "estimators"):
            estimators(np.random.default_rng(2), Path(folder))
            if args.cards:
                estimators_on_cards(args.cards, Path(folder))
        if args.only in (None, "costs"):
            costs(np.random.default_rng(3), Path(folder))


if __name__ == "__main__":
    main()
