"""One draw at a time, with derivatives: the kernels behind the PyTensor Ops.

`limits` holds the `limit` and the `ceiling` of `_step.step`, and then 1 if p is fixed, which saves
its gradient. `gain` multiplies r in each year, and is empty if nothing does.
"""

import numpy as np

from bayes_cmo._runtime.compile import borrowing, kernel
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics._roots import begin, bracket_roots, refine
from bayes_cmo.biology.dynamics._step import growth, growth_curvature, step


@borrowing
def _forward(u: float, model: tuple, weights: Array, path: Array) -> tuple[float, float]:
    """The level and its slope in u. x and dx/du by year are written to `path`, if it has room."""
    r, p, start, catch, shock, gain, limit, ceiling = model
    x, x_u, total, change = min(start * shock[0], ceiling), 0.0, 0.0, 0.0
    for t in range(max(len(weights), path.shape[1])):
        if t > 0:
            rate = r * gain[t - 1] if len(gain) else r
            x, x_u = step(x, x_u, rate, u, p, catch[t - 1], shock[t], limit, ceiling, p == 1)
        if t < path.shape[1]:
            path[0, t], path[1, t] = x, x_u
        if t < len(weights) and weights[t] > 0:
            if x == 0 and not path.size:
                return 0.0, 0.0
            inverse = 1 / x
            total += weights[t] * inverse
            change += weights[t] * inverse * inverse * x_u
    level = 1 / total
    return level, (change * level * level if level > 0 else 0.0)


@kernel
def trajectory(
    u: float,
    r: float,
    p: float,
    start: float,
    catch: Array,
    shock: Array,
    gain: Array,
    weights: Array,
    limits: Array,
) -> tuple[Array, float, float, Array]:
    """x = B/K by year, the level, its slope in u, and dx/du by year."""
    path = np.empty((2, len(shock)))
    model = r, p, start, catch, shock, gain, limits[0], limits[1]
    level, slope = _forward(u, model, weights, path)
    return path[0], level, slope, path[1]


@kernel
def trajectory_pullback(
    u: float,
    r: float,
    p: float,
    start: float,
    catch: Array,
    shock: Array,
    gain: Array,
    weights: Array,
    limits: Array,
    x: Array,
    level: float,
    slope: float,
    x_u: Array,
    d_x: Array,
    d_level: float,
    d_slope: float,
) -> tuple[float, float, float, float, Array, Array, Array]:
    """Reverse-mode derivative of `trajectory` in u, r, p, start, catch, shock and gain.

    `a` and `b` are the adjoints of x and dx/du, carried back through the years. An empty `d_x`
    stands for zeros.
    """
    d_u = d_r = d_p = d_start = a = b = 0.0
    yearly = np.zeros((3, len(shock)))
    limit, ceiling, p_is_fixed = limits[0], limits[1], limits[2] == 1
    curved = p != 1 or limit > 0 or not p_is_fixed
    log_slope = slope / level
    # A bound on K that collapses the stock has no gradient, and is met at almost every step.
    last = len(catch) if len(d_x) or level > 0 else -1
    for t in range(last, -1, -1):
        if len(d_x):
            a += d_x[t]
        if level > 0 and t < len(weights) and weights[t] > 0:
            inverse = 1 / x[t]
            pull = weights[t] * (level * inverse) ** 2
            a += pull * (d_level + 2 * d_slope * (log_slope - x_u[t] * inverse))
            b += pull * d_slope
        if not 0 < x[t] < ceiling or (a == 0 and b == 0):
            a = b = 0.0
            continue
        yearly[1, t] = (a * x[t] + b * x_u[t]) / shock[t]
        a, b = a * shock[t], b * shock[t]
        if t == 0:
            d_start = a
            break
        g, g_x = growth(x[t - 1], p, limit, p == 1)
        g_p, g_xx, g_xp = 0.0, -2.0, 0.0
        if curved and (b != 0 or not p_is_fixed):
            g_p, g_xx, g_xp = growth_curvature(x[t - 1], p, limit)
        carried = b * x_u[t - 1]
        d_u -= a * catch[t - 1]
        factor, d_rate = gain[t - 1] if len(gain) else 1.0, a * g + carried * g_x
        rate = r * factor
        d_r += d_rate * factor
        d_p += rate * (a * g_p + carried * g_xp)
        yearly[2, t - 1] = d_rate * r
        yearly[0, t - 1] = -a * u - b
        a, b = a * (1 + rate * g_x) + carried * rate * g_xx, b * (1 + rate * g_x)
    return d_u, d_r, d_p, d_start, yearly[0, :-1], yearly[1], yearly[2, : len(gain)]


@kernel
def inverse_K(
    level: float,
    r: float,
    p: float,
    start: float,
    catch: Array,
    shock: Array,
    gain: Array,
    weights: Array,
    limits: Array,
    bracket: Array,
) -> float:
    """The u = 1/K within `bracket` that gives `level`, or NaN."""
    model, no_path = (r, p, start, catch, shock, gain, limits[0], limits[1]), np.empty((2, 0))
    u, high = _smallest_K(level, model, weights, bracket) if r > 1 else (bracket[0], bracket[1])
    over, search = False, begin(u, high)
    while not over:
        over, u, search = refine(search, u, *_forward(u, model, weights, no_path), level)
    return u


@kernel
def _smallest_K(level: float, model: tuple, weights: Array, bracket: Array) -> tuple[float, float]:
    """`bracket_roots` for one draw."""
    r, p, start, catch, shock, gain, limit, ceiling = model
    scalars = np.full(1, r), np.full(1, p), np.full(1, start)
    yearly = catch.copy().reshape(-1, 1), shock.copy().reshape(-1, 1), gain.copy().reshape(-1, 1)
    low, high = np.full(1, bracket[0]), np.full(1, bracket[1])
    bracket_roots((*scalars, *yearly, limit, ceiling), np.full(1, level), weights.copy(), low, high)
    return low[0], high[0]


@kernel
def production(x: Array, p: float, limits: Array) -> tuple[Array, Array, Array]:
    """g(x) for each year, with its derivatives in x and p."""
    g, g_x, g_p = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    for t in range(len(x)):
        g[t], g_x[t] = growth(x[t], p, limits[0], p == 1)
        g_p[t] = 0.0 if limits[2] else growth_curvature(x[t], p, limits[0])[0]
    return g, g_x, g_p


@kernel
def autoregression(noise: Array, keep: float) -> Array:
    """d[t] = keep d[t-1] + noise[t]."""
    series = noise.copy()
    for t in range(1, len(series)):
        series[t] += keep * series[t - 1]
    return series
