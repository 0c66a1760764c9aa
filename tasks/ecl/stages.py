"""The stage of expected credit loss."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING

from ...schemas.errors import InputError, Skipped
from ...schemas.settings import EclSettings, Settings
from ...schemas.text import Text
from ..runtime.dag import NO_EARLIER_MONTH, Earlier
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    import polars as pl

    from ..report.blocks import Section
    from .positions import Parameters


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


_NO_WORKOUTS = Text(
    '[ecl] lgd is "workout", but no LGD could be estimated from recoveries, and the extract has '
    "none. Deliver recovered and written_off, or set [ecl] lgd to a fraction.",
    '[ecl] lgd é "workout", mas não foi possível estimar a LGD das recuperações, e o extrato não '
    "tem nenhuma. Forneça recovered e written_off, ou defina [ecl] lgd como uma fração.",
)
_NO_HISTORY = Text(
    "Judging the stages needs a delivery of three months before.",
    "Avaliar os estágios requer uma entrega de três meses antes.",
)
_NO_EARLIER_STAGES = Text(
    "The earlier months cannot be staged: {error}",
    "Não é possível atribuir estágios aos meses anteriores: {error}",
)
_MONTHS_JUDGED, _OPERATIONS_FOLLOWED = 3, 50_000
_SETTINGS = ["ecl", "input"]


def _has_amounts(run: Run) -> None:
    if "exposure" not in run.book.columns:
        raise Skipped(_NO_EXPOSURE)
    if "lgd" not in run.book.columns and run.settings.ecl.lgd is None:
        raise Skipped(_NO_LGD)


def _parameters(
    fit: Tables | None, lgds: Tables | None, ccfs: Tables | None, curves: Tables | None
) -> "Parameters":
    from .positions import Parameters

    return Parameters(
        fit, lgds["lgd_curve"] if lgds else None, ccfs["ccf"] if ccfs else None, curves
    )


@stage(ECL, settings=_SETTINGS, book=True, large=True, requires=_has_amounts)
def ecl(
    run: Run,
    *,
    scale: Tables | None = None,
    scenarios: Tables | None = None,
    curves: Tables | None = None,
    fit: Tables | None = None,
    profiles: Tables | None = None,
    backtest: Tables | None = None,
    lgds: Tables | None = None,
    ccfs: Tables | None = None,
    earlier: Earlier = NO_EARLIER_MONTH,
) -> Output:
    """Stage every operation and measure its loss, and the change since the preceding cut-off."""
    from . import tables
    from .counting import read_positions
    from .currencies import read_rates
    from .flags import Flag
    from .losses import measure
    from .positions import scenarios_of
    from .report.findings import Basis, comparison_findings, provision_findings

    policy, month = run.settings.ecl, run.book.last_month
    rates = read_rates(policy, run.settings.input)
    parameters, ahead = _parameters(fit, lgds, ccfs, curves), scenarios_of(scenarios, month)
    if backtest:
        verdicts = backtest["pd_model_verdicts"].select("segment", "verdict")
        parameters = replace(parameters, verdicts=dict(verdicts.rows()))
    opening = None
    # The earlier month is measured on a core that the PDs' recursion would leave idle.
    with ThreadPoolExecutor(1) as beside:
        if earlier.month is not None and not earlier.error:
            book, given = run.book.up_to(earlier.month), earlier.tables
            # A fault of an earlier month costs the comparison, never this month's provision.
            try:
                before = read_positions(book, given("scale"), given("profiles"), rates)
                opening = beside.submit(_opening, before, earlier, book.last_month, policy)
                del before
            except InputError as error:
                earlier = replace(earlier, error=str(error))
        losses = measure(
            read_positions(run.book, scale, profiles, rates), parameters, ahead, policy
        )
    totals = tables.sums(losses)
    no_lgd = _NO_WORKOUTS if policy.lgd == "workout" else _NO_LGD
    for flag, reason in ((Flag.NO_EXPOSURE, _NO_EXPOSURE), (Flag.NO_LGD, no_lgd)):
        if ((totals["flags"] & int(flag)) > 0).all():
            raise Skipped(reason)
    made = {
        "ecl": tables.provision(totals, list(ahead.weights)),
        "ecl_reasons": tables.reasons(totals),
        "ecl_flags": tables.flagged(totals),
        "ecl_defaults": tables.defaults(totals),
        "ecl_correction": tables.correction(totals),
    }
    modelled = bool(fit and profiles and policy.pd == "model")
    if modelled and profiles:
        made["ecl_interval"] = tables.interval(totals, profiles["pd_model_expected"])
    if "currency" in run.book.columns:
        made["ecl_currencies"] = tables.currencies(totals)
    if opening is not None and earlier.month is not None:
        moves = tables.paired(opening.result(), losses)
        made["ecl_movement"] = tables.movement(moves, earlier.month, month)
        made["ecl_stage_moves"] = tables.stage_moves(moves)
    made["ecl_operations"] = tables.operations(losses)
    now = Basis(month, rated=bool(scale), looks_ahead=bool(scenarios), modelled=modelled)
    notes = [*provision_findings(made, now, policy), *comparison_findings(made, now, earlier)]
    return Output(made, notes)


def _opening(
    positions: "pl.DataFrame", earlier: Earlier, month: int, policy: EclSettings
) -> "pl.DataFrame":
    from .losses import measure
    from .positions import scenarios_of

    parameters = _parameters(*map(earlier.tables, ("fit", "lgds", "ccfs", "curves")))
    losses = measure(
        positions, parameters, scenarios_of(earlier.tables("scenarios"), month), policy
    )
    return losses.select("operation_id", "segment", "stage", "ecl")


def _has_history(run: Run) -> None:
    if run.book.last_month - run.book.first_month < _MONTHS_JUDGED:
        raise Skipped(_NO_HISTORY)


@stage(
    ECL,
    settings=[*_SETTINGS, "scorecard.applications", "columns"],
    book=True,
    requires=_has_history,
)
def ecl_staging(
    run: Run,
    *,
    provision: Tables,
    scale: Tables | None = None,
    scenarios: Tables | None = None,
    fit: Tables | None = None,
) -> Output:
    """Stage the last deliveries by the rules of today, to see if stage 2 warns and lasts."""
    from ..pd_model.drivers import apply_drivers
    from ..pd_model.reading import read_drivers
    from .counting import past_positions, sample_of
    from .currencies import read_rates
    from .hindsight import staging_checks
    from .losses import measure
    from .positions import Parameters, scenarios_of
    from .report.findings import staging_findings

    policy, sample = run.settings.ecl, sample_of(run.book, _OPERATIONS_FOLLOWED)
    model, scores = fit if policy.pd_multiple and "ecl_interval" in provision else None, None
    if model:
        bands = model["pd_model_drivers"]
        scores = apply_drivers(bands, read_drivers(run, bands["driver"].unique().sort().to_list()))
    first = max(x for x in sample.months if x <= sample.last_month - _MONTHS_JUDGED)
    rates = read_rates(policy, run.settings.input)
    try:
        positions = past_positions(sample, first, scale, model, scores, rates)
    except InputError as error:
        raise Skipped(_NO_EARLIER_STAGES.format(error=str(error))) from None
    ahead = scenarios_of(scenarios if model else None, sample.last_month)
    stages = measure(positions, Parameters(model), ahead, policy)
    checks = staging_checks(stages, first, sample.last_month, sample.one_in)
    return Output({"ecl_staging": checks}, list(staging_findings(checks)))
