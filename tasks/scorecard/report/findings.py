"""What a reader must be told about a scorecard."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from ....schemas.text import Text, joined
from ...runtime.handover import Level
from ..design import Design
from ..evidence import THIN
from ..model import Scorecard
from ..scoring import Scored
from ..terms import Omission, Reading, Reason

Finding = tuple[Level, Text]

NO_PROBIT = Text(
    "The probit did not converge on the logit's terms, so it is not shown.",
    "O probit não convergiu com os termos do logit, pelo que não é apresentado.",
)
_TESTED = Text(
    "The scorecard's hold-out AUC is {auc:.3f} ({reading}; 95% interval {low:.3f} to {high:.3f}) "
    "on {rows:,} applications, {bads:,} of them bad.",
    "A AUC do modelo de scoring na amostra de teste é {auc:.3f} ({reading}; intervalo a 95% de "
    "{low:.3f} a {high:.3f}), em {rows:,} propostas, das quais {bads:,} más.",
)
_FEW = Text(
    "A verdict needs {fewest} different borrowers of each kind, and the rarer has {borrowers}.",
    "Um veredicto exige {fewest} devedores distintos de cada tipo, e o mais raro tem {borrowers}.",
)
_CHANCE = Text("It cannot be told from chance.", "Não se distingue do acaso.")
_WEAK = Text(
    "Under 0.7, it ranks too poorly to decide on.",
    "Abaixo de 0,7, ordena demasiado mal para decidir.",
)
_SUSPECT = Text(
    "It is no pass until the separation is explained.",
    "Não conta como aprovação enquanto a separação não for explicada.",
)
_SEPARATION = Text(
    "Separation in the scorecard: good and bad loans are told apart almost without error by "
    "{names}. Check that this was known at application, and if not, list it under exclude.",
    "Separação no modelo de scoring: bons e maus créditos distinguem-se quase sem erro por "
    "{names}. Confirme que isso era conhecido na proposta e, se não era, indique-o em exclude.",
)
_REPEATS = Text(
    "The scorecard leaves out {names}, which separates good from bad loans without one exception. "
    "List it under exclude, or under binned if it was known at application.",
    "O modelo de scoring deixa de fora {names}, que separa bons de maus créditos sem exceção. "
    "Indique-a em exclude, ou em binned se era conhecida na proposta.",
)
_PENALISED = Text(
    "Separation, or a bin with under {thin} good or bad loans, leaves few rows to decide the "
    "points of {names}. A penalty draws them towards no effect.",
    "A separação, ou um intervalo com menos de {thin} bons ou maus créditos, deixa poucas linhas "
    "a decidir os pontos de {names}. Uma penalização aproxima-os do efeito nulo.",
)
_UNTESTED = Text(
    "The scorecard has no test sample with both good and bad loans. Training figures flatter it.",
    "O modelo de scoring não tem amostra de teste com bons e maus créditos. Os valores de treino "
    "favorecem-no.",
)
_NOTHING = Text(
    "No feature passed the scorecard's selection, so every application gets the same PD.",
    "Nenhuma variável passou a seleção do modelo de scoring, pelo que todas as propostas têm a "
    "mesma PD.",
)
_UNSEEN = Text(
    "{rows:,} test rows hold a value that training never had, and are scored as its feature's "
    "riskiest.",
    "{rows:,} linhas de teste têm um valor ausente do treino e são pontuadas com o valor de maior "
    "risco da variável.",
)
_THRESHOLD = Text(
    "In training, the threshold {given:.3g} catches {caught:.0%} of bad loans and passes "
    "{passed:.0%} of good ones. The suggested {better:.3g} gives {then_caught:.0%} and "
    "{then_passed:.0%}.",
    "No treino, o ponto de corte {given:.3g} deteta {caught:.0%} dos maus créditos e aceita "
    "{passed:.0%} dos bons. O sugerido, {better:.3g}, dá {then_caught:.0%} e {then_passed:.0%}.",
)
_THIN = Text(
    "Training has {loans:,} loans of the rarer kind for {parameters} parameters. With under ten "
    "each, estimates are unstable: use fewer features or bins.",
    "O treino tem {loans:,} créditos do tipo mais raro para {parameters} parâmetros. Com menos de "
    "dez por parâmetro, as estimativas são instáveis: use menos variáveis ou intervalos.",
)
_LEFT_OUT = Text("Left out {names}: {reason}.", "Fica de fora {names}: {reason}.")
_TOO_GOOD = Text(
    "The information value of {names} is above {limit}. Check that it was known at application.",
    "O valor de informação de {names} excede {limit}. Confirme que era conhecido na proposta.",
)
_REVERSED = Text(
    "The points of {names} run against its own bad rates, because of the other features.",
    "Os pontos de {names} contrariam as suas taxas de maus créditos, por efeito das outras "
    "variáveis.",
)
_SUSPICIOUS_VALUE = 1.5
# With fewer loans of a kind, DeLong's interval is too narrow, and of no width at an AUC of 1.
FEWEST_TO_JUDGE = 20


def of_validation(
    tables: Mapping[str, pl.DataFrame],
    model: Scorecard,
    test: Scored | None,
    borrowers: int,
    suspect: bool,
) -> Iterator[Finding]:
    """`borrowers` are the test sample's of the rarer kind. A `suspect` model separates."""
    metrics = tables["scorecard_metrics"].filter(link="logit")
    tested = metrics.filter(sample="test").drop_nulls("auc")
    if not model.features:
        yield "action", _NOTHING
        return
    if tested.is_empty():
        yield "inconclusive", _UNTESTED
    else:
        row = tested.row(0, named=True)
        values = row | {"reading": Reading(row["reading"]).text}
        words = _TESTED.format(**values, low=row["auc_low"], high=row["auc_high"])
        level, reasons = _verdict(row, borrowers, suspect)
        yield level, joined([words, *reasons], " ")
    if test and test.unseen.any():
        yield "info", _UNSEEN.format(rows=int(test.unseen.sum()))
    matrix = tables["scorecard_confusion"].filter(link="logit", sample="train")
    given, better = matrix.select("threshold", "bad_right", "good_right").rows()
    names = ("given", "caught", "passed", "better", "then_caught", "then_passed")
    yield "info", _THRESHOLD.format(**dict(zip(names, given + better, strict=True)))
    rows, bads = metrics.select("rows", "bads").row(0)
    size = tables["scorecard_models"].filter(link="logit", model="selected")["parameters"][0]
    shrunk = (tables["scorecard_bins"]["woe_used"] != tables["scorecard_bins"]["woe"]).any()
    if min(bads, rows - bads) < 10 * (len(model.features) if shrunk else size - 1):
        yield "warning", _THIN.format(loans=min(bads, rows - bads), parameters=size)


def _verdict(row: Mapping[str, Any], borrowers: int, suspect: bool) -> tuple[Level, list[Text]]:
    if borrowers < FEWEST_TO_JUDGE:
        return "inconclusive", [_FEW.format(fewest=FEWEST_TO_JUDGE, borrowers=borrowers)]
    # At worst, one borrower's loans say no more than one of them does.
    repeats = max(min(row["bads"], row["rows"] - row["bads"]) / borrowers, 1)
    chance = row["auc"] - (row["auc"] - row["auc_low"]) * repeats**0.5 <= 0.5
    if row["reading"] == "low":
        return "action", [_CHANCE if chance and row["auc_high"] >= 0.5 else _WEAK]
    if chance:
        return "inconclusive", [_CHANCE]
    return ("warning", [_SUSPECT]) if suspect else ("passed", [])


def of_fit(design: Design, chosen: Sequence[str], separating: Sequence[str]) -> Iterator[Finding]:
    if separating:
        yield "action", _SEPARATION.format(names=", ".join(separating))
    penalised = {entry.feature for entry in design.terms if entry.penalised}
    if names := [name for name in chosen if name in penalised & design.fragile]:
        yield "info", _PENALISED.format(thin=THIN, names=", ".join(names))


def of_features(
    tables: Mapping[str, pl.DataFrame], left_out: Mapping[str, Omission]
) -> Iterator[Finding]:
    by_reason = defaultdict(list)
    for name, why in left_out.items():
        by_reason[why].append(name)
    if names := by_reason.pop(Omission(Reason.SEPARATES), None):
        yield "action", _REPEATS.format(names=", ".join(names))
    for why, names in by_reason.items():
        expected = why.reason in (Reason.EXCLUDED, Reason.IDENTIFIER, Reason.TIME)
        words = _LEFT_OUT.format(names=", ".join(names), reason=why.text)
        yield "info" if expected else "warning", words
    chosen = tables["scorecard_features"].filter(status="selected")
    if names := chosen.filter(pl.col("information_value") > _SUSPICIOUS_VALUE)["feature"].to_list():
        yield "warning", _TOO_GOOD.format(names=", ".join(names), limit=_SUSPICIOUS_VALUE)
    logit = tables["scorecard_coefficients"].filter(pl.col("estimate") > 0, link="logit")
    binned = chosen.filter(form="bins")["feature"].to_list()
    if names := [name for name in logit["feature"] if name in binned]:
        yield "warning", _REVERSED.format(names=", ".join(names))
