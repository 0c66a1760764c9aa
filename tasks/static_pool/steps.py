"""The work of the `static_pool` stage."""

from ...schemas.text import Text
from ..ratings.scale import listed
from ..run import Note, Output, Run, Tables
from .account import default_table
from .findings import findings
from .pools import cohort_table, split_pools, with_outcomes
from .tables import result_tables

_NO_SUCH_MODEL = Text(
    "[static_pool] initial_auc names {models}, which no pool has.",
    "[static_pool] initial_auc indica {models}, que nenhuma coorte tem.",
)


def validate(run: Run, *, counts: Tables, scale: Tables) -> Output:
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
