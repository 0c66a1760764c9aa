"""The tables that measure a scorecard on its training and test samples."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from ...schemas.settings import ScorecardSettings
from ...schemas.tables import from_rows
from ..measures import Array
from .columns import Mask
from .metrics import calibration, confusion, discrimination, roc_points
from .model import Scorecard
from .scoring import Scored, bands_of, stability
from .terms import Band, Reading, Rule

_TABLES = ("metrics", "confusion", "roc", "calibration", "bands", "stability")


def validate(
    model: Scorecard,
    scored: Mapping[tuple[str, str], Scored],
    outcomes: Mapping[str, Mask],
    settings: ScorecardSettings,
) -> dict[str, pl.DataFrame]:
    """`scored` is by link and sample, training first, since the suggested threshold is its own."""
    rows: dict[str, list[Any]] = defaultdict(list)
    thresholds = {Rule.SET.value: settings.threshold}
    for (link, sample), result in scored.items():
        bad, key = outcomes[sample], (link, sample)
        pd = (special.expit if link == "logit" else special.ndtr)(result.predictor)
        summary: list[Any] = [None] * 5 + [Reading.ONE_KIND.value]
        if bad.any() and not bad.all():
            found = discrimination(pd, bad)
            bounds = np.clip(found.auc + np.array([-1.96, 1.96]) * found.auc_error, 0, 1)
            summary = [found.auc, found.gini, found.ks, *bounds, found.reading]
            rows["roc"] += [(*key, *point) for point in roc_points(found)]
            if sample == "train":
                thresholds[Rule.SUGGESTED.value] = found.threshold
        rows["metrics"].append((*key, len(bad), int(bad.sum()), *summary))
        for rule, threshold in thresholds.items():
            counts = confusion(pd, bad, threshold)
            rows["confusion"].append((*key, rule, threshold, *counts, *accuracies(*counts)))
        rows["calibration"] += [(*key, n, *row) for n, row in enumerate(calibration(pd, bad), 1)]
        if link == "logit":
            rows["bands"] += [(sample, *row) for row in _bands(model, pd, result.unseen, bad)]
            rows["stability"] += stability(model, result) if sample == "test" else []
    return {f"scorecard_{name}": from_rows(f"scorecard_{name}", rows[name]) for name in _TABLES}


def accuracies(
    good_as_good: int, good_as_bad: int, bad_as_good: int, bad_as_bad: int
) -> tuple[float | None, ...]:
    """The share right overall, among good loans, among bad ones, and the mean of those two."""
    goods, bads = good_as_good + good_as_bad, bad_as_good + bad_as_bad
    good, bad = _share(good_as_good, goods), _share(bad_as_bad, bads)
    balanced = None if good is None or bad is None else (good + bad) / 2
    return _share(good_as_good + bad_as_bad, goods + bads), good, bad, balanced


def _bands(model: Scorecard, pd: Array, unseen: Mask, bad: Mask) -> Iterator[tuple[Any, ...]]:
    bands, limits = bands_of(model, pd, unseen), (0.0, model.approve_pd, model.decline_pd, 1.0)
    for index, band in enumerate(Band):
        low, high = limits[index : index + 2]
        floor = model.offset - model.factor * special.logit(high) if high < 1 else None
        count, lost = int((bands == index).sum()), int(bad[bands == index].sum())
        yield band.value, low, high, floor, count, lost, count / len(bad), _share(lost, count)


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None
