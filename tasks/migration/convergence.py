"""Whether chains agree, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021)."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..measures import Array

MAX_R_HAT = 1.05
MIN_EFFECTIVE_DRAWS = 100


def diagnose(chains: Array) -> tuple[Array, Array]:
    """Rank-normalised split R-hat and bulk effective sample size of (chain, draw, quantity)."""
    half = chains.shape[1] // 2
    split = np.concatenate([chains[:, :half], chains[:, -half:]])
    bulk = _normal_scores(split)
    tails = _normal_scores(abs(split - np.median(split, axis=(0, 1))))
    return np.maximum(_r_hat(bulk), _r_hat(tails)), _effective_draws(bulk)


def agreed(r_hat: Array, effective_draws: Array) -> NDArray[np.bool_]:
    return (r_hat <= MAX_R_HAT) & (effective_draws >= MIN_EFFECTIVE_DRAWS)


def _normal_scores(chains: Array) -> Array:
    pooled = chains.reshape(-1, chains.shape[-1])
    # A PD too small to represent ties at one value. Ranked in order, its chains would look apart.
    shuffled = np.random.default_rng(0).permutation(len(pooled))
    ranks = shuffled[pooled[shuffled].argsort(axis=0, kind="stable")].argsort(axis=0) + 1
    return ndtri((ranks - 3 / 8) / (len(pooled) + 1 / 4)).reshape(chains.shape)


def _variances(chains: Array) -> tuple[Array, Array]:
    """The mean variance within chains, and the estimate that adds the variance between them."""
    within = chains.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(axis=0, ddof=1)


def _r_hat(chains: Array) -> Array:
    within, overall = _variances(chains)
    return np.sqrt(overall / within)


def _effective_draws(chains: Array) -> Array:
    """Draws over the autocorrelation time, summed by Geyer's initial monotone sequence."""
    count, length, _ = chains.shape
    within, overall = _variances(chains)
    spectrum = abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length, axis=1))
    covariance = np.fft.irfft(spectrum**2, axis=1)[:, :length].mean(axis=0) / (length - 1)
    correlation = 1 - (within - covariance) / overall
    pairs = correlation[: length - 1 : 2] + correlation[1::2]
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum(axis=0) - 1
    return count * length / np.maximum(time, 1 / np.log10(count * length))
