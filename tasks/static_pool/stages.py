"""The stages of the static pool."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


STATIC_POOL = Analysis(__name__, Text("Static pool", "Coorte estática"), ["static_pool"], _section)


@stage(
    STATIC_POOL,
    settings=[
        "static_pool.approved_models",
        "static_pool.min_exposure",
        "static_pool.max_herfindahl",
    ],
    book=True,
)
def pool_counts(run: Run, *, scale: Tables) -> Output:
    from .counting import cohort_months, collateral, count_pools, model_names
    from .report.findings import NO_YEAR, count_findings

    book, cohorts = run.book, cohort_months(run)
    if not cohorts:
        raise Skipped(NO_YEAR)
    models = model_names(book)
    counts = count_pools(book, scale, cohorts, models)
    if not counts["from_rank"].count():
        raise Skipped(NO_YEAR)
    tables = {"pool_counts": counts}
    if "exposure" in book.columns and run.cutoff in book.months:
        tables["collateral"] = collateral(run, scale)
    return Output(tables, count_findings(run, tables, cohorts[-1], models.to_list()))


@stage(STATIC_POOL, settings=["static_pool"])
def static_pool(run: Run, *, counts: Tables, scale: Tables) -> Output:
    from .pools import split_pools, with_outcomes
    from .report.findings import pool_findings
    from .tables import cohort_table, default_table, result_tables

    settings = run.settings.static_pool
    grades = scale["rating_scale"]
    everyone = with_outcomes(counts["pool_counts"], grades.height, settings.default_rule)
    outcomes = everyone.drop_nulls("from_rank")
    pools = split_pools(outcomes, grades.height)
    tables = result_tables(pools, grades, settings)
    tables["static_pool_cohorts"] = cohort_table(outcomes, grades.height)
    tables["pool_defaults"] = default_table(everyone, grades)
    unrated = outcomes.filter(cohort=pools[-1].cohort, from_rank=0, outcome=grades.height)
    return Output(tables, pool_findings(tables, pools, int(unrated["obligors"].sum()), settings))
