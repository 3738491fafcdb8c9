"""Zhou's 57 predictors of stock status from a catch history (Zhou 2018, appendix).

Catch is scaled to a maximum of 1. Each ``a`` and ``b`` is the intercept and slope of a regression
on centred year: over all years, before and after the largest catch, and the last (``LsY``) or first
(``BgY``) 2 to 8 years. The names are Zhou's.
"""

import numpy as np

from bayes_cmo._runtime.types import Array

_SPANS = range(1, 8)

NAMES = (
    *(f"{term}.{span}" for term in "ab" for span in ("AllYr", "BfMax", "AfMax")),
    *(f"{term}.{end}{j}" for end in ("LsY", "BgY") for term in "ab" for j in _SPANS),
    *("a.seg", "b1.seg", "b2.seg", "breakPoint"),
    *(f"c.BgY{j}" for j in _SPANS),
    *(f"c.LsY{j}" for j in range(7, -1, -1)),
    *("Cmean", "nyrToCmaxR", "nyr", "C05max"),
)


def line(values: Array) -> tuple[float, float]:
    """The mean and the least-squares slope, which is NaN for a single value."""
    centred = np.arange(len(values)) - (len(values) - 1) / 2
    return values.mean(), centred @ values / (centred @ centred) if len(values) > 1 else np.nan


def broken_line(values: Array) -> tuple[float, float, float, float]:
    """The best a + b1 (year - mean year) + b2 max(year - break, 0), with years counted from 1.

    The best break is either at a year, or where separate lines through the two sides cross
    (Hudson 1966), so trying all of those finds it exactly.
    """
    n = len(values)
    year = np.arange(1.0, n + 1)
    sums = np.cumsum([np.ones(n), year, year**2, values, year * values], axis=1)

    def fitted(count: Array, x: Array, xx: Array, y: Array, xy: Array) -> tuple[Array, Array]:
        slope = (count * xy - x * y) / (count * xx - x * x)
        return (y - slope * x) / count, slope

    (a1, b1), (a2, b2) = fitted(*sums[:, 1:-2]), fitted(*(sums[:, -1:] - sums[:, 1:-2]))
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = (a2 - a1) / (b1 - b2)
    breaks = np.append(year[1:-1], crossing[(crossing > year[1:-2]) & (crossing < year[2:-1])])
    design = np.column_stack([np.ones(n), year - year.mean()])
    hinges = np.maximum(year[:, None] - breaks, 0)
    new = hinges - design @ (design.T @ hinges / (design**2).sum(axis=0)[:, None])
    best = np.argmax(np.round((values @ new) ** 2 / (new**2).sum(axis=0), 12))
    a, first, change = np.linalg.lstsq(np.column_stack([design, hinges[:, best]]), values)[0]
    return a, first, change, breaks[best]


def predictors(catch: Array) -> Array:
    """The predictors of a series of at least 8 years, in the order of `NAMES`."""
    scaled, n = catch / catch.max(), len(catch)
    peak = int(scaled.argmax())
    whole = np.array([line(part) for part in (scaled, scaled[: peak + 1], scaled[peak:])])
    last = np.array([line(scaled[-j - 1 :]) for j in _SPANS])
    first = np.array([line(scaled[: j + 1]) for j in _SPANS])
    *coefficients, break_year = broken_line(scaled)
    return np.concatenate(
        [
            *(block.T.ravel() for block in (whole, last, first)),
            [*coefficients, round(break_year) / n],
            scaled[:7],
            scaled[-8:],
            [scaled.mean(), (peak + 1) / n, n, (scaled[:-1] > 0.5).sum()],
        ]
    )
