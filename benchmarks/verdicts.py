"""How far the curves' verdicts can be trusted: the tables of docs/verdict-study.md.

python -m benchmarks.verdicts [--cards FOLDER]
"""

import argparse
import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from creditflow.schemas.months import month_name
from creditflow.schemas.settings import CurveSettings, Settings, parse_settings
from creditflow.tasks.curves import stages
from creditflow.tasks.curves.backtest import corrected
from creditflow.tasks.curves.given import given_curve
from creditflow.tasks.curves.level import with_level
from creditflow.tasks.curves.matrices import KEY, matrix, with_values
from creditflow.tasks.curves.verdict import judged
from tests.books import run_of
from tests.tasks.curves.simulated import ALIKE, Truth, simulated_run

PUBLISHED = Path(__file__).parents[1] / "tests/data/backtest_performing_to_watch.csv"
SIZES = (1_000, 10_000, 100_000)
TRIALS = 1000
CORRECTED = 250
SETTINGS = Settings()
EQUAL = parse_settings({"curves": {"weights": "equal"}})
LINE_ONLY, NO_SCALING = (CurveSettings(**{key: 0}) for key in ("max_knots", "max_iterations"))
# Column suffixes of the estimate, the equal-weight fit and the challenger.
VERSIONS, OTHERS = ("", "_equal", "_right"), ("equal", "challenger")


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
    hump = pd * (0.3 + np.exp(-((np.log(published["age"].to_numpy() / 18) / 0.5) ** 2)))
    truths["hump"] = hump * (mix @ pd) / (mix @ hump)
    copies = curve[[0] * TRIALS].with_columns(segment=pl.int_range(TRIALS), curve=pl.lit(""))
    for size in SIZES:
        reached = np.round(mix.cumsum() * size / mix.sum()).astype(int)
        eligible = np.tile(np.diff(reached, prepend=0), (TRIALS, 1))
        for name, truth in truths.items():
            events, fresh = (draw.binomial(eligible, truth) * 1.0 for _ in range(2))
            sheet = with_values(copies, eligible=eligible * 1.0, events=events)
            yield [f"{size:,}", name], sheet, fresh


def tests_and_corrections(draw):
    flags, mends, shapes = [], [], []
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
        shares = [len(scalar) / len(final), *acceptance(final, fresh), *errors]
        mends.append([*label, f"{len(final):,}", *map(percent, shares)])
        if not label[1].startswith("x"):
            others = (corrected(cohorts[chosen], other) for other in (LINE_ONLY, NO_SCALING))
            finals = (rounds.filter("final").sort("segment") for rounds in others)
            shapes.append([*label, *(percent(x) for one in finals for x in acceptance(one, fresh))])
    header = ["Expected", "Age rule rejects", "Level flags", "Either", "Correlated p <= 5%"]
    table("Flags", ["Operations", "True PD", *header, "Power"], flags)
    header = ["Rejected", "Scaling accepted", "Ends accepted", "Accepted on fresh"]
    header += ["Fresh error, estimate", "Fresh error, final"]
    table("Corrections", ["Operations", "True PD", *header], mends)
    header = ["Line only: ends accepted", "on fresh", "No scaling: ends accepted", "on fresh"]
    table("Wrong shapes under other settings", ["Operations", "True PD", *header], shapes)


def acceptance(final, fresh):
    again = judged(with_values(final, events=fresh), SETTINGS.curves)
    return final["accepted"].mean(), again["accepted"].mean()


def total_expected(sheet):
    return (matrix(sheet, "eligible") * matrix(sheet, "annual_pd")).sum(axis=1)


def verdicts_of(run):
    """The backtest's tables, and the seconds that counting, fitting and testing took."""
    times = [time.perf_counter()]
    counts = stages.curve_counts.work(run).tables
    past = stages.past_cohorts.work(run, counts=counts).tables
    times.append(time.perf_counter())
    fit = stages.curve_fit.work(run, counts=counts, past=past).tables
    times.append(time.perf_counter())
    tables = stages.curve_backtest.work(run, counts=counts, past=past, fit=fit).tables
    return tables, np.diff([*times, time.perf_counter()])


def side_by_side(run):
    tested = verdicts_of(run)[0]["verdicts"].filter(pl.col("accepted").is_not_null())
    both = tested.filter(method="estimated").join(tested.filter(method="challenger"), on=KEY)
    equal = verdicts_of(replace(run, settings=EQUAL))[0]["verdicts"].filter(iteration=0)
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


def sources_of_bias(draw, folder):
    """From a book that meets the life table's assumptions to the study's, one fact at a time."""
    steps = {
        "Default is as likely from either state": ALIKE,
        "1% settle each month": replace(ALIKE, settles=0.01),
        "Default comes through watch": Truth(cures=0, to_watch=0.003, seasoning=0),
        "20% on watch cure each month": Truth(to_watch=0.003, seasoning=0),
        "Risk is high when new or newly cured": Truth(),
    }
    rows = []
    for name, truth in steps.items():
        run = simulated_run(draw, folder, 100_000, 4, truth)
        pairs = {curve: rows for (curve,), rows in side_by_side(run)}
        totals = [
            pairs[curve][f"expected{of}"].sum() / pairs[curve]["events"].sum()
            for curve in ("performing_to_default", "watch_to_default")
            for of in VERSIONS
        ]
        rows.append([name, *(f"{total:.2f}" for total in totals)])
    header = ["From performing, estimate", *OTHERS, "From watch, estimate", *OTHERS]
    table("Sources of bias: expected / observed", ["Book", *header], rows)


def causes(draw, folder):
    books = {
        "steady": Truth(),
        "growing": Truth(seasoned=0.1),
        "watch x 1.5": Truth(last_year=1.5),
        "watch x 0.67": Truth(last_year=0.67),
    }
    rows = []
    for size, count in ((10_000, 100), (100_000, 10)):
        for name, truth in books.items():
            misses = verdicts_of(simulated_run(draw, folder, size, count, truth))[0]["curve_misses"]
            for curve in ("performing_to_watch", "performing_to_default", "watch_to_default"):
                own = misses.filter(curve=curve)
                cause = own["cause"].fill_null("")
                shares = [own["missed"], *(cause.str.contains(x) for x in ("method", "book"))]
                ratio = f"{own['events'].sum() / own['usual'].sum():.2f}"
                rows.append(
                    [f"{size:,}", name, curve, ratio, *(percent(s.mean(), 0) for s in shares)]
                )
    header = ["Events / usual", "Estimate misses", "Method named", "Book named"]
    table("Method or book", ["Operations", "Book", "Curve", *header], rows)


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
        rows.append(
            [
                f"{size * 10:,}",
                str(len(results[0][0]["verdicts"])),
                *(f"{s:.2f} s" for s in seconds),
            ]
        )
    header = ["Operations", "Versions tested", "Counting", "Fitting", "Testing and correcting"]
    table("Cost of 30 curves", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cards", type=Path, help="folder of history.csv.gz and creditflow.toml")
    parser.add_argument("--only", choices=["tests", "estimators", "bias", "causes", "costs"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.only in (None, "tests"):
            tests_and_corrections(np.random.default_rng(1))
        if args.only in (None, "estimators"):
            estimators(np.random.default_rng(2), Path(folder))
            if args.cards:
                estimators_on_cards(args.cards, Path(folder))
        if args.only in (None, "bias"):
            sources_of_bias(np.random.default_rng(4), Path(folder))
        if args.only in (None, "causes"):
            causes(np.random.default_rng(5), Path(folder))
        if args.only in (None, "costs"):
            costs(np.random.default_rng(3), Path(folder))


if __name__ == "__main__":
    main()
