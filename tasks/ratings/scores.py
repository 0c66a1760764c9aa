"""Reading a numeric score by its defaults: which end is good, and where its grades lie."""

from collections.abc import Sequence

import polars as pl

from ...schemas.errors import SettingsError
from ...schemas.settings import RatingSettings
from .cuts import propose_cuts


def good_end(counts: pl.DataFrame) -> str | None:
    """`high` if those who defaulted ranked lower than the rest, and None if neither end shows."""
    by_score = counts.group_by(score=pl.col("lowest") + pl.col("highest")).sum().sort("score")
    obligors, defaults = pl.col("obligors"), pl.col("defaults")
    above_median = (2.0 * obligors.cum_sum() - obligors - obligors.sum()) * defaults
    lean = by_score.select(above_median.sum()).item()
    if not lean:
        return None
    return "high" if lean < 0 else "low"


def proposed_cuts(
    counts: pl.DataFrame, settings: RatingSettings, high_is_good: bool, named: int
) -> tuple[float, ...]:
    """Cuts into `named` grades, if any are named. Empty if none give rising default rates."""
    if counts.is_empty():
        return ()
    cuts = propose_cuts(
        counts["lowest" if high_is_good else "highest"].to_numpy(),
        counts["defaults"].to_numpy(),
        obligors=counts["obligors"].to_numpy(),
        high_is_good=high_is_good,
        grades=named or settings.proposed_grades,
        min_share=settings.min_grade_share,
    ).cuts
    if named and len(cuts) + 1 != named:
        raise SettingsError(
            f"[ratings] grades names {named} grades, but the score supports only {len(cuts) + 1} "
            "with rising default rates. Name fewer, or set [ratings] cuts."
        )
    return cuts


def score_grades(cuts: Sequence[float], settings: RatingSettings) -> Sequence[str]:
    grades = settings.performing or [*map(str, range(1, len(cuts) + 2)), *settings.procedural]
    names = [*grades, settings.default_grade, *set(settings.withdrawn)]
    if len(set(names)) < len(names):
        raise SettingsError(
            "The grades cut from the score would be named 1, 2 and so on, which clashes with "
            "default_grade, withdrawn or procedural. Name them in [ratings] grades."
        )
    return grades
