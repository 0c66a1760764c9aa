"""The work of the `static_pool` stage."""

from ...schemas.text import Text
from ..ratings.scale import listed
from ..run import Note, Output, Run, Tables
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
    outcomes = with_outcomes(counts["pool_counts"], grades.height, settings.default_rule)
    pools = split_pools(outcomes, grades.height)
    tables = result_tables(pools, grades, settings)
    tables["static_pool_cohorts"] = cohort_table(outcomes, grades.height)
    notes = findings(tables, significance=settings.amber_p)
    initial = settings.initial_auc if isinstance(settings.initial_auc, dict) else {}
    if strays := sorted(initial.keys() - {pool.key for pool in pools}):
        notes.append(Note("warning", _NO_SUCH_MODEL.format(models=listed(strays))))
    return Output(tables, notes)
