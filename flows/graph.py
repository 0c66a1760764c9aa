"""The DAG of a cut-off run: each stage, and the stages whose tables it is given.

`load` comes before them all and `publish` after. Stages that do not need each other run side by
side. The report has the analyses in this order.
"""

from ..tasks.close.stages import disclosure_quality, ecl_hindsight, ecl_rollforward
from ..tasks.curves.stages import (
    curve_backtest,
    curve_counts,
    curve_fit,
    past_cohorts,
    supplied_curves,
)
from ..tasks.ecl.stages import ecl, ecl_closing, ecl_movement, ecl_staging
from ..tasks.lgd.stages import ccf, ccf_backtest, lgd, lgd_backtest
from ..tasks.macro.stages import macro_model, scenarios, z_factor
from ..tasks.migration.stages import migration, migration_counts
from ..tasks.pd_model.stages import pd_model, pd_model_backtest, pd_model_fit
from ..tasks.projection.stages import projection, roll_counts
from ..tasks.quality.stages import quality
from ..tasks.ratings.stages import rating_scale
from ..tasks.report.stages import report, workbook
from ..tasks.runtime.dag import Graph, OneDeliveryEarlier, Shortcut, WhateverSucceeded
from ..tasks.scorecard.stages import scorecard
from ..tasks.static_pool.stages import pool_counts, static_pool

_BASIS = {
    "scale": rating_scale,
    "scenarios": scenarios,
    "curves": curve_backtest,
    "fit": pd_model_fit,
    "profiles": pd_model,
    "lgds": lgd,
    "ccfs": ccf,
    "cycle": z_factor,
    "macro": macro_model,
}
_ANALYSES = [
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
    pd_model_fit.after(scale=rating_scale, cycle=z_factor, scenarios=scenarios),
    pd_model.after(fit=pd_model_fit, scale=rating_scale, scenarios=scenarios),
    pd_model_backtest.after(
        scale=rating_scale, cycle=z_factor, macro=macro_model, scenarios=scenarios
    ),
    lgd.after(),
    lgd_backtest.after(fit=lgd),
    ccf.after(),
    ccf_backtest.after(fit=ccf),
    ecl.after(**_BASIS, backtest=pd_model_backtest),
    ecl_closing.after(**_BASIS, provision=Shortcut(ecl)),
    ecl_movement.after(
        provision=ecl,
        closing=ecl_closing,
        earlier=OneDeliveryEarlier(closing=ecl_closing, profiles=pd_model, scenarios=scenarios),
        scenarios=scenarios,
    ),
    ecl_staging.after(provision=ecl, scale=rating_scale),
    ecl_rollforward.after(provision=ecl, earlier=OneDeliveryEarlier(closing=ecl_closing)),
    disclosure_quality.after(provision=ecl, scale=rating_scale),
    ecl_hindsight.after(provision=ecl, scale=rating_scale),
    scorecard.after(),
    roll_counts.after(),
    projection.after(counts=roll_counts),
    quality.after(),
]
GRAPH = Graph(
    *_ANALYSES,
    report.after(made=WhateverSucceeded(_ANALYSES)),
    workbook.after(made=WhateverSucceeded(_ANALYSES)),
)
# The longest chain of a small book's run, which a command gives a process of its own. It has every
# stage that looks a delivery back, since those share what they find there.
APART = (
    *(rating_scale, z_factor, macro_model, scenarios, pd_model_fit, pd_model, pd_model_backtest),
    *(ecl, ecl_closing, ecl_movement, ecl_rollforward, report),
)
# What that process does for a larger book, in this order: half the work, and none that starts
# from the last month's roster, which the command then reads once.
APART_IF_LARGER = (
    *(z_factor, macro_model, scenarios, pd_model_fit, pd_model_backtest),
    *(migration_counts, migration, roll_counts, projection, ecl_staging, workbook),
)

# The provision without what tests it or looks a month back: enough for the demo's earlier closes.
_CHECKS = (pd_model_backtest, lgd_backtest, ccf_backtest, ecl_staging)
_BRIEF = [
    stage.after(**{key: x for key, x in inputs.items() if key != "earlier" and x not in _CHECKS})
    for stage, inputs in _ANALYSES
    if stage not in _CHECKS
]
BRIEF_GRAPH = Graph(*_BRIEF, report.after(made=WhateverSucceeded(_BRIEF)))
