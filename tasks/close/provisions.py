"""A month's provision with its basis: as a run published it, or as estimated again."""

from dataclasses import replace

from ...schemas.months import month_number
from ..ecl.month import measured
from ..ecl.published import basis_of, has_basis
from ..runtime.dag import Earlier
from ..runtime.handover import Run
from ..runtime.published import PublishedRun
from ..runtime.versions import code_version
from .peeling import Provision

_GIVEN = ("scale", "scenarios", "curves", "fit", "profiles", "lgds", "ccfs", "cycle", "macro")


def published(run: PublishedRun) -> Provision:
    if has_basis(run):
        basis = basis_of(run)
        same_code = run.manifest["code_version"] == code_version()
        return Provision(month_number(run.month), basis.positions, basis, same_code)
    return Provision(month_number(run.month), run.table("ecl_operations"), None)


def estimated(run: Run, month: int, earlier: Earlier) -> Provision:
    """With today's settings and files, as the opening of `ecl_movement` is."""
    then = replace(run, book=run.book.up_to(month))
    losses, basis = measured(then, {name: earlier.tables(name) for name in _GIVEN})
    return Provision(month, losses, replace(basis, positions=losses))
