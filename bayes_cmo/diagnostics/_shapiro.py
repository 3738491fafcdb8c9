"""Shapiro and Wilk's test, by the approximations of Royston (1992).

It is `scipy.stats.shapiro`, and a test holds it to that. Importing that would take longer than all
of an assessment's other checks.
"""

import numpy as np
from scipy import special

from bayes_cmo._runtime.types import Array

#: What is added to the weights of the two largest values: polynomials in 1 / sqrt(n).
_ENDS = (
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0),
    (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0),
)


def p_normal(values: Array) -> float:
    """The chance that six or more normal values would look no more normal than these."""
    n = len(values)
    scores = special.ndtri((np.arange(1, n + 1) - 3 / 8) / (n + 1 / 4))
    ends = scores[-2:] / np.linalg.norm(scores) + [np.polyval(own, n**-0.5) for own in _ENDS]
    middle = scores[2:-2] / np.linalg.norm(scores[2:-2]) * np.sqrt(1 - 2 * ends @ ends)
    weights = np.concatenate([-ends[::-1], middle, ends])
    miss = np.log1p(-((weights @ np.sort(values)) ** 2) / (n * values.var()))
    if n < 12:
        miss = -np.log(0.459 * n - 2.273 - miss)
        mean = np.polyval((-0.0006714, 0.025054, -0.39978, 0.5440), n)
        log_sd = np.polyval((-0.0020322, 0.062767, -0.77857, 1.3822), n)
    else:
        mean = np.polyval((0.0038915, -0.083751, -0.31082, -1.5861), np.log(n))
        log_sd = np.polyval((0.0030302, -0.082676, -0.4803), np.log(n))
    return float(special.ndtr((mean - miss) / np.exp(log_sd)))
