"""The charts of the section on LGD and CCF."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Axis, Chart, Series
from ..terms import Level, Measure, Predictor, When
from .labels import BOOK, EXPECTED, MONTHS, OBSERVED, SEGMENT

_INTERVAL = Text("{level:.0%} interval", "Intervalo a {level:.0%}")
_WITH_INTERVAL = Text("{what}, with its interval", "{what}, com o seu intervalo")
_TESTED = Text("{measure}: {whose}", "{measure}: {whose}")
_BANDED = Text("{measure}: {whose}, by band", "{measure}: {whose}, por escalão")
_BAND = Text("Band of the supplied LGD", "Escalão da LGD fornecida")
_LARGEST = Text(
    "The {count} segments with most defaults", "Os {count} segmentos com mais incumprimentos"
)
_MOST_SEGMENTS = 10


def curve(rows: pl.DataFrame, confidence: float) -> Chart:
    months, lgd, low, high = (
        rows[x].to_list() for x in ("months_in_default", "lgd", "low", "high")
    )
    series = [
        Series(_INTERVAL.format(level=confidence), "band", months, low=low, high=high),
        Series(Measure.LGD.text, "line", months, lgd),
    ]
    y = Axis(Measure.LGD.text, "share", from_zero=True)
    return Chart(rows["segment"][0], Axis(MONTHS, "plain"), y, series)


def tested(tests: pl.DataFrame, measure: Measure) -> list[Chart]:
    """At default: a chart for each predictor, and one for the bands of the extract's LGD."""
    first = tests.filter(when=When.AT_DEFAULT).with_columns(banded=pl.col("level") == Level.BAND)
    charts = []
    for (predictor, banded), rows in first.group_by("predictor", "banded", maintain_order=True):
        across = _BAND if banded else SEGMENT
        if len(rows) > _MOST_SEGMENTS + 1:
            rows = rows.sort("defaults", descending=True, maintain_order=True)
            rows, across = rows.head(_MOST_SEGMENTS + 1), _LARGEST.format(count=_MOST_SEGMENTS)
        at, seen = range(rows.height), (rows[x].to_list() for x in ("observed", "low", "high"))
        series = [
            Series(_WITH_INTERVAL.format(what=OBSERVED), "points", at, *seen),
            Series(EXPECTED, "points", at, rows["expected"].to_list()),
        ]
        x = Axis(across, categories=[key or BOOK for key in rows["key"]])
        title = (_BANDED if banded else _TESTED).format(
            measure=measure.text, whose=Predictor(predictor).text
        )
        charts.append(Chart(title, x, Axis(measure.text, "share", from_zero=True), series))
    return charts
