"""What a term is written against, so that one piece of code serves PyMC and every fast engine.

In a PyMC model a scope's values are tensors for one draw. Elsewhere they are arrays with many draws
along the last axis. Years, series or observations run along the first axis in both.

A compiled model serves every stock and prior. So a term must pass whatever depends on either
through `data` or `column`, and may branch only where that changes the names that it uses.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from bayes_cmo._runtime.types import Array, Tensor
from bayes_cmo.distributions import Prior

#: One prior, or one for each series.
type Priors = Prior | Sequence[Prior]


class Scope(ABC):
    """The stock as the terms have made it so far, and the means to add to it.

    Attributes
    ----------
    xp
        NumPy or `pytensor.tensor`.
    centred
        Whether yearly B/K is to be the coordinates, in place of the noise that drives it.
    r, p, start, catch, shock, gain
        The inputs of the dynamics, which `Term.act` may change. `shock` multiplies each year's
        B/K, and `gain` multiplies r in each catch year.
    catchability
        What `Term.act` may add to: functions that give a change in log q at each of some `Rows`.
    population, K, b_k
        The dynamics and their result, which are known by `Term.weigh`.
    log_b_bmsy
        In the fishery model, log B/B_MSY on its curve.
    traits, luck, fishing, selected
        In a model with ages, the inputs of its `AgePopulation`, and the selected biomass by year.
    pressure
        F/F_MSY in each catch year, where F is not catch over biomass.
    """

    xp: Any
    centred = False
    r: Tensor
    p: Tensor
    start: Tensor
    catch: Tensor
    shock: Tensor = None
    gain: Tensor = None
    catchability: tuple[Callable[["Scope", Any], Tensor], ...] = ()
    population: Any
    K: Tensor
    b_k: Tensor
    log_b_bmsy: Tensor
    traits: Any
    luck: Tensor
    fishing: Tensor
    selected: Tensor
    pressure: Tensor = None

    @abstractmethod
    def data(self, name: str, values: Any) -> Tensor:
        """A number, or an array such as one of positions."""

    @abstractmethod
    def column(self, name: str, values: Array) -> Tensor:
        """A vector for use in arithmetic with the draws."""

    @abstractmethod
    def parameter(self, name: str, prior: Priors, *, shown: bool = True) -> Tensor:
        """A variable with this prior. If it is `shown`, a fit records it."""

    @abstractmethod
    def noise(self, name: str, like: Tensor) -> Tensor:
        """Standard normal variables, as many as the column `like` has values."""

    @abstractmethod
    def flat(self, name: str, start: Tensor) -> Tensor:
        """A vector with no prior of its own, which samplers start at `start`."""

    @abstractmethod
    def log_density(self, name: str, prior: Priors, x: Tensor) -> Tensor:
        """A prior's log density at `x`."""

    @abstractmethod
    def weigh(self, name: str, log_factor: Tensor) -> None:
        """Multiply the density by a factor."""

    @abstractmethod
    def require(self, name: str, lower: Array, upper: Array, least: Array) -> None:
        """Rule out stocks unless lower < B/K <= upper, and biomass >= least, in every year."""

    @abstractmethod
    def record(self, name: str, value: Tensor, dim: str | None = None) -> Tensor:
        """Name a quantity for the fit to keep: a number, or one by ``year`` or by ``series``."""

    @abstractmethod
    def populate(self, low_biomass: float, ceiling: float, fixed_shape: bool) -> None:
        """Make `population` from the inputs of the dynamics."""

    @abstractmethod
    def autoregress(self, noise: Tensor, keep: Tensor) -> Tensor:
        """The series in which each year is `keep` times the year before, plus its `noise`."""

    def likelihood(self, seen: Any) -> None:
        """Weigh by the density of a `Prediction`'s observations."""
        self.weigh(f"{seen.name}_likelihood", seen.log_density(self).sum(axis=0))

    def surplus(self, b_k: Tensor) -> Tensor:
        """Surplus production as a share of K, given B/K in each catch year."""
        production = self.population.surplus(b_k)
        return production if self.gain is None else production * self.gain

    def choose(self, options: Array, name: str, position: Tensor) -> Tensor:
        """The option whose place is the whole part of `position`."""
        values = self.data(name, options)
        return values[self.xp.clip(position.astype("int64"), 0, values.shape[0] - 1)]
