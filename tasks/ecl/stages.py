"""The stage of expected credit loss."""

from typing import TYPE_CHECKING, Any

from ...schemas.errors import InputError, Skipped, WorkspaceError
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.dag import NO_EARLIER_MONTH, Earlier
from ..runtime.handover import Output, Run, Tables
from ..runtime.published import find_run
from ..runtime.stage import Analysis, stage
from ..warehouse.parts import Stored

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


ECL = Analysis(
    __name__,
    Text("Expected credit loss", "Perda de crédito esperada"),
    ["ecl"],
    _section,
    remedy=Text(
        "Mend the input or setting, or accept it at the close.",
        "Corrija o dado ou a definição, ou aceite-o no fecho.",
    ),
    part="whole",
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
_SETTINGS = ["ecl", "input", "scorecard.applications", "columns"]


def _has_amounts(run: Run) -> None:
    if "exposure" not in run.book.columns:
        raise Skipped(_NO_EXPOSURE)
    if "lgd" not in run.book.columns and run.settings.ecl.lgd is None:
        raise Skipped(_NO_LGD)


def _approval(run: Run) -> Any:
    try:
        name = run.settings.ecl.parameters
        found = name and find_run(run.workspace, name)
        return found and [found.id, found.manifest["tables"]]
    except (InputError, WorkspaceError):
        # The stage says what is wrong.
        return None


@stage(
    ECL,
    settings=[*_SETTINGS, "macro"],
    book=True,
    requires=_has_amounts,
    also_reads=_approval,
)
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
    cycle: Tables | None = None,
    macro: Tables | None = None,
) -> Output:
    """Stage every operation and measure its loss."""
    import polars as pl

    from ...schemas.tables import conformed
    from ..warehouse.book import added
    from . import pieces, tables
    from .accounts import floor_table, overlay_table
    from .approved import approved_run
    from .flags import Flag
    from .month import in_force, recipe_of, with_judgement
    from .published import BASIS_FILE, written
    from .report.findings import Footing, provision_findings

    book, policy, month = run.book, run.settings.ecl, run.book.last_month
    today = {"scale": scale, "scenarios": scenarios, "curves": curves, "fit": fit}
    today |= {"profiles": profiles, "lgds": lgds, "ccfs": ccfs, "cycle": cycle, "macro": macro}
    used = in_force(run, today)
    verdicts = dict(backtest["pd_model_verdicts"]["segment", "verdict"].rows()) if backtest else {}
    recipe = with_judgement(run, recipe_of(run, used, verdicts))
    parts, made = list(book.each("id", pieces.losses, recipe)), {}
    by_segment = added((part.by_segment for part in parts), ["segment"]).sort("segment")
    judgement, tallies = recipe.judgement, [part.tally for part in parts]
    if judgement.overlays is not None:
        made["ecl_overlays"] = overlay_table(judgement.overlays, tallies, month)
    if judgement.floors is not None:
        made["ecl_floors"] = floor_table(judgement.floors, tallies)
        made["ecl_undated"] = pl.DataFrame({"operations": [sum(part.undated for part in parts)]})
    if made:
        made["ecl_judgement"] = conformed("ecl_judgement", by_segment)
    if approved := approved_run(run):
        fresh = added(book.each("id", pieces.fresh_losses, recipe_of(run, today)), ["segment"])
        made["ecl_approval"] = tables.approval(
            by_segment, fresh.sort("segment"), approved.id, approved.month, month
        )
    totals = tables.added([part.totals for part in parts])
    no_lgd = _NO_WORKOUTS if policy.lgd == "workout" else _NO_LGD
    for flag, reason in ((Flag.NO_EXPOSURE, _NO_EXPOSURE), (Flag.NO_LGD, no_lgd)):
        if ((totals["flags"] & int(flag)) > 0).all():
            raise Skipped(reason)
    made |= {
        "ecl": tables.provision(totals, list(recipe.scenarios.weights)),
        "ecl_reasons": tables.reasons(totals),
        "ecl_flags": tables.flagged(totals),
        "ecl_defaults": tables.defaults(totals),
        "ecl_correction": tables.correction(totals),
    }
    on_model = bool(used["fit"] and used["profiles"] and policy.pd == "model")
    if on_model and (profiles := used["profiles"]):
        made["ecl_interval"] = tables.interval(totals, profiles["pd_model_expected"])
    if "currency" in run.book.columns:
        made["ecl_currencies"] = tables.currencies(totals)
    now = Footing(month, rated=bool(scale), looks_ahead=bool(used["scenarios"]), modelled=on_model)
    notes = list(provision_findings(made, now, policy))
    content = written(recipe.parameters, recipe.scenarios, policy)
    made["ecl_basis"] = pl.DataFrame({"content": [content]})
    long = {"ecl_operations": [part.operations for part in parts]}
    if marks := [part.adjustments for part in parts if part.adjustments is not None]:
        long["ecl_adjustments"] = marks
    return Output(made, notes, {BASIS_FILE: content}).with_rows(**long)


@stage(ECL, settings=[*_SETTINGS, "macro"], book=True, also_reads=_approval)
def ecl_closing(
    run: Run,
    *,
    provision: Tables | None = None,
    scale: Tables | None = None,
    scenarios: Tables | None = None,
    curves: Tables | None = None,
    fit: Tables | None = None,
    profiles: Tables | None = None,
    lgds: Tables | None = None,
    ccfs: Tables | None = None,
    cycle: Tables | None = None,
    macro: Tables | None = None,
) -> Output:
    """Keep the operations and their basis for next month, or measure a month that was not run."""
    import polars as pl

    from ..runtime.pieces import rows_of
    from . import pieces
    from .month import in_force, recipe_of, with_judgement
    from .published import written

    if provision:
        basis, rows = {"ecl_basis": provision["ecl_basis"]}, rows_of(provision, "ecl_operations")
        if isinstance(rows, Stored):
            return Output(basis, copies={"ecl_closing": rows})
        return Output(basis | {"ecl_closing": rows})
    given = {"scale": scale, "scenarios": scenarios, "curves": curves, "fit": fit}
    given |= {"profiles": profiles, "lgds": lgds, "ccfs": ccfs, "cycle": cycle, "macro": macro}
    recipe = with_judgement(run, recipe_of(run, in_force(run, given)))
    content = written(recipe.parameters, recipe.scenarios, recipe.policy)
    made = Output({"ecl_basis": pl.DataFrame({"content": [content]})})
    return made.with_rows(ecl_closing=list(run.book.each("id", pieces.closing, recipe)))


@stage(ECL, book=True)
def ecl_movement(
    run: Run,
    *,
    provision: Tables,
    closing: Tables,
    scenarios: Tables | None = None,
    earlier: Earlier = NO_EARLIER_MONTH,
) -> Output:
    """Put each operation's change since the preceding cut-off under one cause."""
    import polars as pl

    from ..runtime.pieces import rows_of
    from . import pieces, tables
    from .report.findings import comparison_findings

    made = {}
    if earlier.month is not None and (opening := earlier.tables("closing")):
        both = (rows_of(each, "ecl_closing") for each in (opening, closing))
        moves = pl.concat(run.book.each("id", pieces.stage_moves, *both))
        made["ecl_movement"] = tables.movement(moves, earlier.month, run.book.last_month)
        made["ecl_stage_moves"] = tables.stage_moves(moves)
    fresh = "ecl_approval" not in provision
    modelled, looks_ahead = fresh and "ecl_interval" in provision, fresh and bool(scenarios)
    notes = comparison_findings(made, earlier, modelled=modelled, looks_ahead=looks_ahead)
    return Output(made, list(notes))


def _has_history(run: Run) -> None:
    if run.book.last_month - run.book.first_month < _MONTHS_JUDGED:
        raise Skipped(_NO_HISTORY)


@stage(ECL, settings=_SETTINGS, book=True, requires=_has_history)
def ecl_staging(run: Run, *, provision: Tables, scale: Tables | None = None) -> Output:
    """Stage the last deliveries by the rules of today, to see if stage 2 warns and lasts."""
    import polars as pl

    from ..pd_model.operations import Profiler
    from .approved import approved_run, held_scale, read_approved
    from .currencies import read_rates
    from .hindsight import staging_checks
    from .month import Recipe
    from .pieces import past_stages
    from .positions import Parameters, scenarios_of
    from .published import terms_of
    from .report.findings import staging_findings

    one_in = max(-(-run.book.totals[-1].operations // _OPERATIONS_FOLLOWED), 1)
    policy, sample = run.settings.ecl, run.book.sample(one_in)
    model, ahead = None, scenarios_of(None, sample.last_month)
    if policy.pd_multiple and "ecl_interval" in provision:
        used, ahead, _ = terms_of(provision)
        model = used.model
    if approved := approved_run(run):
        scale = held_scale(read_approved(approved)["scale"], scale)
    profiler = Profiler.of(run, model, scale) if model else None
    first = max(x for x in sample.months if x <= sample.last_month - _MONTHS_JUDGED)
    rates = read_rates(policy, run.settings.input)
    recipe = Recipe(scale and dict(scale), None, rates, Parameters(model), ahead, policy)
    try:
        stages = pl.concat(sample.each("id", past_stages, first, recipe, profiler))
    except InputError as error:
        raise Skipped(_NO_EARLIER_STAGES.format(error=str(error))) from None
    checks = staging_checks(stages, first, sample.last_month, one_in)
    return Output({"ecl_staging": checks}, list(staging_findings(checks)))
