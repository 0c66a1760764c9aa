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
_FEWEST_INSIDE = 0.75


def of_days(events: pl.DataFrame, settings: Settings) -> Iterator[Note]:
    if rows := events["months_by_state"].sum():
        yield Note("warning", _BY_STATE.format(rows=rows))
    days = settings.states.default_days
    if days not in (0, *(bound + 1 for bound in settings.projection.buckets)):
        yield Note("warning", _NO_BOUND.format(days=days, bound=days - 1))


def of_backtest(tables: Tables, *, pending: bool) -> Iterator[Note]:
    if "projection_errors" not in tables:
        yield Note("inconclusive", _PENDING if pending else _UNTESTED)
        return
    errors, counts = tables["projection_errors"], tables["projection_backtest"]
    month, error, unchanged = errors.select("month", "error", "unchanged_error").row(-1)
    if error is None:
        yield Note("inconclusive", _GONE.format(month=month))
        return
    mean, usual = errors.select("error", "unchanged_error").mean().row(0)
    # A class that is empty, and projected so, lies in its interval whatever the model.
    occupied = counts.filter((pl.col("actual") > 0) | (pl.col("high") >= 1))
    inside = occupied["inside"].to_numpy().mean()
    words = _TESTED.format(
        month=month, error=error, mean=mean, unchanged=unchanged, usual=usual, inside=inside
    )
    final = counts.filter(month=month)
    if inside < _FEWEST_INSIDE:
        yield Note("action", joined([words, _OUTSIDE], " "))
    elif final["unchanged"].is_between(final["low"], final["high"]).all():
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
    if planned:
        yield Note("info", _PLANNED)
    elif inflow.reason:
        words = _SIMPLER.format(form=form.text, reason=NoSigmoid(inflow.reason).text)
        if form in _GUESSED:
            guess = _GUESSED[form].format(level=inflow.limit)
            yield Note("warning", joined([words, guess], " "))
        else:
            yield Note("info", words)
    if model.rival and not planned:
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
    if settings.entry_mix == "settling" and not model.mix.settles:
        yield Note("info", _CONSTANT_MIX)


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
