"""One month's provision, from the stages' tables to the booked loss of each operation."""

from collections.abc import Mapping

import polars as pl

from ..runtime.handover import Run
from .approved import Estimates, with_approved
from .counting import read_positions
from .currencies import Rates
from .judgement import Judgement, judged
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
