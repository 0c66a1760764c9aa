"""The charts of the PD curves."""

from collections.abc import Sequence

import polars as pl

from ....schemas.months import month_number
from ....schemas.text import Text
from ...report.blocks import Axis, Chart, Series, Tone
from .labels import METHOD_NAMES, SEGMENT, Row, curve_name, round_name

_AGE = Axis(Text("Age (months)", "Antiguidade (meses)"), "count")
_MONTHLY = Axis(Text("Monthly rate", "Taxa mensal"), "share", from_zero=True)
_YEARLY = Axis(Text("12-month rate", "Taxa a 12 meses"), "share", from_zero=True)
_ANNUAL_PD = Text("Annual PD", "PD anual")
_RATIO = Axis(Text("Observed / expected", "Observados / esperados"), "number", from_zero=True)
_AS_EXPECTED = Text("As expected", "Igual ao esperado")
_EVENTS = Axis(Text("Events in 12 months", "Eventos em 12 meses"), "number", from_zero=True)
_OBSERVED = Text("Observed", "Observados")
_EXPECTED = Text("Expected: {round}", "Esperados: {round}")
_EVENTS_BY_AGE = Text(
    "Expected and observed events by age", "Eventos esperados e observados por antiguidade"
)
_EVENTS_AT = Text(
    "Expected and observed events at age {age}",
    "Eventos esperados e observados na antiguidade {age}",
)
_MOST_SCALAR_ROUNDS = 3
_TOWERS = 4


def of_round(table: pl.DataFrame, verdict: Row) -> pl.DataFrame:
    """The rows by age of one verdict, from those of its curve."""
    same = pl.col("iteration").eq_missing(verdict["iteration"])
    return table.filter(same, method=verdict["method"])


def hazard_chart(curves: pl.DataFrame, verdicts: Sequence[Row]) -> Chart:
    """The life table's hazards and their line, and what the last scalar round made of both."""
    estimate = curves.filter(iteration=0)
    ages = estimate["age"].to_list()
    series = [
        Series(Text("Hazard", "Taxa de risco"), "points", ages, estimate["hazard"].to_list()),
        Series(Text("Monthly PD", "PD mensal"), "line", ages, estimate["monthly_pd"].to_list()),
    ]
    for last in [row for row in verdicts if row["method"] == "scalar"][-1:]:
        scaled = of_round(curves, last)
        moved = scaled.filter(scaled["hazard"] != estimate["hazard"])
        label = Text("Scaled hazard", "Taxa de risco escalada")
        series.append(Series(label, "points", moved["age"].to_list(), moved["hazard"].to_list()))
        series.append(Series(round_name(last), "line", ages, scaled["monthly_pd"].to_list()))
    title = Text("Hazards and their fit", "Taxas de risco e ajustamento")
    return Chart(title, _AGE, _MONTHLY, series)


def events_charts(tests: pl.DataFrame, verdicts: Sequence[Row]) -> list[Chart]:
    """Observed and expected events by age, for the estimate and the final curve.

    The last age holds all who are older than the window, and would flatten the rest, so where it
    towers over them it gets a chart of its own.
    """
    drawn = [row for row in verdicts if row is verdicts[0] or row["final"]]
    rounds = [of_round(tests, row) for row in drawn]
    oldest = rounds[0].filter(pl.col("eligible") > 0)["age"][-1]
    heights = [rounds[0]["events"][:oldest], *(rows["expected"][:oldest] for rows in rounds)]
    tallest = max((value for height in heights for value in height[:-1]), default=None)
    apart = tallest is not None and max(height[-1] for height in heights) > _TOWERS * tallest
    labels = [_OBSERVED, *(_EXPECTED.format(round=round_name(row)) for row in drawn)]
    ages = range(1, oldest + 1 - apart)
    series = [
        Series(label, "line" if at else "bars", ages, height[: len(ages)].to_list())
        for at, (label, height) in enumerate(zip(labels, heights, strict=True))
    ]
    if not apart:
        return [Chart(_EVENTS_BY_AGE, _AGE, _EVENTS, series)]
    last = [
        Series(label, "bars", [0], [height[-1]])
        for label, height in zip(labels, heights, strict=True)
    ]
    return [
        Chart(_EVENTS_BY_AGE, _AGE, _EVENTS, series),
        Chart(
            _EVENTS_AT.format(age=oldest),
            Axis(_AGE.title, "text", categories=[str(oldest)]),
            _EVENTS,
            last,
        ),
    ]


def acceptance_chart(tests: pl.DataFrame, verdict: Row) -> Chart:
    tests = tests.filter(pl.col("eligible") > 0).with_columns(
        rate=pl.col("events") / pl.col("eligible")
    )
    low, high, ages = tests["lower_bound"], tests["upper_bound"], tests["age"].to_list()
    inside = tests["rate"].is_between(low, high)
    interval = Text("Acceptance interval", "Intervalo de aceitação")
    series = [
        Series(interval, "band", ages, low=low.to_list(), high=high.to_list()),
        Series(_ANNUAL_PD, "line", ages, tests["annual_pd"].to_list()),
    ]
    sides: list[tuple[Text, pl.DataFrame, Tone]] = [
        (Text("Observed", "Observada"), tests.filter(inside), "good"),
        (Text("Observed, outside", "Observada, fora do intervalo"), tests.filter(~inside), "bad"),
    ]
    series += [
        Series(label, "points", rows["age"].to_list(), rows["rate"].to_list(), tone=tone)
        for label, rows, tone in sides
        if len(rows)
    ]
    title = Text("{round} against the observed rates", "{round} face às taxas observadas")
    return Chart(title.format(round=round_name(verdict)), _AGE, _YEARLY, series)


def rounds_chart(curves: pl.DataFrame, verdicts: Sequence[Row], alpha: float) -> Chart:
    """Every version of the curve. Of a long correction, the first round and the last two."""
    scalar = [row for row in verdicts if row["method"] == "scalar"]
    hidden = scalar[1 : 1 - _MOST_SCALAR_ROUNDS]
    estimate = curves.filter(iteration=0)
    ages, series = estimate["age"].to_list(), []
    if estimate["annual_pd_low"].count():
        label = Text("{level:.0%} band of the estimate", "Banda de {level:.0%} da estimativa")
        low, high = estimate["annual_pd_low"].to_list(), estimate["annual_pd_high"].to_list()
        series.append(Series(label.format(level=1 - alpha), "band", ages, low=low, high=high))
    for row in verdicts:
        if row not in hidden:
            name = round_name(row)
            if row["final"]:
                name = Text("{name} (final)", "{name} (final)").format(name=name)
            series.append(Series(name, "line", ages, of_round(curves, row)["annual_pd"].to_list()))
    title = Text("Annual PD of each version", "PD anual de cada versão")
    return Chart(title, _AGE, Axis(_ANNUAL_PD, "share", from_zero=True), series)


def history_chart(history: pl.DataFrame, final: Row) -> Chart:
    """One curve against the cohort of each cut-off. A cut-off with nobody eligible is a gap."""
    months = [month_number(name) for name in history["cutoff"]]
    span = range(months[0], months[-1] + 1)
    shown = {"ratio": METHOD_NAMES["estimated"]}
    if final["iteration"]:
        shown["final_ratio"] = round_name(final)
    series = []
    for column, label in shown.items():
        ratios = dict(zip(months, history[column], strict=True))
        series.append(Series(label, "line", span, [ratios.get(month) for month in span]))
    series.append(Series(_AS_EXPECTED, "line", [span[0], span[-1]], [1, 1]))
    title = Text("Level at each cut-off in the window", "Nível em cada data de corte da janela")
    return Chart(title, Axis(Text("Cut-off", "Data de corte"), "month"), _RATIO, series)


def level_chart(estimates: pl.DataFrame) -> Chart:
    """Observed over expected events of every estimate, by segment."""
    segments = estimates["segment"].unique(maintain_order=True).to_list()
    series = []
    for (curve,), rows in estimates.group_by("curve", maintain_order=True):
        places = [segments.index(segment) for segment in rows["segment"]]
        series.append(Series(curve_name(curve), "points", places, rows["ratio"].to_list()))
    series.append(Series(_AS_EXPECTED, "line", [-0.4, len(segments) - 0.6], [1, 1]))
    title = Text(
        "Level of each estimate, before correction", "Nível de cada estimativa, sem correção"
    )
    by_segment = Axis(SEGMENT, "text", categories=segments)
    return Chart(title, by_segment, _RATIO, series, wide=True)
