"""The scorecard's section of the report."""

import polars as pl

from ....schemas.settings import Settings
from ....schemas.text import Text
from ...report.accounts import default_account
from ...report.blocks import Block, Figure, Fold, Heading, Paragraph, Section
from ...report.sources import citing
from ...runtime.handover import Tables
from ..terms import Fate
from . import charts, grids

_METHOD = Text(
    "A logit of the bad outcome on what was known at application, fitted by penalised likelihood. "
    "Features enter by the weights of evidence of their bins, less their noise, unless the "
    "settings say otherwise. Bins, selection and coefficients are learnt on the training sample "
    "alone; no obligor or profile is also in the test sample. A probit on the same terms is the "
    "cross-check. AUC reads low under 0.7, then acceptable, good from 0.8 and excellent from 0.9.",
    "Um logit do desfecho mau sobre o que se sabia na proposta, ajustado por verosimilhança "
    "penalizada. As variáveis entram pelos pesos de evidência dos seus intervalos, descontado o "
    "ruído, salvo indicação nas definições. Intervalos, seleção e coeficientes são obtidos só "
    "na amostra de treino; nenhum devedor ou perfil está também na de teste. Um probit com os "
    "mesmos termos serve de contraprova. A AUC é baixa até 0,7, depois aceitável, boa a partir de "
    "0,8 e excelente a partir de 0,9.",
)
_PARAMETERS = Text(
    "A binned feature has one coefficient, but its weights of evidence are estimates too. "
    "Selection, AIC and the likelihood-ratio tests therefore count it as its bins less one.",
    "Uma variável em intervalos tem um só coeficiente, mas os seus pesos de evidência também são "
    "estimados. Por isso, a seleção, o AIC e os testes de razão de verosimilhanças contam-na como "
    "o número de intervalos menos um.",
)
_DEFAULTS = Text(
    "Operations ever in default up to the run's last month, each counted once",
    "Operações alguma vez em incumprimento até ao último mês da execução, contadas uma só vez",
)


def section(tables: Tables, settings: Settings) -> Section:
    if "scorecard_metrics" not in tables:
        return Section(_METHOD, [])
    chosen = tables["scorecard_features"].filter(status="selected")["feature"].to_list()
    blocks: list[Block] = [
        Heading(Text("Validation", "Validação")),
        charts.roc(tables),
        charts.calibration(tables),
        grids.metrics(tables),
        grids.confusion(tables),
        Heading(Text("Points and decisions", "Pontos e decisões")),
        grids.bands(tables),
        Fold(Text("Points table", "Tabela de pontos"), [grids.points(tables)], open=True),
        Heading(Text("The model", "O modelo")),
        Paragraph(_PARAMETERS),
        grids.features(tables),
        grids.coefficients(tables),
        grids.models(tables),
    ]
    if tables["scorecard_steps"].height:
        blocks.append(Fold(Text("Selection steps", "Passos da seleção"), [grids.steps(tables)]))
    bins = tables["scorecard_bins"].filter(pl.len().over("feature") > 1)
    if bins.height:
        drawn = bins.partition_by("feature")
        shown = [charts.bad_rates(part) for part in drawn if part["feature"][0] in chosen]
        title = Text("Bins and weights of evidence", "Intervalos e pesos de evidência")
        blocks.append(Fold(title, citing("scorecard_bins", *shown, grids.bins(bins))))
    sample: list[Block] = [grids.population(tables)] if "scorecard_population" in tables else []
    sample += [grids.stability(tables)] if tables["scorecard_stability"].height else []
    if sample:
        blocks.append(Fold(Text("The samples", "As amostras"), sample))
    if "scorecard_defaults" in tables:
        account = default_account(tables["scorecard_defaults"], _DEFAULTS, Fate)
        blocks += citing("scorecard_defaults", account)

    test = tables["scorecard_metrics"].filter(link="logit", sample="test")
    figures = [Figure(Text("Scorecard features", "Variáveis do scoring"), len(chosen), "count")]
    if test.height:
        label = Text("Scorecard hold-out AUC", "AUC do scoring no teste")
        figures.insert(0, Figure(label, test["auc"][0], "p"))
    return Section(_METHOD, blocks, figures)
