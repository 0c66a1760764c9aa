"""The stages of the static pool."""

from typing import TYPE_CHECKING

from ...schemas.months import month_name
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Note, Output, Run, Skipped, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .section import section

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
    import polars as pl

    from ..ratings.scale import listed
    from .counting import (
        _KEYS,
        _NO_EXPOSURE,
        _NO_SUCH_MODEL,
        _NO_YEAR,
        _cohorts,
        _collateral,
        _reach,
    )

    book = run.book
    cohorts, notes = _cohorts(run)
    models = pl.Series("model", [], pl.String)
    if "model" in book.columns:
        models = book.count("sql/static_pool/models.sql", by="operation", keys=["model"])["model"]
    numbered = models.to_frame().with_row_index("number", offset=1)
    counts = book.count(
        "sql/static_pool/pools.sql",
        by="obligor",
        keys=_KEYS,
        frames={
            "reach": _reach(book.months, cohorts),
            "rating_map": scale["rating_map"],
            "model_map": numbered,
        },
        default_rank=scale["rating_scale"].height,
    )
    if not counts["from_rank"].count():
        raise Skipped(_NO_YEAR)
    tables = {
        "pool_counts": counts.select(
            pl.col("cohort").replace_strict({month: month_name(month) for month in cohorts}),
            pl.col("model_number")
            .replace_strict(dict(enumerate([None, *models])), return_dtype=pl.String)
            .alias("model"),
            *_KEYS[2:],
            "obligors",
        )
    }
    if strays := sorted(set(run.settings.static_pool.approved_models or ()) - set(models)):
        notes.append(Note("warning", _NO_SUCH_MODEL.format(models=listed(strays))))
    if "exposure" in book.columns and run.cutoff in book.months:
        tables["collateral"] = _collateral(run, scale)
    else:
        notes.append(Note("info", _NO_EXPOSURE))
    return Output(tables, notes)


@stage(STATIC_POOL, settings=["static_pool"])
def static_pool(run: Run, *, counts: Tables, scale: Tables) -> Output:
    from ..ratings.scale import listed
    from .account import default_table
    from .findings import findings
    from .pools import cohort_table, split_pools, with_outcomes
    from .steps import _NO_SUCH_MODEL
    from .tables import result_tables

    settings = run.settings.static_pool
    grades = scale["rating_scale"]
    everyone = with_outcomes(counts["pool_counts"], grades.height, settings.default_rule)
    outcomes = everyone.drop_nulls("from_rank")
    pools = split_pools(outcomes, grades.height)
    tables = result_tables(pools, grades, settings)
    tables["static_pool_cohorts"] = cohort_table(outcomes, grades.height)
    tables["pool_defaults"] = default_table(everyone, grades)
    unrated = outcomes.filter(cohort=pools[-1].cohort, from_rank=0, outcome=grades.height)
    notes = findings(tables, pools, int(unrated["obligors"].sum()), significance=settings.amber_p)
    initial = settings.initial_auc if isinstance(settings.initial_auc, dict) else {}
    if strays := sorted(initial.keys() - {pool.key for pool in pools}):
        notes.append(Note("warning", _NO_SUCH_MODEL.format(models=listed(strays))))
    return Output(tables, notes)
