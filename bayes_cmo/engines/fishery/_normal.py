"""A normal approximation to the fishery model's posterior: the sampler's metric, and training's."""

import math
from typing import NamedTuple

import numpy as np

from bayes_cmo._runtime.compile import allocating, borrowing, filling, inline, kernel
from bayes_cmo._runtime.types import Array
from bayes_cmo.engines.fishery._envelope import (
    factorise,
    invert,
    rows_below,
    solve_lower,
    solve_upper,
)
from bayes_cmo.engines.fishery._system import (
    KNOWN,
    RATE,
    TRUE_RATE,
    USUAL,
    YIELD,
    Data,
    System,
    curvature,
    pull,
    residuals,
    system,
    variances,
)

#: No unknown moves by more than this in one round.
_STRIDE = 1.0
#: The share of each step that is taken, since a whole one can swing back and forth.
_DAMPING = 0.7


class Approximation(NamedTuple):
    """The `centre` of the unknowns and the `log_sds`; each row's `doubt`, which is the variance of
    its residual; and its `trust`, which is the share of a normal row's precision that it keeps."""

    centre: Array
    log_sds: Array
    doubt: Array
    trust: Array


def guess(s: System, n: np.void) -> Approximation:
    """Where to start: a stock at B_MSY, with every prior's centre."""
    x, rows = np.zeros(len(s.first)), len(s.offset)
    x[YIELD], x[USUAL] = n["yield_mean"], n["usual_mean"]
    x[TRUE_RATE], x[RATE] = n["F_mean"], n["F_mean"] + n["speed_mean"]
    return Approximation(x, s.scales[:, 0].copy(), np.zeros(rows), np.ones(rows))


@borrowing
def _add_narrowing(s: System, x: Array, precision: Array, inverse: Array, slope: Array) -> None:
    """Add the slope of half the log determinant, which moves the centre from mode toward mean.

    Near collapse the posterior is high and narrow, so its mode is far from most of its mass.
    """
    rate = math.exp(x[RATE])
    for t in range(len(s.catch)):
        towards = (
            _covariance(s, t, s.places[t, 0], inverse),
            _covariance(s, t, s.places[t, 1], inverse),
            _covariance(s, t, s.state[t], inverse),
            _covariance(s, t, s.state[max(t - 1, 0)], inverse),
        )
        for back in range(min(t, 1) + 1):
            place, weight = s.state[t - back], precision[t] * (-s.keep if back else 1.0)
            harvest = rate * s.catch[t - back] * math.exp(-x[YIELD] - x[place])
            by_rate, by_yield, by_biomass = towards[0], towards[1], towards[2 + back]
            fished = weight * harvest * (by_rate - by_yield - by_biomass)
            slope[RATE] += fished + weight * rate * (by_biomass - (1 - x[place]) * by_rate)
            slope[YIELD] -= fished
            slope[place] += weight * rate * by_rate - fished


@inline
def _covariance(s: System, row: int, place: int, inverse: Array) -> float:
    """That of a row's residual with one of its unknowns."""
    total = 0.0
    for at in range(s.used[row]):
        other = s.places[row, at]
        total += s.weights[row, at] * inverse[max(place, other), min(place, other)]
    return total


@allocating
def refine(s: System, found: Approximation, rounds: int, factor: Array) -> float:
    """Improve an approximation in place, and give its last move. `factor` is Cholesky's.

    Each round is one Gauss-Newton step, with the heavy tails as weights, and then one Newton step
    for each log SD on the marginal likelihood (MacKay 1992).
    """
    size = len(s.first)
    room = np.empty((6, max(len(s.offset), size))), np.empty((size, size))
    return _refine(s, found, rounds, factor, room, np.zeros((size + 1, size), np.int64))


@filling
def _refine(
    s: System, found: Approximation, rounds: int, factor: Array, room: tuple, below: Array
) -> float:
    (x, log_sds, doubt, trust), (work, inverse), counts = found, room, below[-1]
    errors, variance, precision = (
        work[0][: len(doubt)],
        work[1][: len(doubt)],
        work[2][: len(doubt)],
    )
    step, slope, bend, move = work[3][: len(x)], work[4], work[5], 0.0
    rows_below(s.first, below, counts)
    for _ in range(rounds):
        residuals(s, x, errors)
        variances(s, log_sds, variance)
        for k in range(len(errors)):
            trust[k] = (1 + s.tail[k]) / (1 + s.tail[k] * (errors[k] ** 2 + doubt[k]) / variance[k])
            precision[k] = trust[k] / variance[k]
        curvature(s, s.weights, precision, factor)
        factorise(factor, s.first)
        pull(s, s.weights, errors, precision, step)
        invert(factor, below, counts, inverse)
        _add_narrowing(s, x, precision, inverse, step)
        solve_lower(factor, s.first, step)
        solve_upper(factor, s.first, step)
        move = 0.0
        for i in range(len(x)):
            move = max(abs(step[i]), move)
        for i in range(len(x)):
            step[i] *= min(_DAMPING, _STRIDE / move)
            x[i] -= step[i]

        for group in range(len(log_sds)):
            mean, spread = s.scales[group, 0], s.scales[group, 1]
            slope[group], bend[group] = (mean - log_sds[group]) / spread**2, 1 / spread**2
        for k in range(len(errors)):
            total, error = 0.0, errors[k]
            for at in range(s.used[k]):
                error -= s.weights[k, at] * step[s.places[k, at]]
                total += s.weights[k, at] * _covariance(s, k, s.places[k, at], inverse)
            doubt[k] = total
            if s.group[k] != KNOWN:
                share, free = 1 - s.base[k] / variance[k], 1 - precision[k] * total
                slope[s.group[k]] += share * (precision[k] * error**2 - free)
                bend[s.group[k]] += share * (precision[k] * error**2 + free) * 0.7
        for group in range(len(log_sds)):
            log_sds[group] += min(max(slope[group] / bend[group], -0.5), 0.5)
    return move


def approximation(d: Data, n: np.void, rounds: int = 40) -> Approximation:
    """The approximation for a stock's data under some `NUMBERS`."""
    s = system(d, n, 1.0)
    found = guess(s, n)
    refine(s, found, rounds, np.empty((d.size, d.size)))
    return found


@kernel
def answers(d: Data, numbers: Array, first: Approximation, contrasts: Array, rounds: int) -> Array:
    """Under each of some numbers, the mean and SD of each of some weighted sums of the unknowns.

    Each is refined for some `rounds` from the `first` approximation.
    """
    factor, found = np.empty((d.size, d.size)), np.empty((len(numbers), len(contrasts), 2))
    for at in range(len(numbers)):
        s = system(d, numbers[at], 1.0)
        own = Approximation(
            first.centre.copy(), first.log_sds.copy(), first.doubt.copy(), first.trust.copy()
        )
        refine(s, own, rounds, factor)
        for k in range(len(contrasts)):
            whitened = contrasts[k].copy()
            solve_lower(factor, s.first, whitened)
            found[at, k] = (contrasts[k] * own.centre).sum(), math.sqrt((whitened**2).sum() + 1e-9)
    return found
