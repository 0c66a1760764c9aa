"""What a validator should know about a fitted macro model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from ....schemas.text import Text
from ..equation import Equation, Sample, complete_rows
from ..fitted import Finding, MacroModel
from ..regression import refitted
from ..terms import Decision, Diagnostic, Forecaster, Screened

_FEW_PERIODS = 20
# A period steers the model if the effect on Z changes by this share without it.
_STEERS = 0.5


def model_findings(
    model: MacroModel,
    series: Sample,
    periods: Sequence[str],
    min_correlation: float,
    alpha: float,
) -> tuple[Finding, ...]:
    faults = list(_faults(model, min_correlation))
    # A model that is unsound on its face needs no further line in the summary.
    failures = [*_failures(model, alpha), *_steering(model.equation, series, periods)]
    warnings = list(_doubts(model, min_correlation, alpha))
    actions, warnings = (faults, failures + warnings) if faults else (failures, warnings)
    leading: list[Finding] = [("action", text) for text in actions] or [_verdict(model, alpha)]
    return (*leading, *(("warning", text) for text in warnings))


def _verdict(model: MacroModel, alpha: float) -> Finding:
    """Only forecasts that beat both rules by more than chance are evidence."""
    names, fitted = ", ".join(model.equation.variables), model.selection["periods"][-1]
    own, *rules = model.errors.iter_rows(named=True)
    if fitted < _FEW_PERIODS:
        return "inconclusive", _SHORT.format(names=names, periods=fitted)
    if any(rule["p_value"] is None for rule in rules):
        return "inconclusive", _UNTESTED
    closest = max(rules, key=lambda rule: rule["p_value"])
    figures = closest | {
        "names": names,
        "own": own["rmse"],
        "rule": Forecaster(closest["forecast"]).text,
    }
    if closest["p_value"] > alpha:
        return "inconclusive", _UNPROVEN.format(**figures)
    return "passed", _PROVEN.format(**figures)


def _failures(model: MacroModel, alpha: float) -> Iterator[Text]:
    own, *rules = model.errors["forecast", "rmse"].rows()
    if own[1] is not None:
        rule, rmse = min(rules, key=lambda row: row[1])
        if own[1] >= rmse:
            yield _NO_BETTER.format(own=own[1], rule=Forecaster(rule).text, rmse=rmse)
    tests = model.tests.filter(
        pl.col("test").is_in([Diagnostic.BREUSCH_GODFREY, Diagnostic.RESET]),
        step=model.selection["step"][-1],
    )
    # The six tests share alpha, or one sound model in six would need action.
    failed = tests.filter(pl.col("p_value") <= alpha / tests.height)["test"]
    if len(failed):
        yield _MISSPECIFIED.format(tests=", ".join(failed.unique(maintain_order=True)))


def _steering(equation: Equation, series: Sample, periods: Sequence[str]) -> Iterator[Text]:
    """Refit without each period in turn, and watch where the scenarios' shock would take Z."""
    effects = {name: equation.long_run_effect(name) for name in equation.variables}
    shocks = {x: np.sign(b) * equation.std_deviation(x) for x, b in effects.items() if b}
    if not shocks:
        return

    def response(estimates: np.ndarray) -> float:
        refit = replace(equation, estimates=estimates)
        return sum(size * (refit.long_run_effect(x) or np.nan) for x, size in shocks.items())

    rows = np.flatnonzero(complete_rows(equation.terms, series))
    without = [response(refitted(equation.terms, series, rows[rows != row])) for row in rows]
    changes = np.nan_to_num(np.abs(np.array(without) / response(equation.estimates) - 1), nan=1)
    if changes.max() > _STEERS:
        yield _STEERED.format(period=periods[rows[changes.argmax()]])


def _faults(model: MacroModel, min_correlation: float) -> Iterator[Text]:
    for row in model.screening.filter(reason=Screened.STRONGEST).iter_rows(named=True):
        yield _WEAK.format(threshold=min_correlation, **row)
    for row in model.selection.filter(action=Decision.KEEP_LAST).iter_rows(named=True):
        yield _INSIGNIFICANT.format(**row)
    if not model.equation.variables:
        yield _NO_DRIVER
    if abs(model.equation.persistence) >= 1:
        yield _EXPLOSIVE.format(coefficient=model.equation.persistence)
    if wrong := model.effects.filter(~pl.col("as_expected"))["variable"].to_list():
        yield _WRONG_SIGN.format(names=", ".join(wrong))


def _doubts(model: MacroModel, min_correlation: float, alpha: float) -> Iterator[Text]:
    first, final = (model.selection.row(index, named=True) for index in (0, -1))
    used = model.screening.filter(pl.col("variable").is_in(model.equation.variables))
    correlated = (used["correlation"].abs() >= min_correlation).any()
    if used.height and not correlated and Screened.STRONGEST not in model.screening["reason"]:
        yield _NONE_CORRELATED.format(threshold=min_correlation)
    if first["action"] == Decision.SMALLER:
        yield _SMALLER.format(periods=first["periods"], terms=first["tested"])
    rejected = model.tests.filter(pl.col("p_value") <= alpha, step=final["step"])
    for test, words in (
        (Diagnostic.BREUSCH_GODFREY, _AUTOCORRELATED),
        (Diagnostic.RESET, _NOT_LINEAR),
    ):
        if len(p_values := rejected.filter(test=test)["p_value"]):
            yield words.format(p=p_values.min())


_PROVEN = Text(
    'The macro model on {names} forecasts Z better than "{rule}" over {periods} periods out of '
    "sample: an error of {own:.2f} against {rmse:.2f} (p = {p_value:.3f}).",
    "O modelo macro com {names} prevê Z melhor do que «{rule}» em {periods} períodos fora da "
    "amostra: erro de {own:.2f} contra {rmse:.2f} (p = {p_value:.3f}).",
)
_UNPROVEN = Text(
    'The macro model on {names} may beat "{rule}" only by chance: an error of {own:.2f} against '
    "{rmse:.2f} over {periods} periods out of sample (p = {p_value:.2f}).",
    "O modelo macro com {names} pode superar «{rule}» só por acaso: erro de {own:.2f} contra "
    "{rmse:.2f} em {periods} períodos fora da amostra (p = {p_value:.2f}).",
)
_STEERED = Text(
    "Period {period} steers the macro model: without it, the variables' effect on Z changes by "
    "more than half.",
    "O período {period} determina o modelo macro: sem ele, o efeito das variáveis em Z muda mais "
    "de metade.",
)
_MISSPECIFIED = Text(
    "The macro model fails its specification tests ({tests}). Review [macro] terms.",
    "O modelo macro falha os testes de especificação ({tests}). Reveja [macro] terms.",
)
_WEAK = Text(
    "No macro variable reaches a correlation of {threshold:.2f} with Z. The strongest, {variable} "
    "({correlation:.2f}), was kept, and may be so by chance: do not rely on the scenarios "
    "without a reason to believe in it.",
    "Nenhuma variável macro atinge uma correlação de {threshold:.2f} com Z. Manteve-se a mais "
    "forte, {variable} ({correlation:.2f}), que o pode ser por acaso: não confie nos cenários "
    "sem uma razão que a sustente.",
)
_NONE_CORRELATED = Text(
    "No variable of the macro model reaches a correlation of {threshold:.2f} with Z.",
    "Nenhuma variável do modelo macro atinge uma correlação de {threshold:.2f} com Z.",
)
_NO_DRIVER = Text(
    "The model has no macro variable, so the scenarios do not differ.",
    "O modelo não tem nenhuma variável macro, pelo que os cenários não diferem.",
)
_INSIGNIFICANT = Text(
    "No macro term is significant over the {periods} periods used for selection. The last, "
    "{tested} (p = {p_value:.2f}), stays only so that there are scenarios.",
    "Nenhum termo macro é significativo nos {periods} períodos usados na seleção. O último, "
    "{tested} (p = {p_value:.2f}), fica apenas para que haja cenários.",
)
_EXPLOSIVE = Text(
    "The lag of Z has a coefficient of {coefficient:.2f}, so forecasts of Z never settle. "
    "Fix the model with [macro] terms.",
    "O desfasamento de Z tem um coeficiente de {coefficient:.2f}, pelo que as previsões de Z não "
    "estabilizam. Fixe o modelo com [macro] terms.",
)
_WRONG_SIGN = Text(
    "The long-run effect on Z goes against the expected sign for: {names}.",
    "O efeito de longo prazo em Z contraria o sinal esperado em: {names}.",
)
_SMALLER = Text(
    "With {periods} periods the full general model has too many terms, or collinear ones. "
    "Selection started without: {terms}.",
    "Com {periods} períodos, o modelo geral completo tem termos a mais, ou colineares. "
    "A seleção começou sem: {terms}.",
)
_SHORT = Text(
    "The macro model on {names} rests on only {periods} periods, which seldom cover a whole cycle.",
    "O modelo macro com {names} assenta em apenas {periods} períodos, que raramente cobrem um "
    "ciclo inteiro.",
)
_AUTOCORRELATED = Text(
    "The macro model's residuals are autocorrelated (Breusch-Godfrey p = {p:.3f}), so its "
    "p-values overstate the evidence.",
    "Os resíduos do modelo macro são autocorrelacionados (Breusch-Godfrey p = {p:.3f}), pelo que "
    "os seus valores-p exageram a evidência.",
)
_NOT_LINEAR = Text(
    "RESET rejects the macro model's linear form (p = {p:.3f}).",
    "O teste RESET rejeita a forma linear do modelo macro (p = {p:.3f}).",
)
_UNTESTED = Text(
    "There are too few periods to test the macro model out of sample.",
    "Há poucos períodos para testar o modelo macro fora da amostra.",
)
_NO_BETTER = Text(
    'Out of sample, the macro model does no better than "{rule}": an error of {own:.2f} against '
    "{rmse:.2f}.",
    "Fora da amostra, o modelo macro não é melhor do que «{rule}»: erro de {own:.2f} contra "
    "{rmse:.2f}.",
)
