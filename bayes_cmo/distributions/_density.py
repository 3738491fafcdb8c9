"""The log density of every prior, and its derivative, as one compiled kernel.

A prior is packed into a flat array, so it reaches a compiled model as data and a new prior never
needs a new compilation. The array holds the number of terms, then `TERM` numbers for each (family,
log constant, lower, upper and four parameters), then the knots of any tabulated term. The density
is the sum of the terms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayes_cmo._runtime.compile import borrowing, kernel
from bayes_cmo._runtime.types import Array

POWER, TWO_PIECE_NORMAL, LOGNORMAL, GAMMA, BETA, TABLE, LOG_STUDENT_T = range(7)
TERM = 8


@dataclass(frozen=True)
class Term:
    """exp(constant) times a family's unnormalised density, between two bounds."""

    family: int
    constant: float
    lower: float
    upper: float
    parameters: Sequence[float]


def pack(terms: Sequence[Term]) -> Array:
    """The array that `log_density` reads."""
    head, tables = [float(len(terms))], list[float]()
    for term in terms:
        parameters = list(term.parameters)
        if term.family == TABLE:
            offset = 1 + TERM * len(terms) + len(tables)
            tables += parameters
            parameters = [offset, len(parameters) // 2]
        head += [term.family, term.constant, term.lower, term.upper, *(parameters + [0] * 4)[:4]]
    return np.array(head + tables)


@borrowing
def _term(x: float, packed: Array, at: int) -> tuple[float, float]:
    family, a, b, c = packed[at], packed[at + 4], packed[at + 5], packed[at + 6]
    if family == POWER:  # x^a
        return (0.0, 0.0) if a == 0 else (a * math.log(x), a / x)
    if family == TWO_PIECE_NORMAL:  # mode a, scale b to the left and c to the right
        scale = b if x < a else c
        return -0.5 * ((x - a) / scale) ** 2, (a - x) / scale**2
    if family == BETA:
        left, right = 0.0 if a == 1 else math.log(x), 0.0 if b == 1 else math.log1p(-x)
        return (a - 1) * left + (b - 1) * right, (a - 1) / x - (b - 1) / (1 - x)
    if family == TABLE:  # b knots from offset a, then the log density at each
        low, high, n = int(a), int(a + b) - 1, int(b)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if packed[middle] <= x else (low, middle)
        slope = (packed[high + n] - packed[low + n]) / (packed[high] - packed[low])
        return packed[low + n] + slope * (x - packed[low]), slope
    if x <= 0:
        return -np.inf, 0.0
    if family == LOGNORMAL:
        z = (math.log(x) - a) / b
        return -0.5 * z * z - math.log(x), -(z / b + 1) / x
    if family == LOG_STUDENT_T:  # c degrees of freedom
        z = (math.log(x) - a) / b
        value = -(c + 1) / 2 * math.log1p(z * z / c) - math.log(x)
        return value, -((c + 1) * z / (c + z * z) / b + 1) / x
    decay = b * x**c  # GAMMA: x^a exp(-b x^c)
    return a * math.log(x) - decay, (a - c * decay) / x


@kernel
def log_density(x: Array, packed: Array) -> tuple[Array, Array]:
    """Log density at each x, and its derivative. `packed` has one row, or a row for each x."""
    values, slopes = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        prior = packed[i if len(packed) > 1 else 0]
        total, total_slope = (np.nan if np.isnan(x[i]) else -np.inf), 0.0
        for k in range(int(prior[0])):
            at = 1 + TERM * k
            if not prior[at + 2] <= x[i] <= prior[at + 3]:
                continue
            value, slope = _term(x[i], prior, at)
            value += prior[at + 1]
            if total == -np.inf:
                total, total_slope = value, slope
            else:
                both = np.logaddexp(total, value)
                total_slope += math.exp(value - both) * (slope - total_slope)
                total = both
        values[i], slopes[i] = total, total_slope
    return values, slopes
