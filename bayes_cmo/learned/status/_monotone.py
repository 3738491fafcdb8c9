"""The monotone cubic of Fritsch and Butland (1984).

It is SciPy's `PchipInterpolator`, and a test holds it to that. Importing that would take many times
as long as the fit that needs it.
"""

import numpy as np

from bayes_cmo._runtime.types import Array


def rising_curve(knots: Array, heights: Array, x: Array) -> tuple[Array, Array]:
    """Its value and slope at x. The heights never fall, and each end's last three are in line."""
    widths = np.diff(knots)
    chords = np.diff(heights) / widths
    before, after = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    with np.errstate(divide="ignore"):  # beside a level stretch the slope is zero
        inner = (before + after) / (before / chords[:-1] + after / chords[1:])
    slopes = np.concatenate([chords[:1], inner, chords[-1:]])
    k = np.clip(np.searchsorted(knots, x) - 1, 0, len(widths) - 1)
    t, first = (x - knots[k]) / widths[k], slopes[k]
    cube = first + slopes[k + 1] - 2 * chords[k]
    square = chords[k] - first - cube
    value = heights[k] + widths[k] * t * (first + t * (square + t * cube))
    return value, first + t * (2 * square + 3 * t * cube)
