"""A workspace that runs in a second or two, and the means to compare its runs."""

import json
import re
from functools import cache

import numpy as np
import polars as pl

from creditflow.tasks.demo.bank import write_bank
from creditflow.tasks.demo.loans import originate, simulate_months
from creditflow.tasks.runtime.published import find_run, published_runs
from tests.books import make_workspace

MONTHS = 30
CUTOFF = "2021-06"
# Quality, curves and cohort migration between the three states.
QUICK = (
    "[analyses]\nprojection = false\npd_model = false\nmacro = false\n[migration]\nmethod = "
    '"cohort"\n'
)


@cache
def extracts():
    """One frame for each month from 2020-01 to 2022-06."""
    rng = np.random.default_rng(5)
    months = simulate_months(originate(900, MONTHS, rng), 2020 * 12, MONTHS, np.zeros(10), rng)
    columns = "operation_id", "month", "days_past_due", "watch_flag"
    return [month.filter(pl.col("state").is_null()).select(columns) for month in months]


def small_bank(folder, settings=QUICK, months=slice(None)):
    return make_workspace(folder, pl.concat(extracts()[months]), settings)


def quick_bank(folder, operations, seed, **changes):
    """The demo bank's files for five years, with every analysis set to be brief."""
    months = write_bank(folder, operations, 60, seed)
    path = folder / "creditflow.toml"
    settings = path.read_text("utf-8")
    brief = {"draws": 200, "years": 3, "lifetime_years": 3, "backtest_years": 1}
    for key, value in (brief | {"drivers": ["past_arrears"]} | changes).items():
        settings = re.sub(rf"(?m)^(# )?{key} = .*", f"{key} = {json.dumps(value)}", settings)
    path.write_text(settings, encoding="utf-8")
    # The PDs cost in proportion to the longest life.
    capped = pl.min_horizontal("maturity_month", pl.lit("2027-12"))
    known = pl.when(pl.col("maturity_month").is_not_null())
    return (month.with_columns(maturity_month=known.then(capped)) for month in months)


def states(run):
    return {stage["name"]: stage["state"] for stage in run.manifest["stages"]}


def stages_in(run, state):
    return {name for name, found in states(run).items() if found == state}


def tables(folder, name=None):
    """Every table of a run, as the bytes of its file."""
    run = find_run(folder, name)
    return {table: run.table_path(table).read_bytes() for table in run.manifest["tables"]}


def whole_runs(folder):
    """The published runs, once it is sure that nothing else lies among them."""
    runs = published_runs(folder)
    assert {run.folder for run in runs} == set(folder.glob("runs/*/*"))
    for run in runs:
        assert run.report.read_text(encoding="utf-8").endswith("</html>\n")
        assert all(run.table(name).width for name in run.manifest["tables"])
    return runs
