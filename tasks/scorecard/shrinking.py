"""Weights of evidence, less their noise, by empirical Bayes.

Ten bins of a few dozen loans each are mostly noise, which a logit on their weights takes for truth.
Here the weights have a normal prior of three parts: a trend along the ranges, a wandering from each
range to the next, and a part that is each bin's own. How large a feature's effect may be is learnt
from all the features together, so one that stands out by chance among idle ones is not trusted.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np
from scipy.special import expit, logsumexp, softmax

from ..measures import Array
from .evidence import THIN
from .model import Feature

# A spread in log-odds that moves no decision: under one point, at 20 to double the odds.
SLIGHT = 0.03
# The variance of a feature's weights, and the ways to share it among the parts.
_SIZES = np.array([0, 0.015, 0.03, 0.06, 0.1, 0.17, 0.3, 0.5, 0.8, 1.6, 3.2]) ** 2
_MIXES = np.array([np.divide(mix, sum(mix)) for mix in product((0, 1, 8), repeat=3) if 8 in mix])
_SURE = 0.001
_ROUNDS, _STEPS, _LONGEST_STEP = 200, 40, 1.0


def shrunk_weights(features: Mapping[str, Feature]) -> dict[str, Array]:
    """By bin, for each feature whose bins surely differ, or likely by more than a slight effect."""
    if not features:
        return {}
    counts = [np.array([(b.rows, b.bads) for b in x.bins], float).T for x in features.values()]
    priors = [_priors(x, rows) for x, (rows, _) in zip(features.values(), counts, strict=True)]
    evidence = np.array([_evidence(x, *own) for x, own in zip(priors, counts, strict=True)])
    by_size, common = logsumexp(evidence, axis=2), np.full(len(_SIZES), 1 / len(_SIZES))
    for _ in range(_ROUNDS):
        # A tenth of a feature spread over all sizes keeps each of them possible.
        common = softmax(by_size + np.log(common), axis=1).sum(axis=0) + 0.1 / len(_SIZES)
    chances = softmax(evidence + np.log(common)[:, None], axis=(1, 2))
    return {
        name: _held(features[name], _weights(np.einsum("ij,ij...->...", chance, prior), *own))
        for name, chance, prior, own in zip(features, chances, priors, counts, strict=True)
        if chance[_SIZES > SLIGHT**2].sum() > 0.5 or chance[0].sum() < _SURE
    }


def _held(feature: Feature, weights: Array) -> Array:
    """A thin bin with no neighbours to lean on goes no further than its own penalised weight."""
    woe = np.array([group.woe for group in feature.bins])
    thin = [not b.is_range and min(b.bads, b.rows - b.bads) < THIN for b in feature.bins]
    return np.where(thin, weights.clip(np.minimum(woe, 0), np.maximum(woe, 0)), weights)


def _weights(prior: Array, rows: Array, bads: Array) -> Array:
    # The level is free, as the logit has its own constant.
    prior, average, effects = prior + 100, np.log(bads.sum() / (rows - bads).sum()), 0 * rows
    for _ in range(_STEPS):
        pd = expit(average + effects)
        weight = rows * pd * (1 - pd)
        system = np.eye(len(rows)) + weight[:, None] * prior
        step = prior @ np.linalg.solve(system, weight * effects + bads - rows * pd) - effects
        effects += step / max(np.abs(step).max() / _LONGEST_STEP, 1)
        if np.abs(step).max() < 1e-9:
            break
    return -effects


def _evidence(priors: Array, rows: Array, bads: Array) -> Array:
    """The log marginal likelihood under each prior, in the normal approximation."""
    rate = bads.sum() / rows.sum()
    root = np.sqrt(rows * rate * (1 - rate))
    seen, spread = (bads - rows * rate) / root, np.eye(len(rows)) + priors * np.outer(root, root)
    misfit = np.linalg.solve(spread, seen[:, None])[..., 0] @ seen
    return -(np.linalg.slogdet(spread)[1] + misfit) / 2


def _priors(feature: Feature, rows: Array) -> Array:
    """The covariance between the bins, centred, for each size and mix."""
    ranged = np.array([group.is_range for group in feature.bins])
    place = (np.cumsum(rows * ranged) - rows / 2) / max(rows @ ranged, 1)
    among, share = np.outer(ranged, ranged), rows / rows.sum()
    trend = np.outer(place - 0.5, place - 0.5) * among
    wander = -np.abs(place[:, None] - place) * among
    within = np.diag(ranged * 1.0) - np.outer(ranged, rows * ranged / max(rows @ ranged, 1))
    # Ranges are alike to their neighbours, so what is a bin's own is mostly for the others.
    own = np.diag(np.where(ranged, 0.1, 1) if not ranged.all() else np.ones(len(rows)))
    centre = np.eye(len(rows)) - share
    parts = centre @ np.stack([trend, within @ wander @ within.T, own]) @ centre.T
    variance = parts.diagonal(axis1=1, axis2=2) @ share
    parts /= np.where(variance > 1e-12, variance, np.inf)[:, None, None]
    mixes = (_MIXES + 1e-9) * (variance > 1e-12)
    return np.multiply.outer(_SIZES, np.tensordot(mixes / mixes.sum(axis=1)[:, None], parts, 1))
