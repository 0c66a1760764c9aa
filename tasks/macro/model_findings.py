"""What a validator should know about a fitted macro model."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from ...schemas.text import Text
from .wording import BREUSCH_GODFREY, KEEP_LAST, RESET, SMALLER, STRONGEST

if TYPE_CHECKING:
    from ..run import Level
    from .model import MacroModel

Finding = tuple["Level", Text]
_FEW_PERIODS = 20


def model_findings(
    model: "MacroModel", min_correlation: float, alpha: float
) -> tuple[Finding, ...]:
    final = model.selection.row(-1, named=True)
    actions: list[Finding] = [("action", text) for text in _faults(model, min_correlation)]
    warnings: list[Finding] = [("warning", text) for text in _doubts(model, min_correlation, alpha)]
    if actions:
        return (*actions, *warnings)
    fitted = _FITTED.format(
        names=", ".join(model.equation.variables),
        share=final["r_squared"] or 0,
        periods=final["periods"],
    )
    return (("info" if warnings else "passed", fitted), *warnings)


def _faults(model: "MacroModel", min_correlation: float) -> Iterator[Text]:
    for row in model.screening.filter(reason=STRONGEST.en).iter_rows(named=True):
        yield _WEAK.format(threshold=min_correlation, **row)
    for row in model.selection.filter(action=KEEP_LAST.en).iter_rows(named=True):
        yield _INSIGNIFICANT.format(**row)
    if not model.equation.variables:
        yield _NO_DRIVER
    if abs(model.equation.persistence) >= 1:
        yield _EXPLOSIVE.format(coefficient=model.equation.persistence)
    if wrong := model.effects.filter(~pl.col("as_expected"))["variable"].to_list():
        yield _WRONG_SIGN.format(names=", ".join(wrong))


def _doubts(model: "MacroModel", min_correlation: float, alpha: float) -> Iterator[Text]:
    first, final = (model.selection.row(index, named=True) for index in (0, -1))
    used = model.screening.filter(pl.col("variable").is_in(model.equation.variables))
    correlated = (used["correlation"].abs() >= min_correlation).any()
    if used.height and not correlated and STRONGEST.en not in model.screening["reason"]:
        yield _NONE_CORRELATED.format(threshold=min_correlation)
    if first["action"] == SMALLER.en:
        yield _SMALLER.format(periods=first["periods"], terms=first["tested"])
    if final["periods"] < _FEW_PERIODS:
        yield _SHORT.format(periods=final["periods"])
    rejected = model.tests.filter(pl.col("p_value") <= alpha, step=final["step"])
    for test, words in ((BREUSCH_GODFREY, _AUTOCORRELATED), (RESET, _NOT_LINEAR)):
        if len(p_values := rejected.filter(test=test.en)["p_value"]):
            yield words.format(p=p_values.min())
    own, *rules = model.errors["rmse"]
    if own is None:
        yield _UNTESTED
    elif own >= min(rules):
        yield _NO_BETTER.format(own=own, rule=min(rules))


_FITTED = Text(
    "The macro model on {names} explains {share:.0%} of the variance of Z over {periods} periods.",
    "O modelo macro com {names} explica {share:.0%} da variância de Z em {periods} períodos.",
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
    "The macro model rests on only {periods} periods, which seldom cover a whole cycle.",
    "O modelo macro assenta em apenas {periods} períodos, que raramente cobrem um ciclo inteiro.",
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
    "Out of sample, the macro model's error ({own:.2f}) is no smaller than that of a rule with "
    "no macro data ({rule:.2f}).",
    "Fora da amostra, o erro do modelo macro ({own:.2f}) não é menor do que o de uma regra sem "
    "dados macro ({rule:.2f}).",
)
