"""The stage of expected credit loss."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.dag import NO_EARLIER_MONTH, Earlier
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


ECL = Analysis(
    __name__, Text("Expected credit loss", "Perda de crédito esperada"), ["ecl"], _section
)

_NO_EXPOSURE = Text(
    "The last month read has no exposures.", "O último mês lido não tem exposições."
)
_NO_LGD = Text(
    "No operation has an LGD, and none is assumed. Add an lgd column to the extract, or set "
    "[ecl] lgd for the book or for each segment.",
    "Nenhuma operação tem LGD, e não se presume nenhuma. Junte uma coluna lgd ao extrato, ou "
    "defina [ecl] lgd para a carteira ou para cada segmento.",
)


def _has_amounts(run: Run) -> None:
    if "exposure" not in run.book.columns:
        raise Skipped(_NO_EXPOSURE)
    if "lgd" not in run.book.columns and run.settings.ecl.lgd is None:
        raise Skipped(_NO_LGD)


@stage(ECL, settings=["ecl"], book=True, large=True, requires=_has_amounts)
def ecl(
    run: Run,
    *,
    scale: Tables | None = None,
    scenarios: Tables | None = None,
    curves: Tables | None = None,
    earlier: Earlier = NO_EARLIER_MONTH,
) -> Output:
    """Stage every operation and measure its loss, and the change since the preceding cut-off."""
    from . import tables
    from .counting import Basis, count_losses
    from .flags import Flag
    from .report.findings import comparison_findings, provision_findings

    settings = run.settings.ecl
    now, before = Basis(run.book.last_month, scale, scenarios, curves), None
    # A fault of an earlier month costs the comparison, never this month's provision.
    if earlier.month is not None and not earlier.error:
        before = Basis(earlier.month, *map(earlier.tables, ("scale", "scenarios", "curves")))
    losses = count_losses(run.book, now, before, settings)
    for flag, reason in ((Flag.NO_EXPOSURE, _NO_EXPOSURE), (Flag.NO_LGD, _NO_LGD)):
        if ((losses.totals["flags"] & int(flag)) > 0).all():
            raise Skipped(reason)
    made = {
        "ecl": tables.provision(losses.totals, losses.by_scenario, list(now.weights)),
        "ecl_flags": tables.flagged(losses.totals),
        "ecl_defaults": tables.defaults(losses.totals),
        "ecl_correction": tables.correction(losses.totals),
    }
    if before and losses.moves is not None:
        made["ecl_movement"] = tables.movement(losses.moves, before.month, now.month)
        made["ecl_stage_moves"] = tables.stage_moves(losses.moves)
    made["ecl_operations"] = tables.operations(losses.operations, now.grades)
    notes = [*provision_findings(made, now, settings), *comparison_findings(made, now, earlier)]
    return Output(made, notes)
