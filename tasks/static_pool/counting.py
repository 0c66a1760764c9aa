"""The work of the `pool_counts` stage: each year's obligors, and collateral at the cut-off."""

import polars as pl

from ...schemas.months import OBSERVATION_MONTHS, month_name
from ...schemas.text import Text, term
from ..ratings.calendar import expected_months
from ..runtime.handover import Note, Run, Skipped, Tables

_KEYS = ["cohort", "model_number", "from_rank", "to_rank", "defaulted", "moved"]

_NO_YEAR = Text(
    "The static pool needs the cut-off, or an anniversary before it, and the 12 months after.",
    "A coorte estática requer a data de corte, ou um seu aniversário anterior, e os 12 meses "
    "seguintes.",
)
_NOT_YET = Text(
    "The pool of {cutoff} lacks its first or last month, so the latest pool is that of {latest}.",
    "Falta o primeiro ou o último mês à coorte de {cutoff}, pelo que a mais recente é a de "
    "{latest}.",
)
_COARSE = Text(
    "The history is not monthly before {month}. The static pool misses defaults between its "
    "dates, and a year that does not start on one of them has no pool.",
    "O histórico não é mensal antes de {month}. A coorte estática não vê os incumprimentos entre "
    "as suas datas, e um ano que não comece numa delas não tem coorte.",
)
_NO_EXPOSURE = Text(
    "Collateral eligibility needs exposures at the cut-off, and there are none.",
    "A elegibilidade como colateral requer exposições na data de corte, e não as há.",
)
_NO_SUCH_MODEL = Text(
    "[static_pool] approved_models names {models}, which no operation has.",
    "[static_pool] approved_models indica {models}, que nenhuma operação tem.",
)
_NONE_ELIGIBLE = term("no operation is eligible", "nenhuma operação é elegível")
_CONCENTRATED = term("the Herfindahl index is too high", "o índice de Herfindahl excede o limite")


def _cohorts(run: Run) -> tuple[list[int], list[Note]]:
    """The cut-off and its earlier anniversaries, where the history covers the year after."""
    book = run.book
    if run.cutoff in book.months:
        book.require(book.overdue, "The static pool")
    expected = expected_months(book.months)
    cohorts = [
        month
        for month in expected
        if month <= run.cutoff
        and (run.cutoff - month) % OBSERVATION_MONTHS == 0
        and month + OBSERVATION_MONTHS in expected
    ]
    if not cohorts:
        raise Skipped(_NO_YEAR)
    needed = [
        month for month in expected if cohorts[0] <= month <= cohorts[-1] + OBSERVATION_MONTHS
    ]
    for month in needed:
        book.require(range(month, month + 1), "The static pool")
    notes = []
    if cohorts[-1] != run.cutoff:
        text = _NOT_YET.format(cutoff=month_name(run.cutoff), latest=month_name(cohorts[-1]))
        notes.append(Note("warning", text))
    if after_gaps := [month for month in expected[1:] if month - 1 not in expected]:
        level = "inconclusive" if after_gaps[-1] > cohorts[-1] else "warning"
        notes.append(Note(level, _COARSE.format(month=month_name(after_gaps[-1]))))
    return cohorts, notes


def _reach(months: tuple[int, ...], cohorts: list[int]) -> pl.DataFrame:
    """For each first and last month that a spell can have, the cohorts whose year it touches."""
    first, last, cohort = pl.col("first_month"), pl.col("last_month"), pl.col("cohorts")
    loaded = pl.Series(months, dtype=pl.Int32)
    return (
        loaded.to_frame("first_month")
        .join(loaded.to_frame("last_month"), how="cross")
        .join(pl.Series("cohorts", cohorts, pl.Int32).to_frame(), how="cross")
        .filter(first <= last, first <= cohort + OBSERVATION_MONTHS, last >= cohort)
        .group_by("first_month", "last_month")
        .agg(cohort)
    )


def _collateral(run: Run, scale: Tables) -> pl.DataFrame:
    settings = run.settings.static_pool
    approved = pl.Series("model", settings.approved_models or [], pl.String)
    segments = run.book.query(
        "sql/static_pool/collateral.sql",
        frames={"rating_map": scale["rating_map"], "approved": approved.to_frame()},
        month=run.cutoff,
        default_rank=scale["rating_scale"].height,
        any_model=settings.approved_models is None,
        min_exposure=settings.min_exposure,
    )
    index = pl.col("herfindahl")
    # A hundred equal obligors are at the limit, whichever way the last digit is rounded.
    over = index > settings.max_herfindahl * (1 + 1e-12)
    reason = (
        pl.when(index.is_null())
        .then(pl.lit(_NONE_ELIGIBLE.en))
        .when(over)
        .then(pl.lit(_CONCENTRATED.en))
    )
    return segments.with_columns(eligible=reason.is_null(), reason=reason)
