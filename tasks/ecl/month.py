"""One month's provision, from the stages' tables to the booked loss of each operation."""

from collections.abc import Mapping
from dataclasses import replace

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


def in_parts(basis: Basis, judgement: Judgement) -> list[Basis]:
    """Segments share no PDs, so they can be measured apart, unless judgement may span them."""
    if judgement.overlays is not None or judgement.floors is not None or basis.positions.is_empty():
        return [basis]
    return [replace(basis, positions=part) for part in basis.positions.partition_by("segment")]


def in_brief(parts: list[Basis], judgement: Judgement, month: int) -> pl.DataFrame:
    """Each operation's stage and booked loss. The list is emptied as it goes, to free memory."""
    kept = "operation_id", "segment", "stage", "ecl"
    return pl.concat(
        provided(parts.pop(), judgement, month)[0].select(kept) for _ in range(len(parts))
    )
