"""An exact sampler of the fishery model's posterior, whose cost is in proportion to the years.

Each round has three Metropolis steps. One is Hamiltonian, for the unknowns, with the normal
approximation at the present SDs as its metric. One moves each SD alone. The last moves an SD and
carries the unknowns with it, so that they keep their place within that approximation; without it
the process error's SD, which the path pins closely, would barely move.
"""

import math

import numpy as np

from bayes_cmo._runtime.compile import borrowing, filling
from bayes_cmo._runtime.types import Array
from bayes_cmo.engines.fishery._envelope import factorise, solve_lower, solve_upper, times_upper
from bayes_cmo.engines.fishery._normal import Approximation
from bayes_cmo.engines.fishery._system import (
    EFFORT,
    KNOWN,
    PROCESS,
    System,
    curvature,
    energy,
    pull,
    residuals,
    variances,
)

_ACCEPTANCE, _MOST_LEAPS = 0.75, 24
#: The mean length of a trajectory. A quarter turn of a standard normal is 1.57.
_LENGTH = 1.5


@borrowing
def _approximate(
    s: System,
    slopes: Array,
    errors: Array,
    about: Approximation,
    variance: Array,
    precision: Array,
    factor: Array,
    centre: Array,
) -> float:
    """The factor and the centre of the approximation under other variances; and its log det."""
    for k in range(len(precision)):
        precision[k] = about.trust[k] / variance[k]
    curvature(s, slopes, precision, factor)
    log_determinant = factorise(factor, s.first)
    pull(s, slopes, errors, precision, centre)
    solve_lower(factor, s.first, centre)
    solve_upper(factor, s.first, centre)
    for i in range(len(centre)):
        centre[i] = about.centre[i] - centre[i]
    return log_determinant


@borrowing
def _force(
    s: System,
    x: Array,
    variance: Array,
    factor: Array,
    errors: Array,
    precision: Array,
    found: Array,
) -> None:
    """The slope of the energy at x, in the approximation's own coordinates."""
    residuals(s, x, errors)
    for k in range(len(errors)):
        precision[k] = (1 + s.tail[k]) / (variance[k] + s.tail[k] * errors[k] ** 2)
    pull(s, s.weights, errors, precision, found)
    solve_lower(factor, s.first, found)


@borrowing
def _gain(s: System, group: int, old: float, new: float) -> float:
    """The rise in the log prior of a group's log SD."""
    mean, spread = s.scales[group, 0], s.scales[group, 1]
    return ((old - mean) ** 2 - (new - mean) ** 2) / (2 * spread**2)


def chain(
    s: System, about: Approximation, warm: int, draws: int, thin: int, seed: int
) -> tuple[Array, Array, Array]:
    """Draws of the unknowns and of the log SDs; and each one's acceptance and step size."""
    size, rows, groups = len(s.first), len(s.offset), len(about.log_sds)
    counts = np.bincount(s.group[s.group != KNOWN], minlength=groups)
    strides = 2.4 / np.sqrt(s.scales[:, 1] ** -2 + counts)
    room = np.empty((6, rows)), np.empty((7, size)), np.empty((2, size, size))
    own = np.empty_like(s.weights), about.log_sds.copy(), strides
    found = np.empty((draws, size)), np.empty((draws, groups)), np.zeros((draws, 2))
    _chain(s, about, (warm, draws, thin, int(seed)), own, room, found)
    return found


@filling
def _chain(
    s: System, about: Approximation, plan: tuple, own: tuple, room: tuple, found: tuple
) -> None:
    (warm, draws, thin, seed), (slopes, log_sds, strides) = plan, own
    (by_row, by_place, factors), (unknowns, sds, statistics) = room, found
    size, groups, step = len(s.first), len(log_sds), 0.25
    at_centre, errors, tried_errors = by_row[0], by_row[1], by_row[2]
    variance, tried_variance, precision = by_row[3], by_row[4], by_row[5]
    x, centre, tried_centre, force = by_place[0], by_place[1], by_place[2], by_place[3]
    tried, momentum, move = by_place[4], by_place[5], by_place[6]
    factor, tried_factor = factors[0], factors[1]

    np.random.seed(seed)  # noqa: NPY002  # Numba keeps a generator for each thread
    residuals(s, about.centre, at_centre)
    for k in range(len(slopes)):
        _copy(slopes[k], s.weights[k])
    variances(s, log_sds, variance)
    _approximate(s, slopes, at_centre, about, variance, precision, factor, centre)
    for i in range(size):
        x[i] = _normal()
    solve_upper(factor, s.first, x)
    _add(x, centre)
    residuals(s, x, errors)

    for turn in range(-warm, draws * thin):
        for group in range(EFFORT, groups):
            old = log_sds[group]
            log_sds[group] += strides[group] * _normal()
            variances(s, log_sds, tried_variance)
            gain = energy(s, errors, variance, group) - energy(s, errors, tried_variance, group)
            if _accepts(gain + _gain(s, group, old, log_sds[group])):
                variance, tried_variance = tried_variance, variance
            else:
                log_sds[group] = old
        now = energy(s, errors, variance, KNOWN)
        volume = _approximate(s, slopes, at_centre, about, variance, precision, factor, centre)

        group = PROCESS if turn % 4 else EFFORT + (turn + warm) // 4 % (groups - 1)
        old = log_sds[group]
        log_sds[group] += min(s.scales[group, 1], 0.45) * _normal()
        variances(s, log_sds, tried_variance)
        volume -= _approximate(
            s, slopes, at_centre, about, tried_variance, precision, tried_factor, tried_centre
        )
        for i in range(size):
            tried[i] = x[i] - centre[i]
        times_upper(factor, s.first, tried)
        solve_upper(tried_factor, s.first, tried)
        _add(tried, tried_centre)
        residuals(s, tried, tried_errors)
        then = energy(s, tried_errors, tried_variance, KNOWN)
        if _accepts(now - then + volume + _gain(s, group, old, log_sds[group])):
            x, tried, errors, tried_errors = tried, x, tried_errors, errors
            variance, tried_variance, factor, tried_factor = (
                tried_variance,
                variance,
                tried_factor,
                factor,
            )
            now = then
        else:
            log_sds[group] = old

        stride = step * (0.5 + _uniform())
        leaps = min(_MOST_LEAPS, 1 + int(_LENGTH * (0.6 + 0.8 * _uniform()) / stride))
        for i in range(size):
            tried[i], momentum[i] = x[i], _normal()
            now += momentum[i] ** 2 / 2
        for leap in range(leaps + 1):
            _force(s, tried, variance, factor, tried_errors, precision, force)
            kick = stride / 2 if leap in (0, leaps) else stride
            for i in range(size):
                momentum[i] -= kick * force[i]
                move[i] = stride * momentum[i]
            if leap < leaps:
                solve_upper(factor, s.first, move)
                _add(tried, move)
        gain = now - energy(s, tried_errors, variance, KNOWN)
        for i in range(size):
            gain -= momentum[i] ** 2 / 2
        if _accepts(gain):
            x, tried, errors, tried_errors = tried, x, tried_errors, errors
        chance = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
        if turn < 0:
            step *= math.exp((chance - _ACCEPTANCE) * 2 / math.sqrt(turn + warm + 4))
        else:
            _copy(unknowns[turn // thin], x)
            _copy(sds[turn // thin], log_sds)
            statistics[turn // thin, 0] += chance / thin
            statistics[turn // thin, 1] = step


@borrowing
def _add(out: Array, values: Array) -> None:
    for i in range(len(out)):
        out[i] += values[i]


@borrowing
def _copy(out: Array, values: Array) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@borrowing
def _normal() -> float:
    return np.random.standard_normal()  # noqa: NPY002


@borrowing
def _uniform() -> float:
    return np.random.random()  # noqa: NPY002


@borrowing
def _accepts(log_ratio: float) -> bool:
    return math.log(_uniform()) < log_ratio
