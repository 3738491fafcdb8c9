"""From a few traits to a stock's schedule, its first year, and its reference points.

`life` has a column for each group, and the rows of `_LIFE`. `key` has each group's share in the
length classes whose `middles` are given; with none, selectivity is the life history's own.
"""

import math

import numpy as np

from bayes_cmo._runtime.compile import borrowing, kernel
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.ages._bracket import inside, is_open, narrowed, opened, root
from bayes_cmo.biology.ages._cohorts import (
    EGGS,
    FIRST,
    MATURE,
    MOST_HARVEST,
    SELECTED,
    SELECTIVITY,
    SURVIVAL,
    per_recruit,
    total,
)
from bayes_cmo.biology.ages._delay import shape_for
from bayes_cmo.biology.ages._recruits import steady_recruits

_LIFE = _RELATIVE_M, _WEIGHT, _MATURITY, _FECUNDITY, _SELECTED = range(5)
#: The traits. The start is B/K, or F if fishing is `free` of any catch.
_M, _STEEPNESS, _START, _SL50, _WIDTH, _INVERSE_DOME = range(6)
#: What `reference_points` gives.
POINTS = ("r", "p", "F_MSY", "spawners_per_recruit")
_GOLDEN, _STEP = (3 - math.sqrt(5)) / 2, 1e-5
#: A stock that its first F would exhaust keeps this share of its recruits.
_FEWEST = 1e-3


@kernel
def _unstarted(
    traits: Array, life: Array, key: Array, middles: Array, shares: Array, free: float
) -> tuple[Array, float]:
    """A schedule whose first year is unfished, and the spawning biomass of each recruit."""
    groups = life.shape[1]
    schedule, gear, most = np.empty((6, groups)), np.empty(len(middles)), 0.0
    for at in range(len(middles)):
        past = (middles[at] - traits[_SL50]) / traits[_WIDTH]
        fall = max(past - 1, 0.0) * traits[_WIDTH] * traits[_INVERSE_DOME]
        gear[at] = math.exp(-(fall**2) / 2) / (1 + 19.0**-past)
    for at in range(groups):
        schedule[SURVIVAL, at] = math.exp(-traits[_M] * life[_RELATIVE_M, at])
        schedule[SELECTIVITY, at] = total(gear, key[at]) if len(gear) else life[_SELECTED, at]
        most = max(most, schedule[SELECTIVITY, at])
    per_recruit(schedule[FIRST], schedule, shares, 0.0, False)
    eggs, spawners = total(life[_FECUNDITY], schedule[FIRST]), 0.0
    for at in range(groups):
        spawners += life[_WEIGHT, at] * life[_MATURITY, at] * schedule[FIRST, at]
    for at in range(groups):
        schedule[SELECTIVITY, at] /= most if len(gear) and not free else 1.0
        weight = life[_WEIGHT, at] / spawners
        schedule[EGGS, at] = life[_FECUNDITY, at] / eggs
        schedule[MATURE, at] = weight * life[_MATURITY, at]
        schedule[SELECTED, at] = (
            weight * schedule[SELECTIVITY, at] * math.sqrt(schedule[SURVIVAL, at])
        )
    return schedule, spawners


@borrowing
def _steady(rate: float, row: int, schedule: Array, h: float, shares: Array, fish: Array) -> float:
    """A row's total under a steady harvest rate. It leaves the fish of each recruit in `fish`."""
    per_recruit(fish, schedule, shares, rate, False)
    return steady_recruits(total(schedule[EGGS], fish), h) * total(schedule[row], fish)


@kernel
def schedule_of(
    traits: Array, life: Array, key: Array, middles: Array, shares: Array, free: float
) -> Array:
    """The schedule of a stock that starts in equilibrium."""
    schedule = _unstarted(traits, life, key, middles, shares, free)[0]
    fish, start, h = schedule[FIRST], traits[_START], traits[_STEEPNESS]
    if free:
        per_recruit(fish, schedule, shares, start, True)
        scale = max(steady_recruits(total(schedule[EGGS], fish), h), _FEWEST)
    else:
        if start < 1:
            least = _steady(MOST_HARVEST, MATURE, schedule, h, shares, fish)
            ends = opened(0.0, 1 - start, MOST_HARVEST, least - start)
            while is_open(ends):
                rate = inside(ends)
                ends = narrowed(
                    ends, rate, _steady(rate, MATURE, schedule, h, shares, fish) - start
                )
            per_recruit(
                fish, schedule, shares, root(ends) if least < start else MOST_HARVEST, False
            )
        scale = start / total(schedule[MATURE], fish)
    for at in range(len(fish)):
        fish[at] *= scale
    return schedule


@borrowing
def _yield(log_rate: float, schedule: Array, h: float, shares: Array, fish: Array) -> float:
    rate = math.exp(log_rate)
    return rate * _steady(rate, SELECTED, schedule, h, shares, fish)


@kernel
def reference_points(
    traits: Array, life: Array, key: Array, middles: Array, shares: Array, free: float
) -> Array:
    """`POINTS`. r and p are of the Pella-Tomlinson curve with this stock's MSY and B_MSY."""
    schedule, spawners = _unstarted(traits, life, key, middles, shares, free)
    stock, most = (schedule, traits[_STEEPNESS], shares, schedule[FIRST]), math.log(MOST_HARVEST)
    low, high = -12.0, most
    best = low + _GOLDEN * (high - low)
    peak = _yield(best, *stock)
    for _ in range(13):
        upward = high - best > best - low
        trial = best + _GOLDEN * ((high if upward else low) - best)
        height = _yield(trial, *stock)
        edge = best if height > peak else trial
        low, high = (edge, high) if upward == (height > peak) else (low, edge)
        best, peak = (trial, height) if height > peak else (best, peak)
    for _ in range(3):  # parabolas make the answer a smooth function of the traits
        left, right = _yield(best - 1e-3, *stock), _yield(best + 1e-3, *stock)
        bend = 2 * peak - left - right
        step = 5e-4 * (right - left) / bend if bend > 0 else math.copysign(0.05, right - left)
        best = min(best + max(-0.05, min(step, 0.05)), most)
        peak = _yield(best, *stock)
    b_k = min(max(_steady(math.exp(best), MATURE, *stock), 1e-6), 1 - 1e-6)
    p, out = shape_for(b_k), np.empty(4)
    out[0], out[1], out[2], out[3] = peak / b_k * (1 + p), p, math.exp(best), spawners
    return out


@kernel
def traits_pullback(
    traits: Array,
    life: Array,
    key: Array,
    middles: Array,
    shares: Array,
    free: float,
    d_schedule: Array,
    d_points: Array,
) -> Array:
    """The gradient in the few traits, by central differences. One cotangent is empty."""
    found, moved = np.zeros(len(traits)), traits.copy()
    for at in range(len(traits) if len(middles) else _SL50):
        step = _STEP * traits[at]
        for side in (-1.0, 1.0):
            moved[at] = traits[at] + side * step
            if not step:
                continue
            if len(d_points):
                change = total(d_points, reference_points(moved, life, key, middles, shares, free))
            else:
                own, change = schedule_of(moved, life, key, middles, shares, free), 0.0
                for row in range(len(own)):
                    change += total(d_schedule[row], own[row])
            found[at] += side * change / (2 * step)
        moved[at] = traits[at]
    return found


@kernel
def each_stock(
    traits: Array, life: Array, key: Array, middles: Array, shares: Array, free: float
) -> tuple[Array, Array]:
    """The schedule and the reference points for each row of `traits`."""
    schedules, points = np.empty((len(traits), 6, life.shape[1])), np.empty((len(traits), 4))
    for i in range(len(traits)):
        schedule = schedule_of(traits[i], life, key, middles, shares, free)
        own = reference_points(traits[i], life, key, middles, shares, free)
        for row in range(6):
            for at in range(life.shape[1]):
                schedules[i, row, at] = schedule[row, at]
        for at in range(4):
            points[i, at] = own[at]
    return schedules, points
