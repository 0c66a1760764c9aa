"""The tables of the projection's section."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Badge, Grid
from ...report.sources import cited
from ...runtime.handover import Tables
from ..terms import NoLimit, Shape
from .labels import ACTUAL, PROJECTED, UNCHANGED, class_name

_CLASS = Text("Class", "Classe")
_FROM, _TO = Text("From", "De"), Text("To", "A")
_SHARE = Text("Share", "Proporção")
_PARAMETERS = {
    "theta": Text("θ", "θ"),
    "level": Text("Entries in the last month", "Entradas no último mês"),
    "growth": Text("Monthly growth", "Crescimento mensal"),
    "limit": Text("Monthly entries in the long run", "Entradas mensais no longo prazo"),
}


@cited
def outlook(tables: Tables) -> Grid:
    today, ahead = _last(tables["projection_history"]), _last(tables["projection"])
    limits = tables["projection_long_run"].iter_rows()
    counts = ahead.select("expected", "low", "high", "share").iter_rows()
    rows = [
        [class_name(name), now, *projected, NoLimit(why).text if limit is None else limit, share]
        for now, projected, (name, limit, share, why) in zip(
            today["operations"], counts, limits, strict=True
        )
    ]
    return Grid(
        Text("Operations by class", "Operações por classe"),
        [
            (_CLASS, "text"),
            (today["month"][0], "count"),
            (ahead["month"][0], "count"),
            (_FROM, "count"),
            (_TO, "count"),
            (_SHARE, "share"),
            (Text("Long run", "Longo prazo"), "count"),
            (_SHARE, "share"),
        ],
        rows,
    )


@cited
def inflow(tables: Tables) -> Grid:
    form, _, *numbers, _ = tables["projection_inflow"].row(0)
    return Grid(
        Text(
            "The inflow, tested against a free mean for each month",
            "As entradas, testadas contra uma média livre em cada mês",
        ),
        [
            (Text("Form", "Forma"), "text"),
            (Text("Months fitted", "Meses ajustados"), "count"),
            (Text("Dispersion", "Dispersão"), "number"),
            (Text("Likelihood ratio", "Razão de verosimilhanças"), "number"),
            (Text("df", "g.l."), "count"),
            (Text("p-value", "Valor-p"), "p"),
        ],
        [[Shape(form).text, *numbers]],
    )


@cited
def parameters(tables: Tables) -> Grid:
    return Grid(
        Text("Parameters of the entries", "Parâmetros das entradas"),
        [
            (Text("Parameter", "Parâmetro"), "text"),
            (_CLASS, "text"),
            (Text("Estimate", "Estimativa"), "number"),
            (Text("Std. error", "Erro-padrão"), "number"),
        ],
        [
            [_PARAMETERS.get(name, name), class_name(of) if of else "", *numbers]
            for name, of, *numbers in tables["projection_parameters"].iter_rows()
        ],
    )


@cited
def backtest(tables: Tables) -> Grid:
    final = _last(tables["projection_backtest"])
    verdicts = {
        True: Badge(Text("inside", "dentro"), "good"),
        False: Badge(Text("outside", "fora"), "warning"),
    }
    title = Text("{month}, projected from the cut-off", "{month}, projetado desde a data de corte")
    return Grid(
        title.format(month=final["month"][0]),
        [
            (_CLASS, "text"),
            (ACTUAL, "count"),
            (PROJECTED, "count"),
            (_FROM, "count"),
            (_TO, "count"),
            (UNCHANGED, "count"),
            (Text("Interval", "Intervalo"), "text"),
        ],
        [
            [class_name(name), *counts, verdicts[inside]]
            for _, name, *counts, inside in final.iter_rows()
        ],
    )


@cited
def rolling(tables: Tables) -> Grid:
    inside = pl.col("inside") / pl.col("counts")
    return Grid(
        Text("The test from each past date", "O teste a partir de cada data passada"),
        [
            (Text("Projected from", "Projetado desde"), "month"),
            (Text("Months", "Meses"), "count"),
            (Text("Mean error", "Erro médio"), "share"),
            (UNCHANGED, "share"),
            (Text("Inside the intervals", "Dentro dos intervalos"), "share"),
        ],
        tables["projection_rolling"]
        .select("month", "months", "error", "unchanged_error", inside)
        .rows(),
    )


def _last(table: pl.DataFrame) -> pl.DataFrame:
    return table.filter(month=table["month"][-1])
