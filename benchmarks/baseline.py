"""The month's results as a competent pandas and lifelines script computes them, from all history.

It reads only the columns that it needs, works on integer codes, and never loops over rows. It
takes the book to have no gaps, checks no input, and neither corrects a curve nor fits a challenger.
Run as `python -m benchmarks.baseline PARQUET_FOLDER OUTPUT_FOLDER`; it prints its seconds.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines.utils import survival_table_from_events
from pyarrow import large_string, parquet
from scipy import stats

GRADES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"]
PERFORMING, WATCH, DEFAULT = range(3)
WINDOW = 84


def read(folder):
    names = ["operation_id", "obligor_id", "month", "days_past_due", "watch_flag"]
    coded = ["segment", "rating"]
    table = parquet.read_table(folder, columns=names + coded, read_dictionary=coded)
    rows = table.to_pandas(types_mapper={large_string(): pd.StringDtype("pyarrow")}.get)
    days = rows["days_past_due"]
    state = np.maximum(DEFAULT * (days >= 91), (days >= 31) | rows["watch_flag"]).astype("int8")
    grade = rows["rating"].cat.set_categories(GRADES).cat.codes
    return pd.DataFrame(
        {
            "operation": pd.factorize(rows["operation_id"])[0],
            "obligor": pd.factorize(rows["obligor_id"])[0],
            "month": rows["month"],
            "segment": rows["segment"],
            "state": state,
            "grade": grade.mask(state == DEFAULT, len(GRADES) - 1),
        }
    )


def first_month(rows, state):
    return rows[rows["state"] == state].groupby("operation")["month"].min()


def universe(window):
    """One row for each operation that was performing when first seen. Rows come month by month."""
    loans = window.groupby("operation").agg(
        entered=("month", "first"),
        last=("month", "last"),
        segment=("segment", "first"),
        opening=("state", "first"),
        closing=("state", "last"),
    )
    loans["watch"], loans["default"] = first_month(window, WATCH), first_month(window, DEFAULT)
    return loans[loans["opening"] == PERFORMING]


def life_tables(loans, cutoff):
    watched = loans[loans["watch"] < loans["default"].fillna(np.inf)]
    tables = {}
    for curve, rows, start, event in (
        ("performing_to_watch", loans, "entered", "watch"),
        ("performing_to_default", loans, "entered", "default"),
        ("watch_to_default", watched, "watch", "default"),
    ):
        end = np.fmin(np.fmin(rows[event], rows["default"]), rows["last"] + 1)
        # One still there at the cut-off is not at risk in the month after it.
        spans = pd.DataFrame(
            {"age": end.clip(upper=cutoff) - rows[start], "seen": end == rows[event]}
        )
        for segment, own in spans.groupby(rows["segment"], observed=True):
            table = survival_table_from_events(own["age"], own["seen"])
            table = table.set_axis(table.index.astype(int)).reindex(range(1, WINDOW))
            tables[segment, curve] = pd.DataFrame(
                {"at_risk": table["at_risk"].bfill(), "events": table["observed"].fillna(0)}
            ).dropna()
    return pd.concat(tables, names=["segment", "curve", "age"]).astype(int)


def cohorts(rows, window, loans, cutoff):
    loans = loans[loans["last"] == cutoff]
    later = rows[rows["month"] > cutoff]
    watch, default = (first_month(later, s).reindex(loans.index) for s in (WATCH, DEFAULT))
    tables = {}
    for curve, state, event in (
        ("performing_to_watch", PERFORMING, watch < default.fillna(np.inf)),
        ("performing_to_default", PERFORMING, default.notna()),
        ("watch_to_default", WATCH, default.notna()),
    ):
        own = loans[loans["closing"] == state].assign(event=event)
        other = window.loc[window["state"] != state, ["operation", "month"]]
        before = other.groupby("operation")["month"].max().reindex(own.index)
        own["age"] = cutoff - before.fillna(own["entered"] - 1).astype(int)
        ages = own.groupby(["segment", "age"], observed=True)
        tables[curve] = ages["event"].agg(eligible="size", events="sum")
    return pd.concat(tables, names=["curve"]).swaplevel("curve", "segment").sort_index()


def backtest(life, cohort):
    rows = []
    for key, table in life.groupby(["segment", "curve"]):
        ages = table.index.get_level_values("age")
        hazard = table["events"] / table["at_risk"]
        b, a = np.polyfit(np.log(ages), hazard, 1, w=np.sqrt(table["at_risk"]))
        seen = cohort.loc[key]
        ahead = np.minimum(seen.index, WINDOW - 11).to_numpy()[:, None] + np.arange(12)
        annual = 1 - (1 - np.clip(a + b * np.log(ahead), 1e-6, 1 - 1e-6)).prod(axis=1)
        n, x = seen["eligible"], seen["events"]
        chi2 = stats.chi2.sf((n * annual - x) ** 2 / (n * annual * (1 - annual)), 1)
        upper = stats.binom.sf(x - 1, n, annual)
        both = np.minimum(upper, 2 * np.minimum(upper, stats.binom.cdf(x, n, annual)))
        passes = [n[(chi2 > 0.05) & (n > 30)].sum() / n.sum(), n[both > 0.05].sum() / n.sum()]
        rows.append((*key, a, b, (n * annual).sum(), *passes))
    return pd.DataFrame(
        rows, columns=["segment", "curve", "a", "b", "expected", "chi2_pass", "both_pass"]
    )


def transitions(rows):
    worst = rows.groupby(["obligor", "month"], sort=False)["grade"].max().unstack()
    grades = worst.sort_index(axis=1).fillna(-1).to_numpy("int8")
    default, tables = len(GRADES) - 1, {}
    for months in (1, 12):
        counts = []
        for end in range(grades.shape[1] - 1, months - 1, -months):
            fell = (grades[:, end - months + 1 : end + 1] == default).any(axis=1)
            moves = pd.DataFrame(
                {"start": grades[:, end - months], "end": np.where(fell, default, grades[:, end])}
            )
            counts.append(moves[moves["start"].between(0, default - 1)].value_counts())
        tables[months] = pd.concat(counts).groupby(["start", "end"]).sum()
    table = pd.concat(tables, names=["months"]).rename("obligors").reset_index()
    names = np.array([*GRADES, "exit"])
    return table.assign(from_grade=names[table.pop("start")], to_grade=names[table.pop("end")])


def main(source, output):
    started = time.perf_counter()
    rows = read(source)
    cutoff = rows["month"].max() - 12
    window = rows[rows["month"].between(cutoff - WINDOW + 1, cutoff)]
    loans = universe(window)
    life, cohort = life_tables(loans, cutoff), cohorts(rows, window, loans, cutoff)
    results = {
        "life_table": life.reset_index(),
        "observed_cohort": cohort.reset_index(),
        "verdicts": backtest(life, cohort),
        "migration_counts": transitions(rows),
    }
    print(time.perf_counter() - started)
    for name, table in results.items():
        table.to_csv(output / f"{name}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
