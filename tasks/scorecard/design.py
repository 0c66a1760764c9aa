"""The regression's terms: built from the features, and cleared of those that cannot be fitted."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...schemas.settings import ScorecardSettings
from ...schemas.text import Text
from ..measures import Array
from . import wording
from .binning import learn_feature
from .columns import Column, Indexes, Mask
from .model import Feature
from .screening import Screening

_PURE = Text(
    "In {feature}, {label} holds only {kind} loans ({rows:,}). That separation leaves it no finite "
    "coefficient, so the feature enters by adjusted weights of evidence.",
    "Em {feature}, {label} só tem {kind} créditos ({rows:,}). Essa separação não permite um "
    "coeficiente finito, pelo que a variável entra por pesos de evidência ajustados.",
)
_ALIASED = Text(
    "{name} is collinear with {others}, so it has no coefficient of its own.",
    "{name} é colinear com {others}, pelo que não tem coeficiente próprio.",
)
# A term is collinear when the earlier ones leave less than this share of its variance.
_UNEXPLAINED = 1e-4


@dataclass(frozen=True)
class Term:
    """One column of the regression: a bin's indicator, or else the number or its evidence."""

    feature: str
    name: str
    bin: int | None = None


@dataclass(frozen=True)
class Design:
    """`matrix` has the constant, then the terms, with numbers standardised for conditioning."""

    features: Mapping[str, Feature]
    terms: Sequence[Term]
    matrix: Array
    bad: Array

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
) -> tuple[Design, dict[str, str], list[Text]]:
    """Learn each candidate on the training rows.

    Also gives the features that were left out, with the reason, and remarks on the others.
    """
    features, placed, left_out, remarks = {}, {}, {}, []
    for name, kind in screening.kinds.items():
        column, sentinels = columns[name].take(rows), screening.sentinels.get(name, ())
        learn = partial(learn_feature, name, column, bad, sentinels=sentinels, settings=settings)
        feature, positions = learn(kind=kind)
        pure = [group for group in feature.bins if group.bads in (0, group.rows)]
        if pure and feature.kind != "bins":
            feature, positions = learn(kind="bins")
            words = Text("bad", "maus") if pure[0].bads else Text("good", "bons")
            remark = _PURE.format(feature=name, label=pure[0].label, kind=words, rows=pure[0].rows)
            remarks.append((name, remark))
        if fault := _fault(feature, column.values[positions == 0], bad[positions == 0]):
            left_out[name] = fault.en
        else:
            features[name], placed[name] = feature, positions.astype(np.int32)

    terms = [entry for feature in features.values() for entry in _terms(feature)]
    matrix = np.ones((len(rows), len(terms) + 1), order="F")
    for index, entry in enumerate(terms, start=1):
        feature, positions = features[entry.feature], placed[entry.feature]
        if entry.bin is not None:
            matrix[:, index] = positions == entry.bin
        elif line := feature.line:
            standard = (columns[entry.feature].values[rows] - line.mean) / line.std
            matrix[:, index] = np.where(positions == 0, standard, 0)
        else:
            matrix[:, index] = np.array([group.woe for group in feature.bins])[positions]
    design, aliased = _independent(Design(features, terms, matrix, bad.astype(float)))
    kept = [remark for name, remark in remarks if name in design.features]
    for entry, others in aliased.items():
        if entry.feature in design.features:
            kept.append(_ALIASED.format(name=entry.name, others=others))
        else:
            left_out[entry.feature] = wording.COLLINEAR.en.format(others=others)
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


def _fault(feature: Feature, numbers: Array, bad: Mask) -> Text | None:
    if feature.line:
        good, lost = numbers[~bad], numbers[bad]
        return wording.SEPARATES if good.max() <= lost.min() or lost.max() <= good.min() else None
    if len(feature.bins) < 2 or (feature.kind == "bins" and not any(b.woe for b in feature.bins)):
        return wording.FLAT
    mixed = [group for group in feature.bins if 0 < group.bads < group.rows]
    return wording.SEPARATES if len(mixed) < 2 else None


def _terms(feature: Feature) -> list[Term]:
    whole = [] if feature.kind == "categories" else [Term(feature.name, feature.name)]
    levels = [] if feature.kind == "bins" else list(enumerate(feature.bins))[1:]
    return whole + [Term(feature.name, f"{feature.name}={b.label}", i) for i, b in levels]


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
