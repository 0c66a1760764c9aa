"""The regression's terms: built from the features, and penalised where few rows decide them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...schemas.settings import ScorecardSettings
from ...schemas.text import Text
from ..measures import Array
from .binning import learn_feature
from .coding import counted
from .columns import Column, Indexes, Mask, written
from .evidence import THIN, surprise
from .model import Feature
from .report.data_findings import ALIASED, BAD, BUT, CAPPED, GOOD, PURE
from .screening import Screening
from .separation import repeats_outcome, separates_alone
from .shrinking import shrunk_weights
from .terms import LABELS, Omission, Reason

# A term is collinear when the earlier ones leave less than this share of its variance.
_UNEXPLAINED = 1e-4
# The penalty is then that of a standard normal prior, on a coefficient that is about -1.
_SHRUNK_UNIT = 2**0.5
# Some training rows: their label, their number, and the bad loans among them.
Group = tuple[Text | str, int, int]


@dataclass(frozen=True)
class Term:
    """One column of the regression: a bin's indicator, or else the number or its evidence.

    `unit` is a typical difference in the column, on whose effect a penalty would act.
    """

    feature: str
    name: str
    bin: int | None = None
    unit: float = 1
    penalised: bool = False


@dataclass(frozen=True)
class Design:
    """`matrix` has the constant, then the terms, with numbers standardised for conditioning.

    Wald and score tests mislead for the `fragile` features, which have a thin bin or separate.
    `separating` are those that nearly tell good from bad loans on their own. `weights` are the
    values of each binned feature's term, and `noise` the features whose bins differ by chance.
    """

    features: Mapping[str, Feature]
    terms: Sequence[Term]
    matrix: Array
    bad: Array
    fragile: frozenset[str]
    separating: frozenset[str]
    weights: Mapping[str, Array]
    noise: frozenset[str]

    @property
    def units(self) -> Array:
        return np.array([0.0, *(entry.unit * entry.penalised for entry in self.terms)])

    def positions(self, names: Collection[str]) -> list[int]:
        return [i for i, entry in enumerate(self.terms, start=1) if entry.feature in names]

    def df(self, name: str) -> int:
        feature = self.features[name]
        return feature.df if feature.kind == "bins" else len(self.positions([name]))


def build_design(
    columns: Mapping[str, Column],
    rows: Indexes,
    bad: Mask,
    screening: Screening,
    settings: ScorecardSettings,
) -> tuple[Design, dict[str, Omission], list[Text]]:
    """Learn each candidate on the training rows.

    Also gives the features that were left out, with the reason, and remarks on the others.
    """
    features, placed, left_out, remarks = {}, {}, {}, []
    terms, fragile, separating = [], set(), set()
    for name, kind in screening.kinds.items():
        column, sentinels = columns[name].take(rows), screening.sentinels.get(name, ())
        feature, positions = learn_feature(
            name,
            column,
            bad,
            kind=kind,
            sentinels=sentinels,
            settings=settings,
            by_hand=screening.by_hand.get(name, ()),
        )
        learnt = (feature, column.values, positions, bad)
        if name not in screening.insisted and repeats_outcome(*learnt):
            left_out[name] = Omission(Reason.SEPARATES)
            continue
        if _flat(feature):
            left_out[name] = Omission(Reason.FLAT)
            continue
        features[name], placed[name] = feature, positions.astype(np.int32)
        groups, unit = _groups(*learnt)
        rarer = [min(bads, count - bads) for _, count, bads in groups]
        least = THIN if settings.estimation == "guarded" else 1
        terms += _terms(feature, unit, [loans < least for loans in rarer])
        if min(rarer) < THIN:
            fragile.add(name)
        if separates_alone(*learnt):
            separating.add(name)
        remarks += [(name, remark) for remark in _remarks(*learnt, groups)]

    binned = {name: feature for name, feature in features.items() if feature.kind == "bins"}
    weights = {name: np.array([group.woe for group in x.bins]) for name, x in binned.items()}
    noise = set()
    if settings.selection == "penalised":
        shrunk = shrunk_weights(binned)
        weights, noise = weights | shrunk, binned.keys() - shrunk.keys()
        ridge = partial(replace, unit=_SHRUNK_UNIT, penalised=True)
        terms = [ridge(entry) if entry.feature in shrunk else entry for entry in terms]

    matrix = np.ones((len(rows), len(terms) + 1), order="F")
    for index, entry in enumerate(terms, start=1):
        feature, positions = features[entry.feature], placed[entry.feature]
        if entry.bin is not None:
            matrix[:, index] = positions == entry.bin
        elif line := feature.line:
            standard = (counted(line, columns[entry.feature].values[rows]) - line.mean) / line.std
            matrix[:, index] = np.where(positions == 0, standard, 0)
        else:
            matrix[:, index] = weights[entry.feature][positions]
    named = frozenset(fragile | separating), frozenset(separating), weights, frozenset(noise)
    design, aliased = _independent(Design(features, terms, matrix, bad.astype(float), *named))
    kept = [remark for name, remark in remarks if name in design.features]
    for entry, others in aliased.items():
        if entry.feature in design.features:
            kept.append(ALIASED.format(name=entry.name, others=others))
        else:
            left_out[entry.feature] = Omission(Reason.COLLINEAR, others)
    return design, left_out, kept


def without(design: Design, terms: Collection[Term]) -> Design:
    """The design less some terms. It takes over the matrix, which may be most of the memory."""
    kept = [index for index, entry in enumerate(design.terms) if entry not in terms]
    for new, old in enumerate(kept):
        if new != old:
            design.matrix[:, new + 1] = design.matrix[:, old + 1]
    left = [design.terms[index] for index in kept]
    features = {entry.feature: design.features[entry.feature] for entry in left}
    return replace(design, features=features, terms=left, matrix=design.matrix[:, : len(left) + 1])


def _flat(feature: Feature) -> bool:
    if feature.kind == "bins":
        return not any(group.woe for group in feature.bins)
    return len(feature.bins) < 2 and not feature.line


def _groups(
    feature: Feature, values: Array, positions: Indexes, bad: Mask
) -> tuple[list[Group], float]:
    """The groups of rows that the feature's coefficients rest on, and its own term's unit.

    They are the bins. A number that most rows share, as in a flag, adds those rows and the others.
    """
    groups: list[Group] = [(group.label, group.rows, group.bads) for group in feature.bins]
    if feature.line is None:
        return groups, float(np.ptp([group.woe for group in feature.bins]))
    numbers, lost = counted(feature.line, values[positions == 0]), bad[positions == 0]
    middle = np.partition(numbers, len(numbers) // 2)[len(numbers) // 2]
    others = numbers != middle
    if 2 * others.sum() > len(numbers) and len(np.unique(numbers[others])) > 1:
        return groups, 1
    groups.append((written(middle), int((~others).sum()), int(lost[~others].sum())))
    groups.append((BUT.format(value=written(middle)), int(others.sum()), int(lost[others].sum())))
    return groups, float(np.median(np.abs(numbers[others] - middle))) / feature.line.std


def _terms(feature: Feature, unit: float, thin: Sequence[bool]) -> list[Term]:
    """`thin` follows the groups. Every indicator is measured from the first bin, so rests on it."""
    name, own = feature.name, thin[len(feature.bins) :] if feature.line else thin
    whole = Term(name, name, unit=unit, penalised=thin[0] or any(own))
    levels = [
        Term(name, f"{name}={group.label}", index, penalised=thin[0] or thin[index])
        for index, group in list(enumerate(feature.bins))[1:]
    ]
    return {"bins": [whole], "categories": levels, "as_is": [whole, *levels]}[feature.kind]


def _remarks(
    feature: Feature, values: Array, positions: Indexes, bad: Mask, groups: Sequence[Group]
) -> Iterator[Text]:
    """Name the most telling group that holds one kind of loan, unless chance explains it."""
    labels, rows, bads = zip(*groups, strict=True)
    found = surprise(rows, bads, bad.mean()) * [lost in (0, count) for _, count, lost in groups]
    if found[at := int(found.argmax())] > 1:
        kind = BAD if bads[at] else GOOD
        label = LABELS.get(labels[at], labels[at])
        yield PURE.format(feature=feature.name, label=label, kind=kind, rows=rows[at])
    if (line := feature.line) and line.capped:
        far = int(((counted(line, values) != values) & (positions == 0)).sum())
        yield CAPPED.format(feature=feature.name, rows=far, low=line.low, high=line.high)


def _independent(design: Design) -> tuple[Design, dict[Term, str]]:
    """Drop each term that the earlier ones explain, and name their features."""
    moments = design.matrix.T @ design.matrix / len(design.matrix)
    covariance = moments[1:, 1:] - np.outer(moments[0, 1:], moments[0, 1:])
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spread, spread)
    kept, aliased = [], {}
    for index, entry in enumerate(design.terms):
        weights = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[kept, index])
        if 1 - correlation[index, kept] @ weights > _UNEXPLAINED:
            kept.append(index)
            continue
        behind = [design.terms[kept[i]].feature for i in np.flatnonzero(np.abs(weights) > 0.02)]
        aliased[entry] = ", ".join(name for name in dict.fromkeys(behind) if name != entry.feature)
    return without(design, aliased), aliased
