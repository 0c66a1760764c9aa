"""The charts of the PD model's section."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Axis, Chart, Series
from .labels import group_name

_RATE = Text("Default rate in 12 months", "Incumprimento a 12 meses")
_MOST_LINES = 8


def calibration(rows: pl.DataFrame, title: Text, along: Text) -> Chart:
    at = range(len(rows))
    observed, low, high, expected = (
        (rows[name] / rows["operations"]).to_list()
        for name in ("events", "low", "high", "expected")
    )
    log = 0 < 20 * min(*low, *expected) < max(expected)
    return Chart(
        title,
        Axis(along, categories=[group_name(*row) for row in rows.select("level", "key").rows()]),
        Axis(_RATE, "share", log=log, from_zero=not log),
        [
            Series(
                Text("Observed, with interval", "Observada, com intervalo"),
                "points",
                at,
                observed,
                low,
                high,
            ),
            Series(Text("Model", "Modelo"), "line" if len(rows) > 1 else "points", at, expected),
        ],
    )


def lifetime(curves: pl.DataFrame, title: Text) -> Chart:
    """Of a long scale, grades are drawn at even intervals from the best to the worst."""
    parts = curves.partition_by("key")
    drawn = {round(at * (len(parts) - 1) / (_MOST_LINES - 1)) for at in range(_MOST_LINES)}
    return Chart(
        title,
        Axis(Text("Months ahead", "Meses à frente"), "plain", from_zero=True),
        Axis(Text("Cumulative PD", "PD acumulada"), "share", from_zero=True),
        [
            Series(
                group_name(part["level"][0], part["key"][0]),
                "line",
                part["months"].to_list(),
                part["cumulative_pd"].to_list(),
            )
            for part in (parts[at] for at in sorted(drawn))
        ],
    )
