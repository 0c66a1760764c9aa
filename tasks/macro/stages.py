"""The stages of the credit cycle.

z_factor(scale=rating_scale)
macro_model(cycle=z_factor)
scenarios(cycle=z_factor, model=macro_model)
"""

from ...schemas.text import Text
from ..run import Run, Skipped
from ..stage import Stage

_NO_FILE = Text(
    "No macro file is set: see [macro] file.",
    "Não foi indicado um ficheiro macroeconómico: ver [macro] file.",
)


def _has_macro_file(run: Run) -> None:
    if run.settings.macro.file is None:
        raise Skipped(_NO_FILE)


def _macro(keys: str) -> list[str]:
    return [f"macro.{key}" for key in keys.split()]


z_factor = Stage(
    "z_factor",
    "macro.cycle_step:factor",
    _macro("period_months carry_months rho criterion"),
    book=True,
)
macro_model = Stage(
    "macro_model",
    "macro.model_step:explain",
    [
        "input",
        *_macro("file variables align min_correlation max_lag alpha keep terms expected_signs"),
    ],
    requires=_has_macro_file,
)
scenarios = Stage(
    "scenarios",
    "macro.scenario_step:project",
    ["input", *_macro("forecast forecast_periods shock weights after lifetime_years")],
)
