"""The charts of the scorecard's section."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Axis, Chart, Series
from ...report.sources import cited
from ...runtime.handover import Tables
from .labels import SAMPLES, bin_label

_BAD_RATE = Text("Bad rate", "Taxa de maus créditos")


@cited
def roc(tables: Tables) -> Chart:
    series = [
        Series(label, "line", points["good_share"].to_list(), points["bad_share"].to_list())
        for sample, label in SAMPLES.items()
        if (points := tables["scorecard_roc"].filter(link="logit", sample=sample)).height
    ]
    return Chart(
        Text("ROC curve of the logit", "Curva ROC do logit"),
        Axis(Text("Good loans called bad", "Bons créditos dados como maus"), "share"),
        Axis(Text("Bad loans called bad", "Maus créditos dados como maus"), "share"),
        [*series, Series(Text("Chance", "Acaso"), "line", [0, 1], [0, 1])],
    )


@cited
def calibration(tables: Tables) -> Chart:
    groups = tables["scorecard_calibration"].filter(link="logit")
    series = [
        Series(label, "points", *(part[c].to_list() for c in ("pd", "bad_rate", "low", "high")))
        for sample, label in SAMPLES.items()
        if (part := groups.filter(sample=sample)).height
    ]
    ends = [0.0, max(groups["pd"])]
    return Chart(
        Text(
            "Calibration by tenth of PD, with 95% intervals",
            "Calibração por decil de PD, com intervalos a 95%",
        ),
        Axis(Text("Mean PD", "PD média"), "share", from_zero=True),
        Axis(_BAD_RATE, "share", from_zero=True),
        [*series, Series(Text("Perfect", "Perfeita"), "line", ends, ends)],
    )


def bad_rates(bins: pl.DataFrame) -> Chart:
    """One feature's bins, against the training sample's own rate."""
    places, overall = list(range(bins.height)), sum(bins["bads"]) / sum(bins["rows"])
    return Chart(
        bins["feature"][0],
        Axis(Text("Bin", "Intervalo"), categories=[bin_label(label) for label in bins["bin"]]),
        Axis(_BAD_RATE, "share", from_zero=True),
        [
            Series(Text("In the bin", "No intervalo"), "bars", places, bins["bad_rate"].to_list()),
            Series(Text("Whole sample", "Toda a amostra"), "line", places, [overall] * len(places)),
        ],
    )
