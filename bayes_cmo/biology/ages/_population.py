"""The NumPy face of both kinds of stock. Draws run along the last axis."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from bayes_cmo._runtime.compile import floats
from bayes_cmo._runtime.threads import in_spans
from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.biology.ages import _cohorts, _delay, _schedule
from bayes_cmo.biology.ages._cohorts import EGGS, MATURE, MOST_HARVEST, SELECTED
from bayes_cmo.biology.ages._recruits import recruits

_SPAN = 1024


class Traits(NamedTuple):
    """The numbers that fix a schedule. Selectivity is 50% at `SL50`, and 95% `width` later."""

    M: Tensor
    steepness: Tensor
    start: Tensor
    SL50: Tensor = 0.0
    width: Tensor = 0.0
    inverse_dome: Tensor = 0.0


class Future(Protocol):
    """Draws of a stock after its last catch, which go on a year at a time."""

    @property
    def F_MSY(self) -> Array:
        """This year's catch at F_MSY, over biomass."""

    def take(self, catch: Array) -> tuple[Array, Array]:
        """As much of a catch as can be had, and next year's B/K."""


class Sized(ABC):
    """Everything that fixes a trajectory but K, as `dynamics.Population` is, with u = 1/K.

    Here a trajectory's level is a weighted sum of B/K.
    """

    @abstractmethod
    def path(self, u: Tensor) -> Tensor:
        """B/K by year."""

    @abstractmethod
    def solve(self, level: Tensor, weights: Tensor, bracket: Tensor) -> tuple[Tensor, Any]:
        """The u in `bracket` that gives a level, or NaN; and with arrays, the count of roots."""

    def b_k(self, K: Tensor) -> Tensor:
        return self.path(1 / K)

    def level(self, u: Tensor, weights: Tensor) -> Tensor:
        return weights @ self.path(u)[: weights.shape[0]]

    def run(self, u: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        """B/K by year, and the level's slope in u."""
        change = self.level(u * (1 + 1e-6), weights) - self.level(u, weights)
        return self.path(u), change / (1e-6 * u)

    def reach(self, level: Tensor, weights: Tensor, bracket: Tensor) -> tuple[Tensor, Tensor, Any]:
        u, roots = self.solve(level, weights, bracket)
        return 1 / u, self.path(u), roots


def _solved(
    each: Any, stocks: tuple, count: int, level: Array, weights: Array, bracket: Array
) -> tuple[Array, Array]:
    u = np.empty(count)
    arguments = floats(level, (count,)), floats(weights), floats(bracket), stocks, u
    in_spans(lambda span: each(*arguments, span), count, _SPAN)
    return u, np.isfinite(u).astype(int)


@dataclass(frozen=True)
class AgePopulation(Sized):
    """Draws of a stock with ages.

    Attributes
    ----------
    life, key, middles, shares
        As `_schedule` describes them.
    luck
        What multiplies each year's recruits, and in the first year all its fish.
    fishing
        Each year's catch, or its F if that is `free`.
    """

    traits: Traits
    life: Array
    key: Array
    middles: Array
    shares: Array
    luck: Array
    fishing: Array
    free: float

    @cached_property
    def _last(self) -> list[Any]:
        """The last K that `b_k` ran, and its selected biomass, which is always wanted next."""
        return [None, None]

    @property
    def _count(self) -> int:
        return len(self.traits.M)

    @cached_property
    def _made(self) -> tuple[Array, Array]:
        traits = np.column_stack(np.broadcast_arrays(*self.traits))
        traits = traits[: 1 if (traits == traits[0]).all() else None]
        given = map(floats, (traits, self.life, self.key, self.middles, self.shares))
        return _schedule.each_stock(*given, float(self.free))

    @cached_property
    def _stocks(self) -> tuple:
        steepness = floats(self.traits.steepness, (self._count,))
        yearly = floats(self.luck.T), floats(self.fishing.T)
        return self._made[0], steepness, *yearly, floats(self.shares), float(self.free)

    @property
    def points(self) -> dict[str, Array]:
        """The reference points, by name."""
        values = floats(self._made[1].T, (len(_schedule.POINTS), self._count))
        return dict(zip(_schedule.POINTS, values, strict=True))

    def _follow(self, u: Array, years: Any = (), key: Array | None = None) -> tuple[Array, ...]:
        count, shape = self._count, (self._count, len(self.luck))
        columns = self.life.shape[1] if key is None else key.shape[1]
        out = np.empty(shape), np.empty(shape), np.zeros((count, len(years), columns))
        key = np.empty((0, 0)) if key is None else floats(key)
        arguments = floats(u, (count,)), self._stocks, np.array(years, np.int64), key, out
        in_spans(lambda span: _cohorts.trajectory_each(*arguments, span), count, 4 * _SPAN)
        return tuple(np.moveaxis(own, 0, -1) for own in out)

    def path(self, u: Array) -> Array:
        return self._follow(u)[0]

    def b_k(self, K: Array) -> Array:
        b_k, selected, _ = self._follow(1 / K)
        self._last[:] = K, selected
        return b_k

    def selected(self, K: Array) -> Array:
        """The biomass that the gear selects at mid-year, by year."""
        return K * (self._last[1] if self._last[0] is K else self._follow(1 / K)[1])

    def lengths(self, K: Array, years: Array, key: Array) -> Array:
        """The selected fish at the start of some years, by year and length class."""
        return self._follow(1 / K, years, key)[2]

    def solve(self, level: Array, weights: Array, bracket: Array) -> tuple[Array, Array]:
        return _solved(_cohorts.solve_each, self._stocks, self._count, level, weights, bracket)

    def spr(self, F: Array) -> Array:
        """The spawning potential ratio under each draw's instantaneous F."""
        schedules = self._made[0]
        fish = _cohorts.per_recruit_each(schedules, floats(self.shares), floats(F), True)
        return (fish * schedules[:, EGGS]).sum(axis=1)

    def future(self, K: Array, sd: Array, rng: np.random.Generator) -> "AgeFuture":
        """The stock after its last catch, with this SD in its recruitment."""
        fish = floats(self._follow(1 / K, [len(self.luck) - 1])[2][0].T)
        return AgeFuture(self, K, fish, sd, rng)


@dataclass
class AgeFuture:
    """Draws of a stock with ages that go on a year at a time."""

    population: AgePopulation
    K: Array
    fish: Array
    sd: Array
    rng: np.random.Generator

    def _total(self, row: int) -> Array:
        return (self.fish * self.population._made[0][:, row]).sum(axis=1)

    @property
    def F_MSY(self) -> Array:
        return self.population.points["F_MSY"] * self._total(SELECTED) / self._total(MATURE)

    def take(self, catch: Array) -> tuple[Array, Array]:
        schedules, steepness, _, _, shares, _ = self.population._stocks
        selected = self.K * self._total(SELECTED)
        harvest = np.minimum(catch / selected, MOST_HARVEST)
        luck = self.rng.lognormal(-(self.sd**2) / 2, self.sd)
        born = recruits(self._total(EGGS), steepness) * luck
        self.fish = _cohorts.advance_each(self.fish, schedules, shares, harvest, born)
        return harvest * selected, self._total(MATURE)


@dataclass(frozen=True)
class DelayPopulation(Sized):
    """Draws of DB-SRA's stock. `curve` is r, p and B_MSY/K."""

    curve: tuple[Array, Array, Array]
    catch: Array
    lag: float

    @cached_property
    def _stocks(self) -> tuple[Array, Array, float]:
        return floats(np.column_stack(self.curve)), floats(self.catch).ravel(), float(self.lag)

    def path(self, u: Array) -> Array:
        return _delay.trajectory_each(floats(u, self.curve[0].shape), *self._stocks).T

    def solve(self, level: Array, weights: Array, bracket: Array) -> tuple[Array, Array]:
        return _solved(_delay.solve_each, self._stocks, len(self.curve[0]), level, weights, bracket)

    def future(self, K: Array) -> "DelayFuture":
        """The stock after its last catch."""
        return DelayFuture(self, K, list(self.b_k(K)))


@dataclass
class DelayFuture:
    """Draws of DB-SRA's stock that go on a year at a time. One that collapses stays at zero."""

    population: DelayPopulation
    K: Array
    b_k: list[Array]

    @property
    def F_MSY(self) -> Array:
        r, p, _ = self.population.curve
        return r / (1 + p)

    def take(self, catch: Array) -> tuple[Array, Array]:
        curves, _, lag = self.population._stocks
        spawners = self.b_k[max(len(self.b_k) - 1 - int(lag), 0)]
        grown = self.b_k[-1] + _delay.production_each(floats(spawners), curves)
        available = np.where(self.b_k[-1] > 0, grown, 0.0)
        self.b_k.append(np.maximum(available - catch / self.K, 0))
        return np.minimum(catch, available * self.K), self.b_k[-1]
