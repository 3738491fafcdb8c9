"""One draw at a time, with derivatives: the kernels behind the PyTensor Ops.

Scalars arrive and leave as arrays of no dimensions, as PyTensor passes them. `limits` holds the
`limit` and the `ceiling` of `_step.step`, and then 1 if p is fixed, which saves its gradient.
"""

import numpy as np

from bayes_cmo._types import Array
from bayes_cmo.dynamics._compile import kernel
from bayes_cmo.dynamics._kernels import bracket_roots, solve
from bayes_cmo.dynamics._step import growth, growth_curvature, step


@kernel
def trajectory(
    u: Array,
    r: Array,
    p: Array,
    start: Array,
    catch: Array,
    shock: Array,
    weights: Array,
    limits: Array,
) -> tuple[Array, Array, Array, Array]:
    """x = B/K by year, the level, its slope in u, and dx/du by year."""
    x, x_u = np.empty(len(shock)), np.zeros(len(shock))
    x[0] = min(start.item() * shock[0], limits[1])
    for t in range(len(catch)):
        x[t + 1], x_u[t + 1] = step(
            x[t],
            x_u[t],
            r.item(),
            u.item(),
            p.item(),
            catch[t],
            shock[t + 1],
            limits[0],
            limits[1],
            p.item() == 1,
        )
    total = change = 0.0
    for t in range(len(weights)):
        if weights[t] > 0:
            total += weights[t] / x[t]
            change += weights[t] * x_u[t] / (x[t] * x[t])
    level = 1 / total
    return x, np.asarray(level), np.asarray(change * level * level if level > 0 else 0.0), x_u


@kernel
def trajectory_pullback(
    u: Array,
    r: Array,
    p: Array,
    start: Array,
    catch: Array,
    shock: Array,
    weights: Array,
    limits: Array,
    x: Array,
    level: Array,
    slope: Array,
    x_u: Array,
    d_x: Array,
    d_level: Array,
    d_slope: Array,
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Reverse-mode derivative of `trajectory` in u, r, p, start, catch and shock.

    `a` and `b` are the adjoints of x and dx/du, carried back through the years.
    """
    d_u = d_r = d_p = d_start = a = b = 0.0
    d_catch, d_shock = np.zeros(len(catch)), np.zeros(len(shock))
    rate, m = r.item(), level.item()
    curved = p.item() != 1 or limits[0] > 0 or not limits[2]
    for t in range(len(catch), -1, -1):
        a += d_x[t]
        if m > 0 and t < len(weights) and weights[t] > 0:
            pull = weights[t] * (m / x[t]) ** 2
            a += pull * (d_level.item() + 2 * d_slope.item() * (slope.item() / m - x_u[t] / x[t]))
            b += pull * d_slope.item()
        if not 0 < x[t] < limits[1] or (a == 0 and b == 0):
            a = b = 0.0
            continue
        d_shock[t] = (a * x[t] + b * x_u[t]) / shock[t]
        a, b = a * shock[t], b * shock[t]
        if t == 0:
            d_start = a
            break
        g, g_x = growth(x[t - 1], p.item(), limits[0], p.item() == 1)
        g_p, g_xx, g_xp = 0.0, -2.0, 0.0
        if curved and (b != 0 or not limits[2]):
            g_p, g_xx, g_xp = growth_curvature(x[t - 1], p.item(), limits[0])
        carried = b * x_u[t - 1]
        d_u -= a * catch[t - 1]
        d_r += a * g + carried * g_x
        d_p += rate * (a * g_p + carried * g_xp)
        d_catch[t - 1] = -a * u.item() - b
        a, b = a * (1 + rate * g_x) + carried * rate * g_xx, b * (1 + rate * g_x)
    return np.asarray(d_u), np.asarray(d_r), np.asarray(d_p), np.asarray(d_start), d_catch, d_shock


@kernel
def inverse_K(
    level: Array,
    r: Array,
    p: Array,
    start: Array,
    catch: Array,
    shock: Array,
    weights: Array,
    limits: Array,
    bracket: Array,
) -> Array:
    """The u = 1/K within `bracket` that gives `level`, or NaN."""
    catches, shocks = catch.copy().reshape(-1, 1), shock.copy().reshape(-1, 1)
    model = (
        np.full(1, r.item()),
        np.full(1, p.item()),
        np.full(1, start.item()),
        catches,
        shocks,
        limits[0],
        limits[1],
    )
    target, own_weights = np.full(1, level.item()), weights.copy()
    low, high = np.full(1, bracket[0]), np.full(1, bracket[1])
    if r.item() > 1:
        bracket_roots(model, target, own_weights, low, high)
    return np.asarray(solve(model, target, own_weights, low, high)[0])


@kernel
def production(x: Array, p: Array, limits: Array) -> tuple[Array, Array, Array]:
    """g(x) for each year, with its derivatives in x and p."""
    g, g_x, g_p = np.empty(len(x)), np.empty(len(x)), np.empty(len(x))
    for t in range(len(x)):
        g[t], g_x[t] = growth(x[t], p.item(), limits[0], p.item() == 1)
        g_p[t] = 0.0 if limits[2] else growth_curvature(x[t], p.item(), limits[0])[0]
    return g, g_x, g_p
