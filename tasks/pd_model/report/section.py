"""The PD model's section of the report."""

import polars as pl

from ....schemas.settings import Settings
from ....schemas.text import Text
from ...report.accounts import default_account
from ...report.blocks import Block, Figure, Fold, Heading, Paragraph, Section
from ...report.sources import citing
from ...runtime.handover import Tables
from ..backtest import pooled
from ..terms import Account, Level, Predictor
from . import charts, grids
from .labels import CLASS, GRADE

_METHOD = Text(
    "From one delivery to the next, an operation changes arrears class, defaults or leaves. The "
    "chance of each move is fitted on the book's own history, by segment, class, history, months "
    "in the class, grade and any drivers, and PDs follow by chaining the moves. The backtest fits "
    "again at each anniversary, on what was known then. Its tests take defaults as independent, "
    "so an unforeseen bad year can fail a sound model.",
    "De uma entrega para a seguinte, uma operação muda de classe de atraso, entra em incumprimento "
    "ou sai. A probabilidade de cada transição é estimada no histórico da carteira, por segmento, "
    "classe, historial, meses na classe, notação e eventuais fatores, e as PD resultam do "
    "encadeamento das transições. O backtesting volta a estimar em cada aniversário, com o que "
    "então se sabia. Os testes supõem incumprimentos independentes, pelo que um ano mau imprevisto "
    "pode reprovar um bom modelo.",
)
_RECOMPUTE = Text(
    "A state's PD over n deliveries is its chance of default, plus the chance of each move to a "
    "class times the PD over n − 1 of the state reached. Staying adds to the months in the class; "
    "any other move starts them at 1, and a return to current means that it has been behind. A "
    "change of class after 36 months in one, or 18 if it has been behind, leads to the history "
    "'behind after three years'. These are the long-run rates at a driver score of 0, for each "
    "segment's commonest grade. The table pd_model_rates has every grade, and pd_model_migration "
    "the changes of grade.",
    "A PD de um estado a n entregas é a sua probabilidade de incumprimento, mais a probabilidade "
    "de cada transição para uma classe vezes a PD a n − 1 do estado de chegada. Ficar aumenta os "
    "meses na classe; outra transição recomeça-os em 1, e voltar a estar em dia significa que já "
    "esteve em atraso. Mudar de classe após 36 meses numa, ou 18 se já esteve em atraso, leva ao "
    "historial «em atraso após três anos». Estas são as taxas de longo prazo com pontuação 0, para "
    "a notação mais comum de cada segmento. A tabela pd_model_rates tem todas as notações, e "
    "pd_model_migration as mudanças de notação.",
)
_DEFAULTS = Text(
    "Each entry of an operation into default, in all the months read",
    "Cada entrada de uma operação em incumprimento, em todos os meses lidos",
)
_CALIBRATION = (
    (Level.DECILE, Text("By decile of PD", "Por decil de PD"), Text("Decile", "Decil")),
    (Level.CLASS, Text("By arrears class", "Por classe de atraso"), CLASS),
    (Level.GRADE, Text("By grade", "Por classe de risco"), GRADE),
)


def section(tables: Tables, settings: Settings) -> Section:
    blocks: list[Block] = []
    figures = []
    if "pd_model_backtest" in tables and len(tested := tables["pd_model_backtest"]):
        blocks += citing("pd_model_backtest", *_backtest(tested))
        auc = pooled(tested, Level.TOTAL)["auc"][0]
        figures.append(Figure(Text("PD model AUC", "AUC do modelo de PD"), auc, "number"))
    if "operation_pds" in tables:
        blocks += _today(tables)
        label = Text("Defaults expected in 12 months", "Incumprimentos esperados em 12 meses")
        figures.append(Figure(label, round(tables["pd_model_expected"]["expected"][-1]), "count"))
    if "pd_model_drivers" not in tables:
        return Section(_METHOD, blocks, figures)
    if len(drivers := tables["pd_model_drivers"]):
        blocks.append(
            Fold(
                Text("The drivers", "Os fatores"),
                citing("pd_model_drivers", grids.drivers(drivers)),
            )
        )
    blocks += citing(
        "pd_model_defaults", default_account(tables["pd_model_defaults"], _DEFAULTS, Account)
    )
    return Section(_METHOD, blocks, figures)


def _backtest(tested: pl.DataFrame) -> list[Block]:
    totals = tested.filter(level=Level.TOTAL.value)
    own = tested.filter(pl.col("cohort").is_null(), horizon_months=12, model=Predictor.MODEL.value)
    cohorts = totals.drop_nulls("cohort").sort("cohort", maintain_order=True).partition_by("cohort")
    return [
        Heading(Text("Which predicts best", "Qual prevê melhor")),
        grids.contest(
            totals.filter(pl.col("cohort").is_null()),
            Text(
                "All cohorts together. A lower Brier score is better",
                "Todas as coortes. Um índice de Brier mais baixo é melhor",
            ),
        ),
        Fold(
            Text("Cohort by cohort", "Coorte a coorte"),
            [grids.contest(rows, rows["cohort"][0]) for rows in cohorts],
        ),
        Heading(Text("Calibration out of time", "Calibração fora da amostra")),
        *(
            charts.calibration(rows, title, axis)
            for level, title, axis in _CALIBRATION
            if len(rows := own.filter(level=level.value))
        ),
        grids.groups(own.filter(pl.col("level") != Level.DECILE.value)),
    ]


def _today(tables: Tables) -> list[Block]:
    curves = tables["pd_model_curves"]
    rates = tables["pd_model_rates"].partition_by("segment", as_dict=True)
    held = tables["pd_profiles"].group_by("segment", "grade").agg(len=pl.col("operations").sum())
    commonest = held.sort("len", "segment", "grade", descending=[True, False, False]).unique(
        "segment", keep="first", maintain_order=True
    )
    return [
        Heading(Text("PDs in the last month read", "PD no último mês lido")),
        *citing(
            "pd_model_expected pd_model_segments",
            grids.expected(tables["pd_model_expected"], tables["pd_model_segments"]),
        ),
        *(
            citing("pd_model_curves", charts.lifetime(rows, title))[0]
            for level, title, _ in _CALIBRATION
            if len(rows := curves.filter(level=level.value))
        ),
        Heading(Text("Transition rates", "Taxas de transição")),
        Paragraph(_RECOMPUTE),
        *(
            Fold(segment, citing("pd_model_rates", grids.rates(rows, grade)))
            for segment, grade, _ in commonest.iter_rows()
            if (rows := rates.get((segment,))) is not None
        ),
    ]
