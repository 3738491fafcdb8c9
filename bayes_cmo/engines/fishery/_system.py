"""The fishery model's density as a list of residuals, each normal or Student's t.

`models/stated.py` and its terms state the model, and a test holds this to them. The first rows are
the process errors, and then each year's excess over K. The rest are linear in the unknowns:

    log B/B_MSY on the curve in each year, and log q at each index's knots, in order of time;
    each index's drift; then the six parameters named below.

Catch and MSY are in units of the stock's large catches.
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_cmo._runtime.compile import allocating, borrowing, filling, inline
from bayes_cmo._runtime.types import Array
from bayes_cmo.terms import CATCH_DF, CEILING_SD, INDEX_DF, PRIOR_DF, PROCESS_DF

#: Each parameter's place from the end: the usual log F/F_MSY; the true log F_MSY; the logs of the
#: true B_MSY and MSY over the curve's; and the curve's log F_MSY and log MSY.
USUAL, TRUE_RATE, B_ERROR, MSY_ERROR, RATE, YIELD = range(-6, 0)
#: The SDs that are estimated. Those of the indices follow.
PROCESS, EFFORT, NOISE = 0, 1, 2
KNOWN = -1
#: The most unknowns in one row.
WIDTH = 6


class Data(NamedTuple):
    """One stock, laid out for the kernels.

    Attributes
    ----------
    catch, counted, doubt
        Each year's catch; the positions of those that are observations; and the variance that is
        added to its process error.
    state
        The place among the unknowns of each year's biomass.
    index_places, index_values
        For each value of an index: the places of the biomass before and after it, of the knots
        before and after it, and of its drift or -1; and its series. Then its log, its squared SE,
        its share of the way between those biomasses and those knots, and its years of drift.
    knots, knot_years
        The places of each knot and of the one before it, or -1; and the years between them.
    other_places, other_values
        For each further normal row: its places; and its coefficients, its value and its variance.
    scales
        The mean and SD of the normal prior on the log of each index's SD, or NaN for the usual.
    """

    catch: Array
    counted: Array
    doubt: Array
    state: Array
    index_places: Array
    index_values: Array
    knots: Array
    knot_years: Array
    other_places: Array
    other_values: Array
    scales: Array
    size: int


class System(NamedTuple):
    """Row k's residual is `offset[k]` plus its `weights` times the unknowns at its `places`.

    Its squared scale is `base[k]` plus `share[k]` times the square of the SD of its `group`, and
    `tail[k]` is one over its degrees of freedom. `scales` has the prior of each group's log SD.
    The last row is the error in B_MSY, which is `skew` times as wide above its mode as below.
    """

    places: Array
    weights: Array
    used: Array
    offset: Array
    base: Array
    share: Array
    group: Array
    tail: Array
    scales: Array
    first: Array
    catch: Array
    state: Array
    keep: float
    skew: float


@borrowing
def _add(s: System, row: int, place: int, weight: float) -> None:
    place = place % len(s.first)
    for at in range(s.used[row]):
        if s.places[row, at] == place:
            s.weights[row, at] += weight
            return
    s.places[row, s.used[row]], s.weights[row, s.used[row]] = place, weight
    s.used[row] += 1


@inline
def _scale(s: System, row: int, base: float, share: float, group: int, degrees: float) -> None:
    s.base[row], s.share[row], s.group[row], s.tail[row] = base, share, group, 1 / degrees


@borrowing
def _prior(s: System, row: int, place: int, mean: float, sd: float, degrees: float) -> None:
    _add(s, row, place, 1.0)
    s.offset[row] = -mean
    _scale(s, row, sd**2, 0.0, KNOWN, degrees)


@borrowing
def _pressure(s: System, row: int, year: int, weight: float) -> None:
    """Add a multiple of log F/F_MSY, which is log catch less log MSY and log B/B_MSY."""
    s.offset[row] += weight * math.log(s.catch[year])
    _add(s, row, YIELD, -weight)
    _add(s, row, s.state[year], -weight)


@allocating
def system(d: Data, n: np.void, skew: float) -> System:
    """The rows of a stock's data under some `NUMBERS`. A normal approximation has a `skew` of 1."""
    years = len(d.catch)
    count = 2 * years + 8 + len(d.counted) + len(d.index_values) + len(d.knots)
    count += len(d.other_values)
    scales = np.empty((NOISE + len(d.scales), 2))
    scales[PROCESS, 0], scales[PROCESS, 1] = n["process_mean"], n["process_spread"]
    scales[EFFORT, 0], scales[EFFORT, 1] = n["effort_mean"], n["effort_spread"]
    for series in range(len(d.scales)):
        usual = np.isnan(d.scales[series, 0])
        scales[NOISE + series, 0] = n["noise_mean"] if usual else d.scales[series, 0]
        scales[NOISE + series, 1] = n["noise_spread"] if usual else d.scales[series, 1]
    s = System(
        np.zeros((count, WIDTH), np.int64), np.zeros((count, WIDTH)), np.zeros(count, np.int64),
        np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count, np.int64),
        np.zeros(count), scales, np.arange(d.size), d.catch, d.state, n["keep"], skew,
    )  # fmt: skip
    _fill(s, d, n)
    return s


@filling
def _fill(s: System, d: Data, n: np.void) -> None:
    years = len(d.catch)
    for t in range(years):
        for place in (RATE, YIELD, d.state[t + 1], d.state[t], d.state[max(t - 1, 0)]):
            _add(s, t, place, 0.0)
        _scale(s, t, d.doubt[t], 1 - (t > 0) * s.keep**2, PROCESS, PROCESS_DF)
    for t in range(years + 1):
        _prior(s, years + t, d.state[t], 0.0, CEILING_SD, np.inf)
    row = _catches(s, 2 * years + 1, d, n)
    row = _indices(s, row, d, n)
    for k in range(len(d.other_values)):
        for at in range(WIDTH):
            if d.other_values[k, at] != 0:
                _add(s, row, d.other_places[k, at], d.other_values[k, at])
        s.offset[row] = -d.other_values[k, WIDTH]
        _scale(s, row, d.other_values[k, WIDTH + 1], 0.0, KNOWN, np.inf)
        row += 1
    _prior(s, row, d.state[0], n["start_mean"], n["start_sd"], np.inf)
    _prior(s, row + 1, USUAL, n["usual_mean"], n["usual_sd"], PRIOR_DF)
    _prior(s, row + 6, B_ERROR, n["b_error_mean"], n["b_error_sd"], np.inf)
    _prior(s, row + 3, MSY_ERROR, n["msy_error_mean"], n["msy_error_sd"], np.inf)
    _prior(s, row + 4, YIELD, n["yield_mean"], n["yield_sd"], PRIOR_DF)
    _prior(s, row + 5, RATE, n["F_mean"] + n["speed_mean"], n["F_sd"], np.inf)
    _prior(s, row + 2, TRUE_RATE, n["f_error_mean"] - n["speed_mean"], n["f_error_sd"], np.inf)
    _add(s, row + 2, RATE, -1.0)
    _add(s, row + 2, B_ERROR, -n["f_error_link"])
    _add(s, row + 3, B_ERROR, -n["msy_error_link"])
    for k in range(len(s.used)):
        for a in range(s.used[k]):
            for c in range(s.used[k]):
                s.first[s.places[k, a]] = min(s.first[s.places[k, a]], s.places[k, c])


@borrowing
def _catches(s: System, row: int, d: Data, n: np.void) -> int:
    for k in range(len(d.counted)):
        now = d.counted[k]
        _pressure(s, row, now, 1.0)
        if k == 0:
            s.offset[row] -= n["first_mean"]
            _add(s, row, USUAL, -1.0)
            _add(s, row, d.state[now], -n["first_slope"])
            _scale(s, row, n["first_sd"] ** 2, 0.0, KNOWN, CATCH_DF)
        else:
            last = d.counted[k - 1]
            moved = 1 - (1 - n["pace"]) ** (now - last)
            _pressure(s, row, last, moved - 1)
            _add(s, row, USUAL, -moved)
            _add(s, row, d.state[last], -moved * n["response"] - n["inertia"])
            _add(s, row, d.state[now], n["inertia"])
            _scale(s, row, 0.0, now - last, EFFORT, CATCH_DF)
        row += 1
    return row


@borrowing
def _indices(s: System, row: int, d: Data, n: np.void) -> int:
    for k in range(len(d.index_values)):
        places, values = d.index_places[k], d.index_values[k]
        s.offset[row] = values[0]
        _add(s, row, places[0], -n["power"] * (1 - values[2]))
        _add(s, row, places[1], -n["power"] * values[2])
        _add(s, row, places[2], values[3] - 1)
        _add(s, row, places[3], -values[3])
        if places[4] >= 0:
            _add(s, row, places[4], -values[4])
        _scale(s, row, values[1], 1.0, NOISE + places[5], INDEX_DF)
        row += 1
    for k in range(len(d.knots)):
        if d.knots[k, 1] < 0:  # log q has a flat prior, but a row keeps the matrix in shape
            _prior(s, row, d.knots[k, 0], 0.0, 1e4, np.inf)
        else:
            _prior(s, row, d.knots[k, 0], 0.0, n["walk"] * math.sqrt(d.knot_years[k]), np.inf)
            _add(s, row, d.knots[k, 1], -1.0)
        row += 1
    return row


@borrowing
def residuals(s: System, x: Array, found: Array) -> None:
    """Each row's residual at x. The `weights` of those that bend become their slopes there."""
    rate, years = math.exp(x[RATE]), len(s.catch)
    error = by_rate = by_yield = by_now = 0.0
    for t in range(years):
        b, keep = x[s.state[t]], s.keep * (t > 0)
        harvest = rate * s.catch[t] * math.exp(-x[YIELD] - b)
        change, slope = rate * (1 - b) - harvest, rate - harvest - 1
        own = x[s.state[t + 1]] - b - change
        found[t] = own - keep * error
        s.weights[t, 0], s.weights[t, 1] = -change - keep * by_rate, -harvest - keep * by_yield
        s.weights[t, 2], s.weights[t, 3], s.weights[t, 4] = 1.0, slope - keep, -keep * by_now
        error, by_rate, by_yield, by_now = own, -change, -harvest, slope
    for t in range(years + 1):
        excess = max(x[s.state[t]] - 1, 0.0)
        found[years + t], s.weights[years + t, 0] = excess**2, 2 * excess
    for k in range(2 * years + 1, len(found) - 1):
        total = s.offset[k]
        for at in range(s.used[k]):
            total += s.weights[k, at] * x[s.places[k, at]]
        found[k] = total
    slope = math.sqrt((1 - 2 / math.pi) * (s.skew - 1) ** 2 + s.skew)
    error = x[B_ERROR] + s.offset[-1] + math.sqrt(2 / math.pi * s.base[-1]) * (s.skew - 1) / slope
    s.weights[-1, 0] = slope / s.skew if error > 0 else slope
    found[-1] = s.weights[-1, 0] * error


@borrowing
def variances(s: System, log_sds: Array, found: Array) -> None:
    """Each row's squared scale."""
    group, square = KNOWN, 0.0
    for k in range(len(found)):
        if s.group[k] != group and s.group[k] != KNOWN:
            group = s.group[k]
            square = math.exp(2 * log_sds[group])
        found[k] = s.base[k] + s.share[k] * square


@borrowing
def energy(s: System, errors: Array, variance: Array, group: int) -> float:
    """Minus the log density of one group's rows, or of all if it is `KNOWN`, less a constant."""
    total, tail, product, scales = 0.0, 1.0, 1.0, 1.0
    # Logs are slow, so they are taken of products of rows that have the same tails.
    for k in range(len(errors)):
        if group == KNOWN or s.group[k] == group:
            square = errors[k] ** 2 / variance[k]
            if s.tail[k] == 0:
                total += square / 2
            else:
                if s.tail[k] != tail or product > 1e100:
                    total += (1 / tail + 1) / 2 * math.log(product)
                    tail, product = s.tail[k], 1.0
                product *= 1 + square * tail
            scales *= variance[k]
            if not 1e-100 < scales < 1e100:
                total, scales = total + math.log(scales) / 2, 1.0
    return total + (1 / tail + 1) / 2 * math.log(product) + math.log(scales) / 2


@borrowing
def pull(s: System, weights: Array, errors: Array, precision: Array, found: Array) -> None:
    """The slope of the energy, given each row's precision."""
    found[:] = 0
    for k in range(len(errors)):
        force = errors[k] * precision[k]
        for at in range(s.used[k]):
            found[s.places[k, at]] += weights[k, at] * force


@borrowing
def curvature(s: System, weights: Array, precision: Array, matrix: Array) -> None:
    """Gauss and Newton's approximation to the energy's second derivatives."""
    for i in range(len(s.first)):
        for j in range(s.first[i], i + 1):
            matrix[i, j] = 0
    for k in range(len(precision)):
        for a in range(s.used[k]):
            i, force = s.places[k, a], weights[k, a] * precision[k]
            for c in range(a + 1):
                j = s.places[k, c]
                matrix[max(i, j), min(i, j)] += force * weights[k, c]
