"""The one statement of age-structured dynamics.

Fish are held in *groups*: all the ages of one sex, then those of any other. The last age also
holds all older fish. `shares` has each sex's share of the recruits. Fishing is a harvest rate,
which takes that share of the selected fish at once, or else it is `instantaneous`.

A *schedule* has a column for each group, and the rows named below.
"""

import math

import numpy as np

from bayes_cmo._runtime.compile import borrowing, inline, kernel
from bayes_cmo._runtime.types import Array
from bayes_cmo.biology.ages._bracket import inside, is_open, narrowed, opened, root
from bayes_cmo.biology.ages._recruits import recruits

#: Survival with no fishing; selectivity; the first year's fish, for each unfished recruit; and
#: one fish's part in the unfished eggs, and over K its selected weight at mid-year and its mature
#: weight.
SURVIVAL, SELECTIVITY, FIRST, EGGS, SELECTED, MATURE = range(6)
MOST_HARVEST = 0.85


@inline
def _left(selectivity: float, fishing: float, instantaneous: bool) -> float:
    return math.exp(-fishing * selectivity) if instantaneous else 1 - fishing * selectivity


@inline
def total(row: Array, numbers: Array) -> float:
    found = 0.0
    for group in range(len(row)):
        found += row[group] * numbers[group]
    return found


@borrowing
def per_recruit(
    out: Array, schedule: Array, shares: Array, fishing: float, instantaneous: bool
) -> None:
    """The fish that each recruit of every year amounts to, under steady fishing."""
    ages = len(out) // len(shares)
    for sex in range(len(shares)):
        alive, kept = shares[sex], 0.0
        for at in range(sex * ages, (sex + 1) * ages):
            out[at] = alive
            kept = schedule[SURVIVAL, at] * _left(schedule[SELECTIVITY, at], fishing, instantaneous)
            alive *= kept
        out[(sex + 1) * ages - 1] /= 1 - kept


@borrowing
def advance(
    now: Array,
    after: Array,
    schedule: Array,
    shares: Array,
    fishing: float,
    instantaneous: bool,
    born: float,
) -> None:
    """Next year's fish: the survivors a year older, and those `born`."""
    ages, last = len(now) // len(shares), len(now) - 1
    survival, selectivity = schedule[SURVIVAL], schedule[SELECTIVITY]
    for at in range(last):
        after[at + 1] = now[at] * survival[at] * _left(selectivity[at], fishing, instantaneous)
    for sex in range(len(shares)):
        at = (sex + 1) * ages - 1
        after[at] += now[at] * survival[at] * _left(selectivity[at], fishing, instantaneous)
        after[sex * ages] = born * shares[sex]


@kernel
def per_recruit_each(schedules: Array, shares: Array, fishing: Array, instantaneous: bool) -> Array:
    """`per_recruit` at each rate. There is one schedule for all, or one for each."""
    out = np.empty((len(fishing), schedules.shape[2]))
    for i in range(len(fishing)):
        per_recruit(out[i], schedules[i % len(schedules)], shares, fishing[i], instantaneous)
    return out


@kernel
def advance_each(
    numbers: Array, schedules: Array, shares: Array, harvest: Array, born: Array
) -> Array:
    """`advance` for each row of `numbers`."""
    out = np.empty_like(numbers)
    for i in range(len(numbers)):
        schedule = schedules[i % len(schedules)]
        advance(numbers[i], out[i], schedule, shares, harvest[i], False, born[i])
    return out


@borrowing
def _run(u: float, stock: tuple, numbers: Array, b_k: Array, selected: Array) -> None:
    """Fill in the fish, B/K and selected biomass over K, for as many years as `b_k` has.

    `fishing` is each year's F if `instantaneous`, and otherwise its catch.
    """
    schedule, steepness, luck, fishing, shares, instantaneous = stock
    for at in range(numbers.shape[1]):
        numbers[0, at] = schedule[FIRST, at] * luck[0]
    for t in range(len(b_k)):
        b_k[t] = total(schedule[MATURE], numbers[t])
        selected[t] = total(schedule[SELECTED], numbers[t])
        if t < len(b_k) - 1:
            rate = fishing[t] if instantaneous else min(fishing[t] * u / selected[t], MOST_HARVEST)
            born = recruits(total(schedule[EGGS], numbers[t]), steepness) * luck[t + 1]
            advance(numbers[t], numbers[t + 1], schedule, shares, rate, instantaneous, born)


@kernel
def _stock(
    schedule: Array, steepness: float, luck: Array, fishing: Array, shares: Array, free: float
) -> tuple:
    """One stock's inputs, in the one type that the other kernels are compiled for."""
    return schedule.copy(), steepness, luck.copy(), fishing.copy(), shares.copy(), free > 0


@kernel
def trajectory(
    u: float,
    schedule: Array,
    steepness: float,
    luck: Array,
    fishing: Array,
    shares: Array,
    free: float,
) -> tuple[Array, Array, Array]:
    """B/K, selected biomass over K, and the fish, by year, where u = 1/K."""
    b_k, selected = np.empty(len(luck)), np.empty(len(luck))
    numbers = np.empty((len(luck), schedule.shape[1]))
    _run(u, _stock(schedule, steepness, luck, fishing, shares, free), numbers, b_k, selected)
    return b_k, selected, numbers


@kernel
def trajectory_pullback(
    u: float,
    schedule: Array,
    h: float,
    luck: Array,
    fishing: Array,
    shares: Array,
    free: float,
    selected: Array,
    numbers: Array,
    d_b_k: Array,
    d_selected: Array,
    d_numbers: Array,
) -> tuple[float, Array, float, Array, Array]:
    """The adjoint of `trajectory`, back through the years. An empty cotangent is zero."""
    years, groups = numbers.shape
    ages, d_u, d_h = groups // len(shares), 0.0, 0.0
    d_schedule, d_luck, d_fishing = np.zeros(schedule.shape), np.zeros(years), np.zeros(years - 1)
    later, now = np.zeros(groups), np.zeros(groups)
    for t in range(years - 1, -1, -1):
        by_eggs, by_mature = 0.0, d_b_k[t] if len(d_b_k) else 0.0
        by_selected = d_selected[t] if len(d_selected) else 0.0
        if t < years - 1:
            wanted = fishing[t] * u / selected[t]
            rate, d_rate, d_born = fishing[t] if free else min(wanted, MOST_HARVEST), 0.0, 0.0
            for sex in range(len(shares)):
                d_born += shares[sex] * later[sex * ages]
                for at in range(sex * ages, (sex + 1) * ages):
                    ahead = later[min(at + 1, (sex + 1) * ages - 1)]
                    left = _left(schedule[SELECTIVITY, at], rate, free > 0)
                    now[at] = ahead * schedule[SURVIVAL, at] * left
                    d_schedule[SURVIVAL, at] += ahead * numbers[t, at] * left
                    lost = ahead * numbers[t, at] * schedule[SURVIVAL, at] * (left if free else 1.0)
                    d_schedule[SELECTIVITY, at] -= lost * rate
                    d_rate -= lost * schedule[SELECTIVITY, at]
            eggs = total(schedule[EGGS], numbers[t])
            below = 1 - h + (5 * h - 1) * eggs
            d_luck[t + 1] = d_born * recruits(eggs, h)
            by_eggs = d_born * luck[t + 1] * 4 * h * (1 - h) / below**2
            d_h += d_born * luck[t + 1] * 4 * eggs * (1 - eggs) / below**2
            if free:
                d_fishing[t] = d_rate
            elif wanted < MOST_HARVEST:
                d_fishing[t] = d_rate * u / selected[t]
                d_u += d_rate * fishing[t] / selected[t]
                by_selected -= d_rate * rate / selected[t]
        for at in range(groups):
            now[at] += d_numbers[t, at] if len(d_numbers) else 0.0
            for row, by in ((EGGS, by_eggs), (SELECTED, by_selected), (MATURE, by_mature)):
                now[at] += by * schedule[row, at]
                d_schedule[row, at] += by * numbers[t, at]
        later, now = now, later
    for at in range(groups):
        d_schedule[FIRST, at] = later[at] * luck[0]
        d_luck[0] += later[at] * schedule[FIRST, at]
    return d_u, d_schedule, d_h, d_luck, d_fishing


@borrowing
def _level(u: float, stock: tuple, weights: Array, work: tuple) -> float:
    _run(u, stock, work[0], work[1], work[2])
    return total(weights, work[1])


@kernel
def solve(
    level: float,
    weights: Array,
    bracket: Array,
    schedule: Array,
    steepness: float,
    luck: Array,
    fishing: Array,
    shares: Array,
    free: float,
) -> tuple[float, float]:
    """The u in `bracket` at which B/K has this weighted sum, or NaN; and that sum's slope."""
    stock, years, weights = (
        _stock(schedule, steepness, luck, fishing, shares, free),
        len(weights),
        weights.copy(),
    )
    work = np.empty((years, schedule.shape[1])), np.empty(years), np.empty(years)
    above = _level(bracket[0], stock, weights, work) - level
    below = _level(bracket[1], stock, weights, work) - level
    if not above > 0 > below:
        return np.nan, np.nan
    ends = opened(bracket[0], above, bracket[1], below)
    while is_open(ends):
        u = inside(ends)
        ends = narrowed(ends, u, _level(u, stock, weights, work) - level)
    u = root(ends)
    return u, (_level(u * (1 + 1e-7), stock, weights, work) - level) / (1e-7 * u)


@kernel
def solve_each(
    level: Array, weights: Array, bracket: Array, stocks: tuple, out: Array, span: tuple[int, int]
) -> None:
    """`solve` for some draws. Each of their inputs has one row for all, or one for each."""
    schedules, h, luck, fishing, shares, free = stocks
    for i in range(*span):
        own = schedules[i % len(schedules)], h[i], luck[i % len(luck)], fishing[i % len(fishing)]
        out[i] = solve(level[i], weights, bracket, *own, shares, free)[0]


@kernel
def trajectory_each(
    u: Array, stocks: tuple, years: Array, key: Array, out: tuple, span: tuple[int, int]
) -> None:
    """`trajectory` for some draws. Of the fish, it keeps those of `years`, times `key`."""
    schedules, h, luck, fishing, shares, free = stocks
    b_k, selected, kept = out
    numbers = np.empty((b_k.shape[1], schedules.shape[2]))
    for i in range(*span):
        own = schedules[i % len(schedules)], h[i], luck[i % len(luck)], fishing[i % len(fishing)]
        _run(u[i], (*own, shares, free > 0), numbers, b_k[i], selected[i])
        for row in range(len(years)):
            for at in range(numbers.shape[1]):
                fish = numbers[years[row], at]
                if not len(key):
                    kept[i, row, at] = fish
                for column in range(key.shape[1] if len(key) else 0):
                    kept[i, row, column] += fish * own[0][SELECTIVITY, at] * key[at, column]
