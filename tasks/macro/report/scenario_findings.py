"""What a validator should know about the scenarios and their PD curves."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from ....schemas.settings import MacroSettings
from ....schemas.settings.macro import BASE
from ....schemas.text import Text, joined
from ...runtime.handover import Note, Tables
from ..equation import Equation, Variables
from ..factor import Cycle
from ..paths import Scenario
from ..terms import Basis, Remark
from .labels import scenario_label

_STALE_PERIODS = 2
_FAR_DEVIATIONS = 3
# With fewer, one more default moves a grade's PD by over a fifth.
_FEW_DEFAULTS = 5
# 1.5% is read as 0.015. Beside a history that says 1.5, that gives a Z that looks ordinary.
_DWARFED = 0.03
_MISSED_TOO_MUCH = 0.03


def forecast_findings(
    equation: Equation,
    given: Mapping[str, Variables],
    scenarios: Mapping[str, Scenario],
    settings: MacroSettings,
    cycle: Cycle,
    *,
    dated: bool,
) -> Iterator[Note]:
    if BASE not in given:
        held = (_UNUSABLE if settings.forecast else _HELD).format(periods=len(scenarios[BASE].z))
        yield Note("action" if settings.forecast else "inconclusive", held)
    if given and not dated:
        yield Note("info", _UNDATED)
    for scenario, path in given.items():
        if names := [x for x in equation.variables if np.isnan(path.get(x, np.nan)).any()]:
            words = _BASE_INCOMPLETE if scenario == BASE else _INCOMPLETE
            level = "inconclusive" if settings.weights.get(scenario) else "warning"
            yield Note(level, words.format(scenario=scenario_label(scenario), names=joined(names)))
    for name in equation.variables:
        if behind := int(np.isfinite(equation.history[name])[::-1].argmax()):
            level = "action" if behind > _STALE_PERIODS else "inconclusive"
            yield Note(level, _STALE.format(name=name, periods=behind))
    if small := [name for name in equation.variables if _is_dwarfed(name, equation, given)]:
        yield Note("action", _SMALL.format(names=", ".join(small)))
    if unweighted := [name for name in given if not settings.weights.get(name)]:
        yield Note("warning", _UNWEIGHTED.format(names=joined([*map(scenario_label, unweighted)])))
    # Thin periods are drawn towards zero, so the cycle is wider than their Z.
    hidden = 0 if cycle.reliability is None else 1 - np.nanmean(cycle.reliability)
    deviation = np.sqrt(np.nanvar(equation.z, ddof=1) + hidden)
    reach = max(_FAR_DEVIATIONS * deviation, np.nanmax(np.abs(equation.z)))
    if far := [name for name, path in scenarios.items() if np.abs(path.z).max() > reach]:
        furthest = max((z for name in far for z in scenarios[name].z), key=abs)
        yield Note("action", _FAR.format(names=joined([*map(scenario_label, far)]), z=furthest))


def _is_dwarfed(variable: str, equation: Equation, given: Mapping[str, Variables]) -> bool:
    values = np.concatenate([[0], *(path.get(variable, []) for path in given.values())])
    usual = np.sqrt(np.nanmean(equation.history[variable] ** 2))
    return bool(0 < np.nanmax(np.abs(values)) < _DWARFED * usual)


def curve_findings(
    tables: Tables, cycle: Cycle, grades: Sequence[str], basis: Basis = Basis.RATINGS
) -> Iterator[Note]:
    flags = tables["pd_order_flags"]
    if basis == Basis.ARREARS:
        # No provision rests on the curves of classes, but their order is that of the paths of Z.
        if (flags["flag"] == Remark.OUT_OF_ORDER).any():
            yield Note("action", _PATHS_CROSS)
        return
    crossing = flags.filter(flag=Remark.GRADES_CROSS).select("grade", "worse_grade")
    if pairs := [f"{a} > {b}" for a, b in crossing.unique(maintain_order=True).rows()]:
        yield Note("warning", _CROSS.format(pairs=", ".join(pairs)))
    if len(
        disordered := flags.filter(flag=Remark.OUT_OF_ORDER)["grade"].unique(maintain_order=True)
    ):
        yield Note("action", _DISORDER.format(grades=", ".join(disordered)))
    if cycle.smoothed is not None:
        yield Note("info", _SMOOTHED)
        return
    rows = dict(zip(grades, cycle.pooled, strict=True))
    if unheld := [grade for grade, row in rows.items() if not row.any()]:
        entered = cycle.pooled[:, :-1][:, ~cycle.pooled.any(axis=1)].any()
        yield Note(
            "inconclusive" if entered else "warning", _UNHELD.format(grades=", ".join(unheld))
        )
    thin = [
        _GRADE.format(grade=grade, defaults=row[-1], obligors=row.sum())
        for grade, row in rows.items()
        if row.any() and row[-1] < _FEW_DEFAULTS
    ]
    if thin:
        words = _THIN.format(few=_FEW_DEFAULTS, grades=joined(thin))
        yield Note("inconclusive", words, remedy=_SMOOTH)
    if safe := [grade for grade, row in rows.items() if row.any() and not row[-1]]:
        yield Note("warning", _NO_DEFAULT.format(grades=", ".join(safe)))


def coverage_finding(coverage: pl.DataFrame) -> Note:
    """At the horizon where the scenarios fall furthest short of the whole distribution."""
    book = coverage.filter(pl.col("grade").is_null())
    short = (pl.col("whole_pd") / pl.col("weighted_pd") - 1).fill_nan(0)
    row = book.with_columns(short=short).sort("short", "years").row(-1, named=True)
    words = _COVERAGE.format(**row)
    if row["variance_share"] is not None:
        words = joined([_VARIANCE.format(**row), words], " ")
    if row["short"] <= _MISSED_TOO_MUCH:
        return Note("info", words)
    return Note("action", words, remedy=_WIDEN)


_VARIANCE = Text(
    "The scenarios hold {variance_share:.0%} of the economy's variance.",
    "Os cenários abrangem {variance_share:.0%} da variância da economia.",
)
_COVERAGE = Text(
    "Their {years}-year PD is {weighted_pd:.2%}, and that over the whole distribution "
    "{whole_pd:.2%} ({short:+.1%}).",
    "A sua PD até ao {years}.º ano é {weighted_pd:.2%}, e a de toda a distribuição "
    "{whole_pd:.2%} ({short:+.1%}).",
)
_WIDEN = Text(
    'Set [macro] spread = "whole" in place of shock and weights, or weigh a deeper slump.',
    'Defina [macro] spread = "whole" em vez de shock e weights, ou pondere uma crise mais funda.',
)
_SMOOTH = Text(
    'Set [macro] matrix = "monotone", so that thin grades borrow from their neighbours.',
    'Defina [macro] matrix = "monotone", para as classes escassas se apoiarem nas vizinhas.',
)
_SMOOTHED = Text(
    "The scenarios start from the smoothed matrix of [macro] matrix, not the counted one.",
    "Os cenários partem da matriz alisada de [macro] matrix, e não da observada.",
)
_HELD = Text(
    "There is no forecast, so base holds the last macro values for {periods} periods.",
    "Não há previsão, pelo que o cenário base mantém os últimos valores macro por {periods} "
    "períodos.",
)
_UNUSABLE = Text(
    "The forecast file has no base scenario that was made by the last month read and covers the "
    "periods after it, so base holds the last macro values for {periods} periods.",
    "O ficheiro de previsões não tem um cenário base feito até ao último mês lido e que cubra os "
    "períodos seguintes, pelo que o cenário base mantém os últimos valores macro por {periods} "
    "períodos.",
)
_UNDATED = Text(
    "The forecast has no as_of column, so a run for an earlier month may use it with hindsight.",
    "A previsão não tem a coluna as_of, pelo que uma execução para um mês anterior pode usar "
    "informação posterior.",
)
_BASE_INCOMPLETE = Text(
    "The base forecast lacks values of {names}. The last known value holds there.",
    "Faltam na previsão base valores de {names}. Aí mantém-se o último valor conhecido.",
)
_INCOMPLETE = Text(
    "Scenario {scenario} lacks values of {names}. It follows base until its first value, and "
    "then holds its last.",
    "Faltam no cenário {scenario} valores de {names}. Segue o cenário base até ao primeiro valor, "
    "e depois mantém o último.",
)
_STALE = Text(
    "The history of {name} ends early (periods missing: {periods}), and its last value stands in.",
    "O histórico de {name} termina cedo (períodos em falta: {periods}), e usa-se o último valor.",
)
_UNWEIGHTED = Text(
    "These scenarios are shown but have no weight in [macro] weights: {names}.",
    "Estes cenários são mostrados mas não têm peso em [macro] weights: {names}.",
)
_FAR = Text(
    "Z reaches {z:.1f}, beyond anything in its history, in these scenarios: {names}. Check the "
    "model, and that the forecast has the units of the macro file.",
    "Z chega a {z:.1f}, além de todo o seu histórico, nestes cenários: {names}. Verifique o "
    "modelo, e se a previsão tem as unidades do ficheiro macro.",
)
_SMALL = Text(
    "The forecast is tiny beside the history of: {names}. Check that it has the units of the "
    "macro file; 1.5% is read as 0.015.",
    "A previsão é ínfima face ao histórico de: {names}. Verifique se tem as unidades do ficheiro "
    "macro; 1,5% é lido como 0,015.",
)
_CROSS = Text(
    "A better grade has a higher cumulative PD than the next in some period: {pairs}.",
    "Uma classe melhor tem PD acumulada superior à da seguinte nalgum período: {pairs}.",
)
_DISORDER = Text(
    "Cumulative PDs do not always rise from optimistic to base to pessimistic in grades {grades}.",
    "As PD acumuladas nem sempre sobem do cenário otimista para o base e o pessimista nas "
    "classes {grades}.",
)
_PATHS_CROSS = Text(
    "Cumulative PDs do not always rise from optimistic to base to pessimistic.",
    "As PD acumuladas nem sempre sobem do cenário otimista para o base e o pessimista.",
)
_UNHELD = Text(
    "Nobody began a period in these grades, so they have no PD curve: {grades}. Those who migrate "
    "into one go on as in the nearest worse grade that was held, or else the worst.",
    "Ninguém iniciou um período nestas classes, que ficam sem curva de PD: {grades}. Quem migra "
    "para uma delas segue a classe pior mais próxima com histórico, ou então a pior de todas.",
)
_NO_DEFAULT = Text(
    "No default came straight from these grades, so their PD is zero in the first period and "
    "then comes only through migration: {grades}.",
    "Nenhum incumprimento veio diretamente destas classes, pelo que a sua PD é zero no primeiro "
    "período e depois só resulta de migrações: {grades}.",
)
_GRADE = Text(
    "{grade} ({defaults:.0f} in {obligors:,.0f})", "{grade} ({defaults:.0f} em {obligors:,.0f})"
)
_THIN = Text(
    "The scenario PDs of these grades rest on fewer than {few} defaults each: {grades}.",
    "As PD por cenário destas classes assentam em menos de {few} incumprimentos cada: {grades}.",
)
