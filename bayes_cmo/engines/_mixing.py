"""Rank-normalised R-hat and bulk ESS (Vehtari et al. 2021).

They are ArviZ's, and a test holds them to it. Importing ArviZ for them would take several times as
long as the fit that they check.
"""

import numpy as np
from scipy import special

from bayes_cmo._runtime.types import Array

#: With fewer draws a chain than this, both are NaN.
_LEAST = 4


def r_hat(chains: Array) -> float:
    """The worse of that for some draws, by chain, and for their distance from the median."""
    if len(chains) < 2 or not _measurable(chains):
        return np.nan
    halves, found = _halves(chains), []
    for values in (halves, np.abs(halves - np.median(halves))):
        within, overall = _variances(_normal_scores(values))
        found.append(float(np.sqrt(overall / within)))
    return max(found)


def bulk_ess(chains: Array) -> float:
    """How many independent draws would place the middle of the distribution as well."""
    if not _measurable(chains):
        return np.nan
    scores = _normal_scores(_halves(chains))
    if np.ptp(scores) == 0:
        return float(scores.size)
    length, (within, overall) = scores.shape[1], _variances(scores)
    power = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:length] / length
    correlation = np.append(1, 1 - (within - covariance[1:]) / overall)
    # Geyer (1992): sums of neighbouring lags are positive and fall, until they are only noise.
    count = max((length - 1) // 2, 1)
    pairs = correlation[: 2 * count].reshape(count, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    last = correlation[2 * end] if pairs[end] >= 0 else max(correlation[2 * end], 0)
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() + last - 1
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _measurable(chains: Array) -> bool:
    return chains.shape[1] >= _LEAST and not np.isnan(chains).any()


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _normal_scores(values: Array) -> Array:
    """Blom's, with tied values sharing their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return special.ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[which].reshape(values.shape)


def _variances(chains: Array) -> tuple[float, float]:
    """That within a chain, and an estimate of the whole distribution's."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)
