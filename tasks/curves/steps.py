"""The work of each stage of the PD curves."""

from typing import Any

import polars as pl

from ...schemas.months import OBSERVATION_MONTHS, month_name
from ...schemas.settings import CurveSettings
from ..run import Output, Run, Tables
from ..warehouse.book import Book
from .accounts import default_rows, eligibility, eligibility_note
from .backtest import backtest_lines
from .cohorts import cohorts_at, history, pooled
from .estimate import challenger_lines, estimated_lines, steered, window_length
from .findings import findings, floored, steering
from .life import every_age, life_table
from .sheet import KEY
from .stages import require_history


def count(run: Run) -> Output:
    tables = _counted(run.book, run.cutoff, run.settings.curves.window_months)
    start, cutoff, last = tables["curve_window"].row(0)
    window: dict[str, Any] = {"by": "operation", "start": start, "cutoff": cutoff, "last": last}
    present = run.book.count("curves/present", keys=["segment", "state", "first_state"], **window)
    fates = run.book.count("curves/default_fates", keys=["curve", "fate", "segment"], **window)
    return Output({**tables, "curve_eligibility": eligibility(present), "default_fates": fates})


def past(run: Run, *, counts: Tables) -> Output:
    window = counts["curve_window"].row(0, named=True)
    observed = range(window["start"], window["last_month"] - OBSERVATION_MONTHS + 1)
    return Output({"past_cohorts": cohorts_at(counts["cohort_changes"], observed)})


def in_force(run: Run, *, counts: Tables) -> Output:
    from .supplied import from_file, from_run

    life, settings = counts["life_table"], run.settings
    segments, ages = life["segment"].unique().sort().to_list(), window_length(life)
    if settings.curves.supplied:
        return from_file(settings.curves.supplied, segments, ages, settings)
    return from_run(run, segments, ages)


def fit(run: Run, *, counts: Tables, past: Tables) -> Output:
    life, settings = counts["life_table"], run.settings.curves
    lines = estimated_lines(life, settings)
    estimated = lines.filter(pl.col("reason").is_null())
    # The challenger may see nothing after the cut-off, or its backtest would not be one.
    seen = past["past_cohorts"].filter(pl.col("cutoff") <= run.cutoff - OBSERVATION_MONTHS)
    fitted = life.join(estimated, on=KEY, how="semi", maintain_order="left")
    cohorts = pooled(seen, fitted)
    challengers = challenger_lines(cohorts, min_events=settings.min_events, floor=settings.floor)
    notes = steering(steered(fitted, settings.floor)) if settings.weights == "equal" else []
    return Output({"curve_lines": pl.concat([lines, challengers])}, notes)


def backtest(
    run: Run, *, counts: Tables, past: Tables, fit: Tables, supplied: Tables | None = None
) -> Output:
    result = backtest_lines(
        fit["curve_lines"],
        counts["life_table"],
        counts["observed_cohort"],
        run.settings.curves,
        None if supplied is None else supplied["supplied_curves"],
    )
    ratios = history(past["past_cohorts"], result.curves, result.verdicts)
    notes = findings(result.verdicts, last_month=month_name(run.cutoff + OBSERVATION_MONTHS))
    notes += floored(result, run.settings.curves.floor)
    notes += eligibility_note(counts["curve_eligibility"], run.settings.curves.max_left_out_share)
    defaults = default_rows(counts["default_fates"], result.verdicts)
    return Output({**vars(result), "curve_history": ratios, "curve_defaults": defaults}, notes)


def curves_at(book: Book, cutoff: int, settings: CurveSettings) -> dict[str, pl.DataFrame]:
    """The tables `curves`, `backtest` and `verdicts` of any cut-off, with nothing to compare."""
    counts = _counted(book, cutoff, settings.window_months)
    life = counts["life_table"]
    lines = estimated_lines(life, settings)
    return dict(vars(backtest_lines(lines, life, counts["observed_cohort"], settings)))


def _counted(book: Book, cutoff: int, window_months: int) -> dict[str, pl.DataFrame]:
    require_history(book.first_month, cutoff)
    start = max(book.first_month, cutoff - window_months + 1)
    last = max(cutoff, min(book.last_month, cutoff + OBSERVATION_MONTHS))
    # An observation month that a later delivery has overtaken is missing, not pending.
    due = max(last, min(book.overdue[-1], cutoff + OBSERVATION_MONTHS)) if book.overdue else last
    book.require(range(start, due + 1), f"The PD curves' cut-off {month_name(cutoff)}")

    window: dict[str, Any] = {"by": "operation", "start": start, "cutoff": cutoff, "last": last}
    segments = book.count("curves/segments", keys=["segment"], **window)["segment"]
    codes = {"segment_codes": segments.to_frame().with_row_index("code")}

    def counted(name: str, *keys: str) -> pl.DataFrame:
        counts = book.count(f"curves/{name}", keys=list(keys), frames=codes, **window)
        return counts.with_columns(segments.gather(counts["segment"]))

    grid = every_age(segments, cutoff - start + 1)
    changes = counted("cohort_changes", "segment", "state", "since", "cutoff")
    # Spells that break for another reason, such as a new rating, leave changes that cancel.
    changes = changes.filter(pl.any_horizontal(pl.col("eligible", "to_watch", "to_default") != 0))
    cohort = pooled(cohorts_at(changes, range(cutoff, cutoff + 1)), grid)
    if last < cutoff + OBSERVATION_MONTHS:
        cohort = cohort.with_columns(events=pl.lit(None, pl.Int64))
    return {
        "life_table": life_table(counted("exits", *KEY, "exit", "age"), grid),
        "observed_cohort": cohort,
        "cohort_changes": changes,
        "curve_window": pl.DataFrame({"start": [start], "cutoff": [cutoff], "last_month": [last]}),
    }
