"""What the calibrated prior reads from a catch history. None of it depends on the unit."""

import numpy as np

from bayes_cmo._runtime.types import Array
from bayes_cmo.learned.status._zhou_predictors import line

#: Added to catch, as a share of its largest, before taking logs.
_FLOOR = 0.01
#: Added to the mean yearly change in log catch, for a catch that never changes.
_LEAST_CHANGE = 0.02
_TINY = 1e-300

#: Features by name. A trained model takes them in this order, so new ones only go at the end.
type Features = dict[str, float]


def vector(features: Features) -> Array:
    """The values of some features, in order."""
    return np.fromiter(features.values(), float)


def _trend(values: Array) -> float:
    return line(values)[1] if len(values) > 1 else 0.0


def up_to_last_year(catch: Array) -> Features:
    """Features of a series for the status in its last year. Catch is a share of its largest."""
    scaled, n = catch / max(catch.max(), _TINY), len(catch)
    logs, age = np.log(scaled + _FLOOR), np.arange(n)[::-1]
    smooth = np.convolve(np.pad(scaled, (2, 0), "edge"), np.ones(3) / 3, "valid")
    changes = np.abs(np.diff(logs, prepend=logs[0]))
    since_peak = n - 1 - int(smooth.argmax())

    def remembered(years: int) -> float:
        """What a stock that recovers over this many years has yet to replace."""
        return float(np.log(scaled @ np.exp(-age / years) / years + _FLOOR))

    def volatility(years: int) -> float:
        return np.log(changes[-years:].mean() + _LEAST_CHANGE)

    return {
        **{f"log catch {y - 1} years ago": logs[max(n - y, 0)] for y in (1, 2, 3, 5, 8, 12)},
        **{f"catch remembered for {y} years": remembered(y) for y in (2, 4, 8, 15, 30)},
        **{f"trend of {y} years": _trend(logs[-y:]) for y in (3, 5, 8, 12, 20)},
        **{f"fall from the top of {y} years": logs[-1] - logs[-y:].max() for y in (5, 10, 20)},
        **{f"rise from the bottom of {y} years": logs[-1] - logs[-y:].min() for y in (5, 10, 20)},
        **{f"volatility of {y} years": volatility(y) for y in (5, 15)},
        "volatility of all years": volatility(n),
        "last catch": scaled[-1],
        "smoothed last catch over its peak": smooth[-1] / max(smooth.max(), _TINY),
        "log smoothed peak": np.log(smooth.max() + _FLOOR),
        "log mean catch": np.log(scaled.mean() + _FLOOR),
        "log total catch": np.log(scaled.sum() + _FLOOR),
        "SD of log catch": logs.std(),
        "median catch": np.median(scaled),
        "share of years under the last": (scaled < scaled[-1]).mean(),
        "share of years over half the largest": (scaled > 0.5).mean(),
        "log years over half the largest": np.log1p((scaled > 0.5).sum()),
        **{
            f"log catch of the first {y} years": np.log(scaled[:y].mean() + _FLOOR) for y in (3, 10)
        },
        "linear change over all years": _trend(scaled) * n,
        "mean age of the catch, as a share": scaled @ age / max(scaled.sum(), _TINY) / n,
        "log years since the peak": np.log1p(since_peak),
        "share of years since the peak": since_peak / n,
        "lowest log catch since the peak": logs[n - 1 - since_peak :].min(),
        "log years": np.log(n),
    }


def with_hindsight(catch: Array, position: int) -> Features:
    """Features for the status in an earlier year, from the catches both before and after it."""
    scaled = catch / catch.max()
    logs, after = np.log(scaled + _FLOOR), scaled[position + 1 :]
    ahead = {years: np.log(after[:years].mean() + _FLOOR) for years in (1, 3, 6, 12, 25)}
    return {
        **up_to_last_year(catch[: position + 1]),
        **{f"log catch of the next {y} years": value for y, value in ahead.items()},
        **{f"change over the next {y} years": value - logs[position] for y, value in ahead.items()},
        "log catch, against all years": logs[position],
        "log largest catch so far": logs[: position + 1].max(),
        "log largest catch to come": np.log(after.max() + _FLOOR),
        "log least catch to come": np.log(after.min() + _FLOOR),
        "log years to come": np.log(len(after)),
        "volatility, before and after": np.abs(np.diff(logs)).mean(),
    }
