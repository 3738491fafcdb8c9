"""The rising factorial, of which a Dirichlet-multinomial density is made."""

import math

import numpy as np

from bayes_cmo._runtime.compile import inline, kernel
from bayes_cmo._runtime.types import Array


@inline
def _digamma(x: float) -> float:
    found = 0.0
    while x < 8:
        found -= 1 / x
        x += 1
    y = 1 / (x * x)
    series = y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132))))
    return found + math.log(x) - 0.5 / x - series


@kernel
def log_rising(x: Array, count: Array) -> tuple[Array, Array]:
    """log Gamma(x + count) - log Gamma(x), and its slope in x. Most counts are zero, and free."""
    values, slopes = np.zeros(len(x)), np.zeros(len(x))
    for i in range(len(x)):
        if count[i] and x[i] > 0:
            values[i] = math.lgamma(x[i] + count[i]) - math.lgamma(x[i])
            slopes[i] = _digamma(x[i] + count[i]) - _digamma(x[i])
        elif count[i]:
            values[i] = slopes[i] = np.nan
    return values, slopes
