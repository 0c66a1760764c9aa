"""The charts of the projection's section."""

from itertools import pairwise

import polars as pl

from ....schemas.months import month_number
from ....schemas.text import Text
from ...report.blocks import Axis, Chart, HeatMap, Series
from ...report.sources import cited
from ...runtime.handover import Tables
from ..terms import Rolls
from .labels import ACTUAL, PROJECTED, UNCHANGED, class_name

_MONTH = Axis(Text("Month", "Mês"), "month")
_OPERATIONS = Axis(Text("Operations", "Operações"), "count", from_zero=True)
_INTERVAL = Text("{level:g}% interval", "Intervalo a {level:g}%")


@cited
def book(tables: Tables, level: float) -> Chart:
    past = (
        tables["projection_history"]
        .group_by("month", maintain_order=True)
        .agg(pl.col("operations").sum())
    )
    return Chart(
        Text("The whole book", "Toda a carteira"),
        _MONTH,
        _OPERATIONS,
        [_line(ACTUAL, past, "operations"), *_fan(tables["projection_totals"], level)],
    )


@cited
def default_share(tables: Tables, defaults: list[str], level: float) -> Chart:
    count = pl.col("operations")
    share = count.filter(pl.col("class").is_in(defaults)).sum() / count.sum()
    past = tables["projection_history"].group_by("month", maintain_order=True).agg(share=share)
    ahead = tables["projection_totals"].select(
        "month", expected="default_share", low="default_share_low", high="default_share_high"
    )
    return Chart(
        Text("The share in default", "A proporção em incumprimento"),
        _MONTH,
        Axis(Text("Share of operations", "Proporção das operações"), "share", from_zero=True),
        [_line(ACTUAL, past.fill_nan(None), "share"), *_fan(ahead, level)],
    )


@cited
def one_class(tables: Tables, name: str, level: float) -> Chart:
    past, ahead = (_of(tables[table], name) for table in ("projection_history", "projection"))
    title = Text("Class {name}", "Classe {name}").format(name=class_name(name))
    return Chart(
        title, _MONTH, _OPERATIONS, [_line(ACTUAL, past, "operations"), *_fan(ahead, level)]
    )


@cited
def roll_rates(tables: Tables, classes: list[str]) -> HeatMap:
    names = [class_name(name) for name in classes]
    return HeatMap(
        Text("Monthly roll rates in the past", "Taxas de transição mensais no passado"),
        Text("From", "De"),
        Text("To", "Para"),
        names,
        [*names, Rolls.EXIT.text],
        [tables["roll_rates"].filter(from_class=name)["rate"].to_list() for name in classes],
    )


@cited
def by_age(tables: Tables, origin: str, target: str) -> list[Chart]:
    """One move's rate at each age, if it differs by age."""
    bands = tables["projection_ages"].filter(from_class=origin, to_class=target)
    bands = bands.drop_nulls("age_from")
    if bands["rate"].n_unique() < 2:
        return []
    starts = bands["age_from"].to_list()
    ages = [age for band in pairwise([*starts, starts[-1] + 12]) for age in band]
    rates = [rate for rate in bands["rate"] for _ in range(2)]
    title = Text("From {origin} to {target}, by age", "De {origin} para {target}, por antiguidade")
    return [
        Chart(
            title.format(origin=class_name(origin), target=class_name(target)),
            Axis(Text("Age in months", "Antiguidade em meses"), "count"),
            Axis(Text("Monthly rate", "Taxa mensal"), "share", from_zero=True),
            [Series(Text("First month ahead", "Primeiro mês projetado"), "line", ages, rates)],
        )
    ]


@cited
def rolling(tables: Tables) -> Chart:
    table = tables["projection_rolling"]
    return Chart(
        Text("Mean error from each past date", "Erro médio a partir de cada data passada"),
        Axis(Text("Projected from", "Projetado desde"), "month"),
        Axis(Text("Share of the actual book", "Proporção da carteira"), "share", from_zero=True),
        [_line(PROJECTED, table, "error"), _line(UNCHANGED, table, "unchanged_error")],
        wide=True,
    )


@cited
def entries(tables: Tables) -> Chart:
    past = tables["projection_entries"]
    planned = tables["projection_inflow"]["planned"][0]
    ahead = Text("Planned", "Planeado") if planned else PROJECTED
    return Chart(
        Text("New operations each month", "Novas operações em cada mês"),
        _MONTH,
        _OPERATIONS,
        [
            Series(ACTUAL, "points", _months(past), past["entries"].to_list()),
            _line(Text("Fitted curve", "Curva ajustada"), past, "fitted"),
            _line(ahead, tables["projection_totals"], "entries"),
        ],
        wide=True,
    )


@cited
def tested(tables: Tables, name: str, level: float) -> Chart:
    part = _of(tables["projection_backtest"], name)
    title = Text("Class {name}, projected from the cut-off", "Classe {name}, desde a data de corte")
    return Chart(
        title.format(name=class_name(name)),
        _MONTH,
        Axis(_OPERATIONS.title, "count"),
        [
            Series(ACTUAL, "points", _months(part), part["actual"].to_list()),
            *_fan(part, level),
            _line(UNCHANGED, part, "unchanged"),
        ],
    )


@cited
def errors(tables: Tables) -> Chart:
    table = tables["projection_errors"]
    return Chart(
        Text("Absolute error over all classes", "Erro absoluto em todas as classes"),
        _MONTH,
        Axis(Text("Share of the actual book", "Proporção da carteira"), "share", from_zero=True),
        [_line(PROJECTED, table, "error"), _line(UNCHANGED, table, "unchanged_error")],
    )


def _of(table: pl.DataFrame, name: str) -> pl.DataFrame:
    return table.filter(pl.col("class") == name)


def _months(table: pl.DataFrame) -> list[int]:
    return [month_number(month) for month in table["month"]]


def _line(label: Text, table: pl.DataFrame, column: str) -> Series:
    return Series(label, "line", _months(table), table[column].to_list())


def _fan(table: pl.DataFrame, level: float) -> list[Series]:
    low, high = table["low"].to_list(), table["high"].to_list()
    band = Series(_INTERVAL.format(level=100 * level), "band", _months(table), low=low, high=high)
    return [_line(PROJECTED, table, "expected"), band]
