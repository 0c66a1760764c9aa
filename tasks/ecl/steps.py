"""The work of the `ecl` stage: this cut-off's losses, and their change from the preceding one."""

import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.text import Text, term
from ..run import Note, Output, Run, Skipped, Tables
from ..warehouse.session import Connection, execute, fetch
from . import totals
from .findings import findings
from .flags import Flag, spelled
from .measure import Basis, measure
from .preceding import preceding_basis
from .stages import NO_EXPOSURE, NO_LGD

_SOURCES = {
    -1: term("default", "incumprimento").en,
    0: term("curves", "curvas").en,
    1: term("scenarios", "cenários").en,
}


def provide(
    run: Run,
    *,
    scale: Tables | None = None,
    scenarios: Tables | None = None,
    curves: Tables | None = None,
) -> Output:
    settings = run.settings.ecl
    now = Basis(run.book.last_month, scale, scenarios, curves)
    before, notes = _preceding(run, now)
    with run.book.session() as connection:
        if before:
            measure(connection, before, settings)
            execute(connection, "ecl/opening")
        measure(connection, now, settings)
        sums = fetch(connection, "ecl/totals")
        for flag, reason in ((Flag.NO_EXPOSURE, NO_EXPOSURE), (Flag.NO_LGD, NO_LGD)):
            if ((sums["flags"] & int(flag)) > 0).all():
                raise Skipped(reason)
        by_scenario = fetch(connection, "ecl/scenario_totals", scenarios=len(now.weights))
        tables = {
            "ecl": totals.provision(sums, by_scenario, list(now.weights)),
            "ecl_flags": totals.flagged(sums),
            "ecl_defaults": totals.defaults(sums),
            "ecl_correction": totals.correction(sums),
        }
        if before:
            moves = fetch(connection, "ecl/movement")
            tables["ecl_movement"] = totals.movement(moves, before.month, now.month)
            tables["ecl_stage_moves"] = totals.stage_moves(moves)
        tables["ecl_operations"] = _operations(connection, now)
    return Output(tables, [*findings(tables, now, before, settings), *notes])


def _preceding(run: Run, now: Basis) -> tuple[Basis | None, list[Note]]:
    """A fault of an earlier month costs the comparison, never this month's provision."""
    if len(run.book.months) == 1:
        return None, [Note("info", _FIRST_MONTH)]
    try:
        return preceding_basis(run, now), []
    except InputError as error:
        month = month_name(run.book.months[-2])
        return None, [Note("warning", _NO_COMPARISON.format(month=month, error=str(error)))]


def _operations(connection: Connection, basis: Basis) -> pl.DataFrame:
    coded = fetch(connection, "ecl/operations", with_scenarios=basis.scenarios is not None)
    grades = dict(enumerate(basis.grades, start=1))
    flags = {flags: spelled(flags) for flags in coded["flags"].unique()}
    return coded.with_columns(
        pl.col("grade", "first_grade").replace_strict(grades, default=None, return_dtype=pl.String),
        pl.col("pd_source").replace_strict(_SOURCES, return_dtype=pl.String),
        pl.col("flags").replace_strict(flags, return_dtype=pl.String),
    )


_FIRST_MONTH = Text(
    "There is no earlier month to compare the expected loss with.",
    "Não há um mês anterior com que comparar a perda esperada.",
)
_NO_COMPARISON = Text(
    "The change since {month} is not shown, because that month cannot be measured: {error}",
    "A variação desde {month} não é mostrada, porque esse mês não pode ser medido: {error}",
)
