"""The rules that give an operation its stage. The first that holds is its reason."""

import polars as pl

from ...schemas.settings import EclSettings
from .terms import Reason

STAGES = {
    Reason.DEFAULT: 3,
    Reason.PROBATION: 3,
    Reason.FORBORNE_PROBATION: 3,
    Reason.CONTAGION: 3,
    Reason.OVERLAY_3: 3,
    Reason.WATCH: 2,
    Reason.WATCH_PROBATION: 2,
    Reason.PD_MULTIPLE: 2,
    Reason.DOWNGRADE: 2,
    Reason.OVERLAY_2: 2,
    Reason.NONE: 1,
    Reason.OVERLAY_1: 1,
}
IN_DEFAULT = (pl.col("months_since_default") == 0).fill_null(False)
_NEVER = pl.lit(False)


def staged(policy: EclSettings, pd_has_risen: pl.Expr = _NEVER) -> dict[str, pl.Expr]:
    """`stage` and `stage_reason` of positions with their `imposed_stage`. The PDs decide the one
    rule that is passed in."""
    since_default, share = pl.col("months_since_default"), pl.col("obligor_default_share")
    since_trouble = pl.min_horizontal("months_since_watch", since_default)
    forborne = pl.col("forborne_since_default")
    spreads = _NEVER if policy.contagion is None else share > (policy.contagion or -1)
    rules = {
        Reason.DEFAULT: IN_DEFAULT,
        **{
            reason: pl.col("imposed_stage") == STAGES[reason]
            for reason in (Reason.OVERLAY_3, Reason.OVERLAY_2, Reason.OVERLAY_1)
        },
        Reason.PROBATION: since_default <= (policy.probation_months or 0),
        Reason.FORBORNE_PROBATION: forborne
        & (since_default <= (policy.forborne_probation_months or 0)),
        Reason.CONTAGION: spreads,
        Reason.WATCH: pl.col("state") == "watch",
        Reason.WATCH_PROBATION: since_trouble <= (policy.watch_probation_months or 0),
        Reason.PD_MULTIPLE: pd_has_risen,
        Reason.DOWNGRADE: pl.col("downgrades") >= policy.notches,
    }
    held = (pl.when(rule).then(pl.lit(at, pl.Int8)) for at, rule in enumerate(rules.values()))
    first, reasons = pl.coalesce(*held, pl.lit(len(rules), pl.Int8)), [*rules, Reason.NONE]
    return {
        "stage": pl.lit(pl.Series([STAGES[x] for x in reasons], dtype=pl.Int32)).gather(first),
        "stage_reason": pl.lit(pl.Series([reason.value for reason in reasons])).gather(first),
    }
