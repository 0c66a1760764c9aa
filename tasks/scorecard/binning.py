"""Learning a feature's bins and weights of evidence from the training sample."""

from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

from ...schemas.settings import ScorecardSettings
from ..measures import Array
from . import wording
from .coding import bins_of
from .columns import Column, Indexes, Mask, written
from .model import Bin, Feature, Kind, Line

_FEWEST_ROWS = 5
_new_bin = partial(Bin, rows=0, bads=0, woe=0, effect=0)


def learn_feature(
    name: str,
    column: Column,
    bad: Mask,
    *,
    kind: Kind,
    sentinels: tuple[float, ...],
    settings: ScorecardSettings,
) -> tuple[Feature, Indexes]:
    """Form the bins and count the loans in each. Also gives each row's bin.

    Ranges hold equal numbers of rows and are cut without looking at the outcome. Blanks and each
    sentinel get a bin of their own, however few they are.
    """
    numeric, values = column.levels is None, column.values
    blank, coded = np.isnan(values), np.isin(values, sentinels)
    plain = ~blank & ~coded
    fewest = max(settings.rare_share * len(values), _FEWEST_ROWS)
    bins, edges, line, pooled = [], np.empty(0), None, 0
    if kind == "categories" or not numeric:
        bins = _categories(Column(values[plain], column.levels).as_categories(), fewest)
    elif kind == "as_is" and len(numbers := values[plain]) and numbers.min() < numbers.max():
        low, high = numbers.min(), numbers.max()
        line = Line(mean=numbers.mean(), std=numbers.std(), low=low, high=high, slope=0)
        bins = [_new_bin(label=wording.ANY_VALUE.en)]
    else:
        kind = "bins"
        if plain.any():
            edges = fine = _edges(values[plain], settings.max_bins, fewest)
            if settings.monotonic:
                edges = _monotonic(fine, values[plain], bad[plain])
            bins, pooled = _ranges(edges), len(fine) - len(edges)
    bins += [
        _new_bin(label=written(code), sentinel=code) for code in np.unique(values[coded]).tolist()
    ]
    bins += [_new_bin(label=wording.MISSING.en, missing=True)] if blank.any() else []
    feature = Feature(
        name=name,
        kind=kind,
        numeric=numeric,
        bins=tuple(bins),
        edges=tuple(edges.tolist()),
        sentinels=sentinels,
        line=line,
        # Weights of evidence are estimates too, and pooling chose among all the finer bins.
        df=max(len(bins) + pooled - (line is None), 1),
    )
    positions = bins_of(feature, column)
    return _weighed(feature, positions, bad), positions


def _weighed(feature: Feature, positions: Indexes, bad: Mask) -> Feature:
    """The feature with each bin's rows, bad loans and weight of evidence."""
    rows = np.bincount(positions, minlength=len(feature.bins))
    bads = np.bincount(positions[bad], minlength=len(feature.bins))
    weights = weights_of_evidence(rows - bads, bads)
    bins = tuple(
        group.model_copy(update={"rows": int(count), "bads": int(lost), "woe": float(weight)})
        for group, count, lost, weight in zip(feature.bins, rows, bads, weights, strict=True)
    )
    return feature.model_copy(update={"bins": bins})


def weights_of_evidence(goods: np.ndarray, bads: np.ndarray) -> Array:
    """`ln(share of the good loans / share of the bad loans)` in each bin.

    A bin that lacks one kind gets half a loan of the rarer kind, and of the other in the sample's
    proportion. Adding half of each would make three good loans look worse than average.
    """
    added = np.where((goods == 0) | (bads == 0), 0.5 / min(goods.sum(), bads.sum()), 0)
    return np.log((goods / goods.sum() + added) / (bads / bads.sum() + added))


def information_values(feature: Feature) -> Array:
    """Each bin's part of the feature's information value."""
    rows, bads, woe = np.array([(group.rows, group.bads, group.woe) for group in feature.bins]).T
    return np.abs(((rows - bads) / (rows - bads).sum() - bads / bads.sum()) * woe)


def cut_points(values: Array, bins: int) -> Array:
    """Round numbers that cut the values into at most `bins` nearly equal parts."""
    return _edges(values, bins, 1)


def _edges(values: Array, most: int, fewest: float) -> Array:
    distinct, counts = np.unique(values, return_counts=True)
    below = np.cumsum(counts)[:-1]
    cuts = np.arange(len(below))
    if len(distinct) > most:
        nearest = np.interp(np.arange(1, most) * len(values) / most, below, cuts)
        cuts = np.unique(np.round(nearest).astype(int))
    while len(cuts):
        sizes = np.diff(below[cuts], prepend=0, append=len(values))
        if sizes[small := int(sizes.argmin())] >= fewest:
            break
        leftward = small == len(cuts) or (small > 0 and sizes[small - 1] <= sizes[small + 1])
        cuts = np.delete(cuts, small - leftward)
    return np.array([_roundest(distinct[cut], distinct[cut + 1]) for cut in cuts], dtype=float)


def _roundest(below: float, above: float) -> float:
    for digits in range(1, 17):
        for number in (above, (below + above) / 2):
            if below < (rounded := float(f"{number:.{digits}g}")) <= above:
                return rounded
    return above


def _monotonic(edges: Array, values: Array, bad: Mask) -> Array:
    """Pool adjacent violators, in the direction that fits the bad rates better."""
    positions = np.searchsorted(edges, values, side="right")
    rows = np.bincount(positions)
    rates = np.bincount(positions, weights=bad) / rows
    fits = [isotonic_regression(rates, weights=rows, increasing=up) for up in (True, False)]
    best = min(fits, key=lambda fit: rows @ (fit["x"] - rates) ** 2)
    return edges[best["blocks"][1:-1] - 1]


def _ranges(edges: Array) -> list[Bin]:
    marks = [written(edge) for edge in edges]
    if not marks:
        return [_new_bin(label=wording.ANY_VALUE.en)]
    inner = [f"[{marks[index]}, {mark})" for index, mark in enumerate(marks[1:])]
    return [_new_bin(label=label) for label in (f"< {marks[0]}", *inner, f">= {marks[-1]}")]


def _categories(column: Column, fewest: float) -> list[Bin]:
    """The commonest category first, as the reference. Rare ones merge until they are not rare."""
    levels = list(column.levels or ())
    counts = np.bincount(column.values.astype(int), minlength=len(levels))
    ranked = [int(index) for index in np.argsort(-counts, kind="stable") if counts[index]]
    kept = int((counts >= fewest).sum())
    if kept and 0 < counts[ranked[kept:]].sum() < fewest:
        kept -= 1
    bins = [_new_bin(label=_label(levels[i]), categories=(levels[i],)) for i in ranked[:kept]]
    rare = tuple(levels[index] for index in sorted(ranked[kept:]))
    return [*bins, _new_bin(label=wording.OTHER.en, categories=rare)] if rare else bins


def _label(category: str) -> str:
    """Quotes keep a category such as `< 1.000` from being taken for a label made here."""
    mistakable = category in wording.LABELS or wording.RANGE.fullmatch(category)
    return f'"{category}"' if mistakable else category
