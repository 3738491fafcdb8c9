"""Any number of indices as one smooth trajectory, with how far each can be trusted."""

from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.types import Array

#: The yearly SD of the random walk in log biomass that the indices are smoothed by.
_STEP = 0.15
#: What an index's noise is taken to be before it is seen, and how many values that is worth.
_USUAL_NOISE, _WORTH = 0.25, 3
#: No index is as good as its SEs say: it has at least this much more error.
_LEAST_NOISE = 0.1


@dataclass(frozen=True)
class Signal:
    """Log biomass up to a constant, in each year from the position `first` to the last.

    `noise` is each index's SD about it, and `misfit` the year-to-year correlation of their errors.
    `sd` is that of the last year's level against the mean. `seen` counts each year's values.
    """

    first: int
    log_biomass: Array
    noise: Array
    misfit: float
    sd: float
    seen: Array

    @classmethod
    def of(cls, logs: Array, years: int, se: Array | None = None) -> "Signal | None":
        """Smooth log indices, year by series, which may run one year past the `years` of catch.

        Each value's error is its own `se`, where it has one, and more that its series shares. None
        if no series has two values.
        """
        usable = np.isfinite(logs).sum(axis=0) >= 2
        if not usable.any():
            return None
        first = min(int(np.isfinite(logs[:, usable]).any(axis=1).argmax()), years - 2)
        logs = logs[first:, usable]
        seen = np.isfinite(logs)
        logs, n = np.where(seen, logs, 0), len(logs)
        steps = np.diff(np.eye(n), axis=0)
        walk, counts = steps.T @ steps / _STEP**2 + 1e-6 / n, seen.sum(axis=0)
        logs = seen * (logs - logs.sum(axis=0) / counts)
        stated = (
            np.zeros(seen.shape) if se is None else seen * np.nan_to_num(se[first:, usable]) ** 2
        )
        least = stated.sum(axis=0) / counts
        variance = np.maximum(_USUAL_NOISE**2, least)
        for _ in range(3):
            # Each series' own level is integrated out.
            weights = seen / (stated + np.maximum(variance - least, _LEAST_NOISE**2 * (least > 0)))
            shares = weights / weights.sum(axis=0)
            covariance = np.linalg.inv(walk + np.diag(weights.sum(axis=1)) - weights @ shares.T)
            path = covariance @ (weights * (logs - (shares * logs).sum(axis=0))).sum(axis=1)
            errors = seen * (logs - path[:, None])
            errors = seen * (errors - errors.sum(axis=0) / counts)
            covariance -= covariance.mean(axis=0)
            covariance -= covariance.mean(axis=1, keepdims=True)
            squares = (errors**2).sum(axis=0) + np.diag(covariance) @ seen
            variance = (squares + _WORTH * _USUAL_NOISE**2) / (counts + _WORTH)
            variance = np.maximum(variance, least)
        misfit = (errors[1:] * errors[:-1]).sum() / ((errors**2).sum() + 1e-9)
        noise, last = np.full(len(usable), _USUAL_NOISE), years - 1 - first
        noise[usable] = np.sqrt(variance)
        own = slice(last + 1)
        return cls(
            first, path[own], noise, misfit, covariance[last, last] ** 0.5, seen.sum(axis=1)[own]
        )
