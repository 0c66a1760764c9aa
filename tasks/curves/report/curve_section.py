"""One curve in the report: what became of it, in words, charts and tables."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import polars as pl

from ....schemas.settings import CurveSettings
from ....schemas.text import Text, joined
from ...report.blocks import Block, Paragraph
from ...report.sources import citing
from ..terms import Cause, Reason, Stop
from .charts import (
    acceptance_chart,
    events_charts,
    hazard_chart,
    history_chart,
    of_round,
    rounds_chart,
)
from .grids import final_of, round_grids
from .labels import READING_NAMES, Row, round_name, spoken

_STANDS = Text("The estimate is accepted.", "A estimativa é aceite.")
_FALLS = Text("The estimate is rejected ({reason}).", "A estimativa é rejeitada ({reason}).")
_NOTE = Text("It was {reason}.", "Foi {reason}.")
_UNTESTED = Text("No verdict ({reason}).", "Sem veredicto ({reason}).")
_LEVEL = Text(
    "In total it is {level}: {events:,} events against {expected:,.1f} expected.",
    "No total está {level}: {events:,} eventos contra {expected:,.1f} esperados.",
)
_UNPROVEN = Text(
    "That is no evidence for it: with {expected:,.1f} events expected, a true PD of half the "
    "curve's had a chance of {power:.0%} of being flagged.",
    "Isso não a confirma: com {expected:,.1f} eventos esperados, uma PD real de metade da curva "
    "tinha {power:.0%} de probabilidade de ser assinalada.",
)
_USUAL = Text(
    "At the rates of the window's own cohorts, a usual year would bring {usual:,.1f} events.",
    "Às taxas das coortes da própria janela, um ano habitual traria {usual:,.1f} eventos.",
)
_CAUSES = {
    Cause.METHOD: Text(
        "So the miss comes from the method, and shows no change in the book.",
        "O desvio vem, pois, do método, e não revela mudança na carteira.",
    ),
    Cause.BOOK: Text(
        "So the book behaved unlike its earlier years.",
        "A carteira comportou-se, pois, de modo diferente dos anos anteriores.",
    ),
    Cause.BOTH: Text(
        "So the method is off, and the book also behaved unlike its earlier years.",
        "O método tem, pois, um desvio, e a carteira também se comportou de modo diferente dos "
        "anos anteriores.",
    ),
    Cause.UNCLEAR: Text(
        "Neither the method nor the book's total clearly explains the miss.",
        "Nem o método nem o total da carteira explicam claramente o desvio.",
    ),
}
_NO_USUAL = Text(
    "The window's own cohorts are too few to tell the method's part from the book's.",
    "As coortes da janela não bastam para distinguir a parte do método da parte da carteira.",
)
_BROKEN = Text(
    "It is a broken line with {knots} knots, as a + b ln(age) fits worse.",
    "É uma linha quebrada com {knots} nós, pois a + b ln(antiguidade) ajusta-se pior.",
)
_SCALING_STOPPED = Text("Scaling stopped: {reason}.", "A correção escalar parou: {reason}.")
_STOPPED = Text("Correction stopped: {reason}.", "A correção parou: {reason}.")
_REPLACED = Text(
    "{round} is accepted and is the final curve. It was tested on the cohort that it was tuned "
    "to, so only a later backtest can confirm it.",
    "{round} é aceite e é a curva final. Foi testada na coorte a que foi ajustada, pelo que só um "
    "backtest posterior a pode confirmar.",
)
_NOT_MENDED = Text(
    "No correction is accepted, so the rejected estimate remains the final curve.",
    "Nenhuma correção é aceite, pelo que a estimativa rejeitada continua a ser a curva final.",
)
_OFFERED = Text(
    "An accepted refit, tuned to this cohort, is on offer: [curves] correct_on_level = true makes "
    "it final.",
    "Há uma recalibração aceite, ajustada a esta coorte: [curves] correct_on_level = true torna-a "
    "final.",
)
_READINGS = Text(
    "Ages at which the estimate is not in line: {readings}.",
    "Antiguidades em que a estimativa não está em linha: {readings}.",
)
_READING = Text("{reading} at {ages}", "{reading} em {ages}")


def curve_blocks(
    rounds: Sequence[Row], tables: Mapping[str, pl.DataFrame], settings: CurveSettings
) -> list[Block]:
    """`tables` has this curve's rows of `life_table`, `curves`, `backtest` and `curve_history`."""
    first, final = rounds[0], final_of(rounds)
    if first["expected"] is None:
        return [Paragraph(_no_curve(first["reason"], tables["life_table"], settings.min_events))]
    blocks: list[Block] = [Paragraph(joined(_story(rounds), " "))]
    curves, tests, tested = tables["curves"], tables["backtest"], first["accepted"] is not None
    if of_round(curves, first)["hazard"].count():
        blocks += citing("curves", hazard_chart(curves, rounds))
    blocks += citing("curves", rounds_chart(curves, rounds, settings.alpha))
    blocks += events_charts(tests, rounds) if tested else []
    shown = [row for row in rounds if row is first or row is final or row["method"] == "supplied"]
    blocks += [acceptance_chart(of_round(tests, row), row) for row in shown if tested]
    if len(history := tables.get("curve_history", pl.DataFrame())) > 1:
        blocks += citing("curve_history", history_chart(history, final))
    if readings := _readings(of_round(tests, first)):
        blocks.append(Paragraph(_READINGS.format(readings=joined(readings, "; "))))
    return [*blocks, *round_grids(rounds)] if tested else blocks


def _no_curve(stored: str, life: pl.DataFrame, min_events: int) -> Text:
    worded = stored in (Reason.FEW_AGES, Reason.FEW_COHORTS)
    reason = Reason(stored) if worded else Reason.FEW_EVENTS
    why = reason.text.format(events=life["events"].sum(), needed=min_events)
    return Text(*(f"{said[0].upper()}{said[1:]}." for said in (why.en, why.pt)))


def _story(rounds: Sequence[Row]) -> list[Text]:
    first, final = rounds[0], final_of(rounds)
    reason = spoken(first["reason"]) if first["reason"] else None
    if first["accepted"] is None:
        return [_UNTESTED.format(reason=reason)]
    story = [_STANDS if first["accepted"] else _FALLS.format(reason=reason)]
    if first["accepted"] and reason:
        story.append(_NOTE.format(reason=reason))
    if not first["conclusive"]:
        story.append(_UNPROVEN.format(**first))
    if first["level"] != "ok":
        story.append(_LEVEL.format(**first | {"level": spoken(first["level"])}))
    if miss := first.get("miss"):
        story += _why(miss)
    refits = [row for row in rounds if row["method"] == "likelihood"]
    stopped = _SCALING_STOPPED if refits else _STOPPED
    story += [
        stopped.format(reason=spoken(row["stopped"], Stop)) for row in rounds if row["stopped"]
    ]
    if final is not first:
        story.append(_REPLACED.format(round=round_name(final)))
        if final["knots"]:
            story.append(_BROKEN.format(**final))
        if final["level"] != "ok":
            story.append(_LEVEL.format(**final | {"level": spoken(final["level"])}))
    elif not first["accepted"]:
        story.append(_NOT_MENDED)
    elif any(row["accepted"] for row in refits):
        story.append(_OFFERED)
    return story


def _why(miss: Row) -> list[Text]:
    if not miss["cause"]:
        return []
    if miss["usual"] is None:
        return [_NO_USUAL]
    return [_USUAL.format(**miss), _CAUSES[Cause(miss["cause"])]]


def _readings(tests: pl.DataFrame) -> list[Text]:
    return [
        _READING.format(reading=name, ages=_spans(ages))
        for reading, name in READING_NAMES.items()
        if reading != "in line" and (ages := tests.filter(reading=reading)["age"].to_list())
    ]


def _spans(ages: list[int]) -> str:
    runs = [[age for _, age in run] for _, run in groupby(enumerate(ages), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
