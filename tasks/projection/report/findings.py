"""What a reader must be told about a projection."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ....schemas.settings import ProjectionSettings, Settings
from ....schemas.text import Text, joined
from ...runtime.handover import Note, Tables
from ..chain import FEWEST_MOVES, Projection
from ..drift import LATEST_MONTHS
from ..model import BookModel, Limits
from ..tables import occupied, told_apart
from ..terms import Fate, NoSigmoid, Shape
from .labels import class_name

_BY_STATE = Text(
    "{rows:,} operation-months have no days past due and were classed by their state.",
    "{rows:,} registos mensais não têm dias de atraso e foram classificados pelo seu estado.",
)
_NO_BOUND = Text(
    "No class starts at {days} days past due, so the share in default covers only classes wholly "
    "beyond it. Add {bound} to [projection] buckets.",
    "Nenhuma classe começa aos {days} dias de atraso, pelo que a proporção em incumprimento só "
    "abrange as classes inteiramente acima. Acrescente {bound} a [projection] buckets.",
)
_TESTED = Text(
    "Projected from the cut-off to {month}, the counts by class are off by {error:.1%} of the "
    'book ({mean:.1%} on average), against {unchanged:.1%} ({usual:.1%}) for "nothing changes"; '
    "{inside:.0%} of the monthly counts lie in their intervals.",
    "Projetadas da data de corte até {month}, as contagens por classe erram {error:.1%} da "
    "carteira ({mean:.1%} em média), contra {unchanged:.1%} ({usual:.1%}) de «nada muda»; "
    "{inside:.0%} das contagens mensais ficam nos seus intervalos.",
)
_ROLLED = Text(
    "Projected from {dates} past dates, the counts by class are off by {error:.1%} of the book on "
    'average, against {unchanged:.1%} for "nothing changes", and are nearer from {wins} of them; '
    "{inside:.0%} of the monthly counts lie in their intervals.",
    "Projetadas a partir de {dates} datas passadas, as contagens por classe erram em média "
    "{error:.1%} da carteira, contra {unchanged:.1%} de «nada muda», e ficam mais perto em {wins} "
    "delas; {inside:.0%} das contagens mensais ficam nos seus intervalos.",
)
_OUTGROWN = Text(
    "The projection takes operations past {months} months, the greatest age that the history "
    "shows, at the rates of the oldest. It cannot foresee a term that ends later than that.",
    "A projeção leva operações para além de {months} meses, a maior antiguidade do histórico, às "
    "taxas das mais antigas. Não pode prever um prazo que termine depois disso.",
)
_OUTSIDE = Text("Too many lie outside.", "Demasiadas ficam de fora.")
_WORSE = Text("The projection does no better.", "A projeção não faz melhor.")
_ALIKE = Text(
    "The two forecasts differ by less than chance.",
    "As duas previsões diferem menos do que o acaso.",
)
_GONE = Text(
    "The projection is not tested: the book is empty in {month}.",
    "A projeção não foi testada: a carteira está vazia em {month}.",
)
_RIVAL = Text(
    'One entry more or less would turn the projection\'s inflow from "{form}" to "{other}", and '
    "{entries:,.0f} entries ahead into {others:,.0f}. The intervals cover both. Set [projection] "
    "inflow or plan.",
    "Uma entrada a mais ou a menos mudaria as entradas da projeção de «{form}» para «{other}», e "
    "de {entries:,.0f} para {others:,.0f} até ao horizonte. Os intervalos cobrem ambas. Defina "
    "[projection] inflow ou plan.",
)
_THIN = Text(
    "The roll rates of {classes} rest on under {fewest} moves out, so a few operations steer that "
    "part of the projection.",
    "As taxas de transição de {classes} assentam em menos de {fewest} saídas, pelo que poucas "
    "operações determinam essa parte da projeção.",
)
_OTHER_CLASS = Text(
    "{missed:,} of {defaults:,} defaults came in a class that is not in default, as by a flag. The "
    "projected share in default leaves such operations out.",
    "{missed:,} de {defaults:,} incumprimentos ocorreram numa classe que não é de incumprimento, "
    "por exemplo por marcação. A proporção projetada em incumprimento exclui essas operações.",
)
_PENDING = Text(
    "The test of the projection is pending: no month after the cut-off has arrived.",
    "O teste da projeção está pendente: ainda não chegou nenhum mês posterior à data de corte.",
)
_UNTESTED = Text(
    "The projection is not tested: that needs two months of history up to the cut-off.",
    "A projeção não foi testada: são precisos dois meses de histórico até à data de corte.",
)
_SIMPLER = Text(
    'The inflow takes the form "{form}" instead of the sigmoid: {reason}.',
    "As entradas seguem a forma «{form}» em vez da sigmoide: {reason}.",
)
_GUESSED = {
    Shape.RISING: Text(
        "Entries are carried on in a straight line, with wide intervals and no long-run size. "
        "Planned volumes in [projection] plan would be a firmer basis.",
        "As entradas são prolongadas em linha reta, com intervalos largos e sem dimensão de longo "
        "prazo. Os volumes planeados em [projection] plan seriam uma base mais firme.",
    ),
    Shape.RECENT: Text(
        "Entries are held at {level:,.0f} a month, and the intervals assume that they stay there. "
        "Planned volumes in [projection] plan would be a firmer basis.",
        "As entradas são mantidas em {level:,.0f} por mês, e os intervalos pressupõem que assim "
        "continuam. Os volumes planeados em [projection] plan seriam uma base mais firme.",
    ),
}
_PLANNED = Text(
    "Future entries are the planned volumes. The test against the past uses the fitted inflow.",
    "As entradas futuras são os volumes planeados. O teste com o passado usa as entradas "
    "ajustadas.",
)
_OVERDISPERSED = Text(
    "Entries stray from their fitted mean more than Poisson counts would, so their "
    "variance in the intervals is multiplied by {dispersion:.1f}.",
    "As entradas afastam-se da média ajustada mais do que contagens de Poisson, pelo "
    "que a sua variância nos intervalos é multiplicada por {dispersion:.1f}.",
)
_CONSTANT_MIX = Text(
    "The entries' split over classes shows no identifiable settling, so a constant one is used.",
    "A repartição das entradas por classe não mostra uma convergência identificável, pelo que se "
    "usa uma repartição constante.",
)
_UNSEEN = Text(
    "No roll out of {classes} could be observed, so loans that reach it are taken to stay there.",
    "Não foi possível observar transições a partir de {classes}, pelo que se assume que as "
    "operações que lá chegam lá ficam.",
)
_EMPTY = Text(
    "No operation was in {classes}, which has no roll rates and is projected empty.",
    "Nenhuma operação esteve em {classes}, que não tem taxas de transição e se projeta vazia.",
)
_NO_LIMIT = Text(
    "There is no long-run limit: {classes} never empties.",
    "Não há limite de longo prazo: {classes} nunca se esvazia.",
)
_DRIFTED = Text(
    "Roll rates have moved: {origin} to {target} was {latest:.2%} a month in the latest {months} "
    "months, against the {rate:.2%} used. The intervals assume fixed rates; [projection] "
    "window_months estimates them on recent months alone.",
    "As taxas de transição mudaram: de {origin} para {target} foi {latest:.2%} por mês nos últimos "
    "{months} meses, contra os {rate:.2%} usados. Os intervalos pressupõem taxas fixas; "
    "[projection] window_months estima-as só com os meses recentes.",
)
# Counts of one book err together, so a sound model often has well under 95% inside.
_SHORTFALL = 0.2
_FEWEST_DATES = 3


def of_days(events: pl.DataFrame, settings: Settings) -> Iterator[Note]:
    if rows := events["months_by_state"].sum():
        yield Note("warning", _BY_STATE.format(rows=rows))
    days = settings.states.default_days
    if days not in (0, *(bound + 1 for bound in settings.projection.buckets)):
        yield Note("warning", _NO_BOUND.format(days=days, bound=days - 1))


def of_tests(tables: Tables, confidence: float, *, pending: bool) -> Iterator[Note]:
    """With enough dates the verdict is theirs together, since one date is much a matter of luck."""
    dates = tables["projection_rolling"]
    latest = list(of_backtest(tables, confidence, pending=pending))
    if dates.height < _FEWEST_DATES:
        yield from latest
        return
    error, unchanged = dates.select("error", "unchanged_error").mean().row(0)
    inside = sum(dates["inside"]) / sum(dates["counts"])
    wins = (dates["error"] < dates["unchanged_error"]).sum()
    words = _ROLLED.format(
        dates=dates.height, error=error, unchanged=unchanged, wins=wins, inside=inside
    )
    apart = 2 * sum(dates["told_apart"]) > dates.height
    if inside < confidence - _SHORTFALL:
        yield Note("action", joined([words, _OUTSIDE], " "))
    elif error < unchanged and (apart or 4 * wins >= 3 * dates.height):
        yield Note("passed", words)
    elif apart:
        yield Note("action", joined([words, _WORSE], " "))
    else:
        yield Note("inconclusive", joined([words, _ALIKE], " "))
    yield from (Note("warning" if n.level == "action" else "info", n.text) for n in latest)


def of_backtest(tables: Tables, confidence: float = 0.95, *, pending: bool) -> Iterator[Note]:
    if "projection_errors" not in tables:
        yield Note("inconclusive", _PENDING if pending else _UNTESTED)
        return
    errors, counts = tables["projection_errors"], tables["projection_backtest"]
    month, error, unchanged = errors.select("month", "error", "unchanged_error").row(-1)
    if error is None:
        yield Note("inconclusive", _GONE.format(month=month))
        return
    mean, usual = errors.select("error", "unchanged_error").mean().row(0)
    inside = occupied(counts)["inside"].to_numpy().mean()
    words = _TESTED.format(
        month=month, error=error, mean=mean, unchanged=unchanged, usual=usual, inside=inside
    )
    if inside < confidence - _SHORTFALL:
        yield Note("action", joined([words, _OUTSIDE], " "))
    elif not told_apart(counts):
        yield Note("inconclusive", joined([words, _ALIKE], " "))
    elif error < unchanged and mean < usual:
        yield Note("passed", words)
    else:
        yield Note("action", joined([words, _WORSE], " "))


def of_defaults(account: pl.DataFrame) -> Iterator[Note]:
    if missed := account.filter(reason=Fate.OTHER_CLASS.value)["defaults"].sum():
        yield Note(
            "warning", _OTHER_CLASS.format(missed=missed, defaults=account["defaults"].sum())
        )


def of_rolls(rates: pl.DataFrame) -> Iterator[Note]:
    """Name the move that has changed most surely, at 1% over all the moves together."""
    moves = rates.filter(pl.col("from_class") != pl.col("to_class"), pl.col("operations") > 0)
    changed = moves.filter(pl.col("p_value") * moves.height < 0.01)
    if changed.height:
        origin, target, rate, _, latest, _ = changed.sort("p_value", maintain_order=True).row(0)
        names = {"origin": class_name(origin), "target": class_name(target)}
        words = _DRIFTED.format(**names, rate=rate, latest=latest, months=LATEST_MONTHS)
        yield Note("warning", words)


def of_inflow(model: BookModel, settings: ProjectionSettings, *, planned: bool) -> Iterator[Note]:
    inflow, form = model.inflow, Shape(model.inflow.form)
    if settings.entry_mix == "settling" and not model.mix.settles:
        yield Note("info", _CONSTANT_MIX)
    if planned:
        yield Note("info", _PLANNED)
    elif model.follows_entries:
        return
    elif inflow.reason:
        words = _SIMPLER.format(form=form.text, reason=NoSigmoid(inflow.reason).text)
        if form in _GUESSED:
            guess = _GUESSED[form].format(level=inflow.limit)
            yield Note("warning", joined([words, guess], " "))
        else:
            yield Note("info", words)
    if not planned and model.rival:
        months = model.months_ahead(settings.horizon_months)
        words = _RIVAL.format(
            form=form.text,
            other=Shape(model.rival.form).text,
            entries=inflow.mean(months).sum(),
            others=model.rival.mean(months).sum(),
        )
        yield Note("inconclusive", words)
    if inflow.p_value is not None and inflow.p_value < 0.05 and inflow.dispersion > 1:
        yield Note("warning", _OVERDISPERSED.format(dispersion=inflow.dispersion))


def of_ages(model: BookModel, horizon: int) -> Iterator[Note]:
    """Say so if a tenth of today's book will outgrow the ages that its rates were seen at."""
    held = model.history.held.sum(axis=2)
    seen = np.flatnonzero(held[:-1, :-1].sum(axis=0))
    if len(seen) and held[-1, max(seen[-1] + 1 - horizon, 0) : -1].sum() > held[-1].sum() / 10:
        yield Note("info", _OUTGROWN.format(months=int(seen[-1]) + 1))


def of_classes(
    model: BookModel, ahead: Projection, limits: Limits, classes: list[str]
) -> Iterator[Note]:
    unseen, reached = ~model.rolls.any(axis=1), ahead.expected.any(axis=0)
    unbounded = np.array([limit is None for limit in limits.counts])
    for words, chosen in (
        (_UNSEEN, unseen & reached),
        (_EMPTY, unseen & ~reached),
        (_NO_LIMIT, unbounded),
    ):
        if names := [class_name(classes[index]) for index in np.flatnonzero(chosen)]:
            level = "info" if words is _EMPTY else "warning"
            yield Note(level, words.format(classes=joined(names)))
    thin = reached & np.array(limits.thin)
    if names := [class_name(classes[index]) for index in np.flatnonzero(thin)]:
        yield Note("inconclusive", _THIN.format(classes=joined(names), fewest=FEWEST_MOVES))
