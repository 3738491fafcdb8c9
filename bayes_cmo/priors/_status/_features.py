"""What the calibrated prior reads from a catch history. None of it depends on the unit."""

import numpy as np

from bayes_cmo._types import Array
from bayes_cmo.priors._status._zhou_predictors import line

#: Added to catch, as a share of its largest, before taking logs.
_FLOOR = 0.01


def _trend(values: Array) -> float:
    return line(values)[1] if len(values) > 1 else 0.0


def up_to_last_year(catch: Array) -> Array:
    """Features of a series for the status in its last year."""
    scaled, n = catch / max(catch.max(), 1e-300), len(catch)
    logs, age = np.log(scaled + _FLOOR), np.arange(n)[::-1]
    smooth = np.convolve(np.pad(scaled, (2, 0), "edge"), np.ones(3) / 3, "valid")
    changes = np.abs(np.diff(logs, prepend=logs[0]))
    since_peak = n - 1 - int(smooth.argmax())
    # Catch remembered for 2 to 30 years is what a stock of each productivity has yet to replace.
    memories = [scaled @ np.exp(-age / years) / years for years in (2, 4, 8, 15, 30)]
    return np.array(
        [
            *logs[np.maximum(n - np.array([1, 2, 3, 5, 8, 12]), 0)],
            *np.log(np.array(memories) + _FLOOR),
            *(_trend(logs[-years:]) for years in (3, 5, 8, 12, 20)),
            *(logs[-1] - logs[-years:].max() for years in (5, 10, 20)),
            *(logs[-1] - logs[-years:].min() for years in (5, 10, 20)),
            *(np.log(changes[-years:].mean() + 0.02) for years in (5, 15, n)),
            scaled[-1],
            smooth[-1] / max(smooth.max(), 1e-300),
            np.log(smooth.max() + _FLOOR),
            np.log(scaled.mean() + _FLOOR),
            np.log(scaled.sum() + _FLOOR),
            logs.std(),
            np.median(scaled),
            (scaled < scaled[-1]).mean(),
            (scaled > 0.5).mean(),
            np.log1p((scaled > 0.5).sum()),
            np.log(scaled[:3].mean() + _FLOOR),
            np.log(scaled[:10].mean() + _FLOOR),
            _trend(scaled) * n,
            scaled @ age / max(scaled.sum(), 1e-300) / n,
            np.log1p(since_peak),
            since_peak / n,
            logs[n - 1 - since_peak :].min(),
            np.log(n),
        ]
    )


def with_hindsight(catch: Array, position: int) -> Array:
    """Features for the status in an earlier year, from the catches both before and after it."""
    scaled = catch / catch.max()
    logs, after = np.log(scaled + _FLOOR), scaled[position + 1 :]
    ahead = np.log([after[:years].mean() + _FLOOR for years in (1, 3, 6, 12, 25)])
    context = [logs[position], logs[: position + 1].max(), np.log(after.max() + _FLOOR)]
    context += [np.log(after.min() + _FLOOR), np.log(len(after)), np.abs(np.diff(logs)).mean()]
    return np.concatenate(
        [up_to_last_year(catch[: position + 1]), ahead, ahead - logs[position], context]
    )
