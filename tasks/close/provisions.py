"""A month's provision with its basis: as a run published it, or as estimated again."""

from dataclasses import replace

from ...schemas.months import month_number
from ..ecl.approved import read_approved
from ..ecl.currencies import read_rates
from ..ecl.judgement import read_judgement
from ..ecl.month import basis_at, in_force, provided
from ..ecl.published import basis_of, has_basis
from ..runtime.dag import Earlier
from ..runtime.handover import Run
from ..runtime.published import PublishedRun, find_run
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
    policy, options = run.settings.ecl, run.settings.input
    then = replace(run, book=run.book.up_to(month))
    held = read_approved(find_run(run.workspace, policy.parameters)) if policy.parameters else None
    given = in_force(then, {name: earlier.tables(name) for name in _GIVEN}, held)
    basis = basis_at(then, given, read_rates(policy, options))
    losses, _ = provided(basis, read_judgement(policy, options), month)
    return Provision(month, losses, replace(basis, positions=losses))
