"""The stages of the PD curves."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.months import OBSERVATION_MONTHS, month_name
from ...schemas.settings import Settings
from ...schemas.settings.curves import SHORTEST_WINDOW, CurveSettings
from ...schemas.text import Text
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, keys_of, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


CURVES = Analysis(
    __name__,
    Text("PD curves", "Curvas de PD"),
    ["curves", "states"],
    _section,
    remedy=Text(
        "Review these curves, and decide on any correction.",
        "Reveja estas curvas, e decida sobre as correções.",
    ),
    part="curves",
    model=True,
)

_TOO_SHORT = Text(
    "PD curves need {needed} months up to the cut-off {cutoff}, and the book has {months}.",
    "As curvas de PD precisam de {needed} meses até à data de corte {cutoff}, e há {months}.",
)
_NONE_SUPPLIED = Text(
    "No curve in force is set: see [curves] supplied and supplied_run.",
    "Não foi indicada uma curva em vigor: ver [curves] supplied e supplied_run.",
)


def _enough_history(run: Run) -> None:
    """Skip the analysis when no annual PD can be estimated."""
    months = max(run.cutoff - run.book.first_month + 1, 0)
    if months < SHORTEST_WINDOW:
        raise Skipped(
            _TOO_SHORT.format(needed=SHORTEST_WINDOW, cutoff=month_name(run.cutoff), months=months)
        )


def _a_curve_in_force(run: Run) -> None:
    if not (run.settings.curves.supplied or run.settings.curves.supplied_run):
        raise Skipped(_NONE_SUPPLIED)


@stage(CURVES, settings=keys_of("curves", "window_months"), book=True, requires=_enough_history)
def curve_counts(run: Run) -> Output:
    from .counting import count_window

    return Output(count_window(run.book, run.cutoff, run.settings.curves.window_months))


@stage(CURVES)
def past_cohorts(run: Run, *, counts: Tables) -> Output:
    from .cohorts import cohorts_at

    window = counts["curve_window"].row(0, named=True)
    observed = range(window["start"], window["last_month"] - OBSERVATION_MONTHS + 1)
    return Output({"past_cohorts": cohorts_at(counts["cohort_changes"], observed)})


@stage(
    CURVES,
    settings=["input", *keys_of("curves", "supplied supplied_run extend_supplied floor weights")],
    requires=_a_curve_in_force,
    reuse=False,
)
def supplied_curves(run: Run, *, counts: Tables) -> Output:
    from .estimate import window_length
    from .report.supplied_findings import coverage_notes, file_notes, run_notes
    from .supplied import fitted_to_window, from_file, from_run

    life, settings = counts["life_table"], run.settings
    segments, ages = life["segment"].unique().sort().to_list(), window_length(life)
    if path := settings.curves.supplied:
        curves, unweighted = from_file(path, segments, ages, settings)
        source = file_notes(path.name, unweighted)
    else:
        curves, earlier = from_run(run)
        source = run_notes(earlier, run.cutoff)
    notes = [*source, *coverage_notes(curves, segments, ages)]
    return Output({"supplied_curves": fitted_to_window(curves, segments, ages)}, notes)


@stage(CURVES, settings=keys_of("curves", "estimator min_events floor weights"))
def curve_fit(run: Run, *, counts: Tables, past: Tables) -> Output:
    import polars as pl

    from .cohort_estimate import pooled_cohorts
    from .estimate import estimated_lines, steered
    from .matrices import KEY
    from .report.findings import steering

    life, settings = counts["life_table"], run.settings.curves
    lines = estimated_lines(life, settings)
    estimated = lines.filter(pl.col("reason").is_null())
    fitted = life.join(estimated, on=KEY, how="semi", maintain_order="left")
    window = range(counts["curve_window"]["start"].item(), run.cutoff + 1)
    cohorts = pooled_cohorts(past["past_cohorts"], fitted, window, settings.min_events)
    published = (settings.estimator, settings.weights) == ("life_table", "equal")
    notes = steering(steered(fitted, settings.floor)) if published else []
    return Output({"curve_lines": lines, "pooled_cohorts": cohorts}, notes)


@stage(
    CURVES,
    settings=[f"curves.{key}" for key in CurveSettings.model_fields if "supplied" not in key],
)
def curve_backtest(
    run: Run, *, counts: Tables, past: Tables, fit: Tables, supplied: Tables | None = None
) -> Output:
    from .backtest import backtest_estimates
    from .cohorts import history
    from .misses import misses
    from .report.findings import eligibility_note, findings, floored
    from .tables import default_rows

    result = backtest_estimates(
        fit,
        counts["life_table"],
        counts["observed_cohort"],
        run.settings.curves,
        None if supplied is None else supplied["supplied_curves"],
    )
    ratios = history(past["past_cohorts"], result.curves, result.verdicts)
    causes = misses(result.verdicts, fit["pooled_cohorts"], run.settings.curves)
    notes = findings(
        result.verdicts, causes, last_month=month_name(run.cutoff + OBSERVATION_MONTHS)
    )
    notes += floored(result, run.settings.curves.floor)
    notes += eligibility_note(counts["curve_eligibility"], run.settings.curves.max_left_out_share)
    defaults = default_rows(counts["default_fates"], result.verdicts)
    tables = {"curve_misses": causes, "curve_history": ratios, "curve_defaults": defaults}
    return Output(vars(result) | tables, notes)
