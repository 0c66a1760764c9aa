"""The tables of the scorecard's section."""

from collections.abc import Callable
from typing import Any

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Badge, Cell, Format, Grid, Tone, Words
from ...report.sources import cited
from ...runtime.handover import Tables
from ..terms import Band, Fate, Label, Omission, Reading, Reason, Rule, Status
from .findings import FEWEST_TO_JUDGE
from .labels import SAMPLES, bin_label

_WORDS = SAMPLES | {
    "as_is": Text("as it is", "valor direto"),
    "categories": Text("categories", "categorias"),
    "bins": Text("weights of evidence", "pesos de evidência"),
    "null": Text("null", "nulo"),
    "full": Text("full", "completo"),
}
_WORDS |= {term.value: term.text for term in (*Band, *Fate, *Reading, *Rule, *Status)}
_TONES: dict[str, Tone] = {"low": "bad", "acceptable": "good", "good": "good", "excellent": "good"}

Entry = tuple[str, Text, Format | Callable[[Any], Cell]]


def _feature(name: str) -> Words:
    return Label.SCORE.text if name == Label.SCORE else name


def _word(stored: str) -> Words:
    return _WORDS[stored]


def _grid(title: Text, table: pl.DataFrame, *entries: Entry) -> Grid:
    """An entry is a column, its heading, and its format or the function that words it."""
    rows = [
        [
            shown(row[name]) if callable(shown) and row[name] is not None else row[name]
            for name, _, shown in entries
        ]
        for row in table.iter_rows(named=True)
    ]
    return Grid(title, [(words, "text" if callable(f) else f) for _, words, f in entries], rows)


_LINK: Entry = ("link", Text("Link", "Ligação"), "text")
_SAMPLE: Entry = ("sample", Text("Sample", "Amostra"), _word)
_FEATURE: Entry = ("feature", Text("Feature", "Variável"), _feature)
_BIN: Entry = ("bin", Text("Bin", "Intervalo"), bin_label)
_ROWS: Entry = ("rows", Text("Applications", "Propostas"), "count")
_BADS: Entry = ("bads", Text("Bad", "Más"), "count")
_BAD_RATE: Entry = ("bad_rate", Text("Bad rate", "Taxa de maus"), "share")
_VALUE: Entry = ("information_value", Text("Information value", "Valor de informação"), "p")
_DF: Entry = ("df", Text("df", "g.l."), "count")
_P: Entry = ("p_value", Text("p-value", "Valor-p"), "p")
_DEVIANCE: Entry = ("deviance", Text("Deviance", "Desvio"), "count")
_AIC: Entry = ("aic", Text("AIC", "AIC"), "count")


@cited
def metrics(tables: Tables) -> Grid:
    def verdict(row: dict[str, Any]) -> Badge:
        tone = _TONES.get(row["reading"], "neutral")
        few = min(row["bads"], row["rows"] - row["bads"]) < FEWEST_TO_JUDGE
        unproven = few or (tone == "good" and row["auc_low"] <= 0.5)
        return Badge(_word(row["reading"]), "neutral" if unproven else tone)

    return _grid(
        Text("Discrimination", "Capacidade discriminante"),
        tables["scorecard_metrics"].with_columns(verdict=pl.struct(pl.all())),
        *(_LINK, _SAMPLE, _ROWS, _BADS),
        ("auc", Text("AUC", "AUC"), "p"),
        ("auc_low", Text("95% from", "95%: de"), "p"),
        ("auc_high", Text("to", "a"), "p"),
        ("gini", Text("Gini", "Gini"), "p"),
        ("ks", Text("KS", "KS"), "p"),
        ("verdict", Text("Reading", "Leitura"), verdict),
    )


@cited
def confusion(tables: Tables) -> Grid:
    return _grid(
        Text("Confusion matrix of the logit", "Matriz de confusão do logit"),
        tables["scorecard_confusion"].filter(link="logit").sort("rule", maintain_order=True),
        ("rule", Text("Threshold", "Ponto de corte"), _word),
        ("threshold", Text("PD", "PD"), "share"),
        _SAMPLE,
        ("good_called_good", Text("Good, called good", "Bons, dados como bons"), "count"),
        ("good_called_bad", Text("Good, called bad", "Bons, dados como maus"), "count"),
        ("bad_called_good", Text("Bad, called good", "Maus, dados como bons"), "count"),
        ("bad_called_bad", Text("Bad, called bad", "Maus, dados como maus"), "count"),
        ("right", Text("Right overall", "Acerto global"), "share"),
        ("good_right", Text("Among good", "Nos bons"), "share"),
        ("bad_right", Text("Among bad", "Nos maus"), "share"),
        ("balanced_accuracy", Text("Balanced accuracy", "Acerto equilibrado"), "share"),
    )


@cited
def bands(tables: Tables) -> Grid:
    return _grid(
        Text("Decision bands", "Faixas de decisão"),
        tables["scorecard_bands"],
        _SAMPLE,
        ("band", Text("Decision", "Decisão"), _word),
        ("pd_from", Text("PD from", "PD desde"), "share"),
        ("pd_under", Text("PD under", "PD inferior a"), "share"),
        ("points_above", Text("Points above", "Pontos acima de"), "number"),
        _ROWS,
        ("share", Text("Share", "Proporção"), "share"),
        _BAD_RATE,
    )


@cited
def points(tables: Tables) -> Grid:
    table = tables["scorecard_points"]
    per_unit: Entry = ("points_per_unit", Text("Points per unit", "Pontos por unidade"), "number")
    return _grid(
        Text(
            "A score is the base plus each feature's points; higher is safer",
            "A pontuação é a base mais os pontos de cada variável; quanto maior, menor o risco",
        ),
        table,
        *(_FEATURE, _BIN),
        ("points", Text("Points", "Pontos"), "count"),
        *([per_unit] if table["points_per_unit"].count() else []),
    )


@cited
def features(tables: Tables) -> Grid:
    def worded(row: dict[str, Any]) -> Cell:
        code = row["reason_code"]
        return code and Omission(Reason[code], row["reason_detail"]).text

    table = tables["scorecard_features"].with_columns(why=pl.struct("reason_code", "reason_detail"))
    reason: Entry = ("why", Text("Why left out", "Motivo da exclusão"), worded)
    return _grid(
        Text("Candidate features", "Variáveis candidatas"),
        table.sort(
            "status", "information_value", descending=True, nulls_last=True, maintain_order=True
        ),
        _FEATURE,
        ("status", Text("Status", "Situação"), _word),
        ("form", Text("Form", "Forma"), _word),
        *(_VALUE, _DF, _P),
        *([reason] if table["reason"].count() else []),
    )


@cited
def coefficients(tables: Tables) -> Grid:
    table = tables["scorecard_coefficients"]
    both = table.filter(link="logit").join(
        table.filter(link="probit"),
        on=["feature", "term"],
        how="left",
        nulls_equal=True,
        maintain_order="left",
    )
    error = Text("Std. error", "Erro-padrão")
    return _grid(
        Text("Coefficients, with Wald tests", "Coeficientes, com testes de Wald"),
        both,
        (
            "term",
            Text("Term", "Termo"),
            lambda name: Label.CONSTANT.text if name == Label.CONSTANT else name,
        ),
        ("estimate", Text("Logit", "Logit"), "number"),
        ("std_error", error, "number"),
        _P,
        ("estimate_right", Text("Probit", "Probit"), "number"),
        ("std_error_right", error, "number"),
        ("p_value_right", _P[1], "p"),
    )


@cited
def models(tables: Tables) -> Grid:
    def name(model: str) -> Words:
        return Text("selected", "selecionado") if model == "selected" else _word(model)

    return _grid(
        Text("Likelihood-ratio tests", "Testes de razão de verosimilhanças"),
        tables["scorecard_models"],
        _LINK,
        ("model", Text("Model", "Modelo"), name),
        ("parameters", Text("Parameters", "Parâmetros"), "count"),
        *(_DEVIANCE, _AIC),
        ("null_statistic", Text("Against null", "Contra o nulo"), "number"),
        ("null_p_value", _P[1], "p"),
        ("full_statistic", Text("Against full", "Contra o completo"), "number"),
        ("full_p_value", _P[1], "p"),
    )


@cited
def steps(tables: Tables) -> Grid:
    return _grid(
        Text("Each step and its tests", "Cada passo e os seus testes"),
        tables["scorecard_steps"],
        ("step", Text("Step", "Passo"), "count"),
        ("action", Text("Action", "Ação"), _word),
        *(_FEATURE, _DF),
        ("p_value", Text("Wald or score p-value", "Valor-p de Wald ou de Rao"), "p"),
        ("lr_p_value", Text("Likelihood-ratio p-value", "Valor-p da razão de verosim."), "p"),
        *(_DEVIANCE, _AIC),
    )


def bins(table: pl.DataFrame) -> Grid:
    return _grid(
        Text("Every candidate's bins in training", "Intervalos de cada candidata no treino"),
        table,
        *(_FEATURE, _BIN, _ROWS, _BADS, _BAD_RATE),
        ("woe", Text("Weight of evidence", "Peso de evidência"), "number"),
        ("woe_used", Text("Weight used", "Peso usado"), "number"),
        _VALUE,
    )


@cited
def population(tables: Tables) -> Grid:
    return _grid(
        Text("The rows of the applications file", "As linhas do ficheiro de propostas"),
        tables["scorecard_population"],
        ("status", Text("Status", "Situação"), _word),
        _ROWS,
    )


@cited
def stability(tables: Tables) -> Grid:
    return _grid(
        Text("Stability: test against training", "Estabilidade: teste face ao treino"),
        tables["scorecard_stability"],
        _FEATURE,
        ("psi", Text("Stability index", "Índice de estabilidade"), "p"),
        ("reading", Text("Reading", "Leitura"), _word),
    )
