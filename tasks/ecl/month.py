"""One month's provision, from the stages' tables to the booked loss of each operation."""

from collections.abc import Mapping

import polars as pl

from ..runtime.handover import Run
from ..runtime.published import find_run
from .approved import Estimates, read_approved, with_approved
from .counting import read_positions
from .currencies import Rates, read_rates
from .judgement import Judgement, judged, read_judgement
from .losses import measure
from .positions import Parameters, scenarios_of
from .published import Basis


def basis_at(
    run: Run, given: Estimates, rates: Rates, verdicts: Mapping[str, str] | None = None
) -> Basis:
    """For the run's last month. `given` is named as the parameters of the stage `ecl` are."""
    lgds, ccfs = given["lgds"], given["ccfs"]
    parameters = Parameters(
        given["fit"],
        lgds["lgd_curve"] if lgds else None,
        ccfs["ccf"] if ccfs else None,
        given["curves"],
        verdicts or {},
    )
    return Basis(
        read_positions(run.book, given["scale"], given["profiles"], rates),
        parameters,
        scenarios_of(given["scenarios"], run.book.last_month),
        run.settings.ecl,
    )


def in_force(run: Run, today: Estimates, approved: Estimates | None) -> Estimates:
    return with_approved(run, approved, today) if approved else today


def modelled(basis: Basis) -> pl.DataFrame:
    return measure(basis.positions, basis.parameters, basis.scenarios, basis.policy)


def provided(
    basis: Basis, judgement: Judgement, month: int
) -> tuple[pl.DataFrame, dict[str, pl.DataFrame]]:
    """Each operation's loss after overlays and floors, and the tables of those."""

    def again(some: pl.DataFrame, imposed: pl.DataFrame) -> pl.DataFrame:
        return measure(some, basis.parameters, basis.scenarios, basis.policy, imposed)

    return judged(modelled(basis), judgement, month, again)


def measured(run: Run, given: Estimates) -> tuple[pl.DataFrame, Basis]:
    """The booked losses of the run's last month, with today's settings and files."""
    policy, options = run.settings.ecl, run.settings.input
    held = read_approved(find_run(run.workspace, policy.parameters)) if policy.parameters else None
    basis = basis_at(run, in_force(run, given, held), read_rates(policy, options))
    return provided(basis, read_judgement(policy, options), run.book.last_month)[0], basis
