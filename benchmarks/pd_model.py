"""The PD model against known truth, a plain chain and gradient boosting.

python -m benchmarks.pd_model truth
python -m benchmarks.pd_model cards FOLDER     (history.csv.gz, applications.csv.gz, settings)
python -m benchmarks.pd_model speed WORKSPACE
"""

import json
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import brier_score_loss, roc_auc_score

from benchmarks.timing import measure
from creditflow.flows.graph import GRAPH
from creditflow.schemas.months import month_name, month_number
from creditflow.tasks.pd_model import stages
from creditflow.tasks.pd_model.model import BANDS, HISTORIES
from creditflow.tasks.pd_model.present import present_states
from creditflow.tasks.pd_model.reading import find_sources
from creditflow.tasks.warehouse.roster import roster_of
from tests.books import make_run, make_workspace, run_of
from tests.tasks.pd_model import simulated
from tests.tasks.pd_model.running import modelled, monthly_moves
from tests.tasks.pd_model.simulated import FIRST, RATED, Shape, extract, simulate, with_outcomes

OPERATIONS = 100_000
SHAPES = {
    "grades, seasoning, relapse": Shape(),
    "unrated, quick prepayment": Shape(rated=False, seasoning=2, relapse=8, prepayment=0.025),
    "four-year terms": Shape(seasoning=0, relapse=2, term=48),
}
CARD_DATES = ["2016-06", "2016-09", "2016-12", "2017-06", "2017-12", "2018-06", "2018-12"]


def ratios(found, *by, pd="pd_12m"):
    groups = found.group_by(*by).agg(pl.col(pd, "failed").sum()).sort(*by).rows()
    return "  ".join(f"{key} {due / seen:.2f} ({seen})" for key, due, seen in groups if seen)


def truth(folder):
    month, book = FIRST + 59, pl.lit("all")
    for name, shape in SHAPES.items():
        rows = simulate(OPERATIONS, 120, shape, entries_until=60)
        run = make_run(folder / name, extract(rows), RATED * shape.rated)
        pds = modelled(run, month)["operation_pds"]
        found = with_outcomes(pds, rows, month)
        cured = pl.col("history").is_in(HISTORIES[2:4]) & (pl.col("months") <= 12)
        print(f"{name}: expected over observed (defaults)")
        for by in (book, "arrears", "grade"):
            print("  ", ratios(found, by))
        print("   lately cured", ratios(found.filter(cured, arrears="current"), book))
        print("   five years", ratios(with_outcomes(pds, rows, month, 60), book, pd="pd_lifetime"))
    rows = simulate(OPERATIONS, 132, Shape(cycle=0.3))
    run = make_run(folder / "cycle", extract(rows), RATED)
    for month in range(FIRST + 59, FIRST + 120, 12):
        cycle, scenarios = simulated.true_cycle(132, month)
        pds = modelled(run, month, cycle=cycle, scenarios=scenarios)["operation_pds"]
        z = scenarios["scenario_paths"]["value"][:4].mean()
        print(f"cycle, Z {z:+.1f}:", ratios(with_outcomes(pds, rows, month), book))
    shape, month = Shape(rated=False, relapse=1, drivers=1, term=300), FIRST + 59
    rows, drivers = simulate(OPERATIONS, 72, shape, entries_until=60), ["ltv", "fico", "channel"]
    run = make_run(folder / "drivers", extract(rows), f"[pd_model]\ndrivers = {drivers}")
    facts = rows.select("operation_id", *drivers).unique("operation_id")
    found = contest(run, rows, month, facts)
    now = found.select("operation_id").join(
        rows.filter(month=month_name(month)), "operation_id", maintain_order="left"
    )
    print("  true PDs", scores(found["failed"], simulated.true_pds(shape, now)))


def scores(failed, pds):
    brier, auc = brier_score_loss(failed, pds), roc_auc_score(failed, pds)
    return f"expected {np.sum(np.asarray(pds)):.0f}, Brier {brier:.6f}, AUC {auc:.3f}"


def contest(run, rows, month, facts):
    """Boosting learns 12-month outcomes from the same states and drivers, at every sixth month."""
    started = time.process_time()
    found = with_outcomes(modelled(run, month)["operation_pds"], rows, month)
    took = time.process_time() - started
    print(f"{month_name(month)}: {len(found)} operations, {found['failed'].sum()} defaults")
    print(f"  model    {scores(found['failed'], found['pd_12m'])}, {took:.1f} s")

    def sample(when):
        states = present_states(roster_of(run.book.up_to(when), None), None, run.book.first_month)
        states = states.select("operation_id", "segment", "arrears", "history", "months")
        joined = states.join(facts, "operation_id", how="left", maintain_order="left")
        return with_outcomes(joined, rows, when).drop("operation_id")

    started = time.process_time()
    past = pl.concat(sample(when) for when in range(month - 12, run.book.first_month, -6))
    both = pl.concat([past, sample(month)]).with_columns(pl.col(pl.String).rank("dense"))
    x = both.drop("failed").cast(pl.Float64).to_numpy()
    text = [kind == pl.String for kind in past.drop("failed").dtypes]
    boosting = HistGradientBoostingClassifier(
        learning_rate=0.05, max_depth=4, min_samples_leaf=100, max_iter=200, random_state=0
    ).set_params(categorical_features=text, l2_regularization=10)
    pds = boosting.fit(x[: len(past)], past["failed"]).predict_proba(x[len(past) :])[:, 1]
    print(f"  boosting {scores(found['failed'], pds)}, {time.process_time() - started:.1f} s")
    return found


def plain_chain(run, month, found):
    """Shares of counts with a half-life of 24 months. Each band leans on the one before it."""
    moves = monthly_moves(run.book.up_to(month), month)
    classes = sorted(moves["arrears"].unique())
    to = [*classes, "default", "leave"]
    counts = np.zeros((len(classes), 3, len(BANDS), len(to)))
    for row in moves.iter_rows(named=True):
        at = to.index(row["arrears"]), min(row["history"], 2), row["band"], to.index(row["move"])
        counts[at] += row["weight"] * 0.5 ** ((month - row["month"]) / 24)
    lean = counts.sum(axis=(1, 2))[:, None]
    for band in range(len(BANDS)):
        lean = counts[:, :, band] + 20 * lean / lean.sum(axis=-1, keepdims=True)
        counts[:, :, band] = lean / lean.sum(axis=-1, keepdims=True)
    rates = counts[:, :, np.searchsorted(BANDS, np.arange(1, 101), side="right") - 1]
    pds = np.zeros(rates.shape[:3])
    for _ in range(12):
        older, fresh, pds = np.dstack([pds[..., 1:], pds[..., -1:]]), pds[:, 2, 0], rates[..., -2]
        for now in range(len(classes)):
            others = np.where(np.arange(len(classes)) == now, 0, fresh)
            pds = pds.copy()
            pds[now] += rates[now, ..., now] * older[now] + rates[now, ..., :-2] @ others
    states = found.select("arrears", "history", "months").rows()
    return [pds[to.index(a), min(HISTORIES.index(h), 2), m - 1] for a, h, m in states]


def cards(folder, source):
    source = Path(source).resolve()
    applications = pl.read_csv(source / "applications.csv.gz").unique("ID", keep="none")
    settings = (source / "creditflow.toml").read_text(encoding="utf-8")
    settings += f"[scorecard]\napplications = '{source / 'applications.csv.gz'}'\n"
    runs = []
    for drivers in ([], applications.columns[1:]):
        made = make_workspace(
            folder / str(len(drivers)), None, f"{settings}[pd_model]\ndrivers = {drivers}"
        )
        shutil.copy(source / "history.csv.gz", made / "inbox")
        runs.append(run_of(made))
    rows = pl.read_csv(source / "history.csv.gz", infer_schema=False).select(
        operation_id="ID", month="MONTH", days_past_due=pl.col("STATUS").is_in(list("345")) * 120
    )
    facts = applications.rename({"ID": "operation_id"}).cast({"operation_id": pl.String})
    for month in map(month_number, CARD_DATES):
        found = contest(runs[1], rows, month, facts)
        alone = modelled(runs[0], month)["operation_pds"]["pd_12m"]
        print("  no drivers ", scores(found["failed"], alone))
        print("  plain chain", scores(found["failed"], plain_chain(runs[0], month, found)))


def speed(_, workspace):
    """The median of five, each in a process of its own."""
    turns = [
        json.loads(measure(sys.executable, "-m", __spec__.name, "once", workspace).output)
        for _ in range(5)
    ]
    for name in turns[0]:
        wall, cpu = np.median([turn[name] for turn in turns], axis=0)
        print(f"{name}: {wall:.1f} s, {cpu:.1f} s of CPU")


def once(_, workspace):
    timed = [stages.pd_model_fit, stages.pd_model_backtest, stages.pd_model]
    result_of, seconds = GRAPH.evaluated(run := run_of(workspace), timed), {}
    # In a new month the applications have been read, and other stages have imported the libraries.
    find_sources(run, run.settings.pd_model.drivers)
    stages.PD_MODEL.load()
    for need in GRAPH.needs(stages.pd_model_backtest):
        result_of(need)
    # The fit and the backtest run side by side, as in a run.
    for name, together in (("fit and backtest", timed[:2]), ("each operation's PDs", timed[2:])):
        wall, cpu = time.perf_counter(), time.process_time()
        with ThreadPoolExecutor() as pool:
            list(pool.map(result_of, together))
        seconds[name] = time.perf_counter() - wall, time.process_time() - cpu
    print(json.dumps(seconds))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        jobs = {"truth": truth, "cards": cards, "speed": speed, "once": once}
        jobs[sys.argv[1]](Path(scratch), *sys.argv[2:])
