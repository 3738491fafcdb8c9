"""Trajectories aimed at the observations, for many draws at once.

The state is log B/K, then each driver's deviation (biomass's first), then each unknown log q. Step
s draws the drivers and makes log B/K in year s from the year before's. Step 0 starts the stock.

With the dynamics linearised about a path, the likelihood of all later observations is
exp(v.z - z.V.z / 2) in the state z. `_backward` carries V and v from the last step to the first (an
information filter), and leaves each step's *policy*: the normal distribution of its noise given
the state. Following the policies' means gives a better path to linearise about, which is
Gauss-Newton's method. Then the noise is drawn from the policies and the true dynamics are run.

Draws sit in the inner loops, a block at a time, so that they vectorise.
"""

import math

import numpy as np

from bayes_cmo._runtime.compile import borrowing, filling, inline
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.dynamics import expm1, growth, log

BLOCK = 64
#: The rows of a policy that follow its weights on the state.
_MEAN, _PRECISION, _SHIFT = -3, -2, -1
#: The rows of scratch space. Those from `_ROW` on hold one vector of the state's length.
_X, _RATE, _TAKEN, _LEFT, _GAP, _NORMAL, _NOISE, _ONE, _ZERO, _WEIGHT, _SHAPE, _ROW = range(12)
#: While linearising, a year that leaves less than this share of the stock is treated leniently.
_FLOOR = 0.1
NORMAL_BITS = 15


@inline
def _add(out: Array, a: Array, b: Array, sign: float, n: int) -> None:
    for i in range(n):
        out[i] += sign * a[i] * b[i]


@inline
def _copy(out: Array, values: Array, n: int) -> None:
    for i in range(n):
        out[i] = values[i]


@borrowing
def _linearise(stock: tuple, s: int, z: Array, line: Array, w: Array, at: int, n: int) -> None:
    """Step s at the state z: its slope in each of z, then its intercept, go to `line`.

    What the catch leaves of B/K, before process error, goes to the row `_LEFT`.
    """
    rate, taken, p, start, roles, limit = stock
    x, rates, takens, left, shapes = w[_X], w[_RATE], w[_TAKEN], w[_LEFT], w[_SHAPE]
    logs, slope, intercept = z[0], line[0], line[-1]
    line[:] = 0.0
    line[1] = 1.0
    if s == 0:
        for i in range(n):
            left[i] = start[at + i]
            intercept[i] = log(left[i])
        return
    _copy(rates, rate[s - 1, at:], n)
    _copy(takens, taken[s - 1, at:], n)
    for k in range(1, len(roles)):
        target, deviation = rates if roles[k] == 1 else takens, z[1 + k]
        for i in range(n):
            target[i] *= 1 + expm1(deviation[i])
    schaefer = True
    for i in range(n):
        x[i] = 1 + expm1(logs[i])
        shapes[i] = p[at + i]
        schaefer &= shapes[i] == 1
    if schaefer:
        for i in range(n):
            g, g_x = growth(x[i], 1.0, limit, True)
            slope[i], rates[i] = x[i] * (1 + rates[i] * g_x), rates[i] * g
    else:
        for i in range(n):
            g, g_x = growth(x[i], shapes[i], limit, False)
            slope[i], rates[i] = x[i] * (1 + rates[i] * g_x), rates[i] * g
    for i in range(n):
        left[i] = x[i] + rates[i] - takens[i]
        safe = max(left[i], _FLOOR * x[i])
        x[i] = 1 / safe
        slope[i] *= x[i]
        intercept[i] = log(safe) + (left[i] * x[i] - 1) - slope[i] * logs[i]
    for k in range(1, len(roles)):
        _add(line[1 + k], rates if roles[k] == 1 else takens, x, 3.0 - 2 * roles[k], n)
        _add(intercept, line[1 + k], z[1 + k], -1.0, n)


@borrowing
def _eliminate(
    V: Array, k: int, sd: Array, keep: Array, own: float, policy: Array, w: Array, n: int
) -> None:
    """Integrate over the noise e in z[k] = keep z[k] + sd e, whose own precision is `own`.

    V's last row is v.
    """
    size, share, precision, diagonal = V.shape[1], w[_X], policy[_PRECISION], V[k, k]
    for i in range(n):
        precision[i] = own + sd[i] * sd[i] * diagonal[i]
        share[i] = sd[i] / precision[i]
    for j in range(size + 1):
        out, scaled, column = policy[j], w[_ROW + j], V[j, k]
        for i in range(n):
            out[i], scaled[i] = share[i] * column[i], sd[i] * column[i]
    out = policy[_SHIFT]
    for i in range(n):
        out[i] *= share[i]
    for j in range(size + 1):
        for m in range(size):
            _add(V[j, m], policy[j], w[_ROW + m], -1.0, n)
    for j in range(2 * size + 1):
        out = V[j, k] if j <= size else V[k, j - size - 1]
        for i in range(n):
            out[i] *= keep[i]


@borrowing
def _backward(
    drivers: tuple, seen: tuple, lines: Array, V: Array, policies: Array, w: Array, at: int, n: int
) -> None:
    """Fill the policies: each step's drivers in turn, and then those of each log q."""
    (sd, keep), (steps, times, series, values, precisions, prior) = drivers, seen
    size, count, moving = V.shape[1], len(sd), len(sd) + 1
    V[:] = 0.0
    policies[:, _SHIFT] = 0.0
    o, target, h = len(steps) - 1, w[_X], w[_ROW:]
    for s in range(len(lines) - 1, -1, -1):
        line, shift = lines[s], policies[s * count, _SHIFT]
        # Put this step's line in the place of log B/K. `shift` is how the policy moves with it.
        for i in range(n):
            shift[i] = V[0, 0, i] + V[0, 1, i]
        for m in range(size):
            _add(V[size, m], V[0, m], line[-1], -1.0, n)
        for j in range(size + 1):
            _copy(target, V[j, 0], n)
            V[j, 0] = 0.0
            for m in range(moving):
                _add(V[j, m], target, line[m], 1.0, n)
        for m in range(size):
            _copy(target, V[0, m], n)
            V[0, m] = 0.0
            for j in range(moving):
                _add(V[j, m], target, line[j], 1.0, n)
        while o >= 0 and steps[o] == s:
            time, weight, value, scaled = times[o], precisions[o, at:], values[o, at:], w[_GAP]
            for i in range(n):
                h[size, i] = value[i] - time * line[-1, i]
                shift[i] += time * time * weight[i]
            for j in range(size):
                row, along = h[j], line[min(j, moving)]
                constant = 1 - time if j == 0 else 1.0 * (j == moving + series[o] >= moving)
                for i in range(n):
                    row[i] = constant + (j < moving) * time * along[i]
            for j in range(size + 1):
                if j == 0 or j == size or (j < moving and time > 0) or j == moving + series[o]:
                    row = h[j]
                    for i in range(n):
                        scaled[i] = weight[i] * row[i]
                    for m in range(size):
                        _add(V[j, m], scaled, h[m], 1.0, n)
            o -= 1
        for k in range(count):
            _eliminate(V, 1 + k, sd[k, s, at:], keep[k, s, at:], 1.0, policies[s * count + k], w, n)
    for k in range(size - 1, moving - 1, -1):
        for i in range(n):
            V[k, k, i] += prior[1, k - moving]
            V[size, k, i] += prior[1, k - moving] * prior[0, k - moving]
        _eliminate(V, k, w[_ONE], w[_ZERO], 0.0, policies[k - size], w, n)


@borrowing
def _draw(
    z: Array, k: int, sd: Array, keep: Array, policy: Array, chance: tuple, w: Array, n: int
) -> None:
    """Move z[k] by its policy, leaving the noise in `_NOISE`.

    `chance` has each draw's key, a counter, and a table of normal quantiles. With no keys the
    policy's mean is taken. Otherwise its log density is taken from `_WEIGHT`, less its constant.
    """
    keys, counter, normals = chance
    own, noise, normal, weight = z[k], w[_NOISE], w[_NORMAL], w[_WEIGHT]
    for i in range(n):
        own[i] *= keep[i]
        noise[i] = policy[_MEAN, i] - policy[_SHIFT, i] * w[_GAP, i]
    for j in range(len(z)):
        _add(noise, policy[j], z[j], -1.0, n)
    if len(keys):
        for i in range(n):  # SplitMix64 (Steele et al. 2014)
            bits = keys[i] + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
            bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            normal[i] = normals[bits >> np.uint64(64 - NORMAL_BITS)]
        precision = policy[_PRECISION]
        for i in range(n):
            noise[i] += normal[i] / math.sqrt(precision[i])
            weight[i] += 0.5 * (normal[i] * normal[i] - log(precision[i]))
    _add(own, sd, noise, 1.0, n)


@borrowing
def _forward(
    stock: tuple, drivers: tuple, work: tuple, chance: tuple, out: tuple, at: int, n: int
) -> None:
    """Follow the policies, and linearise about where they lead.

    With no keys in `chance` the old lines are followed, which cannot collapse the stock.
    """
    (sd, keep), (path, lines, policies, z, line, w), (keys, normals) = drivers, work, chance
    (b_k, noises, log_q), count, gap, x = out, len(sd), w[_GAP], z[0]
    z[:] = 0.0
    gap[:] = 0.0
    for k in range(1 + count, len(z)):
        _draw(z, k, w[_ONE], w[_ZERO], policies[k - len(z)], (keys, -2 - k, normals), w, n)
        _copy(log_q[k - 1 - count, at:], z[k], n)
    for s in range(len(lines)):
        for k in range(count - 1, -1, -1):
            if k == 0 and len(keys):
                # The policy expects the line's value. Tell it how far off the true one is.
                _linearise(stock, s, z, line, w, at, n)
                left, old = w[_LEFT], lines[s]
                for i in range(n):
                    line[-1, i] = log(max(left[i], 1e-300))
                    gap[i] = line[-1, i] - old[-1, i]
                    alive = left[i] > 0 or s == len(lines) - 1
                    w[_WEIGHT, i] = w[_WEIGHT, i] if alive else -np.inf
                for j in range(1 + count):
                    _add(gap, old[j], z[j], -1.0 * (j != 1), n)
            step = keys, s * count + k, normals
            _draw(z, 1 + k, sd[k, s, at:], keep[k, s, at:], policies[s * count + k], step, w, n)
            if len(keys):
                _copy(noises[k, s, at:], w[_NOISE], n)
                _add(w[_WEIGHT], w[_NOISE], w[_NOISE], -0.5, n)
        if len(keys):
            reached = b_k[s, at:]
            for i in range(n):
                x[i] = line[-1, i] + z[1, i]
                reached[i] = 1 + expm1(x[i])
            continue
        after, before, rate = w[_NORMAL], path[s], stock[0][0, at:]
        _copy(after, lines[s, -1], n)
        for j in range(1 + count):
            _add(after, lines[s, j], z[j], 1.0, n)
        _copy(x, path[max(s - 1, 0)], n)
        _linearise(stock, s, z, lines[s], w, at, n)
        for i in range(n):
            x[i] = after[i]
            # Steps are short, and stop where a year's loss would be half of the stock.
            highest = log(1 + 0.5 / max(rate[i], 0.1))
            before[i] = min(max(after[i], before[i] - 0.7), before[i] + 0.7, highest)


def aimed_paths(
    stock: tuple, drivers: tuple, seen: tuple, first: Array, chance: tuple, passes: int
) -> tuple[Array, Array, Array, Array]:
    """B/K by step, each driver's noise, each log q, and the log of the importance weight.

    That weight is the density of the noise, less that of proposing it and log q.

    Parameters
    ----------
    stock
        r and catch over K, by step after the first; p, initial B/K, the drivers' roles, and
        `low_biomass`.
    drivers
        Their SDs and the shares that they keep, by driver and step.
    seen
        For each observation in order of time: its step, time of year, series (-1 if its q is
        known), value and precision. Then the mean and the precision of each log q's prior.
    first
        The path of log B/K to linearise about first.
    chance
        A key for each draw, and the normal quantiles that keys pick from.
    """
    (steps, draws), count, unknown = first.shape, len(drivers[0]), seen[5].shape[1]
    size = 1 + count + unknown
    out = np.empty((steps, draws)), np.empty((count, steps, draws)), np.empty((unknown, draws))
    weights, w = np.empty(draws), np.zeros((_ROW + size + 1, BLOCK))
    path, lines = np.zeros((steps, BLOCK)), np.zeros((steps, count + 2, BLOCK))
    policies = np.zeros((steps * count + unknown, size + 3, BLOCK))
    V, z = np.zeros((size + 1, size, BLOCK)), np.zeros((size, BLOCK))
    work = path, lines, policies, z, np.zeros((count + 2, BLOCK)), w
    w[_ONE], weights[:] = 1.0, unknown * 0.5 * math.log(2 * math.pi)
    _aim((stock, drivers, seen, first, chance), passes, work, V, out, weights)
    return *out, weights


@filling
def _aim(given: tuple, passes: int, work: tuple, V: Array, out: tuple, weights: Array) -> None:
    (stock, drivers, seen, first, (keys, normals)), (path, lines, policies, z, _, w) = given, work
    steps, draws = first.shape
    for at in range(0, draws, BLOCK):
        n = min(BLOCK, draws - at)
        z[:] = 0.0
        _copy(w[_WEIGHT], weights[at:], n)
        for s in range(steps):
            _linearise(stock, s, z, lines[s], w, at, n)
            _copy(path[s], first[s, at:], n)
            _copy(z[0], path[s], n)
        for left in range(passes, -1, -1):
            _backward(drivers, seen, lines, V, policies, w, at, n)
            own = keys[at : at if left else at + n], normals
            _forward(stock, drivers, work, own, out, at, n)
        _copy(weights[at:], w[_WEIGHT], n)
