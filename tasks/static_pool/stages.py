"""The stages of the static pool."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, keys_of, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


STATIC_POOL = Analysis(
    __name__,
    Text("Static pool", "Coorte estática"),
    ["static_pool"],
    _section,
    remedy=Text("Recalibrate the grades' PDs.", "Recalibre as PD das classes."),
    part="grades",
    model=True,
)


_OF_COLLATERAL = "approved_models min_exposure max_herfindahl portfolios purpose_column currency"


@stage(
    STATIC_POOL,
    settings=[*keys_of("static_pool", _OF_COLLATERAL), "ecl.currency"],
    book=True,
)
def pool_counts(run: Run, *, scale: Tables) -> Output:
    from .collateral import collateral, collateral_output
    from .counting import cohort_months, count_shards, model_names, pool_table
    from .report.collateral_grids import collateral_findings
    from .report.findings import NO_YEAR, count_findings, model_findings

    cohorts, models = cohort_months(run), model_names(run.book)
    found = collateral(run, scale, cohorts) if "exposure" in run.book.columns else None
    shards, made = count_shards(run, scale, cohorts, models, found), Output({})
    if found:
        made = collateral_output(run, found, (shard["collateral"] for shard in shards))
    tables = dict(made.tables)
    notes = collateral_findings(found, tables, run.settings.static_pool)
    notes += model_findings(run, models)
    if cohorts:
        counts = pool_table((shard["pools"] for shard in shards), cohorts, models)
        if counts["from_rank"].count():
            tables["pool_counts"] = counts
            notes = count_findings(run, cohorts[-1]) + notes
    if not tables:
        raise Skipped(NO_YEAR)
    return Output(tables, notes, pieces=made.pieces)


@stage(STATIC_POOL, settings=["static_pool", "ratings.pd"])
def static_pool(run: Run, *, counts: Tables, scale: Tables) -> Output:
    from .pools import BOOK, split_pools, with_outcomes
    from .report.findings import NO_YEAR, pool_findings, wide_bands
    from .report.portfolio_grids import portfolio_findings
    from .tables import cohort_table, default_table, result_tables

    if "pool_counts" not in counts:
        raise Skipped(NO_YEAR)
    settings, grades = run.settings.static_pool, scale["rating_scale"]
    everywhere = with_outcomes(counts["pool_counts"], grades.height, settings.default_rule)
    scopes = split_pools(everywhere.drop_nulls("from_rank"), grades.height)
    tables = result_tables(scopes, grades, settings)
    everyone, pools = everywhere.filter(scope="book"), scopes[BOOK]
    outcomes = everyone.drop_nulls("from_rank")
    tables["static_pool_cohorts"] = cohort_table(outcomes, grades.height)
    tables["pool_defaults"] = default_table(everyone, grades)
    unrated = outcomes.filter(cohort=pools[-1].cohort, from_rank=0, outcome=grades.height)
    wide = wide_bands(run.settings.ratings, settings.wide_band)
    notes = pool_findings(tables, pools, int(unrated["obligors"].sum()), wide, settings)
    return Output(tables, notes + portfolio_findings(tables))
