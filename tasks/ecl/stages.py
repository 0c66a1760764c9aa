"""The stage of expected credit loss."""

from typing import TYPE_CHECKING

from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.dag import NO_EARLIER_MONTH, Earlier
from ..runtime.handover import Output, Run, Skipped, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .section import section

    return section(tables, settings)


ECL = Analysis(
    __name__, Text("Expected credit loss", "Perda de crédito esperada"), ["ecl"], _section
)

NO_EXPOSURE = Text("The last month read has no exposures.", "O último mês lido não tem exposições.")
NO_LGD = Text(
    "No operation has an LGD, and none is assumed. Add an lgd column to the extract, or set "
    "[ecl] lgd for the book or for each segment.",
    "Nenhuma operação tem LGD, e não se presume nenhuma. Junte uma coluna lgd ao extrato, ou "
    "defina [ecl] lgd para a carteira ou para cada segmento.",
)


def _has_amounts(run: Run) -> None:
    if "exposure" not in run.book.columns:
        raise Skipped(NO_EXPOSURE)
    if "lgd" not in run.book.columns and run.settings.ecl.lgd is None:
        raise Skipped(NO_LGD)


@stage(
    ECL,
    settings=["ecl"],
    book=True,
    large=True,
    requires=_has_amounts,
)
def ecl(
    run: Run,
    *,
    scale: Tables | None = None,
    scenarios: Tables | None = None,
    curves: Tables | None = None,
    earlier: Earlier = NO_EARLIER_MONTH,
) -> Output:
    from ..warehouse.session import execute, fetch
    from . import totals
    from .findings import findings
    from .flags import Flag
    from .measure import Basis, measure
    from .steps import _operations, _preceding

    settings = run.settings.ecl
    now = Basis(run.book.last_month, scale, scenarios, curves)
    before, notes = _preceding(earlier)
    with run.book.session() as connection:
        if before:
            measure(connection, before, settings)
            execute(connection, "sql/ecl/opening.sql")
        measure(connection, now, settings)
        sums = fetch(connection, "sql/ecl/totals.sql")
        for flag, reason in ((Flag.NO_EXPOSURE, NO_EXPOSURE), (Flag.NO_LGD, NO_LGD)):
            if ((sums["flags"] & int(flag)) > 0).all():
                raise Skipped(reason)
        by_scenario = fetch(connection, "sql/ecl/scenario_totals.sql", scenarios=len(now.weights))
        tables = {
            "ecl": totals.provision(sums, by_scenario, list(now.weights)),
            "ecl_flags": totals.flagged(sums),
            "ecl_defaults": totals.defaults(sums),
            "ecl_correction": totals.correction(sums),
        }
        if before:
            moves = fetch(connection, "sql/ecl/movement.sql")
            tables["ecl_movement"] = totals.movement(moves, before.month, now.month)
            tables["ecl_stage_moves"] = totals.stage_moves(moves)
        tables["ecl_operations"] = _operations(connection, now)
    return Output(tables, [*findings(tables, now, before, settings), *notes])
