"""The stages of the PD curves.

curve_counts()
past_cohorts(counts=curve_counts)
supplied_curves(counts=curve_counts)
curve_fit(counts=curve_counts, past=past_cohorts)
curve_backtest(counts=curve_counts, past=past_cohorts, fit=curve_fit, supplied=supplied_curves)
"""

from ...schemas.months import month_name
from ...schemas.settings.curves import SHORTEST_WINDOW, CurveSettings
from ...schemas.text import Text
from ..run import Run, Skipped
from ..stage import Stage

_TOO_SHORT = Text(
    "PD curves need {needed} months up to the cut-off {cutoff}, and there are {months}.",
    "As curvas de PD precisam de {needed} meses até à data de corte {cutoff}, e há {months}.",
)
_NONE_SUPPLIED = Text(
    "No curve in force is set: see [curves] supplied and supplied_run.",
    "Não foi indicada uma curva em vigor: ver [curves] supplied e supplied_run.",
)


def require_history(first_month: int, cutoff: int) -> None:
    """Skip the analysis when no annual PD can be estimated."""
    months = max(cutoff - first_month + 1, 0)
    if months < SHORTEST_WINDOW:
        raise Skipped(
            _TOO_SHORT.format(needed=SHORTEST_WINDOW, cutoff=month_name(cutoff), months=months)
        )


def _enough_history(run: Run) -> None:
    require_history(run.book.first_month, run.cutoff)


def _a_curve_in_force(run: Run) -> None:
    if not (run.settings.curves.supplied or run.settings.curves.supplied_run):
        raise Skipped(_NONE_SUPPLIED)


def _curves(keys: str) -> list[str]:
    return [f"curves.{key}" for key in keys.split()]


curve_counts = Stage(
    "curve_counts",
    "curves.steps:count",
    settings=_curves("window_months"),
    book=True,
    requires=_enough_history,
)
past_cohorts = Stage("past_cohorts", "curves.steps:past")
supplied_curves = Stage(
    "supplied_curves",
    "curves.steps:in_force",
    settings=["input", *_curves("supplied supplied_run extend_supplied floor weights")],
    requires=_a_curve_in_force,
    reuse=False,
)
curve_fit = Stage("curve_fit", "curves.steps:fit", settings=_curves("min_events floor weights"))
curve_backtest = Stage(
    "curve_backtest",
    "curves.steps:backtest",
    # The curves in force come in as a table, so where they were read from is no part of the key.
    settings=[f"curves.{key}" for key in CurveSettings.model_fields if "supplied" not in key],
    optional=["supplied"],
)
