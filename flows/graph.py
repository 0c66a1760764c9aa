"""The DAG of a cut-off run: each stage, and the stages whose tables it is given.

`load` comes before them all and `publish` after. Stages that do not need each other run side by
side.
"""

from ..schemas.errors import InputError
from ..tasks.curves.stages import (
    curve_backtest,
    curve_counts,
    curve_fit,
    past_cohorts,
    supplied_curves,
)
from ..tasks.ecl.stages import ecl
from ..tasks.macro.stages import macro_model, scenarios, z_factor
from ..tasks.migration.stages import migration, migration_counts
from ..tasks.projection.stages import projection, roll_counts
from ..tasks.quality.stages import quality
from ..tasks.ratings.stages import rating_scale
from ..tasks.report.stages import report, workbook
from ..tasks.scorecard.stages import scorecard
from ..tasks.static_pool.stages import pool_counts, static_pool

ANALYSES = [
    curve_counts.after(),
    past_cohorts.after(counts=curve_counts),
    supplied_curves.after(counts=curve_counts),
    curve_fit.after(counts=curve_counts, past=past_cohorts),
    curve_backtest.after(
        counts=curve_counts, past=past_cohorts, fit=curve_fit, supplied=supplied_curves
    ),
    rating_scale.after(),
    pool_counts.after(scale=rating_scale),
    static_pool.after(counts=pool_counts, scale=rating_scale),
    migration_counts.after(scale=rating_scale),
    migration.after(counts=migration_counts),
    z_factor.after(scale=rating_scale),
    macro_model.after(cycle=z_factor),
    scenarios.after(cycle=z_factor, model=macro_model),
    ecl.after(scale=rating_scale, scenarios=scenarios, curves=curve_backtest),
    scorecard.after(),
    roll_counts.after(),
    projection.after(counts=roll_counts),
    quality.after(),
]
_ALL = {f"{stage.analysis}/{stage.name}": stage for stage in ANALYSES}
STAGES = [*ANALYSES, report.after(**_ALL), workbook.after(**_ALL)]


def stages_from(start: str) -> set[str]:
    """A stage, or all those of an analysis, with every stage that follows from them."""
    names = ["load", *(stage.name for stage in STAGES), "publish"]
    found = {stage.name for stage in STAGES if start in (stage.name, stage.analysis, "load")}
    if not found and start not in names:
        raise InputError(f"There is no stage {start!r}. The stages are {', '.join(names)}.")
    for stage in STAGES:
        if found.intersection(stage.inputs.values()):
            found.add(stage.name)
    return found
