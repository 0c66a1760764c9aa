"""What the backtest has to say: whether the level holds, and which predictor is best."""

from collections.abc import Iterator

import polars as pl

from ....schemas.text import Text, some
from ...runtime.handover import Level as Weight
from ...runtime.handover import Note
from ..backtest import pooled
from ..terms import Level, Predictor, Verdict
from .labels import group_name

_UNTESTED = Text(
    "The PD model is not backtested: that needs 6 months to fit on and 12 to observe, and "
    "[pd_model] backtest_years above 0.",
    "O modelo de PD não tem backtesting: são precisos 6 meses para estimar e 12 para observar, e "
    "[pd_model] backtest_years acima de 0.",
)
_COUNTS = Text(
    "Out of time, the PD model expected {expected:,.0f} defaults and {events:,} came: {verdict}.",
    "Fora da amostra, o modelo de PD esperava {expected:,.0f} incumprimentos e houve {events:,}: "
    "{verdict}.",
)
_GROUP = Text(
    "{name} ({expected:,.0f} expected, {events:,} came)",
    "{name} ({expected:,.0f} esperados, {events:,} observados)",
)
_MISSED = {
    Level.SEGMENT: Text(
        "The PD model missed the level of these segments: {groups}.",
        "O modelo de PD falhou o nível destes segmentos: {groups}.",
    ),
    Level.CLASS: Text(
        "The PD model missed the level of these classes: {groups}.",
        "O modelo de PD falhou o nível destas classes de atraso: {groups}.",
    ),
    Level.GRADE: Text(
        "The PD model missed the level of these grades: {groups}.",
        "O modelo de PD falhou o nível destas classes de risco: {groups}.",
    ),
}
_YEARS = Text(
    "The PD model missed the level of the 12 months after: {groups}.",
    "O modelo de PD falhou o nível dos 12 meses seguintes a: {groups}.",
)
_LONGER = Text(
    "The PD model missed the level at these horizons, in months: {groups}.",
    "O modelo de PD falhou o nível a estes prazos, em meses: {groups}.",
)
_TOLD = Text(
    "{name} ({expected:,.0f} expected, {events:,} came; {told:,.0f} expected had the economy been "
    "foreseen)",
    "{name} ({expected:,.0f} esperados, {events:,} observados; {told:,.0f} esperados se a economia "
    "tivesse sido prevista)",
)
_BEST = Text(
    "The PD model predicts best on this book's history, by Brier score, ahead of: {rivals}.",
    "O modelo de PD é o que melhor prevê o histórico da carteira, pelo índice de Brier, à frente "
    "de: {rivals}.",
)
_BEATEN = Text(
    "These predict better than the PD model on this book's history, by Brier score: {rivals}.",
    "Preveem melhor do que o modelo de PD o histórico da carteira, pelo índice de Brier: {rivals}.",
)
_TIED = Text(
    "The lowest Brier score is that of: {best}. The history cannot tell the PD model from: "
    "{rivals}.",
    "O menor índice de Brier é o de: {best}. O histórico não distingue o modelo de PD de: "
    "{rivals}.",
)
_WEIGHTS: dict[str, Weight] = {Verdict.PASSED: "passed", Verdict.INCONCLUSIVE: "inconclusive"}
_WRONG = pl.col("verdict").is_in([Verdict.UNDERESTIMATED.value, Verdict.OVERESTIMATED.value])
_ALPHA = 0.05


def backtest_findings(tested: pl.DataFrame) -> Iterator[Note]:
    if tested.is_empty():
        yield Note("inconclusive", _UNTESTED)
        return
    own = tested.filter(model=Predictor.MODEL.value)
    total = pooled(own, Level.TOTAL).row(0, named=True)
    words = _COUNTS.format(**total | {"verdict": Verdict(total["verdict"]).text})
    yield Note(_WEIGHTS.get(total["verdict"], "action"), words)
    for level, text in _MISSED.items():
        groups = pooled(own, level)
        if len(groups) > 1 and len(wrong := groups.filter(_WRONG)):
            names = [group_name(level, key) for key in wrong["key"]]
            # Among many groups a few miss by chance, and those ask for no action.
            sure = (wrong["level_p"] < _ALPHA / len(groups)).any()
            yield Note("action" if sure else "warning", _listed(text, wrong, names))
    # The two are of the same cohorts only if they are of as many operations.
    keys = ["cohort", "horizon_months", "level", "key", "operations"]
    told = tested.filter(model=Predictor.GIVEN_Z.value).select(*keys, told="expected")
    wrong = own.filter(_WRONG, level=Level.TOTAL.value).join(
        told, keys, how="left", nulls_equal=True, maintain_order="left"
    )
    if len(years := wrong.filter(pl.col("cohort").is_not_null(), horizon_months=12)):
        yield Note("warning", _listed(_YEARS, years, years["cohort"].to_list()))
    if len(longer := wrong.filter(pl.col("cohort").is_null(), pl.col("horizon_months") > 12)):
        yield Note("action", _listed(_LONGER, longer, list(map(str, longer["horizon_months"]))))
    if contest := best_predictor(tested):
        yield contest


def best_predictor(tested: pl.DataFrame) -> Note | None:
    foresights = tested.filter(pl.col("model") != Predictor.GIVEN_Z.value)
    totals = pooled(foresights, Level.TOTAL).sort("brier_excess", maintain_order=True)
    rivals = totals.filter(pl.col("model") != Predictor.MODEL.value)
    if rivals.is_empty():
        return None

    def named(rows: pl.DataFrame) -> Text:
        return some([Predictor(name).text for name in rows["model"]])

    clear = (pl.col("brier_p") <= _ALPHA).fill_null(False)
    if len(better := rivals.filter(clear, pl.col("brier_excess") < 0)):
        return Note("action", _BEATEN.format(rivals=named(better)))
    if len(close := rivals.filter(~clear)):
        return Note("info", _TIED.format(best=named(totals.head(1)), rivals=named(close)))
    return Note("passed", _BEST.format(rivals=named(rivals)))


def _listed(text: Text, rows: pl.DataFrame, names: list) -> Text:
    groups = [
        (_GROUP if row.get("told") is None else _TOLD).format(**row, name=name)
        for name, row in zip(names, rows.iter_rows(named=True), strict=True)
    ]
    return text.format(groups=some(groups))
