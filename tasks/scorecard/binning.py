"""Learning a feature's bins and weights of evidence from the training sample."""

from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

from ...schemas.errors import InputError
from ...schemas.settings import ScorecardSettings
from ..measures import Array
from .coding import bins_of
from .columns import Column, Indexes, Mask, written
from .evidence import THIN, surprise, weights_of_evidence
from .model import Bin, Feature, Kind
from .outliers import line_of
from .terms import CAP, LABELS, RANGE, Label

HandBins = tuple[float, ...] | tuple[tuple[str, ...], ...]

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
    by_hand: HandBins = (),
) -> tuple[Feature, Indexes]:
    """Form the bins and count the loans in each. Also gives each row's bin.

    Ranges hold equal numbers of rows. A rare value merges with others, unless its bad rate stands
    out. Blanks and each sentinel get a bin of their own, however few they are. Bins given `by_hand`
    are kept as they are.
    """
    numeric, values = column.levels is None, column.values
    blank, coded = np.isnan(values), np.isin(values, sentinels)
    plain = ~blank & ~coded
    fewest = max(settings.rare_share * len(values), _FEWEST_ROWS)
    guarded = settings.estimation == "guarded"
    bins, edges, line, pooled = [], np.empty(0), None, 0
    if groups := [group for group in by_hand if isinstance(group, tuple)]:
        bins = _grouped(name, Column(values[plain], column.levels).as_categories(), groups)
    elif by_hand:
        if not numeric:
            raise InputError(
                f'[scorecard] bins cuts {name!r}, which holds text. Give groups, as in [["a"], '
                '["b", "c"]], or correct the cells that are not numbers.'
            )
        edges = np.array(by_hand, float)
        bins = _ranges(edges)
    elif kind == "categories" or not numeric:
        bins = _categories(Column(values[plain], column.levels).as_categories(), bad[plain], fewest)
    elif kind == "as_is" and len(numbers := values[plain]) and numbers.min() < numbers.max():
        line = line_of(numbers, bad[plain], guarded=guarded)
        held = Label.CAPPED.format(low=written(line.low), high=written(line.high))
        bins = [_new_bin(label=held if line.capped else Label.ANY_VALUE.value)]
    else:
        kind = "bins"
        if plain.any():
            edges = fine = _edges(values[plain], settings.max_bins, fewest, bad[plain])
            if settings.monotonic:
                edges = _monotonic(fine, values[plain], bad[plain])
            bins, pooled = _ranges(edges), len(fine) - len(edges)
    bins += [
        _new_bin(label=written(code), sentinel=code) for code in np.unique(values[coded]).tolist()
    ]
    bins += [_new_bin(label=Label.MISSING.value, missing=True)] if blank.any() else []
    ranged = kind == "bins" and numeric and not groups and plain.any()
    feature = Feature(
        name=name,
        kind=kind,
        numeric=numeric,
        bins=tuple(bins),
        edges=tuple(edges.tolist()),
        sentinels=sentinels,
        line=line,
        span=(values[plain].min(), values[plain].max()) if ranged else None,
        # Weights of evidence are estimates too, and pooling chose among all the finer bins.
        df=max(len(bins) + pooled - (line is None), 1),
    )
    positions = bins_of(feature, column)
    if by_hand and not (rows := np.bincount(positions, minlength=len(bins))).all():
        raise InputError(
            f"No training row of {name!r} is in the bin {bins[rows.argmin()].label}. Join it to "
            "another in [scorecard] bins."
        )
    return _weighed(feature, positions, bad, THIN if guarded else 1), positions


def _weighed(feature: Feature, positions: Indexes, bad: Mask, thin: int) -> Feature:
    """The feature with each bin's rows, bad loans and weight of evidence."""
    rows = np.bincount(positions, minlength=len(feature.bins))
    bads = np.bincount(positions[bad], minlength=len(feature.bins))
    weights = weights_of_evidence(rows - bads, bads, thin)
    bins = tuple(
        group.model_copy(update={"rows": int(count), "bads": int(lost), "woe": float(weight)})
        for group, count, lost, weight in zip(feature.bins, rows, bads, weights, strict=True)
    )
    return feature.model_copy(update={"bins": bins})


def cut_points(values: Array, bins: int) -> Array:
    """Round numbers that cut the values into at most `bins` nearly equal parts."""
    return _edges(values, bins, 1)


def _edges(values: Array, most: int, fewest: float, bad: Mask | None = None) -> Array:
    distinct, counts = np.unique(values, return_counts=True)
    below = np.cumsum(counts)[:-1]
    cuts = np.arange(len(below))
    if len(distinct) > most:
        nearest = np.interp(np.arange(1, most) * len(values) / most, below, cuts)
        cuts = np.unique(np.round(nearest).astype(int))
    unmerged = cuts
    while len(cuts):
        sizes = np.diff(below[cuts], prepend=0, append=len(values))
        if sizes[small := int(sizes.argmin())] >= fewest:
            break
        leftward = small == len(cuts) or (small > 0 and sizes[small - 1] <= sizes[small + 1])
        cuts = np.delete(cuts, small - leftward)
    if bad is not None and len(cuts) < len(unmerged):
        ends = np.array([0, *below[unmerged], len(values)])
        lost = np.searchsorted(np.sort(values[bad]), distinct[unmerged], side="right")
        kept = np.array([True, *np.isin(unmerged, cuts), True])
        cuts = unmerged[_spared(ends, np.array([0, *lost, bad.sum()]), kept, fewest)[1:-1]]
    return np.array([_roundest(distinct[cut], distinct[cut + 1]) for cut in cuts], dtype=float)


def _spared(rows: Indexes, bads: Indexes, kept: Mask, fewest: float) -> Mask:
    """The cuts `kept`, and those around each rare run of values that stands out in its bin.

    `rows` and `bads` count the loans below each possible cut, the two ends included.
    """
    hosts, bounds = np.cumsum(kept) - 1, np.flatnonzero(kept)
    rates = np.diff(bads[bounds]) / np.diff(rows[bounds])
    start, end = np.triu_indices(len(rows), 1)
    rare = (rows[end] - rows[start] < fewest) & (hosts[start] == hosts[end - 1])
    start, end = start[rare], end[rare]
    found = surprise(rows[end] - rows[start], bads[end] - bads[start], rates[hosts[start]])
    kept, taken = kept.copy(), np.zeros(len(rows), dtype=bool)
    for run in np.argsort(-found, kind="stable")[: (found > 1).sum()]:
        if not taken[start[run] : end[run]].any():
            taken[start[run] : end[run]] = kept[[start[run], end[run]]] = True
    return kept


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
        return [_new_bin(label=Label.ANY_VALUE.value)]
    inner = [f"[{marks[index]}, {mark})" for index, mark in enumerate(marks[1:])]
    return [_new_bin(label=label) for label in (f"< {marks[0]}", *inner, f">= {marks[-1]}")]


def _categories(column: Column, bad: Mask, fewest: float) -> list[Bin]:
    """The commonest category first, as the reference. Rare ones merge until they are not rare.

    One whose bad rate stands out stays apart, and so do all the rare ones if together theirs does.
    """
    if not len(bad):
        return []
    levels, codes = list(column.levels or ()), column.values.astype(int)
    counts, bads = (np.bincount(part, minlength=len(levels)) for part in (codes, codes[bad]))
    ranked = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    common, rare = ranked[counts[ranked] >= fewest], ranked[counts[ranked] < fewest]
    apart = surprise(counts[rare], bads[rare], bad.mean()) > 1
    spared, pool = rare[apart], rare[~apart]
    if len(common) and 0 < counts[pool].sum() < fewest:
        host = np.append(pool, common[-1])
        rate = bads[host].sum() / counts[host].sum()
        if surprise([counts[pool].sum()], [bads[pool].sum()], rate)[0] <= 1:
            common, pool = common[:-1], host
    groups = [*([i] for i in common), sorted(pool), *([i] for i in spared)]
    named = [tuple(levels[index] for index in group) for group in groups if group]
    return [
        _new_bin(label=Label.OTHER.value if names[1:] else _label(names[0]), categories=names)
        for names in named
    ]


def _grouped(name: str, column: Column, groups: list[tuple[str, ...]]) -> list[Bin]:
    """The user's groups, and one more of the categories that they do not name."""
    levels, named = column.levels or (), {category for group in groups for category in group}
    if strays := sorted(named - set(levels)):
        raise InputError(
            f"[scorecard] bins names {strays[0]!r}, which {name!r} does not hold. Its values "
            f"include: {', '.join(levels[:20])}."
        )
    held = [levels[int(code)] for code in np.unique(column.values)]
    bins = [_new_bin(label=_label(", ".join(group)), categories=group) for group in groups]
    rest = tuple(category for category in held if category not in named)
    return [*bins, _new_bin(label=Label.OTHER.value, categories=rest)] if rest else bins


def _label(category: str) -> str:
    """Quotes keep a category such as `< 1.000` from being taken for a label made here."""
    mistakable = category in LABELS or RANGE.fullmatch(category)
    mistakable = mistakable or CAP.fullmatch(category)
    return f'"{category}"' if mistakable else category
