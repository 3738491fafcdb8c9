"""Dick and MacCall's (2011) production, which comes from the biomass of `lag` years before.

With x = B/K, it is Pella and Tomlinson's r x (1 - x^p) / p. That is implausibly high near zero if
B_MSY/K is under a half, so below a join the rate of growth follows its tangent.
"""

import math

import numpy as np

from bayes_cmo._runtime.compile import borrowing, inline, kernel
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.ages._bracket import inside, is_open, narrowed, opened, root


@inline
def shape_for(bmsy_k: float) -> float:
    """The p for which B_MSY/K = (1 + p)^(-1/p), by Newton's method on v = log(1 + p)."""
    wanted, v = math.log(-math.log(bmsy_k)), 0.0
    for _ in range(50):
        small = abs(v) < 1e-5
        value = -v / 2 - v * v / 24 if small else math.log(v / math.expm1(v))
        step = (value - wanted) / (-0.5 if small else 1 / v + 1 / math.expm1(-v))
        v -= step
        if not abs(step) > 1e-12:
            break
    return math.expm1(v)


@kernel
def shapes_for(bmsy_k: Array) -> Array:
    """`shape_for` each value."""
    out = np.empty(len(bmsy_k))
    for i in range(len(out)):
        out[i] = shape_for(bmsy_k[i])
    return out


@kernel
def shape_and_slope(bmsy_k: float) -> tuple[float, float]:
    return shape_for(bmsy_k), (shape_for(bmsy_k + 1e-6) - shape_for(bmsy_k - 1e-6)) / 2e-6


@inline
def _growth(x: float, p: float) -> float:
    return -math.expm1(p * math.log(x)) / p if p else -math.log(x)


@inline
def production(x: float, r: float, p: float, bmsy_k: float) -> float:
    """As a share of K. It is never negative."""
    join = bmsy_k / 2 if bmsy_k <= 0.3 else 0.75 * bmsy_k - 0.075 if bmsy_k < 0.5 else 0.0
    if x <= 0:
        return 0.0
    rate = _growth(x, p) if x >= join else _growth(join, p) + join ** (p - 1) * (join - x)
    return max(r * x * rate, 0.0)


@borrowing
def _run(u: float, curve: Array, catch: Array, lag: int, b_k: Array) -> None:
    """`curve` is r, p and B_MSY/K. B/K goes on below zero, so that it falls steadily with u."""
    b_k[0] = 1.0
    for t in range(len(b_k) - 1):
        made = production(b_k[t - lag], curve[0], curve[1], curve[2]) if t >= lag else 0.0
        b_k[t + 1] = b_k[t] + made - catch[t] * u


@kernel
def trajectory(u: float, curve: Array, catch: Array, lag: float) -> Array:
    """B/K by year, where u = 1/K."""
    b_k = np.empty(len(catch) + 1)
    _run(u, curve, catch, int(lag), b_k)
    return b_k


@kernel
def trajectory_pullback(
    u: float, curve: Array, catch: Array, lag: float, d_b_k: Array
) -> tuple[float, Array]:
    """The gradient in u and in the curve, by central differences."""
    found = np.zeros(4)
    for at in range(4):
        step = 1e-7 * (u if at == 3 else 1.0)
        for side in (-step, step):
            moved = curve.copy()
            moved[at % 3] += side * (at < 3)
            b_k = trajectory(u + side * (at == 3), moved, catch, lag)
            for t in range(len(b_k)):
                found[at] += d_b_k[t] * b_k[t] / (2 * side)
    return found[3], found[:3]


@borrowing
def _level(u: float, curve: Array, catch: Array, lag: int, weights: Array, b_k: Array) -> float:
    _run(u, curve, catch, lag, b_k)
    level = 0.0
    for t in range(len(weights)):
        level += weights[t] * b_k[t]
    return level


@kernel
def solve(
    level: float, weights: Array, bracket: Array, curve: Array, catch: Array, lag: float
) -> tuple[float, float]:
    """The u in `bracket` at which B/K has this weighted sum, or NaN; and that sum's slope."""
    stock = curve, catch, int(lag), weights, np.empty(len(weights))
    above, below = _level(bracket[0], *stock) - level, _level(bracket[1], *stock) - level
    if not above > 0 > below:
        return np.nan, np.nan
    ends = opened(bracket[0], above, bracket[1], below)
    while is_open(ends):
        u = inside(ends)
        ends = narrowed(ends, u, _level(u, *stock) - level)
    u = root(ends)
    return u, (_level(u * (1 + 1e-7), *stock) - level) / (1e-7 * u)


@kernel
def solve_each(
    level: Array, weights: Array, bracket: Array, stocks: tuple, out: Array, span: tuple[int, int]
) -> None:
    curves, catch, lag = stocks
    for i in range(*span):
        out[i] = solve(level[i], weights, bracket, curves[i], catch, lag)[0]


@kernel
def trajectory_each(u: Array, curves: Array, catch: Array, lag: float) -> Array:
    b_k = np.empty((len(u), len(catch) + 1))
    for i in range(len(u)):
        _run(u[i], curves[i], catch, int(lag), b_k[i])
    return b_k


@kernel
def production_each(b_k: Array, curves: Array) -> Array:
    out = np.empty(len(b_k))
    for i in range(len(b_k)):
        out[i] = production(b_k[i], curves[i, 0], curves[i, 1], curves[i, 2])
    return out
